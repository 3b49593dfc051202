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
    """The bound that `flow` proves, equation (9) of docs/method.md. It is infinite if the flow is not conserved."""
    if not is_conserved(market, flow):
        return Bound(np.inf, flow, np.full(market.variables, np.nan))
    virtual = virtual_values(market, flow)
    revenue = border.expected_highest(market, bidders, virtual)
    return Bound(revenue, flow, virtual)


def residuals(market: Market, bidders: Floats, auction: Auction, bound: float, clock: Clock = NO_LIMIT) -> Residuals:
    """Measure the auction's relative distances from feasibility, from truthfulness and from the bound."""
    is_finite = np.isfinite(auction.allocation).all() and np.isfinite(auction.prices).all()
    if not is_finite:
        return Residuals(np.inf, np.inf, np.inf)
    return Residuals(
        feasibility=_overselling(market, bidders, auction),
        incentives=largest_gain(market, bidders, auction, clock),
        gap=gap(market, auction.revenue(market, bidders), bound),
    )


def _overselling(market: Market, bidders: Floats, auction: Auction) -> float:
    """The smallest ε in equation (1) of docs/certificate.md: the largest share by which a Border set is oversold."""
    if auction.allocation.min() < 0 or auction.allocation.max() > 1:
        return np.inf
    supply = auction.allocation * bidders[market.variable_class]
    ratio = border.largest_ratio(market, bidders, supply)
    return max(ratio - 1, 0.0)


def largest_gain(market: Market, bidders: Floats, auction: Auction, clock: Clock) -> float:
    """The smallest ε in equation (2) of docs/certificate.md: the largest relative gain from lying or leaving."""
    _, lying_utilities = incentives.best_lies(market, auction, clock)
    best_utilities = np.maximum(lying_utilities, 0)
    gains = best_utilities - auction.utilities(market)
    relative_gains = gains / gain_scales(market, bidders, auction)
    return max(float(relative_gains.max()), 0.0)


def gap(market: Market, revenue: float, bound: float) -> float:
    """The smallest ε in equation (3) of docs/certificate.md: the relative distance from a revenue to a bound."""
    return abs(bound - revenue) / _revenue_scale(market, revenue)


def gain_scales(market: Market, bidders: Floats, auction: Auction) -> Floats:
    """(pairs,): what a pair's gain from lying is measured against: its price, or the revenue per bidder."""
    revenue = auction.revenue(market, bidders)
    per_bidder = _revenue_scale(market, revenue) / bidders.sum()
    scales: Floats = np.maximum(per_bidder, np.abs(auction.prices))
    return scales


def _revenue_scale(market: Market, revenue: float) -> float:
    """`R` in equation (4) of docs/certificate.md."""
    floor = REVENUE_FLOOR * market.posted_price_revenue
    return max(abs(revenue), floor, sys.float_info.min)
