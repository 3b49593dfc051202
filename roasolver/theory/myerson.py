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
        steps = np.where(real, -np.diff(values, prepend=values[..., :1]), 0)
        totals = orders.mass * values - steps * sums_before(orders.mass)
        first = np.broadcast_to(np.arange(real.shape[-1]) == 0, real.shape)
        ironed, pools = np.full(real.shape, -np.inf), np.full(real.shape, PADDING)
        ironed[real], pools[real] = iron(totals[real], orders.mass[real], first[real], run_starts(values)[real])
        return cls(orders, bidders, steps, totals, ironed, pools)

    def auction(self) -> Auction:
        """The auction, in which a pool's types share their wins evenly and pay Myerson's prices."""
        market, variables = self.orders.market, self.orders.claims
        real = variables != PADDING
        pools, mass = self.pools[real], self.orders.mass[real]
        wins = mass * self.orders.merged(self.ironed).supply()[variables[real]]
        supply = np.zeros(real.shape)
        supply[real] = (sums(pools, wins, 0) / sums(pools, mass, 0))[pools]
        allocation = np.minimum(np.where(self.ironed > 0, supply / self.bidders[:, None], 0), 1)
        # A type pays what the next lower type pays, plus its own value for the extra allocation that it gets.
        rises = -np.diff(allocation, append=0) * np.where(real, self.orders.scores, 0)
        payments = scatter(np.cumsum(rises[..., ::-1], axis=-1)[..., ::-1], variables, market.variables)
        prices = sums(market.variable_pair, payments * market.variable_ties, market.pairs)
        return Auction(scatter(allocation, variables, market.variables), prices)

    def flow(self) -> PairFlow:
        """For one item with distinct values, the flow whose virtual values are the ironed ones.

        It runs from higher values to lower ones. Within a pool, an extra amount goes back and forth between neighbours.
        """
        pairs, mass = self.orders.claims, self.orders.mass
        real = pairs != PADDING
        surplus = sums_before(mass * np.where(real, self.ironed, 0) - self.totals)
        pooled = real & ~run_starts(self.pools)
        circling = np.divide(np.maximum(surplus, 0), self.steps, out=np.zeros_like(mass), where=pooled)
        linked = real[..., 1:]
        higher, lower = pairs[..., :-1][linked], pairs[..., 1:][linked]
        down, up = (sums_before(mass) + circling)[..., 1:][linked], circling[..., 1:][linked]
        return PairFlow.of_positive(np.append(higher, lower), np.append(lower, higher), np.append(down, up))


def separate_auction(market: Market, bidders: Floats) -> Auction:
    """Myerson's auction on each item."""
    allocation, prices = np.empty(market.variables), np.zeros(market.pairs)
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
    chosen = market.variable[np.arange(market.pairs), market.values.argmax(axis=1)]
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
    one_item = Market(market.owner, market.probabilities, values[:, None], np.zeros(1, dtype=np.int64))
    return SeparateSales.of(one_item, bidders).auction()
