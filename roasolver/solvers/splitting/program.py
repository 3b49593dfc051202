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
from roasolver.solvers.supply_blocks import band_order
from roasolver.theory.incentives import Arcs

# The constants below were fitted on seed 0 of the benchmark's survey.
_IR_EMPHASIS = (1.0, 1e4)
"""The range within which ADMM adapts the penalty of a utility. A wider range takes more steps."""

_CLAIM_WEIGHT = 3.0
"""A row of grades weighs as much as a few supplies, since it sums a few."""

_DENSE_ITEMS = 4
_DENSE_TYPES = 2_000
_MAX_DENSE_PAIRS = 8_000
"""With this many items and types per class, the factor is nearly a full band, and LAPACK is four times as fast on it.

With more pairs than the last figure, the band could take over a quarter of a gigabyte.
"""


class MarketProgram:
    """The program of a market whose values are at most 1 in size.

    ADMM's entries are the supplies, the utilities, the rows within a pair, and then the BIC rows.
    """

    def __init__(self, market: Market, bidders: Floats, tuning: Tuning) -> None:
        columns = market.variables + market.pairs
        self._market = market
        self._row_emphasis = tuning.row_emphasis
        self._utilities = slice(market.variables, columns)
        self._claims = slice(columns, columns + market.pairs) if market.grades else slice(market.variables)

        total_values = np.abs(market.values).sum(axis=1)
        pair_sizes = _sizes(market, total_values) ** tuning.size_power
        supply_sizes = _sizes(market, market.items * np.abs(market.variable_value)) ** tuning.size_power
        # In a crowd, a supply is limited by its type's probability instead of by the number of bidders.
        class_crowds = np.minimum(bidders, np.bincount(market.owner))
        crowds = class_crowds[market.owner] ** tuning.size_power
        supply_factors = supply_sizes / crowds[market.variable_pair]
        self._pair_factors = pair_sizes / crowds
        self.claim_factors = self._pair_factors if market.grades else supply_factors
        """Each claim's weight over its mass, up to a factor for each family."""

        item_weights = market.probabilities[market.variable_pair] * supply_factors
        supply_weights = item_weights * market.variable_ties
        utility_weights = market.probabilities / (crowds * pair_sizes)
        weights = np.append(supply_weights, utility_weights)
        ranges = np.repeat([tuning.supply_emphasis, _IR_EMPHASIS], [market.variables, market.pairs], axis=0)
        self.admm = Admm(revenue_row(market), weights, ranges, self._claims, _sparsity(market))

        if market.grades:
            claim_weights = _CLAIM_WEIGHT * market.probabilities * self._pair_factors
            self.admm.add_rows(_claims_as_rows(market), claim_weights, tuning.supply_emphasis)
        self.admm.add_rows(order_rows(market), item_weights[~market.opens_group], self._row_emphasis)
        self._arcs = slice(len(self.admm.dual), None)

    def add_arcs(self, arcs: Arcs, weights: Floats) -> None:
        sources, targets = arcs
        factors = np.sqrt(self._pair_factors[sources] * self._pair_factors[targets])
        rows = incentive_rows(self._market, arcs)
        self.admm.add_rows(rows, weights * factors, self._row_emphasis)

    def supply(self) -> Floats:
        """(variables,)"""
        market = self._market
        supply = self.admm.primal[: market.variables]
        if not market.grades:
            return supply
        # Only the claims are sure to be feasible, so no pair's supplies may add up to more.
        claims = self.admm.primal[self._claims]
        totals = market.claimed(supply)
        shrinkage = np.ones_like(claims)
        np.divide(claims, totals, out=shrinkage, where=totals > claims)
        return supply * shrinkage[market.claim]

    def utilities(self) -> Floats:
        """(pairs,)"""
        return self.admm.primal[self._utilities]

    def sink(self) -> Floats:
        """(pairs,): the duals of IR."""
        return -self.admm.dual[self._utilities]

    def multipliers(self) -> Floats:
        """(arcs,): the duals of BIC."""
        return self.admm.dual[self._arcs]


def _claims_as_rows(market: Market) -> Rows:
    """With grades, a row for each pair that adds up its supplies."""
    ones = np.ones(market.pairs)
    return Rows(
        lengths=np.bincount(market.claim),
        columns=np.arange(market.variables),
        coefficients=market.claim_share.astype(np.float64),
        limits=ones,
        scales=ones,
    )


def _sizes(market: Market, amounts: Floats) -> Floats:
    """Amounts relative to the largest total value. The mean total is added, since a low type's duals are not small."""
    totals = np.abs(market.values).sum(axis=1)
    mean = market.probabilities @ totals / market.classes or 1.0
    sizes: Floats = (amounts + mean) / (totals.max() + mean)
    return sizes


def _sparsity(market: Market) -> Sparsity:
    """A row holds the supplies of only one pair, so they form one block per pair."""
    types = market.members.shape[1]
    is_dense = market.items >= _DENSE_ITEMS and types >= _DENSE_TYPES
    if is_dense and market.pairs <= _MAX_DENSE_PAIRS:
        return Sparsity(market.variable_pair, band_order(market))
    return Sparsity(market.variable_pair)
