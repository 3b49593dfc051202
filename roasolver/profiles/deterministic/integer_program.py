"""The program over profiles with whole numbers, solved by HiGHS's branch and bound.

HiGHS works to tolerances. So every change made here to suit it can only raise the optimum, and its bound is raised by
what those tolerances could hide. It starts with the rows of the lies between nearby types, and is solved again with
more for as long as its answer tempts a type.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, sums
from roasolver.clock import Clock, TimeLimitError
from roasolver.model.rows import Rows
from roasolver.profiles import certificate
from roasolver.profiles.deterministic.incumbent import BRANCHING_SHARE, DeterministicIncumbent
from roasolver.profiles.deterministic.pricing import priced
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.integer import INTEGER_TOLERANCE, IntegerModel
from roasolver.theory.incentives import Arcs

_MIN_TERM = 100 * INTEGER_TOLERANCE
"""HiGHS cannot judge a term that is a smaller share of its row's largest, so the row is relaxed instead."""

_REVENUE_PER_COLUMN = 100
"""The objective is scaled so that the revenue is about this many times the columns, which dwarfs HiGHS's tolerances."""

_MAX_TYPES_BETWEEN = 2
"""The first rows are those of the lies with at most this many types in between. On a grid, they reach the diagonals."""

_MAX_TERMS = 3_000_000
"""With more terms in the incentive rows, HiGHS takes over a gigabyte, and would not finish anyway."""

_MAX_COMPARISONS = 500_000_000
"""Finding the first rows takes types³ × items comparisons. This many take a few seconds."""

_TOO_LARGE = "the trial is too large for branch and bound"


def solve_with_whole_numbers(incumbent: DeterministicIncumbent) -> None:
    """Improve the incumbent's auction and its bound, until they meet or the time is up."""
    profiles = incumbent.profiles
    clock = incumbent.context.clock
    relative_gap = BRANCHING_SHARE * incumbent.context.tolerance
    program = _ScaledProgram.of(profiles, incumbent.revenue or incumbent.bound)
    has_rows = [_nearby_lies(crowd.types.values, clock) for crowd in profiles.crowds]
    while True:
        rows = program.rows(_arcs(profiles, has_rows))
        clock.check()
        model = IntegerModel(program.objective, program.upper, profiles.variables, rows)
        try:
            model.solve(program.point(incumbent.mechanism), relative_gap, clock)
        except TimeLimitError:
            _take_results(model, program, incumbent)
            raise
        _take_results(model, program, incumbent)
        if incumbent.is_certified or model.point is None:
            return
        tempting = program.tempting_lies(model.point)
        new_lies = [lies & ~known for lies, known in zip(tempting, has_rows, strict=True)]
        if not any(lies.any() for lies in new_lies):
            return
        has_rows = [lies | known for lies, known in zip(new_lies, has_rows, strict=True)]


def _take_results(model: IntegerModel, program: "_ScaledProgram", incumbent: DeterministicIncumbent) -> None:
    """Only the allocation is taken from HiGHS. Its prices are found anew, without HiGHS's tolerances."""
    profiles = incumbent.profiles
    if model.point is not None:
        allocation = model.point[: profiles.variables].round() + 0.0
        incumbent.offer(priced(profiles, allocation, incumbent.context.clock.extended(np.inf)))
    bound = model.bound * program.revenue_unit
    if bound < incumbent.revenue:
        raise AttemptFailedError("HiGHS's bound is below the revenue of an auction that was checked")
    incumbent.tighten_bound(bound)


def _nearby_lies(values: Floats, clock: Clock) -> Flags:
    """(types, reports): whether few other types lie in the box that the two span."""
    types = len(values)
    if types**2 * values.size > _MAX_COMPARISONS:
        raise AttemptFailedError(_TOO_LARGE)
    is_nearby = np.empty((types, types), dtype=bool)
    for liar, own in enumerate(values):
        clock.check()
        lows = np.minimum(own, values)[:, None]
        highs = np.maximum(own, values)[:, None]
        is_in_box = ((lows <= values) & (values <= highs)).all(axis=-1)
        others_in_box = is_in_box.sum(axis=1) - 2
        is_nearby[liar] = others_in_box <= _MAX_TYPES_BETWEEN
    np.fill_diagonal(is_nearby, False)
    return is_nearby


def _arcs(profiles: Profiles, lies_by_bidder: list[Flags]) -> Arcs:
    """Each bidder's (types, reports) lies, in every one of its menus."""
    arcs = []
    terms = 0
    for lies, (menus, entries) in zip(lies_by_bidder, profiles.ex_post.by_crowd(), strict=True):
        terms += menus.classes * int(lies.sum()) * (menus.items + 2)
        if terms > _MAX_TERMS:
            raise AttemptFailedError(_TOO_LARGE)
        menu_starts = np.arange(entries.start, entries.stop, len(lies))
        arcs.append(np.add.outer(np.nonzero(lies), menu_starts).reshape(2, -1))
    sources, targets = np.hstack(arcs)
    return sources, targets


@dataclass(frozen=True, eq=False)
class _ScaledProgram:
    """`ProfileProgram`, with every column between 0 and 1."""

    program: ProfileProgram
    units: Floats
    """(columns,): the most that the column is in some optimal auction. It may be 0."""
    revenue_unit: float

    @classmethod
    def of(cls, profiles: Profiles, revenue: float) -> "_ScaledProgram":
        """An auction that earns anything neither destroys more than the first best, nor leaves more to the bidders."""
        ex_post = profiles.ex_post
        no_tolls = np.zeros(len(ex_post.weights))
        first_best = certificate.max_total(profiles, ex_post.welfare, no_tolls)
        may_be_sold = -ex_post.welfare <= first_best

        # In an optimal menu some type gains nothing, and would not gain from any other type's entry.
        max_utilities = np.empty(len(ex_post.weights))
        for crowd, cells in zip(profiles.crowds, profiles.cells, strict=True):
            values = crowd.types.values
            seats = ex_post.variable_seat[cells[..., 0]]
            max_utilities[seats] = (values - values.min(axis=0)).sum(axis=1)
        with np.errstate(over="ignore"):
            max_utilities = np.minimum(max_utilities, first_best / ex_post.weights)

        units = np.append(may_be_sold.astype(np.float64), max_utilities)
        return cls(ProfileProgram(profiles), units, revenue / (_REVENUE_PER_COLUMN * len(units)))

    @property
    def objective(self) -> Floats:
        return self.program.objective() * self.units / self.revenue_unit

    @property
    def upper(self) -> Floats:
        return (self.units > 0).astype(np.float64)

    def point(self, mechanism: Mechanism) -> Floats:
        amounts = np.append(mechanism.allocation, mechanism.utilities)
        point: Floats = np.divide(amounts, self.units, out=np.zeros_like(amounts), where=self.units > 0)
        return point.clip(0, 1)

    def tempting_lies(self, point: Floats) -> list[Flags]:
        """For each bidder, the (types, reports) lies that pay in some menu."""
        profiles = self.program.profiles
        amounts = point * self.units
        allocation = amounts[self.program.allocation].round()
        seat_utilities = amounts[self.program.utilities]
        tempting = []
        for crowd, cells in zip(profiles.crowds, profiles.cells, strict=True):
            values = crowd.types.values
            won = allocation[cells]
            utilities = seat_utilities[profiles.ex_post.variable_seat[cells[..., 0]]]
            prices = (won * values).sum(axis=-1) - utilities
            utilities_of_lies = values @ won.transpose(0, 2, 1) - prices[:, None]
            pays = (utilities_of_lies > utilities[..., None]).any(axis=0)
            np.fill_diagonal(pays, False)
            tempting.append(pays)
        return tempting

    def rows(self, arcs: Arcs) -> Rows:
        incentives = self.program.incentive_rows(arcs).in_units(self.units)
        incentives = _well_scaled(incentives, self.program.profiles.variables)
        return self.program.good_rows() + self.program.seat_rows() + incentives


def _well_scaled(rows: Rows, whole_columns: int) -> Rows:
    """Rows `a·z ≤ 0` over columns between 0 and 1, with terms of like sizes. Every point that met them still does."""
    row = np.repeat(np.arange(len(rows)), rows.lengths)
    max_excess = sums(row, np.maximum(rows.coefficients, 0), len(rows))
    # A whole column that cancels all the positive terms meets the row by itself, however much more it cancels.
    is_whole = rows.columns < whole_columns
    coefficients = np.where(is_whole, np.maximum(rows.coefficients, -max_excess[row]), rows.coefficients)

    largest = np.maximum.reduceat(np.abs(coefficients), rows.starts[:-1])
    coefficients = coefficients / np.where(largest > 0, largest, 1)[row]
    is_kept = np.abs(coefficients) >= _MIN_TERM
    limits = sums(row, np.where(is_kept, 0, np.maximum(-coefficients, 0)), len(rows))
    lengths = np.bincount(row[is_kept], minlength=len(rows))
    can_break = np.bincount(row[is_kept & (coefficients > 0)], minlength=len(rows)) > 0
    scaled = Rows(lengths, rows.columns[is_kept], coefficients[is_kept], limits, rows.scales)
    return scaled[can_break]
