"""Menus in the setting's terms: its order of items, prices that include the costs, and an entry's reorderings."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, run_starts
from roasolver.menus.menu import Menu, TrialMenu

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
        The probability of getting each item.
    price : float
        What the bidder pays.
    probability : float
        The probability that a bidder of the class takes the entry.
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
    return [entry for each in menu.classes for entry in class_entries(menu, each)]


def class_entries(
    menu: TrialMenu, bidder_class: int, max_entries: int = 0, as_rounded: bool = False
) -> list[MenuEntry]:
    """List one class's entries, with every reordering of interchangeable items as an entry of its own.

    The reorderings stay together if they are very many, or if the menu fits in `max_entries` only that way.
    """
    menu.clock.check()
    entries = menu.classes[bidder_class].entries
    if as_rounded and menu.rounded:
        entries = menu.rounded.entries
    counts = _count_orders(entries.allocation, menu.group)
    max_written = max(_MAX_CELLS / len(menu.group), _MAX_GROWTH * len(entries))
    fits_only_together = len(entries) <= max_entries < counts.sum()
    together = counts.sum() > max_written or fits_only_together
    if not together and counts.max() > 1:
        entries = _written_out(entries, menu.group)

    groups = _interchangeable_items(menu)
    place_of_item = np.argsort(menu.item_order)
    allocations = entries.allocation[:, place_of_item].tolist()
    prices = (entries.profits + entries.allocation @ menu.costs).tolist()
    listed = []
    for k, probability in enumerate(entries.probabilities.tolist()):
        any_order_of = groups if together and counts[k] > 1 else ()
        listed.append(MenuEntry(bidder_class, tuple(allocations[k]), prices[k], probability, any_order_of))
    return listed


def _interchangeable_items(menu: TrialMenu) -> tuple[tuple[int, ...], ...]:
    """The setting's items in each group that has several."""
    groups = (menu.item_order[span].tolist() for span in _group_spans(menu.group))
    return tuple(tuple(sorted(items)) for items in groups if len(items) > 1)


def _group_spans(group: Ints) -> list[slice]:
    starts = np.flatnonzero(run_starts(group)).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise([*starts, len(group)])]


def _count_orders(allocation: Floats, group: Ints) -> Floats:
    """(entries,): the number of distinct reorderings within groups, capped at 10^18.

    It is a product of multinomials: the factorials of the groups' sizes, over those of the runs of equal probabilities.
    """
    starts_group = run_starts(group)
    rank_in_group = _ranks_in_runs(starts_group)
    rank_in_run = _ranks_in_runs(run_starts(allocation) | starts_group)
    log_counts = np.log(rank_in_group / rank_in_run).sum(axis=1)
    counts: Floats = np.exp(log_counts.clip(max=math.log(1e18))).round()
    return counts


def _ranks_in_runs(starts_run: Flags) -> Ints:
    """Along the last axis, count 1, 2, … from the start of each run."""
    places = np.arange(starts_run.shape[-1])
    run_start = np.maximum.accumulate(starts_run * places, axis=-1)
    ranks: Ints = places - run_start + 1
    return ranks


def _written_out(entries: Menu, group: Ints) -> Menu:
    """Replace each entry by its reorderings, which by symmetry are equally likely."""
    spans = _group_spans(group)
    rows = []
    source = []
    for place, allocation in enumerate(entries.allocation.tolist()):
        orders_by_group = [_orders(allocation[span]) for span in spans]
        for parts in itertools.product(*orders_by_group):
            rows.append(list(itertools.chain(*parts)))
            source.append(place)
    shared_probabilities = entries.probabilities / np.bincount(source)
    result = Menu(np.array(rows), entries.profits[source], shared_probabilities[source])
    return result[result.likeliest_first()]


def _orders(falling: list[float]) -> Iterator[tuple[float, ...]]:
    """Yield each distinct order of a list in falling order, by stepping to the lexicographically previous one."""
    order = list(falling)
    places = range(len(order))
    while True:
        yield tuple(order)
        descents = [at for at in places[:-1] if order[at] > order[at + 1]]
        if not descents:
            return
        pivot = descents[-1]
        last_smaller = max(at for at in places if order[at] < order[pivot])
        order[pivot], order[last_smaller] = order[last_smaller], order[pivot]
        order[pivot + 1 :] = reversed(order[pivot + 1 :])
