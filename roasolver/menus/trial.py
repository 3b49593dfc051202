"""A trial's menus, computed on its market, so that symmetric types are never listed."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import PADDING, Floats, Ints
from roasolver.clock import NO_LIMIT, Clock
from roasolver.menus.buyer import Buyer, earnings
from roasolver.menus.merge import Menu, merged
from roasolver.menus.rounding import Rounded, rounded
from roasolver.menus.shorten import MENU_TOLERANCE, shortened
from roasolver.problem.arguments import GRADES
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.problem.setting import Setting, Trial, item_costs
from roasolver.problem.solution import Solution, largest_residual, lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

MAX_PRINTED = 30
"""Text output shows at most this many entries per class, which is about a screenful."""

_MIN_NOISE = 1e-12
"""The noise is taken to be at least this, because a residual can be zero by luck while the entries have rounding."""

_SAVED_NOISE = DEFAULT_TOLERANCE / 10
"""A saved auction does not say how noisy it is. This is usual for the iterative solvers."""


@dataclass(frozen=True, eq=False)
class AuctionOutcome:
    """A trial's auction on a market: what a solution and a saved file have in common."""

    setting: Setting
    multiplicities: Trial
    revenue: float
    market: Market
    auction: Auction
    item_order: Ints
    """(items,): the setting's item at each of the market's places."""
    market_class: Ints
    """(classes,): the market's class, or `PADDING`."""
    noise: float

    @classmethod
    def of(cls, solution: Solution) -> "AuctionOutcome":
        lift = lift_of(solution)
        market, auction = lift.reduced.market, lift.reduced.auction
        noise = min(max(largest_residual(solution.residuals), _MIN_NOISE), DEFAULT_TOLERANCE)
        setting, trial = solution.setting, solution.multiplicities
        return cls(setting, trial, float(solution.revenue), market, auction, lift.item_order, lift.market_class, noise)

    @classmethod
    def of_tables(
        cls, setting: Setting, trial: Trial, revenue: float, allocation: Floats, prices: Floats
    ) -> "AuctionOutcome":
        """Build it from a saved (classes, types, items) allocation and (classes, types) prices."""
        present = np.array(trial) > 0
        market_class = np.where(present, np.cumsum(present) - 1, PADDING)
        places = np.arange(setting.items)
        costs = np.array(item_costs(setting))
        drawn = (setting.probabilities >= NEGLIGIBLE_PROBABILITY) & present[:, None]
        classes, types = np.nonzero(drawn)
        values = setting.values[types] - costs
        market = Market(market_class[classes], setting.probabilities[drawn], values, places, setting.model == GRADES)
        auction = Auction(allocation[drawn].ravel(), prices[drawn] - allocation[drawn] @ costs)
        return cls(setting, trial, revenue, market, auction, places, market_class, _SAVED_NOISE)

    @property
    def costs(self) -> Floats:
        """(items,), in the market's order."""
        return np.array(item_costs(self.setting))[self.item_order]

    @property
    def present(self) -> list[int]:
        """The setting's classes that have bidders."""
        return [each for each, count in enumerate(self.multiplicities) if count]

    def entries(self) -> Menu:
        """One entry per pair, with nothing merged."""
        allocation = sorted_within_groups(self.auction.allocation[self.market.variable], self.market.group)
        return Menu(allocation, self.auction.prices, self.market.probabilities)


@dataclass(frozen=True, eq=False)
class TrialMenu:
    outcome: AuctionOutcome
    entries: list[Menu]
    """The entries of each of the market's classes, with the likeliest first."""
    taken: Ints
    """(pairs,): each pair's place among its class's entries."""
    clock: Clock
    """The clock for listing the entries, which can take as long as finding them."""
    rounded: Rounded | None = None
    """A lone buyer's entries as text shows them, if it shows them all."""
    missed: float | None = None
    """What a lone buyer's menu earns, if that is not the revenue."""


def menu_of(solution: Solution, clock: Clock = NO_LIMIT) -> TrialMenu:
    return menu_for(AuctionOutcome.of(solution), clock)


def menu_for(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """Find the menus. Only a single buyer's is shortened: with rivals, an entry cannot be changed on its own."""
    distinct = distinct_entries(outcome, clock)
    if sum(outcome.multiplicities) > 1:
        return distinct
    buyer = Buyer(outcome.market, outcome.costs, outcome.revenue, clock)
    offer = shortened(buyer, distinct.entries[0])
    order = offer.likeliest_first()
    listed = order[offer.probabilities[order] > 0]
    printed = None
    if len(listed) <= MAX_PRINTED:
        printed = rounded(buyer, offer)
        printed = replace(printed, entries=printed.entries[listed])
    missed = earnings(offer) if buyer.revenue_gap(offer) > MENU_TOLERANCE else None
    return TrialMenu(outcome, [offer[listed]], np.argsort(order)[buyer.choices(offer)], clock, printed, missed)


def distinct_entries(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The auction's own entries, with only noise merged."""
    clock.check()
    everyone = outcome.entries()
    menus, taken = [], []
    for pairs in outcome.market.members:
        entries, became = merged(everyone[pairs[pairs != PADDING]], outcome.market.group, outcome.noise, clock)
        order = entries.likeliest_first()
        menus.append(entries[order])
        taken.append(np.argsort(order)[became])
    return TrialMenu(outcome, menus, np.concatenate(taken), clock)
