"""The upper bound: the best menu for the boxes' weighted points, as a linear program.

It maximises `Σ w_t u_t`, where point `t` has the weight `w_t` and the utility `u_t`. The objective lowers the utility
of points with negative weight, called liars, and raises that of points with positive weight, called owners. So the only
incentive constraints (rows) that matter are those that keep a liar from taking an owner's menu entry.

No optimal menu has a negative price, so every column has a finite upper bound. Then for any multipliers `λ ≥ 0` on rows
`A z ≤ b`, the optimum is at most

    λ·b + Σ_j upper_j max(0, c − λ A)_j.

Here `c` is the objective. That sum is the bound that is reported. The solver only suggests the multipliers.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from roasolver.arrays import Flags, Floats, distinct_rows, sums
from roasolver.clock import Clock
from roasolver.estimates.bounds.one_buyer.boxes import Cover
from roasolver.model import rows
from roasolver.model.program import SCALED_WELFARE
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel
from roasolver.theory.tolerances import BINDING_SLACK

_NEIGHBOURS, _ROWS_PER_ROUND = 3, 2
"""Each point starts with rows to this many neighbours, and gains this many per round. Fitted on the benchmark."""

_ROW_SCALE = 1e-2
"""Rows are multiplied by this, which loosens HiGHS's feasibility tolerance.

That helps when points lie very close together. It is safe, because the bound uses only the multipliers.
"""

_MAX_PIVOTS_PER_POINT = 30
"""A solve takes about a tenth of this. One that takes more is stalling on a degenerate vertex."""

_ROUNDING = 1e-13
"""Covers floating-point error, as a share of the sum of all the terms' sizes."""


@dataclass(frozen=True, eq=False)
class UpperBound:
    revenue: float
    points: int
    entries: Floats
    """(entries, items + 1): the linear program's menu, with the prices last."""


def upper_bound(boxes: Cover, grades: bool, scale: float, precision: float, clock: Clock) -> UpperBound | None:
    """Return the upper bound for these boxes, or None if HiGHS fails on the first solve.

    `scale` is a rough estimate of the revenue. Violated incentive rows are added until the remaining ones could lower
    the bound by at most `precision`.
    """
    market, weights = _weighted_points(boxes, grades)
    program = _PointProgram(market, weights, scale)
    liars, owners = np.flatnonzero(weights < 0), np.flatnonzero(weights > 0)
    spreads = np.abs(market.values - np.median(market.values, axis=0)).mean(axis=0)
    places = market.values / np.maximum(spreads, _ROUNDING * scale)
    # Rows between neighbouring owners are not needed, but they halve the rounds.
    sources, targets = np.nonzero(_largest(_nearness(places[owners], places[owners]), _NEIGHBOURS + 1))
    program.add(rows.incentive_rows(market, (owners[sources], owners[targets])))

    nearness, model, found = _nearness(places[liars], places[owners]), program.model, None
    fixed_rows, wanted = len(model.rows), _largest(nearness, _NEIGHBOURS)
    times_added = np.zeros(nearness.size, dtype=np.int8)
    held, was_slack = np.empty(0, dtype=np.int64), np.empty(0, dtype=bool)
    while len(new := np.setdiff1d(np.flatnonzero(wanted), held)):
        sources, targets = np.divmod(new, len(owners))
        program.add(rows.incentive_rows(market, (liars[sources], owners[targets])))
        held, was_slack = np.append(held, new), np.pad(was_slack, (0, len(new)))
        times_added[new] += 1
        try:
            vertex = model.solve(clock, _MAX_PIVOTS_PER_POINT * market.pairs)
        except AttemptFailedError:
            break  # The last round's bound still holds.
        variables, utilities = np.split(vertex.point * program.units, [market.variables])
        allocation = variables[market.variable[owners]].clip(0, 1)
        # (liars, owners): the highest price at which each liar would switch to each owner's allocation.
        offers = market.values[liars] @ allocation.T - utilities[liars, None]
        entries = np.column_stack([allocation, offers.max(axis=0).clip(0)])
        found = UpperBound(program.bound(vertex.multipliers) + boxes.measure.allowance, market.pairs, entries)
        gains = (offers - (market.worth(variables) - utilities)[owners]).clip(0)
        if -weights[liars] @ gains.max(axis=1) <= precision:
            break
        # Rows between nearby points tend to imply those between distant points, so they are added first.
        wanted = _largest(gains * nearness, _ROWS_PER_ROUND)
        # A row that is slack twice running is dropped, but only once, so that the rounds cannot cycle.
        is_slack = model.rows.slack(vertex.point)[fixed_rows:] > BINDING_SLACK * _ROW_SCALE
        dropped = is_slack & was_slack & (times_added[held] == 1)
        model.delete(np.pad(dropped, (fixed_rows, 0)))
        held, was_slack = held[~dropped], is_slack[~dropped]
    return found


class _PointProgram:
    """The program without incentive rows. Each utility variable is scaled by its largest possible value."""

    def __init__(self, market: Market, weights: Floats, scale: float) -> None:
        max_utilities, ones = market.values.clip(0).sum(axis=1), np.ones(market.variables)
        self.units, self._money = np.append(ones, np.maximum(max_utilities, scale)), scale / SCALED_WELFARE
        self._rounding = _ROUNDING * float(np.abs(weights) @ max_utilities)
        objective = np.append(np.zeros(market.variables), weights) * self.units / self._money
        self.model = HighsModel(objective, np.zeros(len(objective)), np.append(ones, max_utilities) / self.units)
        self.model.use_steepest_edge()
        self.add(rows.order_rows(market))
        if market.grades:  # Each point gets at most one grade.
            lengths, limits = np.bincount(market.variable_pair), np.ones(market.pairs)
            self.add(Rows(lengths, np.arange(market.variables), ones * market.variable_ties, limits, limits))

    def add(self, unscaled: Rows) -> None:
        in_units = unscaled.in_units(self.units)
        self.model.add(in_units.times(_ROW_SCALE / in_units.largest()))

    def bound(self, multipliers: Floats) -> float:
        """Compute the module docstring's bound from our own copy of the rows, so that it does not rely on HiGHS."""
        model, held, multipliers = self.model, self.model.rows, multipliers.clip(0)
        charges = sums(held.columns, held.coefficients * np.repeat(multipliers, held.lengths), len(self.units))
        total = multipliers @ held.limits + (model.objective - charges).clip(0) @ model.upper
        return float(total) * self._money + self._rounding


def _nearness(places: Floats, others: Floats) -> Floats:
    """One over the distance between each two points, or 0 where they are the same."""
    distances = cdist(places, others)
    nearness: Floats = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    return nearness


def _weighted_points(boxes: Cover, grades: bool) -> tuple[Market, Floats]:
    """The distinct points as the types of a market, whose probabilities are not used, and their weights."""
    values, weights = boxes.points()
    values, weights = sorted_within_groups(values[weights != 0], boxes.group), weights[weights != 0]
    firsts, labels = distinct_rows(values)
    count = len(firsts)
    market = Market(np.zeros(count, dtype=np.int64), np.full(count, 1 / count), values[firsts], boxes.group, grades)
    return market, sums(labels, weights, count)


def _largest(scores: Floats, count: int) -> Flags:
    """Flags the `count` largest positive scores of each row and of each column."""
    flags = np.zeros(scores.shape, dtype=bool)
    for axis, length in enumerate(scores.shape):
        best = np.argpartition(-scores, min(count, length) - 1, axis=axis).take(range(min(count, length)), axis=axis)
        np.put_along_axis(flags, best, True, axis=axis)
    return flags & (scores > 0)
