"""VCG's revenue and the welfare for several unit-demand bidders. Both need the best matching, so they are sampled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roasolver.analysis.comparisons import GradeComparison
from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.auction import UNSOLD, AffineMaximiser, MatchingAuction
from roasolver.estimates.bounds.dominant.sampling import MAX_VALUES, draw_profiles
from roasolver.estimates.search.dominant.maximisers import Outcomes
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.simple import SimpleAuctions

SAMPLING_ERROR = 2e-2
"""The relative error that a check allows these figures. They usually have three or four digits."""

_MAX_LISTED = 400
"""In outcomes times bidders. Up to this, trying every matching is faster than solving for the best."""

_LISTED_POWER, _SOLVED_POWER = 17, 13
"""The sample has 2 to a power of points."""

_TIME_SHARE = 0.1


def with_matchings(simple: SimpleAuctions, classes: Sequence[BidderClass], clock: Clock) -> SimpleAuctions:
    """From the figures for grades, where only one item is sold. The sampled ones are NaN for very many bidders."""
    assert isinstance(simple.comparison, GradeComparison)
    bidders = sum(each.bidders for each in classes)
    items = len(classes[0].costs)
    vcg = welfare = math.nan
    if bidders * items <= MAX_VALUES:
        vcg, welfare = _vcg_and_welfare(classes, bidders, items, clock.share(_TIME_SHARE))
    # No item is worth more than the best of all, whose mean is the welfare for grades.
    highest = float(np.fmin(min(bidders, items) * simple.highest, welfare * (1 + SAMPLING_ERROR)))
    if math.isinf(simple.comparison.welfare):
        welfare = highest = math.inf
    comparison = replace(simple.comparison, vcg=vcg, welfare=welfare)
    return replace(simple, comparison=comparison, highest=max(highest, simple.highest))


def _vcg_and_welfare(classes: Sequence[BidderClass], bidders: int, items: int, clock: Clock) -> tuple[float, float]:
    every_item = np.arange(items)
    outcomes = Outcomes(bidders, items, wins_one=True, max_winners=bidders)
    zeros = np.zeros((bidders, items))
    lot: AffineMaximiser | MatchingAuction = MatchingAuction(every_item, reserves=zeros)
    power = _SOLVED_POWER
    if outcomes.count() * bidders <= _MAX_LISTED:
        lot = AffineMaximiser(every_item, outcomes.listed(), np.zeros((1, outcomes.count())), np.ones(bidders), zeros)
        power = _LISTED_POWER

    revenue = welfare = total_weight = 0.0
    for block in draw_profiles(classes, every_item, power, seed=0):
        winners, prices = lot.sell(block.values, tuple(each.bidders for each in classes))
        winners_values = np.take_along_axis(block.values, winners[:, None], axis=1)[:, 0]
        revenue += float((block.weights @ prices).sum())
        welfare += float((block.weights @ np.where(winners == UNSOLD, 0, winners_values)).sum())
        total_weight += float(block.weights.sum())
        if not clock.seconds_left():
            break
    return revenue / total_weight, welfare / total_weight
