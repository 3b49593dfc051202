"""Chooses which types to compare with which menu entries, so that a scan for lies is not quadratic.

The types are halved again and again into boxes. In each box one entry `r` is the favourite of its centre, and another
entry `s` can beat it there by at most

    Σ_i max(low_i Δπ_i, high_i Δπ_i) − Δq,    where Δ = entry s − entry r.

An entry that falls short is left out of the box and of its halves. This is the filtering algorithm of k-means, for
a power diagram. The bound is taken on differences and at corners, so what it loses to rounding at a type is in
proportion to that type's own values, however long the tail.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import BLOCK_CELLS, Flags, Floats, Ints
from roasolver.theory.tolerances import LEAD_ROUNDING

_MIN_TYPES_PER_ITEM = 32
"""A box with fewer types per item is cheaper to scan than to halve."""

_TILE_TYPES = 256
"""A matrix product with fewer rows is limited by memory speed, and one with more does not fit in the cache."""


def tiles(values: Floats, menu: Floats, floors: Floats | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Yield blocks of types and entries, for (types, items) values and an (entries, items + 1) menu with prices last.

    Each type shares a block with one of its best entries. Given (types,) `floors`, it instead shares a block with
    every entry that gives it more utility than its floor.
    """
    values_by_item = np.ascontiguousarray(values.T)
    menu_by_item = np.ascontiguousarray(menu.T)
    boxes = [(np.arange(len(values)), np.arange(len(menu)))]
    while boxes:
        types, entries = boxes.pop()
        points = values_by_item.take(types, axis=1)
        box_menu = menu_by_item.take(entries, axis=1)
        box_floors = None if floors is None else floors[types]
        kept, item = _contenders(points, box_menu, box_floors)
        entries = entries[kept]

        has_few_types = len(types) <= _MIN_TYPES_PER_ITEM * len(points)
        fits_one_block = len(types) * len(entries) <= BLOCK_CELLS
        if has_few_types or fits_one_block or np.ptp(points[item]) == 0:
            yield from _covering(types, entries)
        else:
            is_lower = _lower_half(points[item])
            boxes.append((types[~is_lower], entries))
            boxes.append((types[is_lower], entries))


def _lower_half(values: Floats) -> Flags:
    """Flag the values below the median or, if there are none, those at it."""
    middle = len(values) // 2
    median = np.partition(values, middle)[middle]
    is_lower: Flags = values < median if values.min() < median else values == median
    return is_lower


def _contenders(points: Floats, menu: Floats, floors: Floats | None) -> tuple[Ints, int]:
    """Return the entries that a box keeps, and the item along which to halve it. Both arrays have a row per item."""
    low = points.min(axis=1)
    high = points.max(axis=1)
    centre = np.append((low + high) / 2, -1.0)
    # Entries that differ only by rounding are told apart by their differences.
    nearly_best = (centre @ menu).argmax()
    leads_at_centre = centre @ (menu - menu[:, nearly_best, None])
    best = int(leads_at_centre.argmax())

    differences = menu - menu[:, best, None]
    rises = np.maximum(differences[:-1], 0)
    falls = np.minimum(differences[:-1], 0)
    extra_prices = differences[-1]
    leads = high @ rises + low @ falls - extra_prices
    if floors is None:
        leads[best] = np.inf
    else:
        best_price = menu[-1, best]
        best_utilities = menu[:-1, best] @ points - best_price
        margin = (best_utilities - floors).max()
        rounding = LEAD_ROUNDING * (np.abs(leads) + abs(best_price))
        leads += margin + rounding
    kept = ~(leads <= 0)  # This keeps an entry whose lead is NaN.

    widths = high - low
    disagreement = widths * ((rises - falls) @ kept)
    item = disagreement.argmax() if disagreement.any() else widths.argmax()
    return np.flatnonzero(kept), int(item)


def _covering(types: Ints, entries: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Cut types × entries into blocks that fit in the cache."""
    height = max(_TILE_TYPES, BLOCK_CELLS // max(len(entries), 1))
    width = BLOCK_CELLS // min(height, len(types))
    for top in range(0, len(types), height):
        for left in range(0, len(entries), width):
            yield types[top : top + height], entries[left : left + width]
