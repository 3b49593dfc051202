"""An affine maximiser's revenue on a sample, as a smooth function of its boosts and weights, with its gradient.

Each maximum becomes `T log Σ exp(score / T)` for a temperature `T`, whose gradient gives each outcome a share. As `T`
falls, the revenue tends to the true one. Values are measured from a reserve for each bidder and item, so that boosts of
0 are a good start, and single precision suffices even on a narrow support far from 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from roasolver.arrays import Floats, Ints, blocks, distinct_rows, sums
from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser
from roasolver.estimates.bounds.dominant.sampling import ProfileSample

Singles = NDArray[np.float32]

_MIN_EXPONENT = -30
"""Lower exponents count as this, because subnormal numbers are slow."""

_MAX_WORTH = 1e6
"""Values are cut off at this many units, which a long tail can reach, so that single precision does not overflow."""

_FEW_POINTS = 512


@dataclass(frozen=True, eq=False)
class Gradient:
    boosts: Floats
    """(tiers, outcomes)"""
    weights: Floats
    """(bidders,)"""


class SmoothedRevenue:
    """All money is in units of `scale`. `seats` lists the bidders whose payments count, and `counts` how often."""

    def __init__(
        self, lot: AffineMaximiser, reserves: Floats, scale: float, sample: ProfileSample, seats: Ints, counts: Ints
    ) -> None:
        self._wins = lot.wins.astype(np.float32)
        self._without = lot.outcomes_without()
        self._bundles = [distinct_rows(wins) for wins in self._wins]
        self._seats = list(zip(seats.tolist(), counts.tolist(), strict=True))
        values = ((sample.values - reserves) / scale).clip(-_MAX_WORTH, _MAX_WORTH)
        self._values = np.ascontiguousarray(values.transpose(1, 2, 0), np.float32)
        self._probabilities = (sample.weights / sample.weights.sum()).astype(np.float32)
        lowest = ((lot.lowest - reserves) / scale).clip(-_MAX_WORTH)
        self._lowest_worth = np.einsum("bai,bi->ba", lot.wins, lowest).astype(np.float32)
        self._reserve_worth = np.einsum("bai,bi->ba", lot.wins, reserves / scale).astype(np.float32)

    def __call__(self, boosts: Floats, weights: Floats, temperature: float, clock: Clock) -> tuple[float, Gradient]:
        gradient = Gradient(np.zeros(boosts.shape), np.zeros(len(weights)))
        bidders = range(len(weights)) if len(boosts) > 1 else ()
        hurdles = [_Hurdles(boosts, weights[k], self._without[k], *self._bundles[k], temperature) for k in bidders]
        revenue = 0.0
        for some in blocks(len(self._probabilities), 2 * boosts.size):
            clock.check()
            revenue += self._add_block(some, boosts, weights, temperature, hurdles, gradient)
        for bidder, each in enumerate(hurdles):
            each.add_gradient(gradient, bidder)
        return revenue, gradient

    def shortfalls(self, boosts: Floats, weights: Floats) -> Floats:
        """(tiers, outcomes): how near each outcome's score comes to the best one, on the first few points."""
        worth = self._wins @ self._values[:, :, :_FEW_POINTS]
        scores = np.tensordot(weights, worth, 1) + boosts[:, :, None]
        shortfalls: Floats = (scores.max(axis=1, keepdims=True) - scores).min(axis=2)
        return shortfalls

    def _add_block(
        self,
        some: slice,
        boosts: Floats,
        weights: Floats,
        temperature: float,
        hurdles: Sequence["_Hurdles"],
        gradient: Gradient,
    ) -> float:
        values = self._values[:, :, some]
        worth = self._wins @ values  # (bidders, outcomes, points)
        scores = np.tensordot(weights.astype(np.float32), worth, 1) + boosts.astype(np.float32)[:, :, None]
        best_score, shares = _soft_max(scores, temperature)
        contests = [each.contest(own) for each, own in zip(hurdles, worth, strict=False)]
        contends = [probability for probability, _ in contests]

        revenue = 0.0
        by_scores = np.zeros_like(scores)
        by_contending = np.zeros((len(contends), values.shape[2]), np.float32)
        for seat, count in self._seats:
            weight = float(weights[seat])
            to_lowest = self._lowest_worth[seat][:, None] - worth[seat]
            lowest_score, lowest_shares = _soft_max(scores + weight * to_lowest, temperature)
            gross_worth = worth[seat] + self._reserve_worth[seat][:, None]
            value = np.einsum("tap,ap->tp", shares, gross_worth)
            utility = (best_score - lowest_score) / weight
            payments = value - utility

            probabilities = count * self._probabilities[some]
            in_tier = probabilities * _tier_probabilities(contends, {seat}, payments.shape)
            revenue += float((in_tier * payments).sum(dtype=np.float64))
            lowest_shares *= (in_tier / weight)[:, None]
            by_scores += lowest_shares
            by_shares = gross_worth - (value + temperature / weight)[:, None]
            by_shares *= shares
            by_shares *= (in_tier / temperature)[:, None]
            by_scores += by_shares
            gradient.weights[seat] += (in_tier * utility).sum() / weight + np.vdot(lowest_shares.sum(0), to_lowest)
            for rival in set(range(len(contends))) - {seat}:
                by_others = _tier_probabilities(contends, {seat, rival}, payments.shape)
                by_contending[rival] += probabilities * (by_others[:-1] * np.diff(payments, axis=0)).sum(axis=0)

        gradient.boosts[:] += by_scores.sum(axis=2)
        gradient.weights[:] += worth.reshape(len(weights), -1) @ by_scores.sum(axis=0).ravel()
        for each, (probability, bundle_shares), slopes in zip(hurdles, contests, by_contending, strict=True):
            each.by_prices -= bundle_shares @ (slopes * probability * (1 - probability) / temperature)
        return revenue


class _Hurdles:
    """One bidder's lowest price for each bundle. It contends if some bundle is worth more to it than that."""

    def __init__(
        self, boosts: Floats, weight: float, without: Ints, firsts: Ints, bundle: Ints, temperature: float
    ) -> None:
        self._without = without
        self._bundle = bundle
        self._weight = weight
        self._temperature = temperature
        self._lost_boosts = (boosts[1:, without] - boosts[1:]) / weight
        lowest = np.full(len(firsts), np.inf)
        np.minimum.at(lowest, bundle, self._lost_boosts.min(axis=0))
        nearness = np.exp((lowest[bundle] - self._lost_boosts) / temperature)
        totals = sums(bundle, nearness.sum(axis=0), len(firsts))
        self._shares = nearness / totals[bundle]
        self._is_offer = without[firsts] != firsts
        self._offers = firsts[self._is_offer]
        self._prices = (lowest - temperature * np.log(totals))[self._is_offer].astype(np.float32)
        self.by_prices = np.zeros(len(self._offers))
        """The revenue's gradient, which the blocks add to."""

    def contest(self, worth: Singles) -> tuple[Singles, Singles]:
        """The probability that it contends at each point, and each bundle's share in that."""
        surplus, shares = _soft_max(worth[self._offers] - self._prices[:, None], self._temperature)
        return expit(surplus / self._temperature), shares

    def add_gradient(self, gradient: Gradient, bidder: int) -> None:
        by_bundle = np.zeros(len(self._is_offer))
        by_bundle[self._is_offer] = self.by_prices
        by_lost_boosts = by_bundle[self._bundle] * self._shares
        for tier, slopes in enumerate(by_lost_boosts / self._weight, start=1):
            gradient.boosts[tier] += sums(self._without, slopes, len(slopes)) - slopes
        gradient.weights[bidder] -= np.vdot(by_lost_boosts, self._lost_boosts) / self._weight


def _soft_max(scores: Singles, temperature: float) -> tuple[Singles, Singles]:
    """Over the last axis but one: the smoothed maximum, and each entry's share."""
    top = scores.max(axis=-2, keepdims=True)
    shares = scores - top
    shares *= 1 / temperature
    np.exp(np.maximum(shares, _MIN_EXPONENT, out=shares), out=shares)
    totals = shares.sum(axis=-2, keepdims=True)
    shares *= 1 / totals
    return (top + temperature * np.log(totals)).squeeze(-2), shares


def _tier_probabilities(contends: Sequence[Singles], left_out: set[int], shape: tuple[int, ...]) -> Singles:
    """(tiers, points): how likely each number of the other bidders is to contend. The last tier takes any more."""
    probabilities = np.zeros(shape, np.float32)
    probabilities[0] = 1
    for bidder, probability in enumerate(contends):
        if bidder not in left_out:
            moved_up = probabilities[:-1] * probability
            probabilities[:-1] -= moved_up
            probabilities[1:] += moved_up
    return probabilities
