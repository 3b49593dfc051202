"""Menus in the setting's terms: its order of items, prices that include the costs, and an entry's reorderings."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.analysis.menu.merge import Entries
from roasolver.analysis.menu.trial import TrialMenu
from roasolver.problem.arrays import Floats, Ints, run_starts

_MAX_CELLS = 150_000
"""Entries × items up to which reorderings are listed one by one: any menu of two-valued items, up to 13 of them."""

_FEW_ORDERS = 6
"""Three items have no more, and a list that grows only so much is always written out."""


@dataclass(frozen=True)
class MenuEntry:
    """What some of a class's types get and pay."""

    bidder_class: int
    """From 0."""
    allocation: tuple[float, ...]
    """The chance of each item."""
    price: float
    probability: float
    """The chance that a bidder of the class takes it."""
    any_order_of: tuple[tuple[int, ...], ...] = ()
    """Groups of items, from 0. If there are any, the entry stands for all its reorderings within them together."""


def entries_of(menu: TrialMenu) -> list[MenuEntry]:
    """Class by class, likeliest first. A class with no bidders has none."""
    return [entry for each in menu.outcome.present for entry in class_entries(menu, each)]


def class_entries(menu: TrialMenu, bidder_class: int, room: int = 0, as_rounded: bool = False) -> list[MenuEntry]:
    """Reorderings are written out unless they are too many, or keep a menu from fitting in a `room` of entries."""
    menu.clock.check()
    outcome = menu.outcome
    entries = menu.rounded.entries if as_rounded and menu.rounded else menu.entries[outcome.market_class[bidder_class]]
    group, places = outcome.market.group, np.argsort(outcome.item_order)
    counts = _count_orders(entries.allocation, group)
    many = counts.sum() > max(_MAX_CELLS / len(group), _FEW_ORDERS * len(entries))
    together = many or len(entries) <= room < counts.sum()
    if not together and counts.max() > 1:
        entries = _written_out(entries, group)
    parts = np.split(outcome.item_order, np.flatnonzero(run_starts(group))[1:])
    groups = tuple(tuple(sorted(part.tolist())) for part in parts if len(part) > 1)
    prices = entries.profits + entries.allocation @ outcome.costs
    return [
        MenuEntry(bidder_class, tuple(allocation), price, probability, groups if together and counts[place] > 1 else ())
        for place, (allocation, price, probability) in enumerate(
            zip(entries.allocation[:, places].tolist(), prices.tolist(), entries.probabilities.tolist(), strict=True)
        )
    ]


def _count_orders(allocation: Floats, group: Ints) -> Floats:
    """(entries,): the distinct reorderings within groups, a product of multinomials. Past 10^18 it is cut short."""
    places = np.arange(len(group))
    in_group = places - np.maximum.accumulate(run_starts(group) * places) + 1
    in_run = places - np.maximum.accumulate((run_starts(allocation) | run_starts(group)) * places, axis=1) + 1
    counts: Floats = np.exp(np.log(in_group / in_run).sum(axis=1).clip(max=math.log(1e18))).round()
    return counts


def _written_out(entries: Entries, group: Ints) -> Entries:
    """By symmetry, an entry's reorderings are equally likely."""
    cuts = np.flatnonzero(run_starts(group)).tolist()
    spans = list(map(slice, cuts, [*cuts[1:], None]))
    rows, source = [], []
    for place, allocation in enumerate(entries.allocation.tolist()):
        for parts in itertools.product(*(_orders(allocation[span]) for span in spans)):
            rows.append(list(itertools.chain(*parts)))
            source.append(place)
    result = Entries(np.array(rows), entries.profits[source], (entries.probabilities / np.bincount(source))[source])
    return result[result.likeliest_first()]


def _orders(falling: list[float]) -> Iterator[tuple[float, ...]]:
    """Each distinct order, by stepping to the one before it lexicographically."""
    while True:
        yield tuple(falling)
        step = next((at for at in reversed(range(len(falling) - 1)) if falling[at] > falling[at + 1]), None)
        if step is None:
            return
        swap = next(at for at in reversed(range(len(falling))) if falling[at] < falling[step])
        falling[step], falling[swap] = falling[swap], falling[step]
        falling[step + 1 :] = falling[:step:-1]
