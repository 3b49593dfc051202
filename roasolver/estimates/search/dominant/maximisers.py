"""The search for an affine maximiser that earns much. The floor measures whatever it finds on other samples."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from roasolver.arrays import UNSOLD, Floats, Ints, distinct_rows, sums
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser
from roasolver.estimates.bounds.dominant.sampling import ProfileSample, draw_profiles
from roasolver.estimates.search.dominant.smoothed import SmoothedRevenue
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED

_MAX_TIERS = 3
_MAX_TIERED_BIDDERS, _MAX_TIERED_OUTCOMES = 5, 300
"""With more bidders or more items, some rivals nearly always contend, so tiers gain nothing."""

_CLIMBING = {"maxfun": 50, "ftol": 2e-7, "gtol": 0, "maxls": 6, "maxcor": 30}
"""L-BFGS-B's options for each temperature. In single precision, smaller gains and longer line searches are noise."""

_MAX_LOG_WEIGHT = 5.0
"""It keeps a trial step from overflowing. A bidder with a smaller weight would never win anyway."""

_BELOW_LOWEST = 1e-9
"""The type with no utility lies this share below the lowest values, so that rounding turns away no buyer there."""


@dataclass(frozen=True)
class Outcomes:
    """All the ways to sell some items."""

    bidders: int
    items: int
    wins_one: bool
    """Whether each bidder wins at most one item."""
    max_winners: int
    """If so, how many may win."""

    def count(self) -> int:
        if not self.wins_one:
            return int((self.bidders + 1) ** self.items)
        return sum(math.comb(self.items, sold) * math.perm(self.bidders, sold) for sold in self._numbers_sold())

    def _numbers_sold(self) -> range:
        return range(min(self.items, self.max_winners) + 1)

    def listed(self) -> Ints:
        """(outcomes, items): each item's winner."""
        if not self.wins_one:
            return np.array(list(itertools.product(range(UNSOLD, self.bidders), repeat=self.items)))
        outcomes = []
        for count in self._numbers_sold():
            item_sets = itertools.combinations(range(self.items), count)
            for sold, winners in itertools.product(item_sets, itertools.permutations(range(self.bidders), count)):
                outcome = np.full(self.items, UNSOLD)
                outcome[list(sold)] = winners
                outcomes.append(outcome)
        return np.array(outcomes)


class MaximiserSearch:
    """It starts from VCG with the (bidders, items) `reserves`. It treats like bidders and like items alike."""

    def __init__(
        self, classes: Sequence[BidderClass], items: Ints, kinds: Ints, outcomes: Ints, reserves: Floats
    ) -> None:
        self._classes = classes
        self._reserves = reserves
        self._counts = np.array([each.bidders for each in classes])
        self._class_of = np.repeat(np.arange(len(classes)), self._counts)
        lowest = np.array(
            [[each.marginals[item].pieces()[0][0] - each.costs[item] for item in items] for each in classes]
        )
        lowest -= _BELOW_LOWEST * np.abs(lowest)
        weights = np.ones(len(self._class_of))
        self._start = AffineMaximiser(items, outcomes, np.zeros((1, len(outcomes))), weights, lowest[self._class_of])
        self._orbit = _orbits(self._start, self._class_of, kinds)
        self._boosts = np.zeros((1, self._orbit.max() + 1))
        self._log_weights = np.zeros(len(classes))
        self._scale = 0.0

    def add_tiers(self) -> None:
        bidders = len(self._class_of)
        if len(self._boosts) == 1 and bidders <= _MAX_TIERED_BIDDERS and len(self._orbit) <= _MAX_TIERED_OUTCOMES:
            self._boosts = np.tile(self._boosts, (min(bidders, _MAX_TIERS), 1))

    def improve(self, temperature: float, power: int, clock: Clock) -> None:
        """Climb the smoothed revenue on 2 to the `power` points. If time runs out, keep the best point so far."""
        drawn = list(draw_profiles(self._classes, self._start.items, power, TUNING_SEED))
        sample = ProfileSample(np.vstack([each.values for each in drawn]), np.hstack([each.weights for each in drawn]))
        self._scale = self._scale or _typical_surplus(sample, self._reserves)
        seats = np.cumsum(self._counts) - self._counts
        smoothed = SmoothedRevenue(self._start, self._reserves, self._scale, sample, seats, self._counts)
        best_revenue = -math.inf

        def loss(point: Floats) -> tuple[float, Floats]:
            nonlocal best_revenue
            boosts = point[: self._boosts.size].reshape(self._boosts.shape)
            log_weights = point[self._boosts.size :]
            weights = np.exp(log_weights - log_weights.mean())[self._class_of]
            revenue, gradient = smoothed(boosts[:, self._orbit], weights, temperature, clock)
            if revenue > best_revenue:
                best_revenue = revenue
                self._boosts = boosts.copy()
                self._log_weights = log_weights - log_weights.mean()
            by_boosts = [sums(self._orbit, tier, 0) for tier in gradient.boosts]
            by_log_weights = sums(self._class_of, gradient.weights * weights, 0)
            return -revenue, -np.concatenate([*by_boosts, by_log_weights - by_log_weights.mean()])

        # An outcome that is never nearly chosen has no gradient, and could not come back if it would now pay.
        shortfalls = np.full(self._boosts.shape, np.inf)
        by_outcome = smoothed.shortfalls(self._boosts[:, self._orbit], np.exp(self._log_weights)[self._class_of])
        np.minimum.at(shortfalls.T, self._orbit, by_outcome.T)
        start = np.append(self._boosts + (shortfalls - temperature).clip(0), self._log_weights)
        limits = [(None, None)] * self._boosts.size + [(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)] * len(self._log_weights)
        with contextlib.suppress(TimeLimitError):
            optimize.minimize(loss, start, method="L-BFGS-B", jac=True, bounds=limits, options=_CLIMBING)

    def lot(self) -> AffineMaximiser:
        weights = np.exp(self._log_weights)[self._class_of]
        weighted_reserves = np.einsum("b,bai,bi->a", weights, self._start.wins, self._reserves)
        boosts = self._scale * self._boosts[:, self._orbit] - weighted_reserves
        return replace(self._start, boosts=boosts, weights=weights)


def _orbits(lot: AffineMaximiser, class_of: Ints, kinds: Ints) -> Ints:
    """(outcomes,): a number that those share which differ only by reordering like bidders and like items."""
    _, kind = np.unique(kinds, return_inverse=True)
    won_by_kind = lot.wins @ np.eye(kind.max() + 1, dtype=np.int64)[kind]
    _, holding = distinct_rows(won_by_kind.reshape(-1, won_by_kind.shape[2]))
    holdings = holding.reshape(len(class_of), -1).T + class_of * (holding.max() + 1)
    return distinct_rows(np.sort(holdings, axis=1))[1]


def _typical_surplus(sample: ProfileSample, reserves: Floats) -> float:
    """The mean amount by which a value exceeds its reserve, when it does. That is the unit of the temperatures."""
    surplus = sample.values - reserves
    sales = float(sample.weights @ (surplus > 0).sum(axis=(1, 2)))
    total = float(sample.weights @ surplus.clip(0).sum(axis=(1, 2)))
    return total / sales if total > 0 else float(np.abs(reserves).mean()) or 1.0
