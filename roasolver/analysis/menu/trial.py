"""A trial's menus, computed on its market, so that symmetric types are never listed."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.analysis.menu.buyer import Buyer, earnings
from roasolver.analysis.menu.merge import Entries, merged
from roasolver.analysis.menu.rounding import Rounded, rounded
from roasolver.analysis.menu.shorten import PROMISED, shortened
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.arguments import GRADES
from roasolver.problem.arrays import PADDING, Floats, Ints
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.problem.setting import Setting, Trial, item_costs
from roasolver.problem.solution import Solution, largest_residual, lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

MAX_PRINTED = 30
"""A class's entries in text: about a screenful."""

_MIN_NOISE = 1e-12
"""A residual can be zero by luck, and the entries are still rounded."""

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
        lift, noise = lift_of(solution), min(max(largest_residual(solution.residuals), _MIN_NOISE), DEFAULT_TOLERANCE)
        trial, reduced = (solution.setting, solution.multiplicities, float(solution.revenue)), lift.reduced
        return cls(*trial, reduced.market, reduced.auction, lift.item_order, lift.market_class, noise)

    @classmethod
    def of_tables(
        cls, setting: Setting, trial: Trial, revenue: float, allocation: Floats, prices: Floats
    ) -> "AuctionOutcome":
        """From (classes, types, items) and (classes, types)."""
        places, present = np.arange(setting.items), np.array(trial) > 0
        costs, market_class = np.array(item_costs(setting)), np.where(present, np.cumsum(present) - 1, PADDING)
        drawn = (setting.probabilities >= NEGLIGIBLE_PROBABILITY) & present[:, None]
        classes, types = np.nonzero(drawn)
        values, grades = setting.values[types] - costs, setting.model == GRADES
        market = Market(market_class[classes], setting.probabilities[drawn], values, places, grades)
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

    def entries(self) -> Entries:
        """Each pair's own."""
        allocation = sorted_within_groups(self.auction.allocation[self.market.variable], self.market.group)
        return Entries(allocation, self.auction.prices, self.market.probabilities)


@dataclass(frozen=True, eq=False)
class TrialMenu:
    outcome: AuctionOutcome
    entries: list[Entries]
    """For each of the market's classes, likeliest first."""
    taken: Ints
    """(pairs,): each pair's place among its class's entries."""
    clock: Clock
    """For listing the entries, which can take as long as finding them."""
    rounded: Rounded | None = None
    """A lone buyer's entries as text shows them, if it shows them all."""
    missed: float | None = None
    """What a lone buyer's menu earns, if that is not the revenue."""


def menu_of(solution: Solution, clock: Clock = NO_LIMIT) -> TrialMenu:
    return menu_for(AuctionOutcome.of(solution), clock)


def menu_for(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """With rivals, a bidder's entries are interim chances, which cannot be changed on their own."""
    distinct = distinct_entries(outcome, clock)
    if sum(outcome.multiplicities) > 1:
        return distinct
    buyer = Buyer(outcome.market, outcome.costs, outcome.revenue, clock)
    offer = shortened(buyer, distinct.entries[0])
    order = offer.likeliest_first()
    listed, printed = order[offer.probabilities[order] > 0], None
    if len(listed) <= MAX_PRINTED:
        printed = rounded(buyer, offer)
        printed = replace(printed, entries=printed.entries[listed])
    missed = earnings(offer) if buyer.miss(offer) > PROMISED else None
    return TrialMenu(outcome, [offer[listed]], np.argsort(order)[buyer.choices(offer)], clock, printed, missed)


def distinct_entries(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The auction's own entries, with only noise merged."""
    clock.check()
    everyone, menus, taken = outcome.entries(), [], []
    for pairs in outcome.market.members:
        entries, became = merged(everyone[pairs[pairs != PADDING]], outcome.market.group, outcome.noise, clock)
        order = entries.likeliest_first()
        menus.append(entries[order])
        taken.append(np.argsort(order)[became])
    return TrialMenu(outcome, menus, np.concatenate(taken), clock)
