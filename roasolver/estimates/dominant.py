"""The revenue under dominant strategies, for several bidders and several items with continuous values."""

import contextlib
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from roasolver.analysis.comparisons import GradeComparison
from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.table import MAX_CELLS
from roasolver.errors import InputError
from roasolver.estimates.bounds.dominant.best import DominantBounds
from roasolver.estimates.bounds.dominant.floor import DominantFloor
from roasolver.estimates.bounds.several_bidders.items import max_welfare
from roasolver.estimates.bounds.welfare import unsold_bracket
from roasolver.estimates.matchings import with_matchings
from roasolver.estimates.result import EstimateDetails, Interval
from roasolver.estimates.search.dominant import bracket
from roasolver.estimates.search.dominant.floors import FloorSearch
from roasolver.estimates.search.several_bidders.bracket import table_error
from roasolver.estimates.uncertified.refine import from_grids
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.goods import RESOLUTION
from roasolver.estimates.values.simple import SimpleAuctions, simple_revenues
from roasolver.pipeline.options import Options
from roasolver.problem.setting import Setting, Trial, trial_name

_BAYESIAN_SHARE = 0.4
"""Of the time, for the Bayesian estimate that stands in where no ceiling can be proved."""


def dominant_estimate(
    setting: Setting, trial: Trial, classes: list[BidderClass], options: Options, clock: Clock
) -> tuple[Interval, EstimateDetails, SimpleAuctions]:
    """The interval, its details, and the figures to check it against."""
    simple = simple_revenues(classes, clock)
    comparison = simple.comparison
    if isinstance(comparison, GradeComparison) and classes[0].unit_demand:
        if math.isinf(comparison.welfare):
            remedy = "give the distribution an upper end"
            raise InputError(f"{trial_name(setting, trial)}: unit demand needs values with finite means: {remedy}")
        highest = _max_matching_welfare(classes, simple, clock)
        simple = replace(simple, comparison=replace(comparison, welfare=highest), highest=highest)
        comparison = with_matchings(comparison, classes, clock)
    found = _bracket(setting, classes, simple, options, clock)
    return found, EstimateDetails(setting, comparison, None, auction=found.auction), simple


def _max_matching_welfare(classes: list[BidderClass], of_grades: SimpleAuctions, clock: Clock) -> float:
    """It is at most that of additive bidders. Also, no winner has more than the highest of all the values."""
    bidders = np.array([each.bidders for each in classes], dtype=np.float64)
    tables = [each.first_tables(RESOLUTION, clock, MAX_CELLS // len(classes)) for each in classes]
    by_item = Counter(zip(*tables, strict=True))
    additive = sum(count * max_welfare(own, bidders) for own, count in by_item.items()) * (1 + of_grades.error)
    winners = min(float(bidders.sum()), by_item.total())
    return min(additive, winners * of_grades.highest)


def _bracket(
    setting: Setting, classes: list[BidderClass], simple: SimpleAuctions, options: Options, clock: Clock
) -> Interval:
    if not DominantBounds.apply_to(classes):
        return _without_ceiling(setting, classes, simple, options, clock)
    if simple.lowest == 0:  # No item is seen to be worth its cost.
        auction, method = DominantFloor(classes, simple, clock).best()
        return replace(unsold_bracket(classes, clock), auction=auction, lower_method=method, upper_method="welfare")
    try:
        bounds = DominantBounds(classes, simple, table_error(options.tolerance), clock)
    except TimeLimitError:  # There are too many different tables for even the first ceiling.
        return _without_ceiling(setting, classes, simple, options, clock)
    bracket.narrow(bounds, classes, options.tolerance, clock)
    return bounds.interval()


def _without_ceiling(
    setting: Setting, classes: list[BidderClass], simple: SimpleAuctions, options: Options, clock: Clock
) -> Interval:
    """From the floor up to the top of the Bayesian estimate, or for unit demand to a bound on the welfare."""
    if classes[0].unit_demand:
        above = Interval(simple.highest, 0.0, upper_method="welfare")
    else:
        above = from_grids(setting, classes, simple, options, clock.share(_BAYESIAN_SHARE))
        above = replace(above, upper_method="bayesian")
    top = above.estimate + above.error
    floor = DominantFloor(classes, simple, clock)
    steps = FloorSearch(floor, classes, lambda: top - floor.revenue, clock).steps()
    with contextlib.suppress(TimeLimitError, StopIteration):
        while top - floor.revenue > options.tolerance * (top + floor.revenue):
            next(steps)
    auction, method = floor.best()
    if top < floor.revenue:
        top = max(simple.highest, floor.revenue)
        reason = "an auction earns more than was estimated to be possible, so the interval runs up to the welfare"
        above = replace(above, reason=reason, upper_method="welfare")
    return replace(
        above,
        estimate=(top + floor.revenue) / 2,
        error=(top - floor.revenue) / 2,
        lower_bound=floor.revenue,
        auction=auction,
        lower_method=method,
    )
