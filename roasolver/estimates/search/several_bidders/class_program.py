"""One class's columns and rows in a linear program over boxes. No bound relies on it.

Its columns are the supplies, one for each piece of each variable's cell, and each box's mean utility. Its rows are
equations (4) to (6) of docs/estimate-proofs.md, with the allocation taken to be constant on each piece.
"""

from typing import Protocol

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.estimates.bounds.several_bidders.boxes import Boxes, Jumps
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.search.several_bidders.balancing import balanced
from roasolver.estimates.search.several_bidders.pieces import Pieces
from roasolver.model.rows import Rows
from roasolver.problem.market import sorted_within_groups
from roasolver.solvers.splitting.admm import Admm
from roasolver.theory.incentives import best_entries

OTHER_EMPHASIS = (1e-2, 1e2)
"""The range within which ADMM adapts the penalties of the utilities and the rows."""

_SHORTEST = 0.3
"""A row is weighed as a slope between two boxes, which count as at least this share of a usual cell apart."""

_LATTICE = 2**20
"""A menu's allocations are multiples of one over this, so that entries are either the same or clearly different."""


class RowTaker(Protocol):
    """An iteration that holds a dual value for each column, and then for each row that it has been given."""

    dual: Floats

    def add_rows(self, rows: Rows, weights: Floats, emphasis_range: tuple[float, float], equal: bool) -> None: ...


class ClassProgram:
    def __init__(self, boxes: Boxes, first_supply: int, first_utility: int, pieces: int) -> None:
        self._boxes = boxes
        self._count = pieces
        supplies = first_supply + np.arange(pieces * len(boxes.box))
        self.supplies = supplies.reshape(pieces, -1).T
        """(variables, pieces): their columns."""
        self.utilities = first_utility + np.arange(len(boxes))
        """(boxes,): the columns of the mean utilities."""

        # Where ADMM holds each kind of row.
        no_rows: Ints = np.empty(0, np.int64)
        self._paths = self._down_gaps = self._up_gaps = no_rows
        self._jumps = self._faces = self._rising = self._rents = no_rows

        self._pieces = Pieces.of([cell for cells in boxes.cells for cell in cells], pieces)
        self._gaps = self._pieces.gaps[boxes.cell[boxes.lower]]
        """(paths,): the length of the gap in the support that each crosses."""
        piece_values = self._pieces.means[boxes.cell[boxes.variable]]
        self._values = piece_values.mean(axis=2)
        """(boxes, items)"""

        mean_values = np.average(self._values, 0, boxes.probabilities)
        from_mean = np.abs(piece_values - mean_values[:, None])
        distances = from_mean.sum(axis=(1, 2)) * (2 / pieces)
        spread = float(np.average(distances, weights=boxes.probabilities))
        above_mean = (self._values - mean_values).clip(0).sum(axis=1)
        self._sizes = np.maximum(above_mean, spread)
        """(boxes,): an amount of money that is typical of each box's utility. It grows along a long tail."""
        self.stiffness = 2 * self._sizes / len(boxes.group)
        """(boxes,): about how far an item's virtual value moves while its allocation goes from 0 to 1."""
        self._shortest = _SHORTEST * spread / boxes.counts[boxes.group].sum()

        cell_values = self._pieces.means.mean(axis=1)
        lengths = np.diff(cell_values)[boxes.cell[boxes.lower]]
        self.path_weights = _over_square(self._weights_between(boxes.lower, boxes.upper), lengths, self._shortest)

    def _weights_between(self, first: Ints, second: Ints) -> Floats:
        """For rows that compare the allocations of two variables."""
        roots: Floats = np.sqrt(self._boxes.mass * self.stiffness[self._boxes.box])
        return roots[first] * roots[second]

    def fill_columns(self, gains: Floats, weights: Floats) -> None:
        boxes = self._boxes
        piece_values = self._pieces.means[boxes.cell]
        gains[self.supplies] = piece_values * boxes.mass[:, None] / self._count
        gains[self.utilities] = -boxes.probabilities
        variable_weights = boxes.mass * self.stiffness[boxes.box]
        weights[self.supplies] = variable_weights[:, None] / self._count
        weights[self.utilities] = _over_square(boxes.probabilities * self.stiffness, self._sizes)

    def add_rows(self, admm: RowTaker) -> None:
        self._add_paths(admm)
        self._add_jumps(admm, self._boxes.jumps)
        self._add_faces(admm)
        self._add_rising_allocations(admm)

    def add_one_item_rows(self, admm: RowTaker, bidders: float) -> None:
        """In each box, a bidder wins at most one item. The supplies are those of so many bidders."""
        boxes = self._boxes
        columns = self.supplies[boxes.variable].reshape(len(boxes), -1)
        coefficients = np.full(columns.shape, 1 / self._count)
        self._rents = _add(admm, columns, coefficients, boxes.probabilities * self.stiffness, limit=bidders)

    def _add_paths(self, admm: RowTaker) -> None:
        """`∫_s Q π dv + ∫_t R π dv + U_s − U_t = 0`, for the lower box `s` and the upper box `t`."""
        boxes = self._boxes
        lower = boxes.lower
        upper = boxes.upper
        utilities = self.utilities[boxes.box]
        columns = np.column_stack([self.supplies[lower], self.supplies[upper], utilities[lower], utilities[upper]])
        ups = self._pieces.ups[boxes.cell[lower]]
        downs = self._pieces.downs[boxes.cell[upper]]
        ones = np.ones(len(lower))
        coefficients = np.column_stack([ups, downs, ones, -ones])
        weights = self.path_weights
        has_gap = self._gaps > 0
        self._paths = _add(admm, columns[~has_gap], coefficients[~has_gap], weights[~has_gap], equal=True)

        # Across a gap, the utility grows at a rate between the allocations on its two sides.
        self._down_gaps = _add(admm, columns[has_gap], coefficients[has_gap], weights[has_gap])
        coefficients[:, self._count - 1] -= self._gaps
        coefficients[:, self._count] += self._gaps
        self._up_gaps = _add(admm, columns[has_gap], -coefficients[has_gap], weights[has_gap])

    def _add_jumps(self, admm: RowTaker, jumps: Jumps) -> None:
        """`E[(v_t − v_s)·π_s] + U_s − U_t ≤ 0`, for the liar's box `t` and the reported box `s`."""
        boxes = self._boxes
        variables = boxes.variable[jumps.reported]
        cells = boxes.cell[variables]
        moves = self._pieces.means[cells + jumps.steps] - self._pieces.means[cells]
        width = self._count * len(boxes.group)
        supplies = self.supplies[variables].reshape(-1, width)
        columns = np.column_stack([supplies, self.utilities[jumps.reported], self.utilities[jumps.liar]])
        ones = np.ones(len(variables))
        weighted_moves = moves.reshape(-1, width) / self._count
        coefficients = np.column_stack([weighted_moves, ones, -ones])

        roots = np.sqrt(boxes.probabilities * self.stiffness)
        lengths = np.hypot.reduce(moves.mean(axis=2), axis=1)
        weights = _over_square(roots[jumps.reported] * roots[jumps.liar], lengths, self._shortest)
        self._jumps = np.append(self._jumps, _add(admm, columns, coefficients, weights))

    def _add_faces(self, admm: RowTaker) -> None:
        """`∫_t R π dv − U_t ≤ 0`, for the lowest box `t` of each line."""
        boxes = self._boxes
        lowest = boxes.lowest
        box = boxes.box[lowest]
        columns = np.column_stack([self.supplies[lowest], self.utilities[box]])
        downs = self._pieces.downs[boxes.cell[lowest]]
        coefficients = np.column_stack([downs, -np.ones(len(lowest))])
        weights = _over_square(self._weights_between(lowest, lowest) * boxes.counts.max(), self._sizes[box])
        self._faces = _add(admm, columns, coefficients, weights)

    def _add_rising_allocations(self, admm: RowTaker) -> None:
        """Allocations rise along each line."""
        lower = self._boxes.lower
        upper = self._boxes.upper
        between_cells = np.column_stack([self.supplies[lower, -1], self.supplies[upper, 0]])
        within_cells = np.column_stack([self.supplies[:, :-1].ravel(), self.supplies[:, 1:].ravel()])
        columns = np.vstack([within_cells, between_cells])
        coefficients = np.tile([1.0, -1.0], (len(columns), 1))
        every = np.arange(len(self.supplies)).repeat(self._count - 1)
        weights = self._weights_between(np.append(every, lower), np.append(every, upper))
        self._rising = _add(admm, columns, coefficients, weights)

    def add_tempting_jumps(self, admm: Admm, min_gain: float) -> float:
        """Give each box a jump to its best lie, if that is distant. Return what those lies gain on average."""
        boxes = self._boxes
        utilities = admm.primal[self.utilities]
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
        is_new = ~np.isin(pairs, old_pairs)
        liars = np.flatnonzero(is_distant & is_new & is_tempting)
        new_jumps = boxes.add_jumps(best[liars], steps[liars])
        self._add_jumps(admm, new_jumps)
        return float(boxes.probabilities[liars] @ gains[liars])

    def unbalanced_flow(self, dual: Floats) -> BoxFlow:
        """If the dual values have a second axis, then so do the flow's."""
        has_gap = self._gaps > 0
        paths = np.empty((len(has_gap), *dual.shape[1:]))
        paths[~has_gap] = dual[self._paths]
        paths[has_gap] = dual[self._down_gaps] - dual[self._up_gaps]
        rents = dual[self._rents] if len(self._rents) else 0.0
        return BoxFlow(paths, dual[self._jumps], dual[self._faces], rents)

    def lifts(self, dual: Floats) -> Floats:
        """(variables, pieces, …): the dual value of the allocation's rise at the top of each piece."""
        variables = len(self.supplies)
        within_cells, between_cells = np.split(dual[self._rising], [variables * (self._count - 1)])
        lifts = np.zeros((variables, self._count, *dual.shape[1:]))
        lifts[:, :-1] = within_cells.reshape(lifts[:, :-1].shape)
        lifts[self._boxes.lower, -1] = between_cells
        return lifts

    def flow(self, dual: Floats) -> BoxFlow:
        sinks = -dual[self.utilities]
        return balanced(self._boxes, self.unbalanced_flow(dual), sinks, self.path_weights)

    def entries(self, point: Floats) -> Floats:
        """An entry per box, at the lowest price that tempts no box's mean type."""
        allocation = sorted_within_groups(self._allocation(point), self._boxes.group)
        allocation = np.round(allocation.clip(0, 1) * _LATTICE) / _LATTICE
        # The price is the largest of v·π − U over the types. That is a choice from a menu, with the roles swapped.
        types = np.column_stack([self._values, point[self.utilities]])
        prices = np.empty(len(allocation))
        # The utilities of a far tail are too rough to set the prices of entries for much lower values.
        ranks = np.floor(np.log2(self._sizes / self._sizes.min()))
        for rank in np.unique(ranks):
            _, (highest_offers,) = best_entries(allocation[None, ranks == rank], types[None, ranks <= rank + 1])
            prices[ranks == rank] = highest_offers
        return np.column_stack([allocation, prices])

    def _allocation(self, point: Floats) -> Floats:
        """(boxes, items): the mean over each cell's pieces."""
        allocation: Floats = point[self.supplies].mean(axis=1)[self._boxes.variable]
        return allocation


def _add(
    admm: RowTaker, columns: Ints, coefficients: Floats, weights: Floats, equal: bool = False, limit: float = 0.0
) -> Ints:
    """Add rows from their (rows, width) tables, and return their places."""
    first = len(admm.dual)
    admm.add_rows(Rows.of_tables(columns, coefficients, limit), weights, OTHER_EMPHASIS, equal)
    return np.arange(first, len(admm.dual))


def _over_square(weights: Floats, lengths: Floats, shortest: float = 0.0) -> Floats:
    """`weights / (lengths² + shortest²)`, without the squares, which underflow for tiny values."""
    padded = np.hypot(lengths, shortest)
    quotients: Floats = weights / padded / padded
    return quotients
