"""A market's linear program, set up for ADMM.

With additive values the claims are the supplies' columns. With grades they are rows, each the sum of a pair's supplies.

An entry's weight is the size of its dual over that of its primal. For a type of probability `p` and values of size `s`
among `n` bidders, that is `p s / n` for a supply, and `p / (n s)` for a utility or a BIC row. Only long tails use `s`
and `n`.
"""

import numpy as np

from roasolver.arrays import Floats
from roasolver.model.rows import Rows, incentive_rows, order_rows, revenue_row
from roasolver.problem.market import Market
from roasolver.solvers.splitting.admm import Admm
from roasolver.solvers.splitting.graph import Sparsity
from roasolver.solvers.splitting.tuning import Tuning
from roasolver.theory.incentives import Arcs

# The constants below were fitted on seed 0 of the benchmark's survey.
_IR_EMPHASIS = (1.0, 1e4)
"""The range within which ADMM adapts the penalty of a utility. A wider range takes more steps."""

_CLAIM_WEIGHT = 3.0
"""A row of grades weighs as much as a few supplies, since it sums a few."""

_DENSE_ITEMS, _DENSE_TYPES, _MAX_DENSE_PAIRS = 4, 2_000, 8_000
"""With this many items and types per class, the factor is nearly a full band, and LAPACK is four times as fast on it.

With more pairs than the last figure, the band could take over a quarter of a gigabyte.
"""


class MarketProgram:
    """The program of a market whose values are at most 1 in size.

    ADMM's entries are the supplies, the utilities, the rows within a pair, and then the BIC rows.
    """

    def __init__(self, market: Market, bidders: Floats, tuning: Tuning) -> None:
        self._market, columns = market, market.variables + market.pairs
        self._utilities = slice(market.variables, columns)
        self._claims = slice(columns, columns + market.pairs) if market.grades else slice(market.variables)
        self._row_emphasis = tuning.row_emphasis
        sizes = _sizes(market, np.abs(market.values).sum(axis=1)) ** tuning.size_power
        # In a crowd, a supply is limited by its type's probability instead of by the number of bidders.
        crowds = np.minimum(bidders, np.bincount(market.owner))[market.owner] ** tuning.size_power
        supply_factors = _sizes(market, market.items * np.abs(market.variable_value)) ** tuning.size_power
        supply_factors /= crowds[market.variable_pair]
        self._pair_factors = sizes / crowds
        self.claim_factors = self._pair_factors if market.grades else supply_factors
        """Each claim's weight over its mass, up to a factor for each family."""
        per_item = market.probabilities[market.variable_pair] * supply_factors
        weights = np.append(per_item * market.variable_ties, market.probabilities / (crowds * sizes))
        ranges = np.repeat([tuning.supply_emphasis, _IR_EMPHASIS], [market.variables, market.pairs], axis=0)
        self.admm = Admm(revenue_row(market), weights, ranges, self._claims, _sparsity(market))
        if market.grades:
            shares, ones = market.claim_share.astype(np.float64), np.ones(market.pairs)
            claims = Rows(np.bincount(market.claim), np.arange(market.variables), shares, ones, ones)
            self.admm.add_rows(
                claims, _CLAIM_WEIGHT * market.probabilities * self._pair_factors, tuning.supply_emphasis
            )
        self.admm.add_rows(order_rows(market), per_item[~market.opens_group], self._row_emphasis)
        self._arcs = slice(len(self.admm.dual), None)

    def add_arcs(self, arcs: Arcs, weights: Floats) -> None:
        factors = np.sqrt(self._pair_factors[arcs[0]] * self._pair_factors[arcs[1]])
        self.admm.add_rows(incentive_rows(self._market, arcs), weights * factors, self._row_emphasis)

    def read(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The supplies, the utilities, the duals of IR and the BIC rows' multipliers."""
        market, primal, dual = self._market, self.admm.primal, self.admm.dual
        supply = primal[: market.variables]
        if market.grades:  # Only the claims are sure to be feasible, so no pair's supplies may add up to more.
            claims, totals = primal[self._claims], market.claimed(supply)
            supply = supply * np.divide(claims, totals, out=np.ones_like(claims), where=totals > claims)[market.claim]
        return supply, primal[self._utilities], -dual[self._utilities], dual[self._arcs]


def _sizes(market: Market, amounts: Floats) -> Floats:
    """Amounts relative to the largest total value. The mean total is added, since a low type's duals are not small."""
    totals = np.abs(market.values).sum(axis=1)
    mean = market.probabilities @ totals / market.classes or 1.0
    sizes: Floats = (amounts + mean) / (totals.max() + mean)
    return sizes


def _sparsity(market: Market) -> Sparsity:
    """A row holds the supplies of only one pair, so they form one block per pair."""
    if market.items < _DENSE_ITEMS or market.members.shape[1] < _DENSE_TYPES or market.pairs > _MAX_DENSE_PAIRS:
        return Sparsity(market.variable_pair)
    # By class and then by value, a type's neighbours come soon after it, which keeps the band narrow.
    return Sparsity(market.variable_pair, np.lexsort((*market.values.T[::-1], market.owner)))
