"""VCG's revenue and the welfare for several unit-demand bidders. Both need the best matching, so they are sampled.

They are only for comparison. No bound and no check rests on them, because a sample can miss a rare, high value.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import sem

from roasolver.analysis.comparisons import GradeComparison
from roasolver.arrays import UNSOLD, Floats
from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser, MatchingAuction
from roasolver.estimates.bounds.dominant.sampling import MAX_VALUES, draw_profiles
from roasolver.estimates.search.dominant.maximisers import Outcomes
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import SAMPLES

_MAX_LISTED = 400
"""In outcomes times bidders. Up to this, trying every matching is faster than solving for the best."""

_LISTED_POWER, _SOLVED_POWER = 14, 10
_MAX_SAMPLE_VALUES = 2**16
"""Each sample has 2 to a power of points, or fewer if they would hold more values than this."""

_MIN_SAMPLES, _TIME_SHARE = 5, 0.1
"""After so many samples, no more are drawn once they have taken this share of the time."""

_LAST_DIGIT = 4
"""A figure is rounded so that its last digit is worth at least so many standard errors."""

_MAX_ERROR = 0.05
"""A welfare whose last digit would be a larger share of it is not worth reporting."""

_MAX_DIGITS = 5
"""The tables that are sampled have no more."""


def with_matchings(of_grades: GradeComparison, classes: Sequence[BidderClass], clock: Clock) -> GradeComparison:
    """From the figures for grades, where only one item is sold. The new ones are NaN if they cannot be sampled."""
    unknown = replace(of_grades, vcg=math.nan, welfare=math.nan)
    bidders = sum(each.bidders for each in classes)
    items = len(classes[0].costs)
    if bidders * items > MAX_VALUES:
        return unknown
    vcg, power = _vcg(bidders, items)
    power = min(power, (_MAX_SAMPLE_VALUES // (bidders * items)).bit_length())
    sampling_clock = clock.share(_TIME_SHARE)
    samples: list[Floats] = []
    while len(samples) < (SAMPLES if sampling_clock.seconds_left() else _MIN_SAMPLES):
        samples.append(_revenue_and_welfare(vcg, classes, power, seed=len(samples)))
    means = np.mean(samples, axis=0)
    errors = np.maximum(_LAST_DIGIT * sem(samples), np.abs(means) * 10.0**-_MAX_DIGITS)
    # Either shows that rare values matter, which the samples seldom or never meet.
    if means[1] + errors[1] < of_grades.welfare or errors[1] > _MAX_ERROR * means[1]:
        return unknown
    revenue, welfare = map(_rounded, means.tolist(), errors.tolist())
    return replace(of_grades, vcg=revenue, welfare=welfare)


def _vcg(bidders: int, items: int) -> tuple[AffineMaximiser | MatchingAuction, int]:
    """The auction, and the power of 2 of the points that it is fast enough for."""
    outcomes = Outcomes(bidders, items, wins_one=True, max_winners=bidders)
    zeros = np.zeros((bidders, items))
    if outcomes.count() * bidders > _MAX_LISTED:
        return MatchingAuction(np.arange(items), reserves=zeros), _SOLVED_POWER
    boosts = np.zeros((1, outcomes.count()))
    return AffineMaximiser(np.arange(items), outcomes.listed(), boosts, np.ones(bidders), lowest=zeros), _LISTED_POWER


def _revenue_and_welfare(
    vcg: AffineMaximiser | MatchingAuction, classes: Sequence[BidderClass], power: int, seed: int
) -> Floats:
    totals = np.zeros(2)
    total_weight = 0.0
    for block in draw_profiles(classes, vcg.items, power, seed):
        winners, prices = vcg.sell(block.values, tuple(each.bidders for each in classes))
        winners_values = np.take_along_axis(block.values, winners[:, None], axis=1)[:, 0]
        welfares = np.where(winners == UNSOLD, 0, winners_values).sum(axis=1)
        totals += block.weights @ np.column_stack([prices.sum(axis=1), welfares])
        total_weight += float(block.weights.sum())
    return totals / total_weight


def _rounded(figure: float, error: float) -> float:
    return round(figure, -math.ceil(math.log10(error))) if error > 0 else figure
