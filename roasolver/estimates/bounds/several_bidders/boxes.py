"""One class's values cut into boxes, and the neighbours between which incentives are stated.

Of the boxes that differ only by a reordering of interchangeable items, the sorted one stands for all. So the boxes are
the types of a `Market` whose values are the cells' numbers, called levels. Its variables are the allocations.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.estimates.bounds.several_bidders.cell import Cell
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
    def __init__(self, cells: Sequence[Sequence[Cell]], group: Ints) -> None:
        """`cells` lists the cells of each group of items, from the lowest up, and `group` gives each item's group."""
        self.cells, self.group, sizes = cells, group, np.bincount(group)
        self.counts = np.array([len(each) for each in cells])
        by_group = [
            np.array(list(itertools.combinations_with_replacement(reversed(range(count)), size)))
            for count, size in zip(self.counts, sizes, strict=True)
        ]
        choices = np.array(list(itertools.product(*(range(len(each)) for each in by_group))))
        self.levels = np.hstack([levels[chosen] for levels, chosen in zip(by_group, choices.T, strict=True)])
        """(boxes, items)"""
        shape = Market(np.zeros(len(choices), np.int64), np.ones(len(choices)), self.levels.astype(np.float64), group)
        self.variable, self.box, self.ties = shape.variable, shape.variable_pair, shape.variable_ties
        self.level = self.levels[self.box, shape.variable_item]
        """(variables,)"""
        self.cell = (np.cumsum(self.counts) - self.counts)[shape.variable_group] + self.level
        """(variables,): the variable's cell, numbered through all groups."""

        cell_probabilities = np.array([cell.probability for each in cells for cell in each])
        logs = self.ties * np.log(cell_probabilities[self.cell]) - gammaln(self.ties + 1)
        self.probabilities: Floats = np.exp(sums(self.box, logs, len(choices)) + gammaln(sizes + 1).sum())
        """(boxes,), each with its reorderings."""
        self.mass = self.probabilities[self.box] * self.ties
        """(variables,): the expected number of items that go by the variable."""

        # A line holds the variables of one item in the boxes that agree in all other items.
        others = self.levels[self.box]
        others[np.arange(len(others)), shape.variable_item] = -1
        order = np.lexsort((self.level, distinct_rows(self._sorted(others))[1]))
        self.lines = [
            order[shape.variable_group[order] == each].reshape(-1, count) for each, count in enumerate(self.counts)
        ]
        """For each group, the (lines, cells) variables."""
        self.lower = np.concatenate([lines[:, :-1].ravel() for lines in self.lines])
        self.upper = np.concatenate([lines[:, 1:].ravel() for lines in self.lines])
        """(paths,): a path joins each variable to the next one on its line."""
        self.lowest = np.concatenate([lines[:, 0] for lines in self.lines])
        """(faces,): the first variable of each line."""
        self.jumps = self._diagonal_jumps(shape)

    def __len__(self) -> int:
        return len(self.levels)

    def add_jumps(self, liar: Ints, reported: Ints) -> Jumps:
        """Add jumps between any boxes, and return them."""
        old, steps = self.jumps, self.levels[liar] - self.levels[reported]
        self.jumps = Jumps(np.append(old.liar, liar), np.append(old.reported, reported), np.vstack([old.steps, steps]))
        return Jumps(liar, reported, steps)

    def _sorted(self, levels: Ints) -> Floats:
        return sorted_within_groups(levels.astype(np.float64), self.group)

    def _diagonal_jumps(self, shape: Market) -> Jumps:
        """With more items, fewer directions keep the program small. Of equivalent jumps, only one is listed."""
        items = len(self.group)
        moved_count, reach = 3 if items == 3 else 2, 2 if items == 2 else 1
        steps = np.array(list(itertools.product(range(-reach, reach + 1), repeat=moved_count)))
        steps = steps[(np.gcd.reduce(steps, axis=1) == 1) & (np.count_nonzero(steps, axis=1) > 1)]
        movable = np.flatnonzero(self.counts[self.group] > 1) if items > 3 else range(items)
        sets = np.array(list(itertools.combinations(movable, moved_count)), np.int64).reshape(-1, moved_count)
        # Among items with equal levels, the first ones move, and in order of their steps.
        follows = np.diff(sets, prepend=-2) == 1
        reported, chosen = np.nonzero((shape.opens_variable[:, sets] | follows).all(axis=2))
        moved = sets[chosen]
        variables = self.variable[reported[:, None], moved]
        reached = self.level[variables][:, None] + steps
        is_inside = ((reached >= 0) & (reached < self.counts[self.group[moved]][:, None])).all(axis=2)
        is_in_order = ((np.diff(variables) > 0)[:, None] | (np.diff(steps) <= 0)).all(axis=2)
        jump, step = np.nonzero(is_inside & is_in_order)
        levels = self.levels[reported[jump]]
        np.put_along_axis(levels, moved[jump], reached[jump, step], axis=1)
        liar = distinct_rows(np.vstack([self.levels, self._sorted(levels)]))[1][len(self) :]
        return Jumps(liar, reported[jump], levels - self.levels[reported[jump]])
