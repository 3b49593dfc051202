"""Estimating a revenue that has no bracket, by solving finer and finer grids until they agree or the time is up.

The grids follow from the setting alone. The clock decides how many are solved, and how closely the last one is.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import InputError, SolverError
from roasolver.estimates.result import NEEDED_GRIDS, Interval, SolvedGrid
from roasolver.estimates.uncertified.estimators import LoneBuyer, SeveralBidders
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.simple import SimpleAuctions
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.populations import tables_of
from roasolver.problem.setting import Setting
from roasolver.problem.solution import Solution, largest_residual, lift_of
from roasolver.reductions.orbits import check_size

_FIRST_TYPES, _MAX_FIRST_POINTS = 64, 16
"""The first grid has about so many types per class before symmetry. Each next one has twice as many."""

_OVERTIME = 2.0
"""How many seconds past the time limit the first grids may be solved, and a lone buyer's menu be tidied."""

_SHARE_OF_TOLERANCE, _SHARE_OF_ERROR = 0.1, 0.02
"""A grid is solved to these shares of the tolerance and of the relative error so far, whichever is more."""

_MIN_SOLVING_TOLERANCE, _MAX_SOLVING_TOLERANCE = 1e-7, 1e-3
"""But within this range: solvers seldom reach less, and more would spoil the comparison of grids."""

_USABLE_SHARE = 0.1
"""A solution that time cut short is used if it is within this share of that error."""

_MAX_FAILURES = 2
"""A grid that is not certified is passed over, in case it was unlucky."""

_MIN_TIME_SHARE = 0.5
"""A grid is not begun with less than this share of the last one's time left, since it would get nowhere."""

_JUDGING_GROWTH = 1.5
"""So many times the seconds that judging the last grid took are kept for judging the next."""


def from_grids(
    setting: Setting, classes: Sequence[BidderClass], simple: SimpleAuctions, options: Options, clock: Clock
) -> Interval:
    """The only bound is a lone buyer's floor, which is a simple auction's, or is sampled."""
    if any(each.survey and each.survey.fault for each in classes):
        return between_simple_bounds(simple)
    if sum(each.bidders for each in classes) > 1:
        return _refined(SeveralBidders(classes), setting, classes, simple, options, clock)
    lone_buyer = LoneBuyer(classes[0])
    interval = _refined(lone_buyer, setting, classes, simple, options, clock)
    interval = replace(interval, lower_bound=simple.lowest, menu=simple.menu)
    if interval.grids:
        with contextlib.suppress(TimeLimitError):
            menu, floor = lone_buyer.menu(interval.error, clock.extended(_OVERTIME))
            if floor > simple.lowest:
                return replace(interval, lower_bound=floor, menu=menu)
    return interval


def between_simple_bounds(simple: SimpleAuctions) -> Interval:
    """From the best simple auction's revenue to the welfare."""
    return _possible_part(Interval(0, math.inf), simple)


def _refined(
    estimator: LoneBuyer | SeveralBidders,
    setting: Setting,
    classes: Sequence[BidderClass],
    simple: SimpleAuctions,
    options: Options,
    clock: Clock,
) -> Interval:
    overtime = clock.extended(_OVERTIME)
    interval = between_simple_bounds(simple)
    solved: list[SolvedGrid] = []
    failures = 0
    judging_seconds = 0.0
    with contextlib.suppress(TimeLimitError):
        for points, grid in _grids(setting, classes, overtime):
            start = time.perf_counter()
            is_needed = len(solved) < NEEDED_GRIDS
            solving_clock = overtime if is_needed else clock.extended(-_JUDGING_GROWTH * judging_seconds)
            solving_clock.check()
            has_error = not is_needed and interval.estimate != 0
            relative_error = interval.error / abs(interval.estimate) if has_error else 0.0
            grid_options = replace(options, tolerance=_solving_tolerance(options.tolerance, relative_error))
            try:
                solution = solve_trial(grid, grid_options, next(grid.trials()), solving_clock)
            except SolverError:
                # A solver that was asked for by name may refuse a fine grid, which must not cost the coarser ones.
                if is_needed:
                    raise
                break
            is_close = largest_residual(solution.residuals) < _USABLE_SHARE * relative_error
            if not (solution.certified or is_close):
                failures += 1
                if failures == _MAX_FAILURES:
                    break
                continue

            judging_start = time.perf_counter()
            interval = _possible_part(estimator.judge(points, solution, overtime), simple)
            solved.append(solved_grid(points, solution))
            end = time.perf_counter()
            judging_seconds = end - judging_start
            is_late = clock.seconds_left() < _MIN_TIME_SHARE * (end - start)
            if interval.is_within(options.tolerance) or (is_late and len(solved) >= NEEDED_GRIDS):
                break
    return replace(interval, grids=tuple(solved))


def _solving_tolerance(tolerance: float, relative_error: float) -> float:
    wanted = max(_SHARE_OF_TOLERANCE * tolerance, _SHARE_OF_ERROR * relative_error)
    return min(max(wanted, _MIN_SOLVING_TOLERANCE), _MAX_SOLVING_TOLERANCE)


def solved_grid(points: int, solution: Solution) -> SolvedGrid:
    return SolvedGrid(points, lift_of(solution).reduced.market.pairs, solution.revenue)


def _possible_part(interval: Interval, simple: SimpleAuctions) -> Interval:
    """The part of the interval that is possible. An estimate outside that part has shown how far off it can be."""
    middle = min(max(interval.estimate, simple.lowest), simple.highest)
    error = interval.error + abs(middle - interval.estimate)
    low = max(middle - error, simple.lowest)
    high = min(middle + error, simple.highest)
    return Interval((low + high) / 2, (high - low) / 2)


def _grids(setting: Setting, classes: Sequence[BidderClass], clock: Clock) -> Iterator[tuple[int, Setting]]:
    """Each grid's points per item, and the grid as a setting of one trial, until one is over a size limit."""
    dimension = max(bidder_class.dimension for bidder_class in classes)
    points = 1
    multiplicities = tuple((bidder_class.bidders,) for bidder_class in classes)
    for doublings in itertools.count():
        ideal = min(_FIRST_TYPES ** (1 / dimension), _MAX_FIRST_POINTS) * 2 ** (doublings / dimension)
        points = max(round(ideal), points + 1)
        try:
            populations = []
            for bidder_class in classes:
                clock.check()
                populations.append(bidder_class.grid(points))
            weights, types, _ = tables_of(populations, setting.items, setting.name)
            grid = Setting(weights, types, multiplicities, setting.name, model=setting.model)
            check_size(grid, merge=True)
        except InputError:
            return
        yield points, grid
