"""The floor: what menus earn when the continuous types choose from them, once no item is oversold.

Types that choose from a menu tell the truth and lose nothing. Dividing all allocations and prices by one number changes
no choice, so the menus are divided by the largest ratio in Border's constraints. An auction then implements them.
That is equation (11) of docs/estimate-proofs.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.bounds.several_bidders.polygons import least_probabilities
from roasolver.estimates.values import sample
from roasolver.estimates.values.bidders import BidderClass
from roasolver.problem.market import Market
from roasolver.theory import border

Menus = Sequence[ContinuousMenu]
"""One per class."""


@dataclass(frozen=True, eq=False)
class Floor:
    revenue: float
    """What the menus earn at least, after they are divided by the ratio."""
    menus: Menus = ()
    ratio: float = 1.0
    taken: Sequence[Floats] = ()
    """About how likely each entry of each menu is to be chosen."""
    margin: float = 0.0
    """What was taken off the revenue for the error of sampling."""

    def feasible_menus(self) -> tuple[ContinuousMenu, ...]:
        return tuple(replace(menu, entries=menu.entries / self.ratio) for menu in self.menus)


def proved_floor(menus: Menus, items: Items, clock: Clock) -> Floor:
    """For two items. The probability that no polygon accounts for pays nothing, and wins as much as any entry does."""
    is_symmetric = bool(items.group[1] == 0)
    entries = []
    taken = []
    for menu, tables in zip(menus, items.tables, strict=True):
        item_tables = [tables[group] for group in items.group]
        in_polygons = least_probabilities(menu.entries, item_tables, is_symmetric, clock)
        least = in_polygons * (1 - SUM_ROUNDING)
        worst_entry = [*menu.entries[:, :2].max(axis=0), 0]
        unaccounted = max(1 - least.sum(), 0)
        entries.append(np.vstack([menu.entries, worst_entry]))
        taken.append(np.append(least, unaccounted))
    revenue, ratio = _revenue_and_ratio(entries, taken, items.group, items.bidders)
    ratio = ratio * (1 + SUM_ROUNDING) if items.bidders.sum() > 1 else 1
    return Floor(revenue / ratio, menus, ratio, [each[:-1] for each in taken])


def sampled_floor(
    menus: Menus, classes: Sequence[BidderClass], power: int, seeds: Iterator[int], clock: Clock
) -> Floor:
    """From fresh, independent samples of 2 to the `power` points. Noise tends to raise a sample's largest ratio."""
    entries = [menu.entries for menu in menus]
    bidders = np.array([each.bidders for each in classes], dtype=np.float64)
    samples = []
    for _ in range(sample.SAMPLES):
        by_class = []
        for menu, bidder_class in zip(menus, classes, strict=True):
            clock.check()  # With hundreds of items, each class takes a tenth of a second.
            points = sample.draw(bidder_class, power, next(seeds))
            by_class.append(menu.taken(points, clock))
        samples.append(by_class)
    figures = [_revenue_and_ratio(entries, taken, menus[0].group, bidders) for taken in samples]
    revenues, ratios = np.transpose(figures)

    mean_ratio = max_ratio = 1.0
    if bidders.sum() > 1:
        mean_ratio = sample.mean(ratios)
        max_ratio = mean_ratio + sample.margin(ratios, power)
    mean_revenue = sample.mean(revenues)
    min_revenue = mean_revenue - sample.margin(revenues, power)
    floor = min_revenue / max_ratio
    margin = mean_revenue / mean_ratio - floor
    mean_taken = [np.mean(each, axis=0) for each in zip(*samples, strict=True)]
    return Floor(floor, menus, max_ratio, mean_taken, margin)


def _revenue_and_ratio(
    entries: Sequence[Floats], taken: Sequence[Floats], group: Ints, bidders: Floats
) -> tuple[float, float]:
    """From each class's entries and their probabilities. No allocation may exceed the ratio, however rare it is."""
    owner = np.repeat(np.arange(len(entries)), [len(each) for each in entries])
    all_entries = np.vstack(entries)
    allocation = all_entries[:, :-1]
    prices = all_entries[:, -1]
    probabilities = np.concatenate(taken)
    expected_takers = bidders[owner] * probabilities
    revenue = float(expected_takers @ prices)

    # With the allocations as its values, the market gives equal ones within a group one variable.
    market = Market(owner, probabilities, allocation, group)
    supply = market.variable_value * bidders[market.variable_class]
    border_ratio = border.largest_ratio(market, bidders, supply)
    ratio = max(border_ratio, float(allocation.max()))
    return revenue, ratio or 1.0
