"""One class's values cut into boxes, and the paths, jumps and faces on which incentives are stated.

Those are equations (4) to (6) of docs/estimate-proofs.md. Of the boxes that differ only by a reordering of
interchangeable items, the sorted one stands for all. So the boxes are the types of a `Market` whose values are the
cells' numbers, called levels. Its variables are the allocations: like items that share a cell share a variable.
"""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import gammaln

from roasolver.arrays import AnyArray, Floats, Ints, distinct_rows, sums
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.several_bidders.cell import cells_between
from roasolver.problem.market import Market, sorted_within_groups


@dataclass(frozen=True, eq=False)
class Jumps:
    """Pairs of boxes. No type in the liar's box may gain by reporting its counterpart in the other box."""

    liar: Ints
    """(jumps,)"""
    reported: Ints
    """(jumps,)"""
    steps: Ints
    """(jumps, items): the liar's level less the reported one. The liar's items may be in any order within a group."""


class Boxes:
    def __init__(self, tables: Sequence[Table], cuts: Sequence[Ints], group: Ints) -> None:
        """Each group of items has a table, and the numbers of the edges at which it is cut. There are no jumps yet."""
        self.tables = tables
        self.group = group
        """(items,): each item's group."""
        self.cells = [cells_between(table, edges) for table, edges in zip(tables, cuts, strict=True)]
        """For each group, its cells from the lowest up."""
        self.counts = np.array([len(cells) for cells in self.cells])
        """(groups,): the number of cells."""
        self.levels = _sorted_boxes(self.counts, np.bincount(group))
        """(boxes, items)"""

        count = len(self.levels)
        one_class = np.zeros(count, np.int64)
        market = Market(one_class, np.ones(count), self.levels.astype(np.float64), group)
        self.variable = market.variable
        """(boxes, items)"""
        self.box = market.variable_pair
        """(variables,)"""
        self.ties = market.variable_ties
        """(variables,): the number of items that share the variable."""
        self.level = self.levels[self.box, market.variable_item]
        """(variables,)"""
        first_cells = np.cumsum(self.counts) - self.counts
        self.cell = first_cells[market.variable_group] + self.level
        """(variables,): the variable's cell, numbered through all groups."""

        self.probabilities = self._probabilities()
        """(boxes,), each with its reorderings."""
        self.mass = self.probabilities[self.box] * self.ties
        """(variables,): the expected number of items that go by the variable."""

        self.lines = self._lines(market)
        """For each group, the (lines, cells) variables."""
        self.lower = np.concatenate([lines[:, :-1].ravel() for lines in self.lines])
        self.upper = np.concatenate([lines[:, 1:].ravel() for lines in self.lines])
        """(paths,): a path joins each variable to the next one on its line."""
        self.lowest = np.concatenate([lines[:, 0] for lines in self.lines])
        """(faces,): the first variable of each line."""
        self.jumps = Jumps(
            liar=np.empty(0, np.int64),
            reported=np.empty(0, np.int64),
            steps=np.empty((0, len(group)), np.int64),
        )

    def __len__(self) -> int:
        return len(self.levels)

    def add_jumps(self, reported: Ints, steps: Ints) -> Jumps:
        """Add jumps to the `reported` boxes, from those that lie the (jumps, items) `steps` away. Return them."""
        liars_levels = self._sorted(self.levels[reported] + steps)
        firsts, labels = distinct_rows(np.vstack([self.levels, liars_levels]))
        if len(firsts) > len(self):
            raise ValueError("a jump must begin in a box")
        liars_boxes = labels[len(self) :]
        new = Jumps(liars_boxes, reported, steps)
        self.jumps = Jumps(
            liar=np.append(self.jumps.liar, new.liar),
            reported=np.append(self.jumps.reported, new.reported),
            steps=np.vstack([self.jumps.steps, new.steps]),
        )
        return new

    def repeated(self, count: int) -> "Boxes":
        """So many copies, one after another, with no path or jump between two copies. Each keeps its probabilities."""

        def tiled(entries: AnyArray) -> AnyArray:
            return cast(AnyArray, np.concatenate([entries] * count))

        def renumbered(numbers: Ints, per_copy: int) -> Ints:
            shifted: Ints = np.add.outer(per_copy * np.arange(count), numbers)
            return shifted.reshape(-1, *numbers.shape[1:])

        copies = copy.copy(self)
        copies.levels = tiled(self.levels)
        copies.ties = tiled(self.ties)
        copies.level = tiled(self.level)
        copies.cell = tiled(self.cell)
        copies.probabilities = tiled(self.probabilities)
        copies.mass = tiled(self.mass)

        variables = len(self.box)
        copies.variable = renumbered(self.variable, variables)
        copies.lines = [renumbered(lines, variables) for lines in self.lines]
        copies.lower = renumbered(self.lower, variables)
        copies.upper = renumbered(self.upper, variables)
        copies.lowest = renumbered(self.lowest, variables)
        copies.box = renumbered(self.box, len(self))
        liar = renumbered(self.jumps.liar, len(self))
        reported = renumbered(self.jumps.reported, len(self))
        copies.jumps = Jumps(liar, reported, tiled(self.jumps.steps))
        return copies

    def _probabilities(self) -> Floats:
        """Within each group, the numbers of items in the cells are multinomial."""
        cell_probabilities = np.array([cell.probability for cells in self.cells for cell in cells])
        log_powers = self.ties * np.log(cell_probabilities[self.cell])
        log_tied_orders = gammaln(self.ties + 1)
        log_products = sums(self.box, log_powers - log_tied_orders, len(self))
        group_sizes = np.bincount(self.group)
        log_orders = gammaln(group_sizes + 1).sum()
        probabilities: Floats = np.exp(log_products + log_orders)
        return probabilities

    def _lines(self, market: Market) -> list[Ints]:
        """A line holds the variables of one item in the boxes that agree in all other items."""
        other_levels = self.levels[self.box]
        other_levels[np.arange(len(self.box)), market.variable_item] = -1
        _, line = distinct_rows(self._sorted(other_levels))
        in_order = np.lexsort((self.level, line))
        groups = market.variable_group[in_order]
        return [in_order[groups == group].reshape(-1, count) for group, count in enumerate(self.counts)]

    def _sorted(self, levels: Ints) -> Floats:
        return sorted_within_groups(levels.astype(np.float64), self.group)


def _sorted_boxes(counts: Ints, sizes: Ints) -> Ints:
    """(boxes, items): all levels that fall within each group, for groups with so many cells and so many items."""
    by_group = []
    for count, size in zip(counts, sizes, strict=True):
        falling = itertools.combinations_with_replacement(reversed(range(count)), size)
        by_group.append(np.array(list(falling)))
    ranges = [range(len(levels)) for levels in by_group]
    choices = np.array(list(itertools.product(*ranges)))
    return np.hstack([levels[chosen] for levels, chosen in zip(by_group, choices.T, strict=True)])
