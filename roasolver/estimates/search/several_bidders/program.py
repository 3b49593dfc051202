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
from roasolver.estimates.search.several_bidders.halves import Halves
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.solvers.splitting.admm import Admm
from roasolver.solvers.splitting.graph import Sparsity
from roasolver.theory.incentives import best_entries
from roasolver.theory.projection import Projector

_SUPPLY_EMPHASIS = (1e-1, 1e2)
_OTHER_EMPHASIS = (1e-2, 1e2)
"""The ranges within which ADMM adapts the penalties."""

_SHORTEST = 0.3
"""A row is weighed as a slope between two boxes, which count as at least this share of a usual cell apart."""

_LATTICE = 2**20
"""A menu's allocations are multiples of one over this, so that entries are either the same or clearly different."""


class BoxProgram:
    def __init__(self, classes: Sequence[Boxes], bidders: Floats) -> None:
        self.classes = classes
        self._bidders = bidders
        *first_supplies, supplies = np.cumsum([0] + [2 * len(boxes.box) for boxes in classes])
        *first_utilities, columns = supplies + np.cumsum([0] + [len(boxes) for boxes in classes])
        self._parts = [_Part(*each) for each in zip(classes, first_supplies, first_utilities, strict=True)]

        self._gains = np.empty(columns)
        weights = np.empty(columns)
        for part in self._parts:
            part.fill_columns(self._gains, weights)
        ranges = np.repeat([_SUPPLY_EMPHASIS, _OTHER_EMPHASIS], [supplies, columns - supplies], axis=0)
        # A path holds the supplies of two boxes, so the supplies form no small blocks.
        self._admm = Admm(self._gains, weights, ranges, slice(supplies), Sparsity(np.empty(0, np.int64)))
        for part in self._parts:
            part.add_rows(self._admm)

        halves = _market_of_halves(classes)
        self._projector = Projector(halves, bidders, factors=weights[:supplies] / halves.mass)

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


def _market_of_halves(classes: Sequence[Boxes]) -> Market:
    """For Border's constraints, each box is two types: one with its cells' lower halves, and one with the upper."""
    owner = np.repeat(np.arange(len(classes)), [2 * len(boxes) for boxes in classes])
    probabilities = np.concatenate([np.tile(boxes.probabilities / 2, 2) for boxes in classes])
    levels = np.vstack([np.tile(boxes.levels.astype(np.float64), (2, 1)) for boxes in classes])
    return Market(owner, probabilities, levels, classes[0].group)


class _Part:
    """One class's part of the program. Its rows are equations (4) to (6) of docs/estimate-proofs.md."""

    def __init__(self, boxes: Boxes, first_supply: int, first_utility: int) -> None:
        self._boxes = boxes
        self.supplies = first_supply + np.arange(2 * len(boxes.box)).reshape(2, -1).T
        """(variables, 2): the columns of the two halves."""
        self._utilities = first_utility + np.arange(len(boxes))
        """(boxes,): the columns of the mean utilities."""
        self._paths = self._down_gaps = self._up_gaps = self._jumps = self._faces = np.empty(0, np.int64)
        """Where ADMM holds each kind of row."""

        self._halves = Halves.of([cell for cells in boxes.cells for cell in cells])
        self._gaps = self._halves.gaps[boxes.cell[boxes.lower]]
        """(paths,): the length of the gap in the support that each crosses."""
        half_values = self._halves.means[boxes.cell[boxes.variable]]
        self._values = half_values.mean(axis=2)
        """(boxes, items)"""

        mean_values = np.average(self._values, 0, boxes.probabilities)
        distances = np.abs(half_values - mean_values[:, None]).sum(axis=(1, 2))
        spread = float(np.average(distances, weights=boxes.probabilities))
        above_mean = (self._values - mean_values).clip(0).sum(axis=1)
        self._sizes = np.maximum(above_mean, spread)
        """(boxes,): an amount of money that is typical of each box's utility. It grows along a long tail."""
        self._stiffness = 2 * self._sizes / len(boxes.group)
        """(boxes,): about how far an item's virtual value moves while its allocation goes from 0 to 1."""
        self._shortest = _SHORTEST * spread / boxes.counts[boxes.group].sum()

        cell_values = self._halves.means.mean(axis=1)
        lengths = np.diff(cell_values)[boxes.cell[boxes.lower]]
        self._path_weights = self._weights_between(boxes.lower, boxes.upper) / (lengths**2 + self._shortest**2)

    def _weights_between(self, first: Ints, second: Ints) -> Floats:
        """For rows that compare the allocations of two variables."""
        roots: Floats = np.sqrt(self._boxes.mass * self._stiffness[self._boxes.box])
        return roots[first] * roots[second]

    def fill_columns(self, gains: Floats, weights: Floats) -> None:
        boxes = self._boxes
        gains[self.supplies] = self._halves.means[boxes.cell] * boxes.mass[:, None] / 2
        gains[self._utilities] = -boxes.probabilities
        weights[self.supplies] = (boxes.mass * self._stiffness[boxes.box])[:, None] / 2
        weights[self._utilities] = boxes.probabilities * self._stiffness / self._sizes**2

    def add_rows(self, admm: Admm) -> None:
        self._add_paths(admm)
        self._add_jumps(admm, self._boxes.jumps)
        self._add_faces(admm)
        self._add_rising_allocations(admm)

    def _add_paths(self, admm: Admm) -> None:
        """`∫_s Q π dv + ∫_t R π dv + U_s − U_t = 0`, for the lower box `s` and the upper box `t`."""
        boxes = self._boxes
        lower = boxes.lower
        upper = boxes.upper
        utilities = self._utilities[boxes.box]
        columns = np.column_stack([self.supplies[lower], self.supplies[upper], utilities[lower], utilities[upper]])
        ups = self._halves.ups[boxes.cell[lower]]
        downs = self._halves.downs[boxes.cell[upper]]
        ones = np.ones(len(lower))
        coefficients = np.column_stack([ups, downs, ones, -ones])
        weights = self._path_weights
        has_gap = self._gaps > 0
        self._paths = _add(admm, columns[~has_gap], coefficients[~has_gap], weights[~has_gap], equal=True)

        # Across a gap, the utility grows at a rate between the allocations on its two sides.
        self._down_gaps = _add(admm, columns[has_gap], coefficients[has_gap], weights[has_gap])
        coefficients[:, 1] -= self._gaps
        coefficients[:, 2] += self._gaps
        self._up_gaps = _add(admm, columns[has_gap], -coefficients[has_gap], weights[has_gap])

    def _add_jumps(self, admm: Admm, jumps: Jumps) -> None:
        """`E[(v_t − v_s)·π_s] + U_s − U_t ≤ 0`, for the liar's box `t` and the reported box `s`."""
        boxes = self._boxes
        variables = boxes.variable[jumps.reported]
        cells = boxes.cell[variables]
        moves = self._halves.means[cells + jumps.steps] - self._halves.means[cells]
        width = 2 * len(boxes.group)
        supplies = self.supplies[variables].reshape(-1, width)
        columns = np.column_stack([supplies, self._utilities[jumps.reported], self._utilities[jumps.liar]])
        ones = np.ones(len(variables))
        coefficients = np.column_stack([moves.reshape(-1, width) / 2, ones, -ones])

        roots = np.sqrt(boxes.probabilities * self._stiffness)
        squared_lengths = (moves.mean(axis=2) ** 2).sum(axis=1)
        weights = roots[jumps.reported] * roots[jumps.liar] / (squared_lengths + self._shortest**2)
        self._jumps = np.append(self._jumps, _add(admm, columns, coefficients, weights))

    def _add_faces(self, admm: Admm) -> None:
        """`∫_t R π dv − U_t ≤ 0`, for the lowest box `t` of each line."""
        boxes = self._boxes
        lowest = boxes.lowest
        box = boxes.box[lowest]
        columns = np.column_stack([self.supplies[lowest], self._utilities[box]])
        coefficients = np.column_stack([self._halves.downs[boxes.cell[lowest]], -np.ones(len(lowest))])
        weights = self._weights_between(lowest, lowest) * boxes.counts.max() / self._sizes[box] ** 2
        self._faces = _add(admm, columns, coefficients, weights)

    def _add_rising_allocations(self, admm: Admm) -> None:
        """Allocations rise along each line. The ceiling irons instead of using these rows' duals."""
        lower = self._boxes.lower
        upper = self._boxes.upper
        between_cells = np.column_stack([self.supplies[lower, 1], self.supplies[upper, 0]])
        columns = np.vstack([self.supplies, between_cells])
        coefficients = np.tile([1.0, -1.0], (len(columns), 1))
        every = np.arange(len(self.supplies))
        weights = self._weights_between(np.append(every, lower), np.append(every, upper))
        _add(admm, columns, coefficients, weights)

    def add_tempting_jumps(self, admm: Admm, min_gain: float) -> float:
        """Give each box a jump to its best lie, if that is distant. Return what those lies gain on average."""
        boxes = self._boxes
        utilities = admm.primal[self._utilities]
        allocation = self._allocation(admm.primal)
        prices = (allocation * self._values).sum(axis=1) - utilities
        menu = np.column_stack([allocation, prices])
        (best,), (best_utilities,) = best_entries(self._values[None], menu[None])
        gains = best_utilities - utilities

        steps = boxes.levels - boxes.levels[best]
        is_distant = np.count_nonzero(steps, axis=1) > 1
        pairs = np.arange(len(boxes)) * len(boxes) + best
        old_pairs = boxes.jumps.liar * len(boxes) + boxes.jumps.reported
        is_tempting = gains > min_gain * self._sizes / self._sizes.min()
        liars = np.flatnonzero(is_distant & ~np.isin(pairs, old_pairs) & is_tempting)
        self._add_jumps(admm, boxes.add_jumps(best[liars], steps[liars]))
        return float(boxes.probabilities[liars] @ gains[liars])

    def flow(self, dual: Floats) -> BoxFlow:
        has_gap = self._gaps > 0
        paths = np.empty(len(has_gap))
        paths[~has_gap] = dual[self._paths]
        paths[has_gap] = dual[self._down_gaps] - dual[self._up_gaps]
        flow = BoxFlow(paths, dual[self._jumps], dual[self._faces])
        sinks = -dual[self._utilities]
        return balanced(self._boxes, flow, sinks, self._path_weights)

    def entries(self, point: Floats) -> Floats:
        """An entry per box, at the lowest price that tempts no box's mean type."""
        allocation = sorted_within_groups(self._allocation(point), self._boxes.group)
        allocation = np.round(allocation.clip(0, 1) * _LATTICE) / _LATTICE
        # The price is the largest of v·π − U over the types. That is a choice from a menu, with the roles swapped.
        types = np.column_stack([self._values, point[self._utilities]])
        prices = np.empty(len(allocation))
        # The utilities of a far tail are too rough to set the prices of entries for much lower values.
        ranks = np.floor(np.log2(self._sizes / self._sizes.min()))
        for rank in np.unique(ranks):
            _, (highest_offers,) = best_entries(allocation[None, ranks == rank], types[None, ranks <= rank + 1])
            prices[ranks == rank] = highest_offers
        return np.column_stack([allocation, prices])

    def _allocation(self, point: Floats) -> Floats:
        """(boxes, items): the mean over each cell's two halves."""
        allocation: Floats = point[self.supplies].mean(axis=1)[self._boxes.variable]
        return allocation


def _add(admm: Admm, columns: Ints, coefficients: Floats, weights: Floats, equal: bool = False) -> Ints:
    """Add rows from their (rows, width) tables, and return their places."""
    first = len(admm.dual)
    admm.add_rows(Rows.of_tables(columns, coefficients), weights, _OTHER_EMPHASIS, equal)
    return np.arange(first, len(admm.dual))
