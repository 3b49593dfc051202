"""The certificate: feasibility, incentives and optimality, recomputed with no solver."""

import sys
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import Residuals
from roasolver.theory import border, incentives
from roasolver.theory.flow import is_conserved, virtual_values
from roasolver.theory.tolerances import REVENUE_FLOOR


@dataclass(frozen=True, eq=False)
class Bound:
    """An upper bound on every auction's revenue, with its proof."""

    revenue: float
    flow: PairFlow
    virtual_values: Floats  # One per variable.


def bound_from(market: Market, bidders: Floats, flow: PairFlow) -> Bound:
    """Return the bound that `flow` proves. The bound is infinite if the flow is not conserved."""
    if not is_conserved(market, flow):
        return Bound(np.inf, flow, np.full(market.variables, np.nan))
    virtual = virtual_values(market, flow)
    return Bound(border.expected_highest(market, bidders, virtual), flow, virtual)


def residuals(market: Market, bidders: Floats, auction: Auction, bound: float, clock: Clock = NO_LIMIT) -> Residuals:
    """Measure the auction's relative distances from feasibility, from truthfulness and from the bound."""
    if not (np.isfinite(auction.allocation).all() and np.isfinite(auction.prices).all()):
        return Residuals(np.inf, np.inf, np.inf)
    _, best_utilities = incentives.best_lies(market, auction, clock)
    gains = np.maximum(best_utilities, 0) - auction.utilities(market)
    return Residuals(
        feasibility=_feasibility(market, bidders, auction),
        incentives=max(float((gains / gain_scales(market, bidders, auction)).max()), 0.0),
        gap=gap(market, auction.revenue(market, bidders), bound),
    )


def _feasibility(market: Market, bidders: Floats, auction: Auction) -> float:
    """Return the largest relative amount by which a Border set is oversold."""
    if auction.allocation.min() < 0 or auction.allocation.max() > 1:
        return np.inf
    return max(border.largest_ratio(market, bidders, auction.allocation * bidders[market.variable_class]) - 1, 0.0)


def gap(market: Market, revenue: float, bound: float) -> float:
    """The distance between a revenue and a bound, relative to the revenue."""
    return abs(bound - revenue) / _revenue_scale(market, revenue)


def gain_scales(market: Market, bidders: Floats, auction: Auction) -> Floats:
    """(pairs,): what a pair's gain from lying is measured against: its price, or the revenue per bidder."""
    revenue = _revenue_scale(market, auction.revenue(market, bidders))
    scales: Floats = np.maximum(revenue / bidders.sum(), np.abs(auction.prices))
    return scales


def _revenue_scale(market: Market, revenue: float) -> float:
    return max(abs(revenue), REVENUE_FLOOR * market.posted_price_revenue, sys.float_info.min)
