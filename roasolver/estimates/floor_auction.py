"""What earns an estimate's lower bound, beyond what the estimate keeps. It is found again from the distributions.

That keeps estimates small and quick, and it serves those of earlier releases too. No solver is needed.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import NO_LIMIT, Clock
from roasolver.distributions.table import MAX_CELLS, Table
from roasolver.errors import InputError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_item import OneItemBounds
from roasolver.estimates.bounds.several_bidders.floor import proved_floor, sampled_floor
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.result import Estimate, details_of
from roasolver.estimates.values.bidders import BidderClass, trial_classes
from roasolver.estimates.values.goods import Good, bundle_table
from roasolver.estimates.values.lattice import LongLowerTailError
from roasolver.estimates.values.simple import myerson_revenue, simple_revenues
from roasolver.problem.setting import trial_name

_RESOLUTIONS = [3e-4 / 4**finer for finer in range(5)]
"""The first is as fine as the tables behind most bounds. The last needs more cells than a table may have."""

_MAX_SHORTFALL = 1e-9
"""Tables at the limit of their size earn within this share of each other, so an auction may miss the bound by it."""

_TABLE_ERROR = 2e-7
"""The relative error of the tables on which two items' entries get their probabilities: as fine as any bound's."""

_SAMPLE_POWER = 16
"""For more items, each of the samples has 2 to this power of points. Their mean then has about four decimals."""


class Lot(NamedTuple):
    """Items that Myerson's auction sells together."""

    items: Ints
    tables: tuple[Table, ...]
    """For each class that has bidders, its values for those items together. A cell stands at its lower end."""


def floor_of(estimate: Estimate) -> float:
    """The lower bound. If there is none, then no auction was found either, and the error says why."""
    if estimate.lower_bound is not None:
        return estimate.lower_bound
    if details_of(estimate).setting.items == 1 and not estimate.reason:  # Some releases gave one item no bounds.
        return estimate.estimate - estimate.error
    reason = estimate.reason or "its revenue was extrapolated from grids"
    remedy = "Solve the setting's grid instead, whose auction can sell to any values"
    raise InputError(f"{_name(estimate)}: this estimate has no lower bound and no auction, because {reason}. {remedy}")


def myerson_lots(estimate: Estimate, clock: Clock = NO_LIMIT) -> list[Lot]:
    """The simple auction that earns the lower bound of an estimate which keeps no other auction."""
    floor = floor_of(estimate)
    setting = details_of(estimate).setting
    classes = trial_classes(setting, estimate.multiplicities)
    if setting.items == 1:
        candidates = _of_one_item(classes, clock)
    else:
        candidates = _of_several_items(classes, estimate.certified, clock)
    for lots, revenue in candidates:
        if revenue >= floor * (1 - _MAX_SHORTFALL):
            return lots
        clock.check()
    raise InputError(f"{_name(estimate)}: the auction behind the lower bound was not kept: call estimate again")


def entry_probabilities(estimate: Estimate, menus: Sequence[ContinuousMenu], clock: Clock = NO_LIMIT) -> list[Floats]:
    """How likely each entry of each class's menu is to be taken. They are measured as they were for the floor."""
    setting = details_of(estimate).setting
    classes = trial_classes(setting, estimate.multiplicities)
    if setting.items == 2:
        items = Items.of(classes, floor_of(estimate), _TABLE_ERROR, clock)
        if menus[0].is_for(items.order, items.group):
            # These are lower bounds. If the rest takes nothing, they meet Border's constraints as the true ones do.
            least = proved_floor(menus, items, clock).taken
            return [np.append(max(1 - each[1:].sum(), 0), each[1:]) for each in least]
    sharp_classes = [each.sharpened(clock)[0] for each in classes]
    return list(sampled_floor(menus, sharp_classes, _SAMPLE_POWER, itertools.count(), clock).taken)


def _of_one_item(classes: Sequence[BidderClass], clock: Clock) -> Iterator[tuple[list[Lot], float]]:
    """Myerson's auction on finer and finer tables, with what it is proved to earn."""
    bounds = OneItemBounds(classes)
    for resolution in _RESOLUTIONS:
        bounds.refine(resolution, MAX_CELLS // len(classes), clock)
        yield [Lot(np.zeros(1, dtype=np.int64), tuple(bounds.lowered_tables))], bounds.floor


def _of_several_items(
    classes: Sequence[BidderClass], needs_proof: bool, clock: Clock
) -> Iterator[tuple[list[Lot], float]]:
    """Separate sales on finer and finer tables, with what they earn, and the bundle where it can be a floor."""
    bidders = np.array([each.bidders for each in classes], dtype=np.float64)
    all_items = np.arange(len(classes[0].costs))
    may_bundle = len(all_items) > 2 or not needs_proof
    if may_bundle:
        simple = simple_revenues(classes, clock)
        if simple.bundle_tables is None:
            by_item = zip(*simple.item_tables, strict=True)
            yield [Lot(np.array([item]), tables) for item, tables in enumerate(by_item)], simple.lowest
        else:
            yield [Lot(all_items, tuple(simple.bundle_tables))], simple.lowest

    for resolution in _RESOLUTIONS:
        tables_by_class = [each.tables(resolution, clock, MAX_CELLS // len(classes)) for each in classes]
        tables_by_item = list(zip(*tables_by_class, strict=True))
        used = {good: good for good in tables_by_item}  # Like items have the same tables.
        if needs_proof:
            used = {good: tuple(table.shifted(-1) for table in good) for good in used}
        revenues = [count * myerson_revenue(used[good], bidders, 0) for good, count in Counter(tables_by_item).items()]
        yield [Lot(np.array([item]), used[good]) for item, good in enumerate(tables_by_item)], math.fsum(revenues)

        if may_bundle:  # Earlier releases took a floor from the bundle's closest table.
            goods_by_class = [list(map(Good.of, tables)) for tables in tables_by_class]
            pairs = zip(classes, goods_by_class, strict=True)
            try:
                sums = tuple(bundle_table(each, goods, clock, lowered=False) for each, goods in pairs)
            except LongLowerTailError:
                continue
            yield [Lot(all_items, sums)], myerson_revenue(sums, bidders, position=0)


def _name(estimate: Estimate) -> str:
    return trial_name(details_of(estimate).setting, estimate.multiplicities)
