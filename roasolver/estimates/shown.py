"""An estimate's menu in the form of a grid's, so that the same writers list it and draw it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roasolver.arrays import PADDING, Floats, distinct_rows
from roasolver.clock import NO_LIMIT, Clock
from roasolver.distributions.density import combinations
from roasolver.errors import InputError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.result import Estimate, details_of
from roasolver.estimates.search.menus.rounding import rounded
from roasolver.estimates.values.bidders import BidderClass, trial_classes
from roasolver.estimates.values.sample import Sample, draw
from roasolver.estimates.values.table import MAX_CELLS, market_of
from roasolver.menus.merge import Menu
from roasolver.menus.rounding import Rounded
from roasolver.menus.trial import AuctionOutcome, TrialMenu, menu_of
from roasolver.problem.arguments import GRADES
from roasolver.problem.market import Auction, Market
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution
from roasolver.theory.myerson import separate_auction

_SAMPLE_POWER = 19
"""With 2 to this power Sobol points, the probabilities have four decimals."""

_PICTURE_POWER, _PICTURE_RESOLUTION = 12, 0.03
"""A picture shows no probabilities, and only about a hundred steps of each item's allocation."""

_ROUNDING_LOSS = 1e-7
"""The share of the revenue that rounding a menu may lose. It is less than the last digit that is printed."""


def estimate_menu(estimate: Estimate, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The menu that earns the lower bound. Its market is a raster of the values, for pictures."""
    details, trial = details_of(estimate), estimate.multiplicities
    setting, menu = details.setting, details.menu
    if isinstance(menu, Solution):
        return menu_of(menu, clock)
    if sum(trial) > 1:
        raise InputError(f"{trial_name(setting, trial)}: an estimate has a menu only for one buyer; solve a grid")
    if estimate.reason and estimate.lower_bound is None:
        raise InputError(f"{trial_name(setting, trial)}: there is no menu, because {estimate.reason}")
    if menu is None or estimate.lower_bound is None:
        raise InputError(
            f"{trial_name(setting, trial)}: the lower bound comes from selling each item at its own price, "
            "and that menu has too many entries to list"
        )
    (buyer,) = trial_classes(setting, trial)
    sample = _fine_sample(buyer)
    if menu.decimals is None:
        menu = _rounded(menu, buyer, sample)
    raster = _raster(buyer, [float(menu.entries[:, -1].max()) + cost for cost in buyer.costs], crowd=1)
    listed = _on_rasters(estimate, [menu], [menu.taken(sample)], [raster], clock)
    if menu.decimals is None:
        return listed
    return replace(listed, rounded=Rounded(listed.entries[0], menu.decimals, estimate.lower_bound))


def has_auction(estimate: Estimate) -> bool:
    """Whether it is for several bidders and two items, and a known auction earns its lower bound."""
    return sum(estimate.multiplicities) > 1 and estimate.certified and details_of(estimate).setting.items == 2


def estimate_auction(estimate: Estimate) -> TrialMenu:
    """That auction on a raster of each class's values, for pictures."""
    details = details_of(estimate)
    classes, crowd = trial_classes(details.setting, estimate.multiplicities), sum(estimate.multiplicities)
    menus = details.class_menus or _separate_menus(classes)
    rasters = [_raster(each, [item.exceeded(0.1 / crowd) for item in each.marginals], crowd) for each in classes]
    taken = [menu.taken(draw(each, _PICTURE_POWER, seed=0)) for menu, each in zip(menus, classes, strict=True)]
    return _on_rasters(estimate, menus, taken, rasters, NO_LIMIT)


def _on_rasters(
    estimate: Estimate, menus: Sequence[ContinuousMenu], taken: list[Floats], rasters: list[Floats], clock: Clock
) -> TrialMenu:
    """Each class that has bidders gives its menu, the entries' probabilities, and the types to draw."""
    setting, trial, first = details_of(estimate).setting, estimate.multiplicities, menus[0]
    listed, values, chosen, places = [], [], [], []
    for menu, probabilities, raster in zip(menus, taken, rasters, strict=True):
        types = Sample(raster, np.ones(len(raster)))
        distinct = distinct_rows(menu.arranged(types))[0]
        entries, choices = Menu(menu.entries[:, :-1], menu.entries[:, -1], probabilities), menu.choices(types)[distinct]
        order = entries.likeliest_first()
        listed.append(entries[order])
        values.append(menu.arranged(types)[distinct])
        chosen.append(menu.entries[choices])
        places.append(np.argsort(order)[choices])
    owner, rows = np.repeat(np.arange(len(menus)), list(map(len, values))), np.vstack(chosen)
    market = Market(owner, 1 / np.bincount(owner)[owner], np.vstack(values), first.group, setting.model == GRADES)
    auction = Auction(rows[:, :-1][market.opens_variable], rows[:, -1])
    market_class = np.where(trial, np.cumsum(np.array(trial) > 0) - 1, PADDING)
    outcome = AuctionOutcome(
        setting, trial, estimate.estimate, market, auction, first.item_order, market_class, noise=0
    )
    return TrialMenu(outcome, listed, np.concatenate(places), clock.extended(math.inf))


def _separate_menus(classes: Sequence[BidderClass]) -> list[ContinuousMenu]:
    """Myerson's auction on each of two items, on a grid that is fine enough to draw."""
    bidders, by_item = np.array([each.bidders for each in classes], dtype=np.float64), []
    for tables in zip(*(each.tables(_PICTURE_RESOLUTION, NO_LIMIT, MAX_CELLS) for each in classes), strict=True):
        market = market_of(tables, position=0)
        sale = separate_auction(market, bidders)
        steps = np.column_stack([sale.allocation, sale.prices])
        by_item.append([np.unique(steps[market.owner == number], axis=0) for number in range(len(classes))])
    menus = []
    for first, second in zip(*by_item, strict=True):
        first, second = np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))
        menus.append(
            ContinuousMenu.of_entries(np.column_stack([first[:, 0], second[:, 0], first[:, 1] + second[:, 1]]))
        )
    return menus


def _rounded(menu: ContinuousMenu, buyer: BidderClass, sample: Sample) -> ContinuousMenu:
    """A simple auction's menu, in enough decimals to keep its revenue on the sample."""

    def earns(menu: ContinuousMenu) -> float:
        return float(menu.taken(sample) @ menu.entries[:, -1])

    return rounded(menu, buyer, earns, earns(menu) * (1 - _ROUNDING_LOSS))[0]


def _fine_sample(buyer: BidderClass) -> Sample:
    """A law's own histogram may put a jump in its density a cell away, so the sample is drawn from closer tables."""
    marginals = tuple(marginal.sharpened() for marginal in buyer.marginals)
    return draw(replace(buyer, marginals=marginals), _SAMPLE_POWER, seed=0)


def _raster(bidder_class: BidderClass, prices: list[float], crowd: int) -> Floats:
    """(types, items), net of cost, past each item's price. Three items or more are drawn as a chart with no types."""
    if len(prices) > 2:
        return np.zeros((1, len(prices)))
    items = zip(bidder_class.marginals, prices, strict=True)
    return combinations([marginal.shown_values(price, crowd) for marginal, price in items]) - bidder_class.costs
