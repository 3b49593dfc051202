"""Solving the ceiling's linear program with HiGHS, which suggests the multipliers and a menu. No bound relies on it.

The objective lowers the utility of points with negative weight, called liars, and raises that of points with positive
weight, called owners. So the only incentive rows that matter are those that keep a liar from taking an owner's entry.
They are added in rounds, as they are violated.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock
from roasolver.estimates.bounds.one_buyer.ceiling import ROW_SCALE, PointProgram
from roasolver.model.tolerances import BINDING_SLACK
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel

_NEIGHBOURS = 3
_ROWS_PER_ROUND = 2
"""Each point starts with rows to so many neighbours, and gains so many per round. Fitted on the benchmark."""

_MAX_PIVOTS_PER_POINT = 30
"""A solve takes about a tenth of this. One that takes more is stalling on a degenerate vertex."""

_MIN_SPREAD = 1e-13
"""Distances along an item are measured in its values' spread, or in this share of the revenue if that is more."""


@dataclass(frozen=True, eq=False)
class Suggestion:
    program: PointProgram
    """With the rows that it had when it was solved."""
    multipliers: Floats
    """(rows,)"""
    entries: Floats
    """(entries, items + 1): its menu, with the prices last."""


def solved(program: PointProgram, scale: float, precision: float, clock: Clock) -> Suggestion | None:
    """Add violated rows, until the remaining ones could lower the optimum by at most `precision`.

    `scale` is a rough estimate of the revenue. The result is None if HiGHS fails on the first solve.
    """
    values = program.market.values
    liars = np.flatnonzero(program.weights < 0)
    owners = np.flatnonzero(program.weights > 0)
    spreads = np.abs(values - np.median(values, axis=0)).mean(axis=0)
    places = values / np.maximum(spreads, _MIN_SPREAD * scale)
    nearness = _nearness(places[liars], places[owners])

    # Rows between neighbouring owners are not needed, but they halve the rounds.
    are_neighbours = _largest(_nearness(places[owners], places[owners]), _NEIGHBOURS + 1)
    sources, targets = np.nonzero(are_neighbours)
    relaxation = _Relaxation(program.with_incentives((owners[sources], owners[targets])), liars, owners)

    found = None
    wanted = _largest(nearness, _NEIGHBOURS)
    while relaxation.add(wanted):
        try:
            vertex = relaxation.model.solve(clock, _MAX_PIVOTS_PER_POINT * program.market.pairs)
        except AttemptFailedError:
            break  # The last round's multipliers still give a bound.
        entries, gains = _entries_and_gains(program, vertex.point, liars, owners)
        found = Suggestion(relaxation.program, vertex.multipliers, entries)
        lost_to_lies = -program.weights[liars] @ gains.max(axis=1)
        if lost_to_lies <= precision:
            break
        # Rows between nearby points tend to imply those between distant points, so they are added first.
        wanted = _largest(gains * nearness, _ROWS_PER_ROUND)
        relaxation.drop_slack_rows(vertex.point)
    return found


class _Relaxation:
    """The program with some of the rows from liars to owners, and HiGHS's copy of it."""

    def __init__(self, program: PointProgram, liars: Ints, owners: Ints) -> None:
        self.program = program
        self.model = HighsModel(program.objective, np.zeros(len(program.units)), program.upper)
        self.model.use_steepest_edge()
        self.model.add(program.rows)
        self._fixed_rows = len(program.rows)
        self._liars = liars
        self._owners = owners
        self._pairs = np.empty(0, dtype=np.int64)
        """For each row after the fixed ones, its place in the flattened (liars, owners) table."""
        self._was_slack = np.empty(0, dtype=bool)
        self._times_added = np.zeros(len(liars) * len(owners), dtype=np.int8)

    def add(self, wanted: Flags) -> bool:
        """Add the (liars, owners) rows that are wanted. Return whether any was new."""
        new = np.setdiff1d(np.flatnonzero(wanted), self._pairs)
        if not len(new):
            return False
        liar, owner = np.divmod(new, len(self._owners))
        old_rows = len(self.program.rows)
        self.program = self.program.with_incentives((self._liars[liar], self._owners[owner]))
        is_new = np.arange(len(self.program.rows)) >= old_rows
        self.model.add(self.program.rows[is_new])
        self._pairs = np.append(self._pairs, new)
        self._was_slack = np.pad(self._was_slack, (0, len(new)))
        self._times_added[new] += 1
        return True

    def drop_slack_rows(self, point: Floats) -> None:
        """A row that is slack twice running is dropped, but only once, so that the rounds cannot cycle."""
        slacks = self.program.rows.slack(point)[self._fixed_rows :]
        is_slack = slacks > BINDING_SLACK * ROW_SCALE
        dropped = is_slack & self._was_slack & (self._times_added[self._pairs] == 1)
        among_all_rows = np.pad(dropped, (self._fixed_rows, 0))
        self.model.delete(among_all_rows)
        self.program = self.program.without(among_all_rows)
        self._pairs = self._pairs[~dropped]
        self._was_slack = is_slack[~dropped]


def _entries_and_gains(program: PointProgram, point: Floats, liars: Ints, owners: Ints) -> tuple[Floats, Floats]:
    """The owners' allocations at prices that tempt no liar, and the (liars, owners) gains at the program's prices."""
    market = program.market
    variables, utilities = np.split(point * program.units, [market.variables])
    allocation = variables[market.variable[owners]].clip(0, 1)
    prices = (market.worth(variables) - utilities)[owners]
    # The highest price at which each liar would switch to each owner's allocation.
    offers = market.values[liars] @ allocation.T - utilities[liars, None]
    entries = np.column_stack([allocation, offers.max(axis=0).clip(0)])
    return entries, (offers - prices).clip(0)


def _nearness(places: Floats, others: Floats) -> Floats:
    """One over the distance between each two points, or 0 where they are the same."""
    distances = cdist(places, others)
    nearness: Floats = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    return nearness


def _largest(scores: Floats, count: int) -> Flags:
    """Flags the `count` largest positive scores of each row and of each column."""
    flags = np.zeros(scores.shape, dtype=bool)
    for axis, length in enumerate(scores.shape):
        kept = min(count, length)
        largest_first = np.argpartition(-scores, kept - 1, axis=axis)
        np.put_along_axis(flags, largest_first.take(range(kept), axis=axis), True, axis=axis)
    return flags & (scores > 0)
