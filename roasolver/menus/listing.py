"""Menus in the setting's terms: its order of items, prices that include the costs, and an entry's reorderings."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, run_starts
from roasolver.menus.merge import Menu
from roasolver.menus.trial import TrialMenu

_MAX_CELLS = 150_000
"""Reorderings are written out up to this many entries × items. That covers any menu of up to 13 two-valued items."""

_MAX_GROWTH = 6
"""Reorderings are always written out if that multiplies the entries by at most this, as it does with three items."""


@dataclass(frozen=True)
class MenuEntry:
    """One entry of a menu: what some of a class's types get and pay.

    Attributes
    ----------
    bidder_class : int
        The class that the entry is offered to, counted from 0.
    allocation : tuple of float
        The chance of getting each item.
    price : float
        What the bidder pays.
    probability : float
        The chance that a bidder of the class takes the entry.
    any_order_of : tuple of tuple of int
        Groups of interchangeable items, counted from 0. If there are any, the entry stands for all reorderings of its
        allocation within those groups, and `probability` is their total.
    """

    bidder_class: int
    allocation: tuple[float, ...]
    price: float
    probability: float
    any_order_of: tuple[tuple[int, ...], ...] = ()


def entries_of(menu: TrialMenu) -> list[MenuEntry]:
    """List the entries class by class, with the likeliest first. A class with no bidders has none."""
    return [entry for each in menu.outcome.present for entry in class_entries(menu, each)]


def class_entries(
    menu: TrialMenu, bidder_class: int, max_entries: int = 0, as_rounded: bool = False
) -> list[MenuEntry]:
    """List one class's entries, with every reordering of interchangeable items as an entry of its own.

    The reorderings stay together if they are very many, or if the menu fits in `max_entries` only that way.
    """
    menu.clock.check()
    outcome = menu.outcome
    entries = menu.rounded.entries if as_rounded and menu.rounded else menu.entries[outcome.market_class[bidder_class]]
    group = outcome.market.group
    counts = _count_orders(entries.allocation, group)
    too_many = counts.sum() > max(_MAX_CELLS / len(group), _MAX_GROWTH * len(entries))
    together = too_many or len(entries) <= max_entries < counts.sum()
    if not together and counts.max() > 1:
        entries = _written_out(entries, group)
    parts = np.split(outcome.item_order, np.flatnonzero(run_starts(group))[1:])
    groups = tuple(tuple(sorted(part.tolist())) for part in parts if len(part) > 1)
    allocations = entries.allocation[:, np.argsort(outcome.item_order)].tolist()
    prices = (entries.profits + entries.allocation @ outcome.costs).tolist()
    listed = []
    for k, probability in enumerate(entries.probabilities.tolist()):
        any_order_of = groups if together and counts[k] > 1 else ()
        listed.append(MenuEntry(bidder_class, tuple(allocations[k]), prices[k], probability, any_order_of))
    return listed


def _count_orders(allocation: Floats, group: Ints) -> Floats:
    """(entries,): the number of distinct reorderings within groups, a product of multinomials, capped at 10^18."""
    places = np.arange(len(group))
    in_group = places - np.maximum.accumulate(run_starts(group) * places) + 1
    in_run = places - np.maximum.accumulate((run_starts(allocation) | run_starts(group)) * places, axis=1) + 1
    counts: Floats = np.exp(np.log(in_group / in_run).sum(axis=1).clip(max=math.log(1e18))).round()
    return counts


def _written_out(entries: Menu, group: Ints) -> Menu:
    """Replace each entry by its reorderings, which by symmetry are equally likely."""
    cuts = np.flatnonzero(run_starts(group)).tolist()
    spans = list(map(slice, cuts, [*cuts[1:], None]))
    rows, source = [], []
    for place, allocation in enumerate(entries.allocation.tolist()):
        for parts in itertools.product(*(_orders(allocation[span]) for span in spans)):
            rows.append(list(itertools.chain(*parts)))
            source.append(place)
    result = Menu(np.array(rows), entries.profits[source], (entries.probabilities / np.bincount(source))[source])
    return result[result.likeliest_first()]


def _orders(falling: list[float]) -> Iterator[tuple[float, ...]]:
    """Yield each distinct order of a list in falling order, by stepping to the lexicographically previous one."""
    while True:
        yield tuple(falling)
        step = next((at for at in reversed(range(len(falling) - 1)) if falling[at] > falling[at + 1]), None)
        if step is None:
            return
        swap = next(at for at in reversed(range(len(falling))) if falling[at] < falling[step])
        falling[step], falling[swap] = falling[swap], falling[step]
        falling[step + 1 :] = falling[:step:-1]
