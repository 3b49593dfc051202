"""The ceiling: from any flow between the boxes, a revenue that no auction can exceed. No solver has a part in it.

Add each incentive constraint, times its flow, to the revenue. The utilities cancel, but for the flow's imbalance. What
is left is, for each line of boxes, the integral of the item's allocation against a signed measure. Let `H(t)` be that
measure's mass above the value `t`. Along a line the allocation rises, so the integral is at most `E[φ π]`, where `φ` is
the slope of any concave curve that lies above `H`. Then no auction earns more than the expected highest `φ⁺` of each
item (Cai, Devanur and Weinberg, 2016). The manual's page on the estimates' method gives the proof in full.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats, blocks, run_starts, sums
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.cell import Cell, Parts
from roasolver.problem.market import Market
from roasolver.theory import border
from roasolver.theory.ironing import iron

_ROUNDING = 1e-13
"""Covers the floating-point error of a sum of a few hundred terms, as a share of the sum of their sizes."""


@dataclass(frozen=True, eq=False)
class BoxFlow:
    """The dual values of one class's constraints. Negative jumps and faces count as 0."""

    paths: Floats
    """From the upper box to the lower one, of either sign."""
    jumps: Floats
    """From the liar's box to the reported one."""
    faces: Floats
    """Out through the lowest face of each line."""

    def imbalance(self, boxes: Boxes) -> tuple[Floats, Floats]:
        """(boxes,): what each sends, less what it receives and its probability; and the sum of the flows' sizes."""
        jumps, faces, count = self.jumps.clip(0), self.faces.clip(0), len(boxes)
        senders = np.concatenate([boxes.box[boxes.upper], boxes.jumps.liar, boxes.box[boxes.lowest]])
        receivers = np.concatenate([boxes.box[boxes.lower], boxes.jumps.reported])
        ends, amounts = np.append(senders, receivers), np.concatenate([self.paths, jumps, faces, -self.paths, -jumps])
        return sums(ends, amounts, count) - boxes.probabilities, sums(ends, np.abs(amounts), count)


def ceiling(
    classes: Sequence[Boxes], flows: Sequence[BoxFlow], bidders: Floats, welfare: float, precision: float, clock: Clock
) -> float:
    """A bound on what the types in the boxes pay, in any auction whose bidders expect at most `welfare` together.

    The bound is true for any `precision`, which is about what each item's integration may add to it.
    """
    total, excess = 0.0, 0.0
    for boxes, flow in zip(classes, flows, strict=True):
        imbalance, sizes = flow.imbalance(boxes)
        # A box that sends too little is a sink, which needs no allowance because its utility is not negative.
        excess = np.maximum(excess, ((imbalance + _ROUNDING * sizes) / boxes.probabilities).max())
    weights = list(map(_weights, classes, flows))
    for group, size in enumerate(np.bincount(classes[0].group).tolist()):
        values, masses = [], []
        for boxes, its_weights, count in zip(classes, weights, bidders.tolist(), strict=True):
            virtual_values, their_masses, at_top = _virtual_values(boxes, its_weights, group, count, precision, clock)
            total += count * at_top
            # The other types have no positive virtual value.
            values.append(np.append(virtual_values, 0))
            masses.append(np.append(their_masses / size, max(1 - their_masses.sum() / size, 0)))
        owner = np.repeat(np.arange(len(classes)), list(map(len, values)))
        market = Market(owner, np.concatenate(masses), np.concatenate(values)[:, None], np.zeros(1, np.int64))
        total += size * border.expected_highest(market, bidders, market.variable_value)
    bound = float(total + excess * welfare) * (1 + SUM_ROUNDING * len(classes[0].group))
    return bound if math.isfinite(bound) else math.inf


def _virtual_values(
    boxes: Boxes, weights: sparse.csr_array, group: int, bidders: float, precision: float, clock: Clock
) -> tuple[Floats, Floats, float]:
    """One group's positive ironed virtual values, their masses, and the sum of the curves' heights at the very top."""
    cells, lines = boxes.cells[group], boxes.lines[group]
    terms = [
        _Terms.of(cell, cell.parts(bidders, precision), weights[variables], cells)
        for cell, variables in zip(cells, lines.T, strict=True)
    ]
    survival = np.concatenate([cell.survival[each.parts.nodes] for cell, each in zip(cells, terms, strict=True)])[::-1]
    distinct = np.flatnonzero(run_starts(survival))  # Both ends of a gap have the same survival.
    line_masses = boxes.mass[lines[:, 0]] / cells[0].probability
    values, masses, at_top = [], [], 0.0
    for some in blocks(len(lines), len(survival)):
        clock.check()
        heights, higher_cells = [], np.zeros((some.stop - some.start, 1))
        for each in reversed(terms):
            at_nodes, whole_cell = each.heights(some)
            heights.append(higher_cells + at_nodes[:, ::-1])
            higher_cells = higher_cells + whole_cell
        curves = np.maximum.reduceat(np.hstack(heights), distinct, axis=1)
        if not np.isfinite(curves).all():
            return np.empty(0), np.empty(0), math.inf
        curves = np.maximum.accumulate(curves.clip(0), axis=1)  # Negative slopes count as 0 anyway.
        at_top += float(curves[:, 0].sum())
        widths = np.outer(line_masses[some], np.diff(survival[distinct]))
        opens_line = np.broadcast_to(np.arange(widths.shape[1]) == 0, widths.shape).ravel()
        slopes, pools = iron(np.diff(curves).ravel(), widths.ravel(), opens_line, np.ones(widths.size, dtype=bool))
        slopes, widths = slopes[run_starts(pools)], sums(pools, widths, 0)
        values.append(slopes[slopes > 0])
        masses.append(widths[slopes > 0])
    return np.concatenate(values), np.concatenate(masses), at_top


def _weights(boxes: Boxes, flow: BoxFlow) -> sparse.csr_array:
    """(variables, 3 + cells): `γ`, `a`, `b` and each `λ_c`, as `_Terms` explains them."""
    count, jumps = len(boxes.box), boxes.jumps
    upwards = sums(boxes.lower, flow.paths, count)
    downwards = sums(boxes.upper, flow.paths, count) + sums(boxes.lowest, flow.faces.clip(0), count)
    jump, item = np.nonzero(jumps.steps * (flow.jumps > 0)[:, None])
    variables = boxes.variable[jumps.reported[jump], item]
    places = variables, boxes.level[variables] + jumps.steps[jump, item]
    by_cell = sparse.csr_array((flow.jumps[jump], places), (count, boxes.counts.max()))
    own = boxes.mass + sums(variables, flow.jumps[jump], count) + upwards - downwards
    return sparse.csr_array(sparse.hstack([sparse.csr_array(np.column_stack([own, upwards, downwards])), by_cell]))


@dataclass(frozen=True, eq=False)
class _Terms:
    """The mass that a line's measure has above a value `t` of one cell, and within that cell, is

        γ I(R) + a (Q t − top) + b R t − Σ_c λ_c I_c(R).

    Here `a` is the flow in through the cell's top, `b` the flow out through its bottom, and `λ_c` the flow of the jumps
    from the item's cell `c`, whose integral is `I_c`. `γ` is the variable's mass, plus `Σ λ_c + a − b`.
    """

    parts: Parts
    weights: Floats
    """(lines, terms)"""
    functions: Floats
    """(terms, nodes): what multiplies each weight, with every `I_c` at its least."""
    errors: Floats
    """(terms, nodes): how far off each may be, by the table's error and by rounding."""
    above: Floats
    """(nodes,): `R`."""

    @classmethod
    def of(cls, cell: Cell, parts: Parts, weights: sparse.csr_array, cells: Sequence[Cell]) -> "_Terms":
        """`weights` has the row of the cell's variable on each line, and `cells` are all those of its item."""
        above, values, top = cell.above[parts.nodes], cell.edges[parts.nodes], cell.edges[-1]
        used = np.union1d([0, 1, 2], weights.indices)
        least = [-cells[liars - 3].least_integrals(above) for liars in used[3:]]
        functions = np.array([cell.integrals[parts.nodes], (1 - above) * values - top, above * values, *least])
        errors = SUM_ROUNDING * np.abs(functions)
        errors[0] += cell.integral_error
        errors[1] += SUM_ROUNDING * (np.abs(values) + abs(top))
        return cls(parts, weights[:, used].toarray(), functions, errors, above)

    def heights(self, lines: slice) -> tuple[Floats, Floats]:
        """For some lines: the nodes of broken lines that lie above the mass, and the whole cell's mass.

        Between two nodes, each `−λ_c I_c` is convex, so it lies below its chord. The other terms get an allowance.
        """
        weights = self.weights[lines]
        at_nodes = weights @ self.functions + np.abs(weights) @ self.errors
        own, upwards, downwards = weights.T[:3, :, None]
        largest_flow = np.abs(upwards) * (1 - self.above[1:]) + np.abs(downwards) * self.above[:-1]
        bending = (own.clip(0) + np.abs(upwards - downwards)) * self.parts.bends
        allowances = np.pad(bending + largest_flow * self.parts.distances, ((0, 0), (1, 1)))
        return at_nodes + np.maximum(allowances[:, :-1], allowances[:, 1:]), at_nodes[:, :1]
