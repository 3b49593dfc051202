"""How likely each entry of a menu for two items is to be taken, as a proved lower bound.

An entry's takers form a convex region. Its polygon starts as the whole range of values, and is cut until every vertex
prefers the entry to all others by more than rounding. Then so does every type inside, however the polygon was found.
Its probability is `∮ S₁ dS₂` by Green's theorem, where `S` is an item's survival function.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import BLOCK_CELLS, PADDING, Flags, Floats, Ints, run_starts, sums, sums_after
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.theory import pruning
from roasolver.theory.incentives import best_entries

_MARGIN = 1e-14
"""A vertex must prefer its entry by this share of its values and the price, which is well over their rounding."""

_UNIT_ROUNDING = 2**-51
"""Covers the rounding error of a few operations."""

_MAX_ROUNDS = 40
"""About ten rounds of cuts are usual. A polygon that is not settled after this many counts as empty."""


def least_probabilities(entries: Floats, tables: Sequence[Table], is_symmetric: bool, clock: Clock) -> Floats:
    """(entries,), for (entries, 3) with the prices last. If symmetric, an entry may be taken in either order."""
    # Measuring the values from their medians keeps the margins small for a narrow range far from zero.
    # The menu is the one with these prices. They differ from the given ones by less than the floor's rounding margin.
    origin = np.array([table.exceeded(table.survival[:1] / 2)[0] for table in tables])
    menu = np.column_stack([entries[:, :2], entries[:, 2] - entries[:, :2] @ origin])
    across, up = (Table(t.edges - at, t.probabilities, t.deviations) for t, at in zip(tables, origin, strict=True))
    (left, right), (bottom, top) = across.edges[[0, -1]], up.edges[[0, -1]]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])[: 3 if is_symmetric else 4]
    owner = np.repeat(np.arange(len(menu)), len(corners))
    polygons = _Polygons(np.tile(corners, (len(menu), 1)), owner, np.zeros(len(owner), dtype=bool)).settled(menu, clock)
    starts, ends = polygons.vertices, polygons.vertices[polygons.following()]
    integrals = _least_integrals(starts, ends, across, up, clock)
    return sums(polygons.owner, integrals * (2 if is_symmetric else 1), len(menu)).clip(0)


@dataclass(frozen=True, eq=False)
class _Polygons:
    """The vertices of all polygons in one list, each polygon's in anticlockwise order."""

    vertices: Floats
    """(vertices, 2)"""
    owner: Ints
    """(vertices,): the entry, in rising order."""
    is_checked: Flags

    def following(self) -> Ints:
        firsts = np.flatnonzero(run_starts(self.owner))
        following = np.arange(1, len(self.owner) + 1)
        following[np.roll(firsts, -1) - 1] = firsts
        return following

    def settled(self, menu: Floats, clock: Clock) -> "_Polygons":
        """Cut the polygons until all their vertices pass the check, and keep only those that do."""
        polygons = self
        for _ in range(_MAX_ROUNDS):
            clock.check()
            unchecked = np.flatnonzero(~polygons.is_checked)
            if not len(unchecked):
                return polygons
            owners = polygons.owner[unchecked]
            rivals = _rivals(polygons.vertices[unchecked], owners, menu)
            polygons.is_checked[unchecked] = rivals == PADDING
            owners, rivals = np.divmod(np.unique((owners * len(menu) + rivals)[rivals != PADDING]), len(menu))
            turns = np.arange(len(owners)) - np.searchsorted(owners, owners)
            for turn in range(turns.max(initial=-1) + 1):
                rival = np.full(len(menu), PADDING)
                rival[owners[turns == turn]] = rivals[turns == turn]
                polygons = polygons._cut(rival, menu)
        kept = ~np.isin(polygons.owner, polygons.owner[~polygons.is_checked])
        return _Polygons(polygons.vertices[kept], polygons.owner[kept], polygons.is_checked[kept])

    def _cut(self, rival: Ints, menu: Floats) -> "_Polygons":
        """Keep the part of each polygon that prefers its entry to the (entries,) `rival`, by twice the margin."""
        own, following = menu[self.owner], self.following()
        lead = _utilities(self.vertices, own - menu[rival[self.owner]]) - 2 * _margins(self.vertices, own)
        stays = (lead >= 0) | (rival[self.owner] == PADDING) | self.is_checked
        lead = np.where(stays, lead.clip(0), lead)
        before = np.flatnonzero(stays != stays[following])
        after = following[before]
        # Each end gets its own weight, so that a crossing near one end keeps its digits if the other is very far.
        weights = np.array([-lead[after], lead[before]])[..., None] / (lead[before] - lead[after])[:, None]
        crossings = weights[0] * self.vertices[before] + weights[1] * self.vertices[after]
        order = np.argsort(np.append(2 * np.flatnonzero(stays), 2 * before + 1), kind="stable")
        vertices, owner = np.vstack([self.vertices[stays], crossings]), np.append(self.owner[stays], self.owner[before])
        return _Polygons(vertices[order], owner[order], np.pad(self.is_checked[stays], (0, len(before)))[order])


def _utilities(values: Floats, entries: Floats) -> Floats:
    return values[:, 0] * entries[:, 0] + values[:, 1] * entries[:, 1] - entries[:, 2]


def _margins(values: Floats, entries: Floats) -> Floats:
    margins: Floats = _MARGIN * (np.abs(values[:, 0]) + np.abs(values[:, 1]) + np.abs(entries[:, 2]))
    return margins


def _rivals(values: Floats, owners: Ints, menu: Floats) -> Ints:
    """For each type, another entry that comes within the margin of its owner's, or `PADDING` if there is none."""
    best = best_entries(values[None], menu[None])[0][0]
    rivals, close = np.where(best == owners, PADDING, best), np.flatnonzero(best == owners)
    values, owners = values[close], owners[close]
    floors = _utilities(values, menu[owners]) - _margins(values, menu[owners])
    for types, entries in pruning.tiles(values, menu, floors) if len(close) else ():
        is_rival = values[types] @ menu[entries, :2].T - menu[entries, 2] >= floors[types, None]
        tempted, tempting = np.nonzero(is_rival & (entries != owners[types, None]))
        rivals[close[types[tempted]]] = entries[tempting]
    return rivals


def _least_integrals(starts: Floats, ends: Floats, across: Table, up: Table, clock: Clock) -> Floats:
    """(sides,): `∫ S₁ dS₂` along each side for the tables, less what the true distributions could change."""
    is_rising = (ends[:, 1] > starts[:, 1])[:, None]
    lows, highs = np.where(is_rising, starts, ends), np.where(is_rising, ends, starts)
    (across_change, across_error), (up_change, up_error) = (
        _change_and_error(table, starts[:, item], ends[:, item]) for item, table in enumerate((across, up))
    )
    integrals = -(across_error * (up_change + 2 * up_error) + up_error * across_change)
    # Cut each side at the second table's edges, between which that table's density is constant.
    firsts = np.searchsorted(up.edges, lows[:, 1], side="right") - 1
    counts = np.where(up_change > 0, np.searchsorted(up.edges, highs[:, 1]) - firsts + 1, 0)
    batches = np.flatnonzero(run_starts(np.cumsum(counts) // BLOCK_CELLS))
    for sides in np.split(np.arange(len(counts)), batches[1:]):
        clock.check()
        side = np.repeat(sides, counts[sides])
        edge = firsts[side] + np.arange(len(side)) - np.repeat(np.cumsum(counts[sides]) - counts[sides], counts[sides])
        (x0, y0), (x1, y1) = lows[side].T, highs[side].T
        y = up.edges[edge.clip(0, len(up.probabilities))].clip(y0, y1)
        means, errors = _mean_survivals(across, (y1 - y) / (y1 - y0) * x0 + (y - y0) / (y1 - y0) * x1)
        falls = -np.diff(up.above(y)) * (np.diff(side) == 0)
        signs = np.where(is_rising[side[1:], 0], -1, 1)
        integrals += sums(side[1:], (signs * means - errors) * falls, len(counts))
    return integrals


def _change_and_error(table: Table, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The table's probability between each two values, and a bound on the error of its survival anywhere there."""
    errors = np.append(table.deviations + SUM_ROUNDING * table.survival[:-1], 0)
    cells = np.searchsorted(table.edges[1:-1], np.sort([starts, ends], axis=0).T) + np.array([0, 1])
    order = np.argsort(cells[:, 0])  # `reduceat` also scans from each interval's end to the next one's start.
    largest = np.empty(len(starts))
    largest[order] = np.maximum.reduceat(errors, cells[order].ravel())[::2]
    return np.abs(table.above(starts) - table.above(ends)), largest


def _mean_survivals(table: Table, values: Floats) -> tuple[Floats, Floats]:
    """The mean of the table's survival between each two consecutive values, and a bound on its rounding error."""
    edges, survival = table.edges, table.survival
    cell = np.searchsorted(edges[1:-1], values)
    at_values = table.above(values)
    areas = sums_after(np.diff(edges) * (survival[:-1] + survival[1:]) / 2)[cell]
    areas += (edges[cell + 1] - values) * (at_values + survival[cell + 1]) / 2
    widths, crossed = np.diff(values), np.abs(np.diff(cell))
    low, high = np.minimum(at_values[:-1], at_values[1:]), np.maximum(at_values[:-1], at_values[1:])
    means = np.divide(-np.diff(areas), widths, out=(low + high) / 2, where=crossed > 0)
    rounding = _UNIT_ROUNDING * (crossed + 2) * np.maximum(areas[:-1], areas[1:])
    errors = np.divide(rounding, np.abs(widths), out=np.zeros(len(widths)), where=crossed > 0)
    return means.clip(low, high), np.minimum(errors, high - low)
