"""An estimate's menu as a `TrialMenu`, so that it is listed and drawn as a grid's is."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roasolver.arrays import Floats, distinct_rows, sums
from roasolver.clock import NO_LIMIT, Clock
from roasolver.distributions.density import combinations
from roasolver.distributions.table import MAX_CELLS
from roasolver.errors import InputError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.floor_auction import Lot, entry_probabilities, floor_of, myerson_lots
from roasolver.estimates.result import Estimate, details_of
from roasolver.estimates.search.menus.shorten import rounded, sampled_revenue
from roasolver.estimates.values.bidders import BidderClass, trial_classes
from roasolver.estimates.values.sample import Sample, draw
from roasolver.estimates.values.simple import market_of
from roasolver.menus.menu import ClassMenu, Menu, Rounded, TrialMenu, present_classes
from roasolver.menus.trial import menu_of
from roasolver.problem.setting import Trial, trial_name
from roasolver.problem.solution import Solution
from roasolver.theory.myerson import separate_auction

_SAMPLE_POWER = 19
"""With 2 to this power Sobol points, the probabilities have four decimals."""

_PICTURE_POWER, _PICTURE_RESOLUTION = 12, 0.03
"""A picture shows no probabilities, and only about a hundred steps of each item's allocation."""

_HIGH_VALUE_PROBABILITY = 0.1
"""A picture of an auction reaches past the value that some bidder exceeds with about this probability."""

_OVERTIME_SECONDS = 5.0
"""How long past the time limit several bidders' menus may be measured, which takes about as long as a floor."""

_ROUNDING_LOSS = 1e-7
"""The share of the revenue that rounding a menu may lose. It is less than the last digit that is printed."""


def estimate_menu(estimate: Estimate, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The menu that earns the lower bound. Its types are a raster of the values, for pictures."""
    details = details_of(estimate)
    menu = details.menu
    if isinstance(menu, Solution):
        return menu_of(menu, clock)
    name = trial_name(details.setting, estimate.multiplicities)
    if sum(estimate.multiplicities) > 1:
        return _interim_menus(estimate, clock)
    if estimate.reason and estimate.lower_bound is None:
        raise InputError(f"{name}: there is no menu, because {estimate.reason}")
    if menu is None or estimate.lower_bound is None:
        raise InputError(
            f"{name}: the lower bound comes from selling each item at its own price, "
            "and that menu has too many entries to list"
        )

    (buyer,) = trial_classes(details.setting, estimate.multiplicities)
    sharp_buyer, _ = buyer.sharpened(NO_LIMIT)
    sample = draw(sharp_buyer, _SAMPLE_POWER, seed=0)
    if menu.decimals is None:  # It is a simple auction's.
        target = sampled_revenue(menu, sample) * (1 - _ROUNDING_LOSS)
        menu, _ = rounded(menu, buyer, functools.partial(sampled_revenue, sample=sample), target)
    highest_profit = float(menu.entries[:, -1].max())
    raster = _raster(buyer, [highest_profit + cost for cost in buyer.costs], crowd=1)
    own = _class_menu(menu, menu.taken(sample), raster)
    shown = _trial_menu(estimate, menu, [own], clock.extended(math.inf))
    if menu.decimals is None:
        return shown
    return replace(shown, rounded=Rounded(own.entries, menu.decimals, estimate.lower_bound))


def has_auction(estimate: Estimate) -> bool:
    """Whether it is for several bidders and two items, and a known auction earns its lower bound."""
    return sum(estimate.multiplicities) > 1 and estimate.certified and details_of(estimate).setting.items == 2


def estimate_auction(estimate: Estimate) -> TrialMenu:
    """That auction on a raster of each class's values, for pictures."""
    details = details_of(estimate)
    classes = trial_classes(details.setting, estimate.multiplicities)
    menus = details.class_menus or _separate_menus(classes)
    taken = [menu.taken(draw(each, _PICTURE_POWER, seed=0)) for menu, each in zip(menus, classes, strict=True)]
    return _with_rivals(estimate, menus, taken, NO_LIMIT)


def _interim_menus(estimate: Estimate, clock: Clock) -> TrialMenu:
    """What each class of several bidders expects to get and to pay in the auction that earns the lower bound."""
    details = details_of(estimate)
    name = trial_name(details.setting, estimate.multiplicities)
    floor_of(estimate)
    clock = clock.extended(_OVERTIME_SECONDS)
    if details.auction is not None:
        raise InputError(f"{name}: there is no menu, since this auction's prices depend on the rivals' bids")
    if details.class_menus:
        menus = details.class_menus
        return _with_rivals(estimate, menus, entry_probabilities(estimate, menus, clock), clock)
    lot, *other_lots = myerson_lots(estimate, clock)
    if other_lots:
        raise InputError(
            f"{name}: the lower bound comes from Myerson's auction on each item, whose menu has too many entries to "
            "list; its reserves are among those of the comparison"
        )
    return _with_rivals(estimate, *_myerson_menus(lot, estimate.multiplicities), clock)


def _myerson_menus(lot: Lot, trial: Trial) -> tuple[list[ContinuousMenu], list[Floats]]:
    """For a lot of all the items: each class's steps of Myerson's auction, and their probabilities."""
    bidders = np.array([count for count in trial if count], dtype=np.float64)
    market = market_of(lot.tables, position=0)
    sale = separate_auction(market, bidders)
    steps = np.column_stack([*[sale.allocation] * len(lot.items), sale.prices])
    menus, taken = [], []
    for number in range(len(bidders)):
        own = market.owner == number
        menu = ContinuousMenu.of_entries(steps[own])
        _, entry = distinct_rows(np.vstack([menu.entries, steps[own]]))
        menus.append(menu)
        taken.append(sums(entry[len(menu.entries) :], market.probabilities[own], len(menu.entries)))
    return menus, taken


def _with_rivals(
    estimate: Estimate, menus: Sequence[ContinuousMenu], taken: Sequence[Floats], clock: Clock
) -> TrialMenu:
    """From each class's menu and the probabilities of its entries."""
    classes = trial_classes(details_of(estimate).setting, estimate.multiplicities)
    crowd = sum(estimate.multiplicities)
    class_menus = []
    for menu, probabilities, bidder_class in zip(menus, taken, classes, strict=True):
        high_values = [item.exceeded(_HIGH_VALUE_PROBABILITY / crowd) for item in bidder_class.marginals]
        class_menus.append(_class_menu(menu, probabilities, _raster(bidder_class, high_values, crowd)))
    return _trial_menu(estimate, menus[0], class_menus, clock)


def _trial_menu(estimate: Estimate, like: ContinuousMenu, class_menus: list[ClassMenu], clock: Clock) -> TrialMenu:
    """Join the menus of the classes that have bidders. Their items are ordered and grouped as in `like`."""
    trial = estimate.multiplicities
    classes = dict(zip(present_classes(trial), class_menus, strict=True))
    setting = details_of(estimate).setting
    return TrialMenu(setting, trial, estimate.estimate, like.item_order, like.group, classes, clock)


def _class_menu(menu: ContinuousMenu, probabilities: Floats, raster: Floats) -> ClassMenu:
    """The raster gives the types to draw."""
    entries = Menu(menu.entries[:, :-1], menu.entries[:, -1], probabilities)
    types = Sample(raster, np.ones(len(raster)))
    values = menu.arranged(types)
    distinct, _ = distinct_rows(values)
    return ClassMenu.of(entries, values[distinct], menu.choices(types)[distinct])


def _separate_menus(classes: Sequence[BidderClass]) -> list[ContinuousMenu]:
    """Myerson's auction on each of two items, on a grid that is fine enough to draw."""
    bidders = np.array([each.bidders for each in classes], dtype=np.float64)
    tables_by_class = [each.tables(_PICTURE_RESOLUTION, NO_LIMIT, MAX_CELLS) for each in classes]
    steps_by_item = []
    for tables in zip(*tables_by_class, strict=True):
        market = market_of(tables, position=0)
        sale = separate_auction(market, bidders)
        steps = np.column_stack([sale.allocation, sale.prices])
        steps_by_item.append([np.unique(steps[market.owner == number], axis=0) for number in range(len(classes))])
    return [_sold_separately(first, second) for first, second in zip(*steps_by_item, strict=True)]


def _sold_separately(first_steps: Floats, second_steps: Floats) -> ContinuousMenu:
    """An entry for each pair of the two items' steps, where a step is a probability and a price."""
    first = np.repeat(first_steps, len(second_steps), axis=0)
    second = np.tile(second_steps, (len(first_steps), 1))
    prices = first[:, 1] + second[:, 1]
    return ContinuousMenu.of_entries(np.column_stack([first[:, 0], second[:, 0], prices]))


def _raster(bidder_class: BidderClass, prices: list[float], crowd: int) -> Floats:
    """(types, items), net of cost, past each item's price. Three items or more are drawn as a chart with no types."""
    if len(prices) > 2:
        return np.zeros((1, len(prices)))
    items = zip(bidder_class.marginals, prices, strict=True)
    levels = [marginal.shown_values(price, crowd) for marginal, price in items]
    return combinations(levels) - bidder_class.costs
