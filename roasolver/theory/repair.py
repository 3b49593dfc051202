"""Repairs that make a nearly feasible auction feasible, and a nearly truthful auction truthful.

A type that would lie is given what it would get by lying. The new menu holds only old entries and lotteries over them,
so it creates no new temptation. The loss in revenue and feasibility is proportional to the moved types' probability.
"""

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Auction, Market, fitted_to
from roasolver.theory import border, incentives


def repaired(market: Market, bidders: Floats, auction: Auction, allowances: Floats, clock: Clock = NO_LIMIT) -> Auction:
    """Move the pairs that gain over their allowance by lying or leaving, and scale down what is then oversold."""
    reports, lying_utilities = incentives.best_lies(market, auction, clock)
    gains = np.maximum(lying_utilities, 0) - auction.utilities(market)
    moves = gains > allowances
    participates = lying_utilities > 0

    entries = auction.allocation[market.variable[reports]] * participates[:, None]
    fitted_entries = fitted_to(market.values, entries, market.group)
    new_allocation = np.minimum(fitted_entries[market.opens_variable], 1)
    new_prices = auction.prices[reports] * participates
    allocation = np.where(moves[market.variable_pair], new_allocation, auction.allocation)
    prices = np.where(moves, new_prices, auction.prices)

    supply = allocation * bidders[market.variable_class]
    ratio = max(border.largest_ratio(market, bidders, supply), 1.0)
    return Auction(allocation / ratio + 0.0, prices / ratio + 0.0)


def feasible_auction(market: Market, bidders: Floats, supply: Floats, utilities: Floats) -> Auction:
    """Build the auction for the `x` and `u` of equation (6) of docs/method.md, scaled down until it is feasible.

    Scaling allocation and prices alike keeps every incentive. Adding 0.0 turns −0.0 into 0.0.
    """
    supply = np.maximum(supply, 0)
    ratio = max(border.largest_ratio(market, bidders, supply), 1.0)
    divisors = ratio * bidders
    allocation = np.minimum(supply / divisors[market.variable_class], 1)
    own_utilities = np.maximum(utilities, 0) / divisors[market.owner]
    prices = market.worth(allocation) - own_utilities
    return Auction(allocation + 0.0, prices + 0.0)
