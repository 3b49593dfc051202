"""Which auction each kind of result has. The modules for profiles and for estimates are imported only if needed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from roasolver.arrays import PADDING, Floats, Ints, distinct_rows, sums
from roasolver.errors import InputError
from roasolver.estimates.result import Estimate, details_of
from roasolver.problem.arguments import ADDITIVE
from roasolver.problem.market import Auction, Market
from roasolver.problem.setting import Setting, Trial, item_costs, item_names, trial_name
from roasolver.problem.solution import Solution, lift_of
from roasolver.profiles.result import DsicRevenue, mechanism_of
from roasolver.selling.ex_post import ExPostRule, Seller
from roasolver.selling.loaded import LoadedLift
from roasolver.selling.menu_auction import MenuAuction
from roasolver.selling.offers import Offers
from roasolver.selling.payments import without_noise
from roasolver.selling.rankings import RANKED_MODELS
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from roasolver.estimates.bounds.offer import ContinuousMenu


def rule_of(result: Solution | DsicRevenue | Estimate) -> ExPostRule:
    if isinstance(result, Solution):
        ranked = result if result.setting.model in RANKED_MODELS else None
        return ExPostRule(result.multiplicities, _of_solution(result), item_names(result.setting), ranked)
    if isinstance(result, DsicRevenue):
        kept = mechanism_of(result)
        return ExPostRule(kept.multiplicities, _of_dominant(result), item_names(kept.setting))
    return ExPostRule(result.multiplicities, _of_estimate(result), item_names(details_of(result).setting))


def _of_solution(solution: Solution) -> Seller:
    lift = lift_of(solution)
    market = lift.reduced.market
    setting, trial = solution.setting, solution.multiplicities
    if market.unit_demand and isinstance(lift, LoadedLift):
        fault = "with unit demand, a CSV holds only the interim allocation, and not the lotteries over matchings"
        raise InputError(f"{trial_name(setting, trial)}: {fault}. Solve its setting again to sell")
    if market.unit_demand:
        from roasolver.profiles.kept import KeptMechanism
        from roasolver.selling.profile_auction import ProfileAuction

        return ProfileAuction(KeptMechanism.of_solution(solution))

    auction = _of_market(setting, trial, market, lift.reduced.auction, lift.market_class, lift.item_order)
    is_sound = lift.reduced.auction.allocation.min() >= -DEFAULT_TOLERANCE
    is_sound &= auction.largest_ratio() <= 1 + DEFAULT_TOLERANCE
    if not (is_sound or solution.certified):  # A looser tolerance may have allowed more.
        fault = "an item is oversold or has a negative probability, so no auction can allocate it so"
        raise InputError(f"{trial_name(setting, trial)}: {fault}")
    return auction.feasible()


def _of_dominant(result: DsicRevenue) -> Seller:
    from roasolver.profiles.kept import ONE_BUYER
    from roasolver.selling.profile_auction import ProfileAuction

    kept = mechanism_of(result)
    if kept.form != ONE_BUYER:
        return ProfileAuction(kept)
    menu = Auction(kept.allocation * kept.share, kept.prices * kept.share)
    auction = _of_market(kept.setting, kept.multiplicities, kept.market, menu, kept.market_class, kept.item_order)
    return auction.feasible()


def _of_market(
    setting: Setting, trial: Trial, market: Market, auction: Auction, market_class: Ints, item_order: Ints
) -> MenuAuction:
    """A reduced form's offers. Each type stands for its reorderings, so those are never listed."""
    place_of_item = np.argsort(item_order)
    allocation = auction.allocation[market.variable].clip(0)[:, place_of_item]
    values = market.values[:, place_of_item]
    prices = without_noise(auction.prices, scale=market.scale)

    menus = []
    for padded_pairs in market.members:
        pairs = padded_pairs[padded_pairs != PADDING]
        menus.append(_one_offer_per_type(allocation[pairs], prices[pairs], market.probabilities[pairs], values[pairs]))
    by_class = [menus[number] for number, count in zip(market_class, trial, strict=True) if count]
    return _menu_auction(setting, trial, by_class, market.group[place_of_item])


def _one_offer_per_type(allocation: Floats, prices: Floats, probabilities: Floats, values: Floats) -> Offers:
    """No bid can say which copy of a repeated type it is. Their mean offer keeps incentives, supply and revenue."""
    firsts, label = distinct_rows(values)
    totals = sums(label, probabilities, len(firsts))
    shares = probabilities / totals[label]
    means = np.zeros((len(firsts), allocation.shape[1] + 1))
    np.add.at(means, label, shares[:, None] * np.column_stack([allocation, prices]))
    return Offers(means[:, :-1], means[:, -1], totals, values[firsts])


def _of_estimate(estimate: Estimate) -> Seller:
    from roasolver.estimates.bounds.dominant.auction import DominantAuction, MyersonAuction
    from roasolver.estimates.floor_auction import entry_probabilities, floor_of, myerson_lots

    details = details_of(estimate)
    setting, trial = details.setting, estimate.multiplicities
    if isinstance(details.menu, Solution):
        return _of_solution(details.menu)
    floor_of(estimate)
    if details.auction is not None:
        return details.auction
    if details.menu is not None:
        return _of_menus(setting, trial, [details.menu], [None])
    if details.class_menus:
        return _of_menus(setting, trial, details.class_menus, entry_probabilities(estimate, details.class_menus))
    lots = tuple(MyersonAuction.of(lot.items, lot.tables) for lot in myerson_lots(estimate))
    return DominantAuction(_present(trial), item_costs(setting), lots)


def _of_menus(
    setting: Setting, trial: Trial, menus: "Sequence[ContinuousMenu]", taken: Sequence[Floats | None]
) -> MenuAuction:
    place_of_item = np.argsort(menus[0].item_order)
    offers = [
        Offers(menu.entries[:, place_of_item], menu.entries[:, -1], probabilities)
        for menu, probabilities in zip(menus, taken, strict=True)
    ]
    return _menu_auction(setting, trial, offers, menus[0].group[place_of_item]).feasible()


def _menu_auction(setting: Setting, trial: Trial, menus: Sequence[Offers], group: Ints) -> MenuAuction:
    """A reduced form sells one good unless it is additive: unit demand has one only for one buyer or one item."""
    return MenuAuction(_present(trial), item_costs(setting), tuple(menus), group, one_good=setting.model != ADDITIVE)


def _present(trial: Trial) -> tuple[int, ...]:
    return tuple(count for count in trial if count)
