"""Allowing for the values that a discrete distribution lost when its values were listed."""

from collections.abc import Sequence
from dataclasses import replace

from roasolver.estimates.result import Interval
from roasolver.estimates.values.bidders import BidderClass
from roasolver.problem.grids.description import cut_distributions


def with_cut_tails(found: Interval, classes: Sequence[BidderClass]) -> Interval:
    """Widen an interval for the listed values into one for the true distributions. A cut value pays at most itself."""
    cuts = [(each.bidders, cut) for each in classes for cut in cut_distributions(each.described)]
    if not cuts:
        return found
    relative_doubt = sum(cut.doubt for _, cut in cuts)
    cut_payments = sum(bidders * cut.cut_mean for bidders, cut in cuts)
    fall = abs(found.estimate) * relative_doubt
    rise = fall + cut_payments
    return replace(
        found,
        estimate=found.estimate + (rise - fall) / 2,
        error=found.error + (rise + fall) / 2,
        lower_bound=None if found.lower_bound is None else found.lower_bound - fall,
        upper_bound=None if found.upper_bound is None else found.upper_bound + rise,
    )
