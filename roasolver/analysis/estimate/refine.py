"""One trial's estimate: solve finer and finer grids, until the error is within the tolerance or the time is up.

The grids follow from the setting alone. The clock decides only how many of them are solved.
"""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from roasolver.analysis.estimate.estimators import Judgement, LoneBuyer, SeveralBidders, on_finite_types
from roasolver.analysis.estimate.layout import Layout, layouts_of
from roasolver.analysis.estimate.one_item import between_simple_bounds, one_item_steps
from roasolver.analysis.estimate.result import NEEDED_GRIDS, Estimate, SolvedGrid
from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import InputError, SolverError
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.arguments import GRADES
from roasolver.problem.populations import tables_of
from roasolver.problem.setting import Setting, Trial, continuous_of, trial_name
from roasolver.problem.solution import Solution, lift_of
from roasolver.reductions.orbits import check_size
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_FIRST_TYPES, _FIRST_POINTS = 64, 16
"""The first grid has about so many types a class before symmetry, and at most so many points. Each next has twice."""

_GRACE_SECONDS = 3.0
"""Each of the needed grids gets so long, even when the time is up."""

_SOLVING_SHARE, _SOLVING_RANGE = 0.1, (1e-7, 1e-5)
"""A grid is solved to this share of the tolerance, within this range."""

_MOST_FAILURES = 2
"""A grid that is not certified is passed over, in case it was unlucky."""

_SLOWDOWN = 2
"""A grid takes at least so many times as long as the last, and is not begun if that is more than is left."""

Step = tuple[SolvedGrid, Judgement]


def estimate_trial(setting: Setting, trial: Trial, options: Options, clock: Clock) -> Estimate:
    start = last = time.perf_counter()
    layouts = _layouts(setting, trial)
    if not any(layout.dimension for layout in layouts):
        steps = _finite_steps(setting, trial, options, clock)
    elif setting.items == 1:
        steps = one_item_steps(layouts)
    else:
        steps = _grid_steps(setting, layouts, options, clock)

    grids, judgement = [], Judgement(0, math.inf)
    for grid, judgement in steps:
        grids.append(grid)
        seconds, last = time.perf_counter() - last, time.perf_counter()
        late = _SLOWDOWN * seconds > clock.seconds_left()
        if _converged(judgement, options) or (late and len(grids) >= NEEDED_GRIDS):
            break
    if math.isinf(judgement.error):
        judgement = between_simple_bounds(layouts, setting.model == GRADES)
    return Estimate(trial, *judgement, _converged(judgement, options), tuple(grids), time.perf_counter() - start)


def _converged(judgement: Judgement, options: Options) -> bool:
    return judgement.error <= options.tolerance * abs(judgement.estimate)


def _layouts(setting: Setting, trial: Trial) -> list[Layout]:
    if (description := continuous_of(setting)) is None:
        return []
    try:
        return layouts_of(
            description.classes(), trial, setting.costs or (0.0,) * setting.items, setting.model == GRADES
        )
    except InputError as error:
        raise InputError(f"{trial_name(setting, trial)}: {error}") from None


def _finite_steps(setting: Setting, trial: Trial, options: Options, clock: Clock) -> Iterator[Step]:
    solution = solve_trial(setting, replace(options, tolerance=min(options.tolerance, DEFAULT_TOLERANCE)), trial, clock)
    yield _solved_grid(0, solution), on_finite_types(solution)


def _grid_steps(setting: Setting, layouts: Sequence[Layout], options: Options, clock: Clock) -> Iterator[Step]:
    trial = tuple(layout.bidders for layout in layouts)
    estimator = LoneBuyer(layouts[0]) if sum(trial) == 1 else SeveralBidders(layouts)
    tolerance = min(max(_SOLVING_SHARE * options.tolerance, _SOLVING_RANGE[0]), _SOLVING_RANGE[1])
    solving, failures = replace(options, tolerance=tolerance), 0
    for count, points in enumerate(_ladder(max(layout.dimension for layout in layouts))):
        try:
            weights, types, _ = tables_of([layout.grid(points) for layout in layouts], setting.items, setting.name)
            grid = Setting(weights, types, tuple((each,) for each in trial), setting.name, model=setting.model)
            check_size(grid, merge=True)
        except InputError:  # It is over a limit, and so is every finer one.
            return
        needs_grace = count < NEEDED_GRIDS and clock.seconds_left() < _GRACE_SECONDS
        try:
            solution = solve_trial(
                grid, solving, trial, Clock(_GRACE_SECONDS, clock.listener) if needs_grace else clock
            )
        except SolverError:
            # A solver that was asked for by name may refuse a fine grid, which must not cost the coarser ones.
            if count < NEEDED_GRIDS:
                raise
            return
        if solution.certified:
            try:
                judgement = estimator.judge(
                    points, solution, clock if count >= NEEDED_GRIDS else clock.extended(math.inf)
                )
            except TimeLimitError:
                return
            yield _solved_grid(points, solution), judgement
        elif (failures := failures + 1) == _MOST_FAILURES or clock.seconds_left() == 0:
            return


def _ladder(dimension: int) -> Iterator[int]:
    points = 1
    for doublings in itertools.count():
        ideal = min(_FIRST_TYPES ** (1 / dimension), _FIRST_POINTS) * 2 ** (doublings / dimension)
        yield (points := max(round(ideal), points + 1))


def _solved_grid(points: int, solution: Solution) -> SolvedGrid:
    return SolvedGrid(points, lift_of(solution).reduced.market.pairs, solution.revenue)
