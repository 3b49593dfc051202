"""The last check of a result, against what is known without the method that found it."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

from roasolver.analysis.comparisons import Comparison, GradeComparison
from roasolver.estimates.result import Interval
from roasolver.estimates.values.bidders import BidderClass

_SIMPLE_ERROR = 1e-4
"""The simple auctions are no proof. At worst the bundle's revenue has only four digits."""


def guarded(
    found: Interval, classes: Sequence[BidderClass], comparison: Comparison | GradeComparison, error: float
) -> Interval:
    """The result, or if a check fails, an interval with a reason and no bounds. `error` is that of `comparison`."""
    *auctions, welfare = astuple(comparison)
    simple = max(revenue for revenue in auctions if not math.isnan(revenue))
    slack = error + _SIMPLE_ERROR
    reason = next((each.fault for each in classes if each.fault), None)
    if conflict := _conflict(found, simple * (1 - slack), welfare * (1 + slack)):
        # Nothing tells which figure is wrong, so the interval holds them all.
        ends = [found.estimate - found.error, found.estimate + found.error, simple, welfare]
        ends = [each for each in ends if math.isfinite(each)]
        found = replace(found, estimate=(max(ends) + min(ends)) / 2, error=(max(ends) - min(ends)) / 2)
    if not (reason or conflict):
        return found
    return Interval(found.estimate, found.error, grids=found.grids, reason=reason or conflict)


def _conflict(found: Interval, simple: float, welfare: float) -> str | None:
    lower = max(found.estimate - found.error, found.lower_bound or 0.0)
    upper = math.inf if found.upper_bound is None else found.upper_bound
    if not math.isfinite(found.estimate + found.error):
        return "a bound is not a finite number"
    if found.error < 0 or lower > upper:
        return "the lower bound came out above the upper bound"
    if simple > upper:
        return "a simple auction earns more than the upper bound"
    # A true upper bound may exceed the welfare while the bracket is wide, but by no more than its width.
    if lower > welfare:
        return "the bounds came out above the welfare"
    return None
