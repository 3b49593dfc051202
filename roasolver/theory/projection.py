"""Exact projection onto the Border polytope, in the norm weighted by each variable's mass.

The polytope is a polymatroid, so the projection of `y` is `max(y − r, 0)` for some price `r ≥ 0` that is
level on each block of a chain of tight sets. Given the chain's ranking, `r` is the falling isotonic fit to
`y − g`, where `g` is the supply when the item goes to the best-ranked bidder present.

With one class the ranking is that of `y`. With several, each class still follows `y`, and only their
interleaving is unknown. It is found by Fujishige's decomposition (1980), all blocks at once: a block that
holds an oversold set has it as a prefix of the shaded ranking, so ranking each block that way and fitting
again splits it. Every such pass improves the dual. The last order and interleaving are the start for the next point.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from roasolver.problem.arrays import Floats, Ints, gather, scatter
from roasolver.problem.market import Market
from roasolver.theory.border import ClassOrders, Ranking
from roasolver.theory.tolerances import PROJECTION_SLACK

_MOST_PASSES = 200


class Projector:
    """Projects supplies `x = n π` for one market and one set of bidders."""

    def __init__(self, market: Market, bidders: Floats) -> None:
        self._market, self._bidders = market, bidders
        self._orders: ClassOrders | None = None
        self._places: Ints | None = None

    def __call__(self, point: Floats, most_passes: int = _MOST_PASSES) -> Floats:
        """The nearest feasible supply. With few passes it may be a little oversold, and the next call goes on."""
        orders = self._orders = ClassOrders.by(point, self._market, self._bidders, self._orders)
        ranking = orders.merged(orders.scores) if self._places is None else orders.interleaved(self._places)
        prices, supply = self._fit(ranking, point)
        for _ in range(most_passes if self._market.classes > 1 else 0):
            shaded = gather(supply, orders.variables) * orders.tail / self._bidders[:, None]
            self._places = np.lexsort((-_flat(shaded), -_flat(gather(prices, orders.variables, -1.0))), axis=-1)
            ranking = orders.interleaved(self._places)
            if ranking.ratios(supply).max() <= 1 + PROJECTION_SLACK:
                break
            prices, supply = self._fit(ranking, point)
        return supply

    def _fit(self, ranking: Ranking, point: Floats) -> tuple[Floats, Floats]:
        """The prices, and the nearest supply that meets the constraints of this ranking's prefixes."""
        fitted = np.zeros(ranking.mass.shape)
        wanted = gather(point, ranking.variables)
        for family, size in enumerate(np.count_nonzero(ranking.mass, axis=1).tolist()):
            mass = ranking.mass[family, :size]
            excess = wanted[family, :size] - ranking.wins[family, :size] / mass
            fitted[family, :size] = isotonic_regression(excess, weights=mass, increasing=False).x
        prices = scatter(np.maximum(fitted, 0), ranking.variables, len(point))
        return prices, np.maximum(point - prices, 0)


def _flat(table: Floats) -> Floats:
    return table.reshape(len(table), -1)
