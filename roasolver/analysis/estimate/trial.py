"""One trial's estimate, by the best method that its setting allows."""

import time
from dataclasses import replace

from roasolver.analysis.comparisons import comparison_of
from roasolver.analysis.estimate.bracket.search import bracket, can_bracket
from roasolver.analysis.estimate.estimators import on_finite_types
from roasolver.analysis.estimate.layout import trial_layouts
from roasolver.analysis.estimate.one_item import finite_bracket, one_item_bracket
from roasolver.analysis.estimate.refine import from_grids, solved_grid
from roasolver.analysis.estimate.result import Estimate, EstimateDetails, Judgement, with_details
from roasolver.analysis.estimate.simple import simple_auctions
from roasolver.clock import Clock
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_GRACE_SECONDS = 1.0
"""Computing the bundle's revenue may run this long past the time limit."""


def estimate_trial(setting: Setting, trial: Trial, options: Options, clock: Clock) -> Estimate:
    """Use certified bounds where the setting allows them, and finer and finer grids otherwise."""
    start, layouts = time.perf_counter(), trial_layouts(setting, trial)
    if any(layout.dimension for layout in layouts):  # Some class has a continuous item.
        simple = simple_auctions(layouts, clock.extended(_GRACE_SECONDS))
        if setting.items == 1:
            found = one_item_bracket(layouts, options.tolerance, clock)
        elif can_bracket(layouts):
            found = bracket(layouts[0], simple, options.tolerance, clock)
        else:
            found = from_grids(setting, layouts, simple, options, clock)
        details = EstimateDetails(setting, simple.comparison, found.offer)
    else:
        found, details = _on_finite_types(setting, trial, options, clock)
    estimate = Estimate(
        multiplicities=trial,
        estimate=float(found.estimate),
        error=float(found.error),
        lower_bound=found.lower_bound,
        converged=found.is_within(options.tolerance),
        grids=found.grids,
        seconds=time.perf_counter() - start,
        upper_bound=found.upper_bound,
        certified=found.upper_bound is not None,
    )
    return with_details(estimate, details)


def _on_finite_types(
    setting: Setting, trial: Trial, options: Options, clock: Clock
) -> tuple[Judgement, EstimateDetails]:
    solution = solve_trial(setting, replace(options, tolerance=min(options.tolerance, DEFAULT_TOLERANCE)), trial, clock)
    reduced = lift_of(solution).reduced
    found = finite_bracket(reduced.market, reduced.bidders) if setting.items == 1 else on_finite_types(solution)
    details = EstimateDetails(setting, comparison_of(reduced.market, reduced.bidders), solution)
    return replace(found, grids=(solved_grid(0, solution),)), details
