"""One trial's estimate, by the best method that its setting allows."""

import time
from collections.abc import Sequence
from dataclasses import replace

from roasolver.analysis.comparisons import comparison_of
from roasolver.clock import Clock
from roasolver.distributions.table import MAX_CELLS
from roasolver.estimates.bounds.one_item import finite_bracket
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.guard import guarded
from roasolver.estimates.result import Estimate, EstimateDetails, Interval
from roasolver.estimates.search import one_item
from roasolver.estimates.search.one_buyer import bracket as one_buyer
from roasolver.estimates.search.several_bidders import bracket as several_bidders
from roasolver.estimates.uncertified.estimators import on_finite_types
from roasolver.estimates.uncertified.refine import from_grids, solved_grid
from roasolver.estimates.values.bidders import BidderClass, trial_classes
from roasolver.estimates.values.simple import SimpleAuctions, simple_revenues
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.grids.description import cut_distributions
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


def estimate_trial(setting: Setting, trial: Trial, options: Options, clock: Clock) -> Estimate:
    """Use certified bounds where the setting allows them, and finer and finer grids otherwise."""
    start, classes = time.perf_counter(), trial_classes(setting, trial)
    if any(bidder_class.dimension for bidder_class in classes):  # Some class has a continuous item.
        simple = simple_revenues(classes, clock)
        found = _on_continuous_types(setting, classes, simple, options, clock)
        details = EstimateDetails(setting, simple.comparison, found.menu, found.class_menus)
        comparison_error = simple.error
    else:
        (found, details), comparison_error = _on_finite_types(setting, trial, options, clock), 0.0
    found = guarded(_with_cut_tails(found, classes), classes, details.comparison, comparison_error)
    return Estimate(
        multiplicities=trial,
        estimate=float(found.estimate),
        error=float(found.error),
        lower_bound=found.lower_bound,
        converged=found.is_within(options.tolerance),
        grids=found.grids,
        seconds=time.perf_counter() - start,
        upper_bound=found.upper_bound,
        certified=found.certified,
        reason=found.reason,
        _details=details,
    )


def _with_cut_tails(found: Interval, classes: Sequence[BidderClass]) -> Interval:
    """Allow for what discrete distributions lost when their values were listed. A cut value pays at most itself."""
    cuts = [(each.bidders, cut) for each in classes for cut in cut_distributions(each.described)]
    if not cuts:
        return found
    fall = abs(found.estimate) * sum(cut.doubt for _, cut in cuts)
    rise = fall + sum(bidders * cut.cut_mean for bidders, cut in cuts)
    return replace(
        found,
        estimate=found.estimate + (rise - fall) / 2,
        error=found.error + (rise + fall) / 2,
        lower_bound=None if found.lower_bound is None else found.lower_bound - fall,
        upper_bound=None if found.upper_bound is None else found.upper_bound + rise,
    )


def _on_continuous_types(
    setting: Setting, classes: list[BidderClass], simple: SimpleAuctions, options: Options, clock: Clock
) -> Interval:
    if setting.items == 1:
        return one_item.bracket(classes, options.tolerance, clock).interval()
    is_one_buyer, is_additive = one_buyer.can_bracket(classes), SeveralBiddersBounds.apply_to(classes)
    if not (is_one_buyer or is_additive):
        return from_grids(setting, classes, simple, options, clock)
    if simple.lowest == 0:  # No item is seen to be worth its cost.
        means = [sum(table.max_mean for table in each.first_tables(1, clock, MAX_CELLS)) for each in classes]
        welfare = sum(each.bidders * mean for each, mean in zip(classes, means, strict=True))
        return Interval.between(0, welfare, (), simple.menu and simple.menu.with_entries(simple.menu.entries[:0]))
    known = one_buyer.bracket(classes[0], simple, options.tolerance, clock) if is_one_buyer else None
    if known and (known.is_within(options.tolerance) or not is_additive or not clock.seconds_left()):
        return known
    bounds = SeveralBiddersBounds(classes, simple, several_bidders.table_error(options.tolerance), clock, known)
    several_bidders.narrow(bounds, classes, options.tolerance, clock)
    return bounds.interval()


def _on_finite_types(
    setting: Setting, trial: Trial, options: Options, clock: Clock
) -> tuple[Interval, EstimateDetails]:
    solution = solve_trial(setting, replace(options, tolerance=min(options.tolerance, DEFAULT_TOLERANCE)), trial, clock)
    reduced = lift_of(solution).reduced
    found = finite_bracket(reduced.market, reduced.bidders) if setting.items == 1 else on_finite_types(solution)
    details = EstimateDetails(setting, comparison_of(reduced.market, reduced.bidders), solution)
    return replace(found, grids=(solved_grid(0, solution),)), details
