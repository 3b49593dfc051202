"""Where each item's range is cut into cells, and into how many. These choices affect only the bracket's width.

A cell costs about its probability, times its width, times the rise of the allocation across it. That is of the third
order in its width, so each level's solution shows where the next one needs its cells.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import comb

from roasolver.arrays import Floats, Ints
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.search.several_bidders.jumps import diagonal_jumps
from roasolver.estimates.search.several_bidders.pieces import Pieces

_FIRST_SHARE = 0.4
"""This share of the cells keeps the first spacing, because a coarse solution can miss where the next one needs them."""

_MIN_COST = 0.05
"""For the same reason, no item's cost counts as less than this share of the mean."""

_JUMPS_PER_VARIABLE = 50
"""A box has about as many jumps as the square of its items. So many of them cost as much as a variable."""

_CELLS_PER_GAP = 3
"""One cell in so many may be a thin one."""

_THINNESS = 0.3
"""A thin cell's share of an ordinary one is this number over the count of cells."""

_MAX_CELLS = 400
"""The limit per item. With more, a cell would hold too few of the table's slivers."""


class Cuts:
    def __init__(self, items: Items) -> None:
        self._items = items
        self._group_sizes = np.bincount(items.group)
        self._axes = [[Axis(table, items.bidders.sum()) for table in tables] for tables in items.tables]
        spreads = np.array([[axis.spread for axis in axes] for axes in self._axes])
        self._costs = spreads * self._group_sizes
        """(classes, groups): the bracket's width is about the sum of each of these over its cells squared."""

    def size(self, counts: Ints) -> float:
        """The number of variables in a program with (classes, groups) cells, or more if it has very many jumps."""
        return float(self._class_sizes(counts).sum())

    def _class_sizes(self, counts: Ints) -> Floats:
        sizes = self._group_sizes
        boxes = comb(counts + sizes - 1, sizes).prod(axis=1)
        variables_per_box = (sizes * counts / (counts + sizes - 1)).sum(axis=1)
        cut_items = (counts > 1) @ sizes
        jumps_per_box = cut_items**2
        class_sizes: Floats = boxes * np.maximum(variables_per_box, jumps_per_box / _JUMPS_PER_VARIABLE)
        return class_sizes

    def counts(self, min_size: float, max_size: float, gain: float) -> Ints:
        """(classes, groups): add cells where they help most, within the sizes, until the costs fall by `gain`."""
        latest = np.array([[max(len(axis.cuts) - 1, 1) for axis in axes] for axes in self._axes])
        aim = 1 / latest**2 / gain
        one_more = np.eye(len(self._group_sizes), dtype=np.int64)
        counts = np.ones(self._costs.shape, dtype=np.int64)

        def cost_above_aim() -> float:
            return float((self._costs * (1 / counts**2 - aim)).sum())

        while self.size(counts) < min_size or cost_above_aim() > 0:
            grown = np.array([self._class_sizes(row + one_more) for row in counts])
            added = grown - self._class_sizes(counts)[:, None]
            savings = self._costs * (1 / counts**2 - 1 / (counts + 1) ** 2)
            is_barred = (self.size(counts) + added > max_size) | (counts == _MAX_CELLS)
            benefits = np.where(is_barred, 0, savings / added)
            if not benefits.any():
                break
            best = np.unravel_index(benefits.argmax(), counts.shape)
            counts[best] += 1
        return counts

    def boxes(self, counts: Ints) -> list[Boxes]:
        """Each class's boxes, with at most (classes, groups) cells, and with jumps between diagonal neighbours."""
        classes = []
        for tables, axes, row in zip(self._items.tables, self._axes, counts.tolist(), strict=True):
            cuts = [axis.cut(count) for axis, count in zip(axes, row, strict=True)]
            boxes = Boxes(tables, cuts, self._items.group)
            boxes.add_jumps(*diagonal_jumps(boxes))
            classes.append(boxes)
        return classes

    def learn(self, classes: Sequence[Boxes], supplies: list[Floats]) -> None:
        """Adapt to the (variables, 2) supplies of each class's latest boxes."""
        for number, (boxes, supply) in enumerate(zip(classes, supplies, strict=True)):
            for group, axis in enumerate(self._axes[number]):
                # Cutting a cell into k divides its cost by k², so the best k is in proportion to the cube root.
                roots = np.cbrt(cell_costs(boxes, group, supply))
                axis.adapt(roots)
                self._costs[number, group] = roots.sum() ** 3
        self._costs = np.maximum(self._costs, _MIN_COST * self._costs.mean() or 1)


def cell_costs(boxes: Boxes, group: int, supply: Floats) -> Floats:
    """(cells,): probability times width times the rise of the allocation, summed over the group's lines."""
    lines = boxes.lines[group]
    along_lines = supply[lines].reshape(len(lines), -1)
    inner_steps = np.diff(along_lines).clip(0)
    steps = np.pad(inner_steps, ((0, 0), (1, 1)), mode="edge")
    at_bottoms = steps[:, :-1:2]
    at_medians = steps[:, 1::2]
    at_tops = steps[:, 2::2]
    rises = at_medians + (at_bottoms + at_tops) / 2
    halves = Pieces.of(boxes.cells[group], 2)
    widths = np.diff(halves.means).ravel()
    costs: Floats = (boxes.mass[lines] * rises).sum(axis=0) * widths
    return costs


class Axis:
    """One group of items in one class."""

    def __init__(self, table: Table, crowd: float) -> None:
        self._table = table
        whole = replace(table, probabilities=table.probabilities / table.probabilities.sum())
        self._first = whole.spacing(crowd)
        self._spacing = self._first
        survival = whole.highest_of(crowd).survival[1:]
        positive_widths = np.diff(table.edges.clip(0))
        self.spread = float(positive_widths @ (survival * (1 - survival))) + 1e-300
        """Half the mean distance between two winning values."""
        self.cuts = np.empty(0, dtype=np.int64)
        """The table's edges between which the latest cells lie."""

    def cut(self, count: int) -> Ints:
        """Cut at most so many cells. Each begins with a sliver that has probability, so a gap lies at a cell's top."""
        slivers = np.flatnonzero(self._table.probabilities)
        middles = (self._table.edges[slivers] + self._table.edges[slivers + 1]) / 2
        lower_ends = self._lower_ends(count)
        nearest = np.searchsorted(middles, lower_ends).clip(max=len(slivers) - 1)
        firsts = np.union1d(0, nearest[1:]).astype(np.int64)
        self.cuts = np.append(slivers[firsts], slivers[-1] + 1)
        return self.cuts

    def _lower_ends(self, count: int) -> Floats:
        """A lie across a gap tempts a cell's lowest types before its mean type, so the cell above a gap is thin."""
        gap_tops = self._spacing.part_starts[: count // _CELLS_PER_GAP]
        edges = self._spacing.edges(count - len(gap_tops))
        survival = self._table.above(edges)
        after_gaps = np.abs(edges[:-1] - gap_tops[:, None]).argmin(axis=1)
        probabilities = -np.diff(survival)
        in_thin_cells = probabilities[after_gaps] * _THINNESS / count
        thin_cell_tops = self._table.exceeded(survival[after_gaps] - in_thin_cells)
        return np.sort(np.append(edges[:-1], thin_cell_tops))

    def adapt(self, shares: Floats, first_share: float = _FIRST_SHARE) -> None:
        """Give each of the latest cells a number of new ones in proportion to its share."""
        if shares.sum() > 0:
            places = self._spacing.places
            at_cuts = np.append(0, np.cumsum(shares)) / shares.sum()
            learnt = np.interp(places, places[self.cuts], at_cuts)
            mixed = first_share * self._first.places + (1 - first_share) * learnt
            self._spacing = replace(self._first, places=mixed)
