"""Where each item's range is cut into cells, and into how many. These choices affect only the bracket's width.

A cell costs about its probability, times its width, times the rise of the allocation across it. That is of the third
order in its width, so each level's solution shows where the next one needs its cells.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import comb

from roasolver.arrays import Floats, Ints
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.cell import Cell
from roasolver.estimates.bounds.several_bidders.items import Items

_FIRST_SHARE = 0.4
"""This share of the cells keeps the first spacing, because a coarse solution can miss where the next one needs them."""

_MIN_COST = 0.05
"""For the same reason, no item's cost counts as less than this share of the mean."""

_JUMPS_PER_VARIABLE = 50
"""A box has about as many jumps as the square of its items. So many of them cost as much as a variable."""

_CELLS_PER_GAP, _THINNESS = 3, 0.3
"""One cell in so many may be a thin one. Its share of an ordinary cell is the second number over the count of cells."""

_MAX_CELLS = 400
"""The limit per item. With more, a cell would hold too few of the table's slivers."""


class Cuts:
    def __init__(self, items: Items) -> None:
        self._group, self._sizes = items.group, np.bincount(items.group)
        self._axes = [[_Axis(table, items.bidders.sum()) for table in tables] for tables in items.tables]
        self._costs = np.array([[axis.spread for axis in axes] for axes in self._axes]) * self._sizes
        """(classes, groups): the bracket's width is about the sum of each of these over its cells squared."""

    def size(self, counts: Ints) -> float:
        """The number of variables in a program with (classes, groups) cells, or more if it has very many jumps."""
        return float(self._class_sizes(counts).sum())

    def _class_sizes(self, counts: Ints) -> Floats:
        boxes = comb(counts + self._sizes - 1, self._sizes).prod(axis=1)
        variables = (self._sizes * counts / (counts + self._sizes - 1)).sum(axis=1)
        sizes: Floats = boxes * np.maximum(variables, ((counts > 1) @ self._sizes) ** 2 / _JUMPS_PER_VARIABLE)
        return sizes

    def counts(self, min_size: float, max_size: float, gain: float) -> Ints:
        """(classes, groups): add cells where they help most, within the sizes, until the costs fall by `gain`."""
        counts = np.ones(self._costs.shape, dtype=np.int64)
        latest = np.array([[max(len(axis.cuts) - 1, 1) for axis in axes] for axes in self._axes])
        while self.size(counts) < min_size or (self._costs * (1 / counts**2 - 1 / latest**2 / gain)).sum() > 0:
            one_more = np.eye(len(self._sizes), dtype=np.int64)
            added = np.array([self._class_sizes(row + one_more) for row in counts]) - self._class_sizes(counts)[:, None]
            benefits = self._costs * (1 / counts**2 - 1 / (counts + 1) ** 2) / added
            benefits[(self.size(counts) + added > max_size) | (counts == _MAX_CELLS)] = 0
            if not benefits.any():
                break
            counts[np.unravel_index(benefits.argmax(), counts.shape)] += 1
        return counts

    def boxes(self, counts: Ints) -> list[Boxes]:
        cells = [list(map(_Axis.cells, axes, row)) for axes, row in zip(self._axes, counts.tolist(), strict=True)]
        return [Boxes(each, self._group) for each in cells]

    def learn(self, classes: Sequence[Boxes], supplies: list[Floats]) -> None:
        """Adapt to the (variables, 2) supplies of each class's latest boxes."""
        for number, (axes, boxes, supply) in enumerate(zip(self._axes, classes, supplies, strict=True)):
            for group, (axis, cells, lines) in enumerate(zip(axes, boxes.cells, boxes.lines, strict=True)):
                steps = np.pad(np.diff(supply[lines].reshape(len(lines), -1)).clip(0), ((0, 0), (1, 1)), mode="edge")
                rises = steps[:, 1::2] + (steps[:, :-1:2] + steps[:, 2::2]) / 2
                widths = np.array([np.diff(cell.halves[0])[0] for cell in cells])
                roots = np.cbrt((boxes.mass[lines] * rises).sum(axis=0) * widths)
                axis.adapt(roots)
                self._costs[number, group] = roots.sum() ** 3
        self._costs = np.maximum(self._costs, _MIN_COST * self._costs.mean() or 1)


class _Axis:
    """One group of items in one class."""

    def __init__(self, table: Table, crowd: float) -> None:
        self._table = table
        whole = replace(table, probabilities=table.probabilities / table.probabilities.sum())
        self._first = self._spacing = whole.spacing(crowd)
        highest = whole.highest_of(crowd)
        self.spread = float(np.diff(table.edges.clip(0)) @ (highest.survival * (1 - highest.survival))[1:]) + 1e-300
        """Half the mean distance between two winning values."""
        self.cuts = np.empty(0, dtype=np.int64)
        """The table's edges between which the latest cells lie."""

    def cells(self, count: int) -> list[Cell]:
        """At most so many. Each begins with a sliver that has probability, so that a gap lies at the top of a cell."""
        table, starts = self._table, np.flatnonzero(self._table.probabilities)
        middles = (table.edges[starts] + table.edges[starts + 1]) / 2
        firsts = np.searchsorted(middles, self._lower_ends(count)).clip(max=len(starts) - 1)
        self.cuts = np.append(starts[np.union1d(0, firsts[1:]).astype(np.int64)], starts[-1] + 1)
        return [Cell.of(table, first, last) for first, last in itertools.pairwise(self.cuts.tolist())]

    def _lower_ends(self, count: int) -> Floats:
        """A lie across a gap tempts a cell's lowest types before its mean type, so the cell above a gap is thin."""
        gaps = self._spacing.part_starts[: count // _CELLS_PER_GAP]
        edges = self._spacing.edges(count - len(gaps))
        survival, after_gaps = self._table.above(edges), np.abs(edges[:-1] - gaps[:, None]).argmin(axis=1)
        thin = survival[after_gaps] + np.diff(survival)[after_gaps] * _THINNESS / count
        return np.sort(np.append(edges[:-1], self._table.exceeded(thin)))

    def adapt(self, shares: Floats) -> None:
        """Give each of the latest cells a number of new ones in proportion to its share."""
        if shares.sum() > 0:
            places = self._spacing.places
            learnt = np.interp(places, places[self.cuts], np.append(0, np.cumsum(shares)) / shares.sum())
            self._spacing = replace(self._first, places=_FIRST_SHARE * self._first.places + (1 - _FIRST_SHARE) * learnt)
