"""Exact projection onto the Border polytope, in a weighted norm.

Let the norm weigh each claim by its mass times its own `stiffness`. The polytope is a polymatroid, so the projection of
`y` is `max(y − r / stiffness, 0)` for some price `r ≥ 0` that is constant on each block of a chain of tight sets. Given
the chain's ranking, `r` is the falling isotonic fit to `(y − g) · stiffness`, where `g` is the supply when the item
goes to the best-ranked bidder present.

The ranking is found by Fujishige's decomposition (1980), all blocks at once. A block that holds an oversold set has it
as a prefix of the shaded ranking, so ranking each block that way and fitting again splits it. Every such pass improves
the dual. The prices of one point are the start for the next.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from roasolver.arrays import Floats, gather, scatter
from roasolver.problem.market import Market
from roasolver.theory.border import ClassOrders, Ranking

_EXACT_OVERSELLING = 1e-10
"""The projection counts as exact once no Border set is oversold by more than this share."""

_MAX_PASSES = 200
"""A guard against cycling from rounding. It is a judgement: crowds in several classes needed about forty passes."""

_JUMPING_PASSES = range(0, 60, 4)
"""A pass moves a rare or stiff claim past only one block, so these passes first let claims jump to their places.

A jump can worsen the dual, so most passes make none.
"""


class Projector:
    """Projects the (claims,) supplies `x = n π` for one market and one set of bidders."""

    def __init__(self, market: Market, bidders: Floats, factors: Floats | float = 1.0, reuse: int = 1) -> None:
        """Every stiffness is multiplied by the `factors`. Each ranking serves `reuse` calls of `roughly`."""
        if market.grades:  # A pair has one claim, as if there were one item.
            market = Market(market.owner, market.probabilities, market.values[:, :1], market.group[:1])
        self._market = market
        self._bidders = bidders
        self._factors = factors
        self._reuse = reuse
        self.slack = 0.0
        """The share by which `exactly` may oversell, beyond rounding."""
        self._is_box = bidders.sum() == 1  # A lone bidder's polytope is the unit box.
        self._prices = np.zeros(market.claims)
        self._orders = ClassOrders.by(self._prices, market, bidders)
        self._ranking = self._orders.merged(self._orders.scores)
        self._calls = 0

    def roughly(self, point: Floats, stiffness: Floats) -> Floats:
        """Make one pass towards the nearest feasible supply. It may be oversold, and the next call continues it."""
        if self._is_box:
            return np.clip(point, 0, 1)
        stiffness = stiffness * self._factors
        if self._calls % self._reuse == 0:
            self._ranking = self._rank(self._supply(point, stiffness))
        self._calls += 1
        return self._fit(self._ranking, point, stiffness)

    def exactly(self, point: Floats, stiffness: Floats) -> Floats:
        """The nearest feasible supply."""
        supply = self.roughly(point, stiffness)
        if self._is_box:
            return supply
        self._calls = 0
        stiffness = stiffness * self._factors
        max_ratio = 1 + _EXACT_OVERSELLING + self.slack
        for passes in range(_MAX_PASSES):
            ranking = self._rank(supply)
            if ranking.ratios(supply).max() <= max_ratio:
                break
            if passes in _JUMPING_PASSES:
                self._jump(ranking, point, stiffness)
                ranking = self._rank(self._supply(point, stiffness))
            supply = self._fit(ranking, point, stiffness)
        return supply

    def _supply(self, point: Floats, stiffness: Floats) -> Floats:
        """What each claim asks for at the current prices."""
        return np.maximum(point - self._prices / stiffness, 0)

    def _jump(self, ranking: Ranking, point: Floats, stiffness: Floats) -> None:
        """Give each claim the price of the place in its class at which it would ask for what that place wins."""
        claims = self._orders.claims.ravel()
        width = self._orders.claims.shape[-1]
        supplies = gather(ranking.supply(), claims, -np.inf)
        prices = gather(self._prices, claims)
        wanted = gather(point, claims)
        own_stiffness = gather(stiffness, claims, 1.0)

        # Supplies and prices both fall along a class's order, so all claims can bisect it at once.
        places = np.arange(len(claims))
        low = places - places % width
        high = low + width - 1
        for _ in range(width.bit_length()):
            middle = (low + high) // 2
            wanted_there = supplies[middle] + prices[middle] / own_stiffness
            is_too_early = (wanted_there > wanted) & (middle < high)
            low = np.where(is_too_early, middle + 1, low)
            high = np.where(is_too_early, high, middle)
        moves_down = low > places
        self._prices = scatter(prices[low - moves_down], claims, len(point))

    def _rank(self, supply: Floats) -> Ranking:
        """Rank the claims by falling price, and those of equal price by falling shaded supply."""
        claims = self._orders.claims
        supplies = gather(supply, claims)
        prices = gather(self._prices, claims, -1.0)
        order = np.lexsort((-supplies, -prices), axis=-1)
        sorted_claims = np.take_along_axis(claims, order, -1)
        places = np.arange(float(claims.shape[-1]))
        scores = scatter(-places, sorted_claims, len(supply))
        orders = self._orders = ClassOrders.by(scores, self._market, self._bidders, self._orders)
        if self._market.classes == 1:
            return orders.merged(orders.scores)

        by_family = (len(claims), -1)
        shaded = gather(supply, orders.claims) * orders.tail / self._bidders[:, None]
        prices = gather(self._prices, orders.claims, -1.0)
        keys = -shaded.reshape(by_family), -prices.reshape(by_family)
        return orders.interleaved(np.lexsort(keys, axis=-1))

    def _fit(self, ranking: Ranking, point: Floats, stiffness: Floats) -> Floats:
        """Set the prices, and return the nearest supply that meets the constraints of this ranking's prefixes."""
        sizes = np.count_nonzero(ranking.mass, axis=1)
        for family, size in enumerate(sizes.tolist()):
            claims = ranking.claims[family, :size]
            mass = ranking.mass[family, :size]
            own_stiffness = stiffness[claims]
            ranked_supply = ranking.wins[family, :size] / mass
            excess = (point[claims] - ranked_supply) * own_stiffness
            fit = isotonic_regression(excess, weights=mass / own_stiffness, increasing=False)
            self._prices[claims] = np.maximum(fit.x, 0)
        return self._supply(point, stiffness)
