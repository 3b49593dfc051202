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

from roasolver.arrays import BLOCK_CELLS, Floats, Ints

_MIN_TYPES_PER_ITEM = 32
"""A box with fewer types per item is cheaper to scan than to halve."""

_TILE_TYPES = 256
"""A matrix product with fewer rows is limited by memory speed, and one with more does not fit in the cache."""

_ROUNDING = 1e-14
"""The relative rounding error allowed in an entry's lead, which may cancel a price far above the type's values."""


def tiles(values: Floats, menu: Floats, floors: Floats | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Yield blocks of types and entries, for (types, items) values and an (entries, items + 1) menu with prices last.

    Each type shares a block with one of its best entries. Given (types,) `floors`, it instead shares a block with
    every entry that gives it more utility than its floor.
    """
    boxes = [(np.arange(len(values)), np.arange(len(menu)))]
    by_item, by_column = np.ascontiguousarray(values.T), np.ascontiguousarray(menu.T)
    while boxes:
        types, entries = boxes.pop()
        points = by_item.take(types, axis=1)
        kept, axis = _contenders(points, by_column.take(entries, axis=1), None if floors is None else floors[types])
        entries = entries[kept]
        small = len(types) <= _MIN_TYPES_PER_ITEM * len(points) or len(types) * len(entries) <= BLOCK_CELLS
        if small or np.ptp(points[axis]) == 0:
            yield from _covering(types, entries)
        else:
            middle = np.partition(points[axis], len(types) // 2)[len(types) // 2]
            lower = points[axis] < middle if points[axis].min() < middle else points[axis] == middle
            boxes += [(types[~lower], entries), (types[lower], entries)]


def _contenders(points: Floats, menu: Floats, floors: Floats | None) -> tuple[Ints, int]:
    """Return the entries that a box keeps, and the item along which to halve it. Both arrays have a row per item."""
    low, high = points.min(axis=1), points.max(axis=1)
    centre = np.append((low + high) / 2, -1.0)
    # Entries that differ only by rounding are told apart by their differences.
    nearly_best = (centre @ menu).argmax()
    best = int((centre @ (menu - menu[:, nearly_best, None])).argmax())
    differences = menu - menu[:, best, None]
    rises, falls = np.maximum(differences[:-1], 0), np.minimum(differences[:-1], 0)
    leads = high @ rises + low @ falls - differences[-1]
    if floors is None:
        leads[best] = np.inf
    else:
        margin = (menu[:-1, best] @ points - menu[-1, best] - floors).max()
        leads += margin + _ROUNDING * (np.abs(leads) + abs(menu[-1, best]))
    kept = ~(leads <= 0)  # This keeps an entry whose lead is NaN.
    spread = (high - low) * ((rises - falls) @ kept)
    return np.flatnonzero(kept), int((spread if spread.any() else high - low).argmax())


def _covering(types: Ints, entries: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Cut types × entries into blocks that fit in the cache."""
    height = max(_TILE_TYPES, BLOCK_CELLS // max(len(entries), 1))
    width = BLOCK_CELLS // min(height, len(types))
    for top in range(0, len(types), height):
        for left in range(0, len(entries), width):
            yield types[top : top + height], entries[left : left + width]
