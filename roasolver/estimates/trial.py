"""One trial's estimate, by the best method that its setting allows."""

import time
from dataclasses import replace

from roasolver.analysis.compared import compare_solution
from roasolver.analysis.reserves import for_every_class
from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import InputError
from roasolver.estimates.bounds.cut_tails import with_cut_tails
from roasolver.estimates.bounds.one_buyer.best import OneBuyerBounds
from roasolver.estimates.bounds.one_item import OneItemBounds, finite_bracket
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.bounds.welfare import unsold_bracket
from roasolver.estimates.guard import guarded
from roasolver.estimates.result import Estimate, EstimateDetails, Interval
from roasolver.estimates.search import one_item
from roasolver.estimates.search.one_buyer import bracket as one_buyer
from roasolver.estimates.search.several_bidders import bracket as several_bidders
from roasolver.estimates.uncertified.estimators import on_finite_types
from roasolver.estimates.uncertified.refine import between_simple_bounds, from_grids, solved_grid
from roasolver.estimates.values.bidders import BidderClass, trial_classes
from roasolver.estimates.values.simple import SimpleAuctions, simple_revenues
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.arguments import UNIT_DEMAND
from roasolver.problem.setting import Setting, Trial, trial_model, trial_name
from roasolver.problem.solution import lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


def estimate_trial(setting: Setting, trial: Trial, options: Options, clock: Clock, dsic: bool = False) -> Estimate:
    """Use certified bounds where the setting allows them, and finer and finer grids otherwise."""
    start = time.perf_counter()
    classes = trial_classes(setting, trial, clock)
    is_continuous = any(bidder_class.dimension for bidder_class in classes)
    # With one item or one buyer, an optimal Bayesian auction can make truth dominant.
    needs_own_bounds = dsic and setting.items > 1 and sum(trial) > 1
    _check_served(setting, trial, is_continuous, needs_own_bounds)
    if needs_own_bounds:
        from roasolver.estimates.dominant import dominant_estimate

        found, details, simple = dominant_estimate(setting, trial, classes, options, clock)
        known, known_error = simple.comparison, simple.error
    elif is_continuous:
        simple = simple_revenues(classes, clock)
        found = _on_continuous_types(setting, classes, simple, options, clock)
        details = EstimateDetails(setting, simple.comparison, found.menu, found.class_menus)
        known, known_error = simple.comparison, simple.error
    else:
        found, details = _on_finite_types(setting, trial, options, clock)
        known, known_error = details.comparison, 0.0
    if is_continuous:
        details = replace(details, comparison=for_every_class(details.comparison, trial))
    if dsic and not needs_own_bounds:
        found = replace(found, lower_method="bayesian", upper_method="bayesian")
    found = with_cut_tails(found, classes)
    found = guarded(found, classes, known, known_error)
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
        incentives="dominant" if dsic else "bayesian",
        lower_method=found.lower_method,
        upper_method=found.upper_method,
        _details=details,
    )


def _check_served(setting: Setting, trial: Trial, is_continuous: bool, needs_own_bounds: bool) -> None:
    name = trial_name(setting, trial)
    if needs_own_bounds and not is_continuous:
        remedy = "solve it with roasolver --dsic (dsic in Python)"
        raise InputError(f"{name}: no value is continuous, so there is nothing to estimate: {remedy}")
    if trial_model(setting, trial) == UNIT_DEMAND and not needs_own_bounds:
        remedy = "ask for dominant strategies with --dsic (dsic=True in Python), or solve a grid"
        if not is_continuous:
            remedy = "no value is continuous, so solve it with roasolver (solve in Python)"
        raise InputError(f"{name}: the Bayesian revenue of several unit-demand bidders has no estimate: {remedy}")


def _on_continuous_types(
    setting: Setting, classes: list[BidderClass], simple: SimpleAuctions, options: Options, clock: Clock
) -> Interval:
    """Each method has its bounds, which work out every figure, and a search that only makes proposals to them."""
    tolerance = options.tolerance
    if setting.items == 1:
        return _for_one_item(classes, tolerance, clock)
    is_one_buyer = OneBuyerBounds.apply_to(classes)
    is_additive = SeveralBiddersBounds.apply_to(classes)
    if not (is_one_buyer or is_additive):
        return from_grids(setting, classes, simple, options, clock)
    if simple.lowest == 0:  # No item is seen to be worth its cost.
        return unsold_bracket(classes, clock)
    if not is_one_buyer:
        return _for_several_bidders(classes, simple, tolerance, clock)
    known = _for_one_buyer(classes[0], simple, tolerance, clock)
    if known.is_within(tolerance) or not is_additive or not clock.seconds_left():
        return known
    return _for_several_bidders(classes, simple, tolerance, clock, known)


def _for_one_item(classes: list[BidderClass], tolerance: float, clock: Clock) -> Interval:
    bounds = OneItemBounds(classes)
    one_item.narrow(bounds, classes, tolerance, clock)
    return bounds.interval()


def _for_one_buyer(buyer: BidderClass, simple: SimpleAuctions, tolerance: float, clock: Clock) -> Interval:
    bounds = OneBuyerBounds(buyer, simple, one_buyer.table_error(tolerance), clock)
    one_buyer.narrow(bounds, buyer, tolerance, clock)
    return bounds.interval()


def _for_several_bidders(
    classes: list[BidderClass], simple: SimpleAuctions, tolerance: float, clock: Clock, known: Interval | None = None
) -> Interval:
    try:
        bounds = SeveralBiddersBounds(classes, simple, several_bidders.table_error(tolerance), clock, known)
    except TimeLimitError:  # There are too many different tables for even the first ceiling.
        return replace(between_simple_bounds(simple), lower_bound=simple.lowest, menu=simple.menu)
    several_bidders.narrow(bounds, classes, tolerance, clock)
    return bounds.interval()


def _on_finite_types(
    setting: Setting, trial: Trial, options: Options, clock: Clock
) -> tuple[Interval, EstimateDetails]:
    strict_options = replace(options, tolerance=min(options.tolerance, DEFAULT_TOLERANCE))
    solution = solve_trial(setting, strict_options, trial, clock)
    reduced = lift_of(solution).reduced
    found = finite_bracket(reduced.market, reduced.bidders) if setting.items == 1 else on_finite_types(solution)
    comparison = compare_solution(solution)
    return replace(found, grids=(solved_grid(0, solution),)), EstimateDetails(setting, comparison, solution)
