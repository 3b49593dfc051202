"""The linear program that suggests the flow for the ceiling and the menus for the floor. No bound relies on it.

Its columns are each class's supplies, one for each half of each variable's cell, and then each box's mean utility. Its
rows are the ceiling's constraints, with the allocation taken to be constant on each half. That keeps the error of the
second order in the cells' width.
"""

from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.estimates.bounds.several_bidders.boxes import Boxes, Jumps
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.search.several_bidders.balancing import balanced
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.solvers.splitting.admm import Admm
from roasolver.solvers.splitting.graph import Sparsity
from roasolver.theory.incentives import best_entries
from roasolver.theory.projection import Projector

_SUPPLY_EMPHASIS, _OTHER_EMPHASIS = (1e-1, 1e2), (1e-2, 1e2)
"""The ranges within which ADMM adapts the penalties."""

_SHORTEST = 0.3
"""A row is weighed as a slope between two boxes, which count as at least this share of a usual cell apart."""

_LATTICE = 2**20
"""A menu's allocations are multiples of one over this, so that entries are either the same or clearly different."""


class BoxProgram:
    def __init__(self, classes: Sequence[Boxes], bidders: Floats) -> None:
        self.classes, self._bidders = classes, bidders
        supplies = np.cumsum([0, *(2 * len(boxes.box) for boxes in classes)])
        utilities = supplies[-1] + np.cumsum([0, *map(len, classes)])
        self._parts = [_Part(*each) for each in zip(classes, supplies, utilities, strict=False)]
        self._gains, weights = np.empty((2, utilities[-1]))
        for part in self._parts:
            part.fill_columns(self._gains, weights)
        ranges = np.repeat([_SUPPLY_EMPHASIS, _OTHER_EMPHASIS], [supplies[-1], utilities[-1] - supplies[-1]], axis=0)
        # A path holds the supplies of two boxes, so the supplies form no small blocks.
        self._admm = Admm(self._gains, weights, ranges, slice(supplies[-1]), Sparsity(np.empty(0, np.int64)))
        for part in self._parts:
            part.add_rows(self._admm)

        owner = np.repeat(np.arange(len(classes)), [2 * len(boxes) for boxes in classes])
        probabilities = np.concatenate([np.tile(boxes.probabilities / 2, 2) for boxes in classes])
        levels = np.vstack([np.tile(boxes.levels.astype(np.float64), (2, 1)) for boxes in classes])
        halves = Market(owner, probabilities, levels, classes[0].group)
        self._projector = Projector(halves, bidders, factors=weights[: supplies[-1]] / halves.mass)

    def run_round(self, steps: int, clock: Clock) -> None:
        try:
            self._admm.run_round(self._projector, steps, clock)
        except RuntimeError as error:  # SuperLU found the system singular.
            raise ArithmeticError(str(error)) from error
        self._admm.adapt()

    def add_tempting_jumps(self, min_gain: float) -> float:
        """Neighbours' jumps miss some lies, above all across a gap. Return what all bidders gain by the new ones."""
        return sum(part.add_tempting_jumps(self._admm, min_gain) for part in self._parts)

    def value(self) -> float:
        """A good estimate of the optimal revenue, but no bound."""
        return float(self._gains @ self._admm.primal[: len(self._gains)])

    def supplies(self) -> list[Floats]:
        """Each class's (variables, 2) supplies."""
        return [self._admm.primal[part.supplies] for part in self._parts]

    def flows(self) -> list[BoxFlow]:
        return [part.flow(self._admm.dual) for part in self._parts]

    def entries(self) -> list[Floats]:
        """Each class's (boxes, items + 1) menu, with the prices last."""
        return [part.entries(self._admm.primal / count) for part, count in zip(self._parts, self._bidders, strict=True)]


class _Part:
    """One class's part of the program."""

    def __init__(self, boxes: Boxes, first_supply: int, first_utility: int) -> None:
        self._boxes = boxes
        self.supplies = first_supply + np.arange(2 * len(boxes.box)).reshape(2, -1).T
        """(variables, 2): the columns of the two halves."""
        self._utilities = first_utility + np.arange(len(boxes))
        self._paths = self._down_gaps = self._up_gaps = self._jumps = self._faces = np.empty(0, np.int64)
        """Where ADMM holds each kind of row."""
        cells = [cell for each in boxes.cells for cell in each]
        self._means, self._ups, self._downs = np.array([cell.halves for cell in cells]).transpose(1, 0, 2)
        self._gaps = np.array([cell.gap for cell in cells])[boxes.cell[boxes.lower]]
        halves = self._means[boxes.cell[boxes.variable]]
        self._values = halves.mean(axis=2)
        """(boxes, items)"""
        totals = np.abs(halves - np.average(self._values, 0, boxes.probabilities)[:, None]).sum(axis=(1, 2))
        spread = float(np.average(totals, weights=boxes.probabilities))
        highs = (self._values - np.average(self._values, 0, boxes.probabilities)).clip(0).sum(axis=1)
        self._sizes = np.maximum(highs, spread)
        """(boxes,): an amount of money that is typical of each box's utility. It grows along a long tail."""
        self._stiffness = 2 * self._sizes / len(boxes.group)
        """(boxes,): about how far an item's virtual value moves while its allocation goes from 0 to 1."""
        self._shortest = _SHORTEST * spread / boxes.counts[boxes.group].sum()
        lengths = np.diff(self._means.mean(axis=1))[boxes.cell[boxes.lower]]
        self._path_weights = self._weights_between(boxes.lower, boxes.upper) / (lengths**2 + self._shortest**2)

    def _weights_between(self, first: Ints, second: Ints) -> Floats:
        """For rows that compare the allocations of two variables."""
        roots: Floats = np.sqrt(self._boxes.mass * self._stiffness[self._boxes.box])
        return roots[first] * roots[second]

    def fill_columns(self, gains: Floats, weights: Floats) -> None:
        boxes = self._boxes
        gains[self.supplies] = self._means[boxes.cell] * boxes.mass[:, None] / 2
        gains[self._utilities] = -boxes.probabilities
        weights[self.supplies] = (boxes.mass * self._stiffness[boxes.box])[:, None] / 2
        weights[self._utilities] = boxes.probabilities * self._stiffness / self._sizes**2

    def add_rows(self, admm: Admm) -> None:
        boxes, supplies, utilities = self._boxes, self.supplies, self._utilities[self._boxes.box]
        lower, upper, has_gap, ones = boxes.lower, boxes.upper, self._gaps > 0, np.ones(len(boxes.lower))
        columns = np.column_stack([supplies[lower], supplies[upper], utilities[lower], utilities[upper]])
        integrals = np.column_stack([self._ups[boxes.cell[lower]], self._downs[boxes.cell[upper]], ones, -ones])
        self._paths = _add(admm, [columns[~has_gap]], [integrals[~has_gap]], self._path_weights[~has_gap], equal=True)
        # Across a gap, the utility grows at a rate between the allocations on its two sides.
        self._down_gaps = _add(admm, [columns[has_gap]], [integrals[has_gap]], self._path_weights[has_gap])
        integrals[:, 1:3] += np.outer(self._gaps, [-1, 1])
        self._up_gaps = _add(admm, [columns[has_gap]], [-integrals[has_gap]], self._path_weights[has_gap])

        self._add_jumps(admm, boxes.jumps)

        lowest, ones = boxes.lowest, np.ones(len(boxes.lowest))
        weights = self._weights_between(lowest, lowest) * boxes.counts.max() / self._sizes[boxes.box[lowest]] ** 2
        self._faces = _add(
            admm, [supplies[lowest], utilities[lowest]], [self._downs[boxes.cell[lowest]], -ones], weights
        )

        # Allocations rise along each line. The ceiling irons instead of using these rows' duals.
        every = np.arange(len(supplies))
        rising = np.vstack([supplies, np.column_stack([supplies[lower, 1], supplies[upper, 0]])])
        weights = self._weights_between(np.append(every, lower), np.append(every, upper))
        _add(admm, [rising], [np.tile([1.0, -1.0], (len(rising), 1))], weights)

    def _add_jumps(self, admm: Admm, jumps: Jumps) -> None:
        boxes, moved = self._boxes, self._boxes.variable[jumps.reported]
        moves = self._means[boxes.cell[moved] + jumps.steps] - self._means[boxes.cell[moved]]
        roots, width, ones = np.sqrt(boxes.probabilities * self._stiffness), 2 * moved.shape[1], np.ones(len(moved))
        rows = _add(
            admm,
            [self.supplies[moved].reshape(-1, width), self._utilities[jumps.reported], self._utilities[jumps.liar]],
            [moves.reshape(-1, width) / 2, ones, -ones],
            roots[jumps.reported] * roots[jumps.liar] / ((moves.mean(axis=2) ** 2).sum(axis=1) + self._shortest**2),
        )
        self._jumps = np.append(self._jumps, rows)

    def add_tempting_jumps(self, admm: Admm, min_gain: float) -> float:
        """Give each box a jump to its best lie, if that is distant. Return what those lies gain on average."""
        boxes, utilities = self._boxes, admm.primal[self._utilities]
        allocation = admm.primal[self.supplies].mean(axis=1)[boxes.variable]
        menu = np.column_stack([allocation, (allocation * self._values).sum(axis=1) - utilities])
        (best,), (gains,) = best_entries(self._values[None], menu[None])
        gains -= utilities
        is_distant = np.count_nonzero(boxes.levels - boxes.levels[best], axis=1) > 1
        is_new = ~np.isin(
            np.arange(len(boxes)) * len(boxes) + best, boxes.jumps.liar * len(boxes) + boxes.jumps.reported
        )
        liars = np.flatnonzero(is_distant & is_new & (gains > min_gain * self._sizes / self._sizes.min()))
        self._add_jumps(admm, boxes.add_jumps(liars, best[liars]))
        return float(boxes.probabilities[liars] @ gains[liars])

    def flow(self, dual: Floats) -> BoxFlow:
        paths, has_gap = np.empty(len(self._gaps)), self._gaps > 0
        paths[~has_gap], paths[has_gap] = dual[self._paths], dual[self._down_gaps] - dual[self._up_gaps]
        flow = BoxFlow(paths, dual[self._jumps], dual[self._faces])
        return balanced(self._boxes, flow, -dual[self._utilities], self._path_weights)

    def entries(self, point: Floats) -> Floats:
        """An entry per box, at the lowest price that tempts no box's mean type."""
        allocation = sorted_within_groups(point[self.supplies].mean(axis=1)[self._boxes.variable], self._boxes.group)
        allocation = np.round(allocation.clip(0, 1) * _LATTICE) / _LATTICE
        types, prices = np.column_stack([self._values, point[self._utilities]]), np.empty(len(allocation))
        # The utilities of a far tail are too rough to set the prices of entries for much lower values.
        ranks = np.floor(np.log2(self._sizes / self._sizes.min()))
        for rank in np.unique(ranks):
            prices[ranks == rank] = best_entries(allocation[None, ranks == rank], types[None, ranks <= rank + 1])[1][0]
        return np.column_stack([allocation, prices])


def _add(admm: Admm, columns: list[Ints], coefficients: list[Floats], weights: Floats, equal: bool = False) -> Ints:
    """Add rows from the columns of their tables, and return their places."""
    first = len(admm.dual)
    admm.add_rows(
        Rows.of_tables(np.column_stack(columns), np.column_stack(coefficients)), weights, _OTHER_EMPHASIS, equal
    )
    return np.arange(first, len(admm.dual))
