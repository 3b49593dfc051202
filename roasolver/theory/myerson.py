"""Myerson's auction (1981) on each item separately, for any number of unequal classes.

With a class's values falling, `v_0 > v_1 > …`, the virtual value of `v_j` is

    φ_j = v_j − (v_(j−1) − v_j) · Pr[v > v_j] / p_j.

Each item goes to the highest positive ironed virtual value. For one item this is the optimal auction.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import PADDING, Floats, Ints, run_starts, scatter, sums, sums_before
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.theory.border import ClassOrders
from roasolver.theory.ironing import iron


@dataclass(frozen=True, eq=False)
class SeparateSales:
    """The ironed virtual values of every item and class. Arrays are laid out like `Market.families`."""

    orders: ClassOrders
    bidders: Floats
    steps: Floats
    """How far each value lies below the one before."""
    totals: Floats
    """Each probability times its virtual value, `p φ`, before ironing."""
    ironed: Floats
    pools: Ints

    @classmethod
    def of(cls, market: Market, bidders: Floats) -> "SeparateSales":
        orders = ClassOrders.by(market.variable_value, market, bidders)
        real = orders.claims != PADDING
        values = np.where(real, orders.scores, 0)
        rises = np.diff(values, prepend=values[..., :1])
        steps = np.where(real, -rises, 0)
        mass_above = sums_before(orders.mass)
        totals = orders.mass * values - steps * mass_above

        opens_class = np.zeros_like(real)
        opens_class[..., 0] = True
        opens_tie = run_starts(values)
        ironed = np.full(real.shape, -np.inf)
        pools = np.full(real.shape, PADDING)
        ironed[real], pools[real] = iron(totals[real], orders.mass[real], opens_class[real], opens_tie[real])
        return cls(orders, bidders, steps, totals, ironed, pools)

    def auction(self) -> Auction:
        """The auction, in which a pool's types share their wins evenly and pay Myerson's prices."""
        market = self.orders.market
        variables = self.orders.claims
        allocation = self._allocation()

        # A type pays what the next lower type pays, plus its own value for the extra allocation that it gets.
        values = np.where(variables != PADDING, self.orders.scores, 0)
        extra_allocation = -np.diff(allocation, append=0)
        extra_payments = extra_allocation * values
        payments = np.cumsum(extra_payments[..., ::-1], axis=-1)[..., ::-1]
        per_item = scatter(payments, variables, market.variables)
        prices = sums(market.variable_pair, per_item * market.variable_ties, market.pairs)
        return Auction(scatter(allocation, variables, market.variables), prices)

    def flow(self) -> PairFlow:
        """For one item with distinct values, the flow whose virtual values are the ironed ones.

        It runs from higher values to lower ones. Within a pool, an extra amount goes back and forth between neighbours.
        """
        pairs = self.orders.claims
        mass = self.orders.mass
        real = pairs != PADDING
        ironed_totals = mass * np.where(real, self.ironed, 0)
        surplus = np.maximum(sums_before(ironed_totals - self.totals), 0)
        continues_pool = real & ~run_starts(self.pools)
        upward = np.divide(surplus, self.steps, out=np.zeros_like(mass), where=continues_pool)
        downward = sums_before(mass) + upward

        has_higher = real.copy()
        has_higher[..., 0] = False
        lower = pairs[has_higher]
        higher = np.roll(pairs, 1, axis=-1)[has_higher]
        return PairFlow.of_positive(
            sources=np.append(higher, lower),
            targets=np.append(lower, higher),
            amounts=np.append(downward[has_higher], upward[has_higher]),
        )

    def _allocation(self) -> Floats:
        """Each item goes to the highest ironed virtual value, if that is positive."""
        variables = self.orders.claims
        real = variables != PADDING
        pools = self.pools[real]
        mass = self.orders.mass[real]
        ranking = self.orders.merged(self.ironed)
        wins = mass * ranking.supply()[variables[real]]

        pool_supply = sums(pools, wins, 0) / sums(pools, mass, 0)
        supply = np.zeros(real.shape)
        supply[real] = pool_supply[pools]
        allocation = np.where(self.ironed > 0, supply / self.bidders[:, None], 0)
        return np.minimum(allocation, 1)


def separate_auction(market: Market, bidders: Floats) -> Auction:
    """Myerson's auction on each item."""
    allocation = np.empty(market.variables)
    prices = np.zeros(market.pairs)
    for part, variables in market.parts():
        sale = SeparateSales.of(part, bidders).auction()
        allocation[variables] = sale.allocation
        prices += sale.prices
    return Auction(allocation, prices)


def bundle_auction(market: Market, bidders: Floats) -> Auction:
    """Myerson's auction on all items together."""
    sale = _one_item_auction(market, bidders, market.values.sum(axis=1))
    return Auction(sale.allocation[market.variable_pair], sale.prices)


def favourite_auction(market: Market, bidders: Floats) -> Auction:
    """Myerson's auction on each type's highest value, whose winner takes that grade.

    A liar could only win a grade that is worth no more than its favourite, so the auction stays truthful.
    """
    sale = _one_item_auction(market, bidders, market.values.max(axis=1))
    favourite_items = market.values.argmax(axis=1)
    chosen = market.variable[np.arange(market.pairs), favourite_items]
    allocation = np.zeros(market.variables)
    allocation[chosen] = sale.allocation / market.variable_ties[chosen]
    return Auction(allocation, sale.prices)


def simple_auctions(market: Market, bidders: Floats) -> dict[str, Auction]:
    """Return the auctions that are feasible and truthful by construction, keyed by a description of what they sell."""
    if market.grades:
        return {"the winner's favourite grade": favourite_auction(market, bidders)}
    return {
        "the items separately": separate_auction(market, bidders),
        "the bundle of all items": bundle_auction(market, bidders),
    }


def _one_item_auction(market: Market, bidders: Floats, values: Floats) -> Auction:
    one_group = np.zeros(1, dtype=np.int64)
    one_item = Market(market.owner, market.probabilities, values[:, None], one_group)
    return SeparateSales.of(one_item, bidders).auction()
