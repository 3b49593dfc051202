"""A solved trial's menus, computed on its market, so that symmetric types are never listed."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import PADDING, Floats, Ints
from roasolver.clock import NO_LIMIT, Clock
from roasolver.errors import InputError
from roasolver.menus.buyer import Buyer
from roasolver.menus.finite import MENU_TOLERANCE, FiniteDraft
from roasolver.menus.menu import ClassMenu, Menu, Rounded, TrialMenu, present_classes
from roasolver.menus.merge import merged
from roasolver.menus.shorten import MAX_DECIMALS, shorten_and_round
from roasolver.problem.arguments import GRADES
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.problem.setting import Setting, Trial, item_costs, trial_model, trial_name
from roasolver.problem.solution import Solution, largest_residual, lift_of
from roasolver.profiles.result import DsicRevenue, mechanism_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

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
        residual = largest_residual(solution.residuals)
        return cls(
            setting=solution.setting,
            multiplicities=solution.multiplicities,
            revenue=float(solution.revenue),
            market=lift.reduced.market,
            auction=lift.reduced.auction,
            item_order=lift.item_order,
            market_class=lift.market_class,
            noise=min(max(residual, _MIN_NOISE), DEFAULT_TOLERANCE),
        )

    @classmethod
    def of_tables(
        cls, setting: Setting, trial: Trial, revenue: float, allocation: Floats, prices: Floats
    ) -> "AuctionOutcome":
        """Build it from a saved (classes, types, items) allocation and (classes, types) prices."""
        is_present = np.array(trial) > 0
        market_class = np.where(is_present, np.cumsum(is_present) - 1, PADDING)
        is_drawn = (setting.probabilities >= NEGLIGIBLE_PROBABILITY) & is_present[:, None]
        classes, types = np.nonzero(is_drawn)
        places = np.arange(setting.items)
        costs = np.array(item_costs(setting))
        market = Market(
            owner=market_class[classes],
            probabilities=setting.probabilities[is_drawn],
            values=setting.values[types] - costs,
            group=places,
            grades=trial_model(setting, trial) == GRADES,
        )
        profits = prices[is_drawn] - allocation[is_drawn] @ costs
        auction = Auction(allocation[is_drawn].ravel(), profits)
        return cls(setting, trial, revenue, market, auction, places, market_class, _SAVED_NOISE)


def menu_of(solution: Solution, clock: Clock = NO_LIMIT) -> TrialMenu:
    return menu_for(AuctionOutcome.of(solution), clock)


def lone_buyers_menu(result: DsicRevenue, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The menu of a result of `dsic`. Without lotteries, it has a price for each bundle that some type takes."""
    from roasolver.profiles.crowd import ClassTypes
    from roasolver.profiles.kept import DOMINANT

    kept = mechanism_of(result)
    setting, trial = kept.setting, kept.multiplicities
    if sum(trial) > 1:
        raise InputError(f"{trial_name(setting, trial)}: a result of dsic has a menu only for one buyer")
    market = kept.market
    if kept.form == DOMINANT:  # It has a variable for each item of each type, with no symmetry.
        types = ClassTypes.of(market, 0)
        market = Market.of_table(types.values, types.probabilities[None], market.grades)
    is_deterministic = not kept.symmetric
    outcome = AuctionOutcome(
        setting=setting,
        multiplicities=trial,
        revenue=float(market.probabilities @ kept.prices),
        market=market,
        auction=Auction(kept.allocation, kept.prices),
        item_order=kept.item_order,
        market_class=kept.market_class,
        noise=_MIN_NOISE if is_deterministic else _SAVED_NOISE,
    )
    distinct = replace(distinct_entries(outcome, clock), is_deterministic=is_deterministic)
    return _offered(distinct, market)


def menu_for(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """Find the menus. Only a lone buyer's is shortened: with rivals, an entry cannot be changed on its own."""
    distinct = distinct_entries(outcome, clock)
    if not distinct.has_lone_buyer:
        return distinct
    return _offered(distinct, outcome.market)


def distinct_entries(outcome: AuctionOutcome, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The auction's own entries, with only noise merged."""
    clock.check()
    market, auction = outcome.market, outcome.auction
    allocation = sorted_within_groups(auction.allocation[market.variable], market.group)
    every_pair = Menu(allocation, auction.prices, market.probabilities)
    menus = []
    for padded_pairs in market.members:
        pairs = padded_pairs[padded_pairs != PADDING]
        unmerged = every_pair[pairs]
        entries, taken = merged(unmerged, market.group, outcome.noise, clock)
        menus.append(ClassMenu.of(entries, market.values[pairs], taken, unmerged))
    trial = outcome.multiplicities
    classes = {each: menus[outcome.market_class[each]] for each in present_classes(trial)}
    return TrialMenu(outcome.setting, trial, outcome.revenue, outcome.item_order, market.group, classes, clock)


def _offered(distinct: TrialMenu, market: Market) -> TrialMenu:
    """A lone buyer's menu, shortened and rounded, with only the entries that some type takes."""
    ((bidder_class, own),) = distinct.classes.items()
    buyer = Buyer(market, distinct.costs, distinct.revenue, distinct.clock)
    draft = FiniteDraft(buyer, own.entries, may_polish=not distinct.is_deterministic)
    rounded = shorten_and_round(draft)
    offer = draft.menu
    if rounded is None and draft.is_printed_whole:
        rounded = Rounded(offer, MAX_DECIMALS, offer.earnings)

    order = offer.likeliest_first()
    listed = order[offer.probabilities[order] > 0]
    taken = np.argsort(order)[buyer.choices(offer)]
    shown = replace(own, entries=offer[listed], taken=taken)
    if rounded is not None:
        rounded = replace(rounded, entries=rounded.entries[listed])
    missed = offer.earnings if buyer.revenue_gap(offer) > MENU_TOLERANCE else None
    return replace(distinct, classes={bidder_class: shown}, rounded=rounded, missed=missed)
