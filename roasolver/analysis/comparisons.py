"""The revenues of simple auctions, and the first best, computed exactly on a market."""

from dataclasses import InitVar, dataclass

import numpy as np

from roasolver.arrays import Floats, gather, scatter, sums_after
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Market
from roasolver.theory import border
from roasolver.theory.myerson import favourite_auction, simple_auctions
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

Prices = tuple[float, ...]


@dataclass(frozen=True)
class Comparison:
    """The revenues of simple auctions for additive bidders, and the first best, to compare an optimal revenue with.

    The four fields are net of the seller's costs, and are Fractions in an exact comparison. The reserves are bids, so
    they include the costs. They are no fields, and are None in the pickles of earlier releases.

    Attributes
    ----------
    separate : float
        The revenue of Myerson's auction on each item.
    bundle : float
        The revenue of Myerson's auction on the bundle of all items.
    vcg : float
        The revenue of a second-price auction on each item, with no sale below its cost.
    welfare : float
        The first best: the sum over items of the expected highest non-negative value.
    reserves : tuple of tuple of float
        For each class and item, the lowest bid that can win in separate sales. For a lone buyer it is the price. It is
        infinite if the class has no bidders, or if selling it the item never pays.
    bundle_reserves : tuple of float
        For each class, the same for the bundle.
    """

    separate: float
    bundle: float
    vcg: float
    welfare: float
    # `replace` passes these on, and `asdict` and `astuple` leave them out.
    reserves: InitVar[tuple[Prices, ...] | None] = None
    bundle_reserves: InitVar[Prices | None] = None

    def __post_init__(self, reserves: tuple[Prices, ...] | None, bundle_reserves: Prices | None) -> None:
        vars(self).update(reserves=reserves, bundle_reserves=bundle_reserves)


@dataclass(frozen=True)
class GradeComparison:
    """The counterpart of `Comparison` for grades and for unit demand, where no bidder can win a bundle.

    The three fields are net of the seller's costs, as there.

    Attributes
    ----------
    favourite : float
        The revenue of Myerson's auction on each bidder's highest value. The winner takes that item, and no other
        is sold.
    vcg : float
        The revenue of a second-price auction on those values, with no sale below cost. With unit demand, it is the
        revenue of the VCG auction, which sells the best matching of bidders to items.
    welfare : float
        The first best: the expected highest non-negative value of any bidder for any grade. With unit demand, it is
        the expected value of the best matching.
    reserves : tuple of tuple of float
        For each class and item, the lowest bid that can win it in the auction of `favourite`, as in `Comparison`.
    """

    favourite: float
    vcg: float
    welfare: float
    reserves: InitVar[tuple[Prices, ...] | None] = None

    def __post_init__(self, reserves: tuple[Prices, ...] | None) -> None:
        vars(self).update(reserves=reserves)


def comparison_of(market: Market, bidders: Floats, clock: Clock = NO_LIMIT) -> Comparison | GradeComparison:
    clock.check()
    if market.unit_demand:
        from roasolver.profiles.matching import vcg_and_welfare

        favourite = favourite_auction(market, bidders).revenue(market, bidders) + 0.0
        return GradeComparison(favourite, *vcg_and_welfare(market, bidders, clock))
    auctions = simple_auctions(market, bidders).values()
    revenues = [auction.revenue(market, bidders) + 0.0 for auction in auctions]  # Adding 0 turns -0.0 into 0.0.
    clock.check()
    welfare = border.expected_highest(market, bidders, market.variable_value)
    clock.check()
    vcg = second_price_revenue(market, bidders)
    if market.grades:
        (favourite,) = revenues
        return GradeComparison(favourite, vcg, welfare)
    separate, bundle = revenues
    return Comparison(separate, bundle, vcg, welfare)


def second_price_revenue(market: Market, bidders: Floats) -> float:
    """The integral over `v > 0` of the probability that two bidders or more value the item at `v` or above.

    For a set `S`, nobody is in it with probability `P_0 = Π_b (1 − p_b(S))^n_b`, and exactly one bidder with
    `P_0 Σ_b n_b p_b(S) / (1 − p_b(S))`. A class that lies in `S` whole is taken as the limit of one that nearly does.
    """
    if bidders.sum() < 2:
        return 0.0
    values = market.highest_in_claim(market.variable_value)
    orders = border.ClassOrders.by(values, market, bidders)
    ranked = orders.merged(orders.scores).claims
    # The floor takes the limit described above. It is far below any probability that counts, and does not underflow.
    rest = np.maximum(sums_after(orders.mass), NEGLIGIBLE_PROBABILITY**1.5)

    def accumulated(steps: Floats) -> Floats:
        """Sum one bidder's steps over all bidders, and down the ranking."""
        by_claim = scatter(bidders[:, None] * steps, orders.claims, market.claims)
        return np.cumsum(gather(by_claim, ranked), axis=-1)

    hazard = accumulated(np.log1p(orders.mass / rest))
    odds = accumulated(orders.mass / (orders.mass + rest) / rest)
    one_or_more = -np.expm1(-hazard)
    exactly_one = np.exp(-hazard) * odds
    two_or_more = np.maximum(one_or_more - exactly_one, 0)

    prices = np.maximum(gather(values, ranked), 0)
    widths = -np.diff(prices, append=0)
    per_good = (widths * two_or_more).sum(axis=-1)
    return float((market.family_goods * per_good).sum())
