"""The ceiling: from any flow between the boxes, a revenue that no auction can exceed. No solver has a part in it.

Add each incentive constraint, times its flow, to the revenue. The utilities cancel, but for the flow's imbalance. What
is left is, for each line of boxes, the integral of the item's allocation against a signed measure. Let `H(y)` be that
measure's mass above the value `y`. Along a line the allocation rises, so the integral is at most `E[φ π]`, where `φ` is
the slope of any concave curve `Φ` that lies above `H`. Then no auction earns more than the expected highest `φ⁺` of
each item (Cai, Devanur and Weinberg, 2016). The proof is in docs/estimate-proofs.md, whose equations are cited here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats, blocks, run_starts, sums
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.cell import Cell, Parts
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.bounds.tolerances import TERM_ROUNDING
from roasolver.problem.market import Market
from roasolver.theory import border
from roasolver.theory.ironing import iron

_OWN_TERMS = 4
"""`γ`, `a`, `b` and the rent come first among a variable's weights, and then each `λ_c`."""


@dataclass(frozen=True, eq=False)
class BoxFlow:
    """The multipliers of one class's constraints, equations (4) to (6). Negative jumps and faces count as 0."""

    paths: Floats
    """From the upper box to the lower one, of either sign."""
    jumps: Floats
    """From the liar's box to the reported one."""
    faces: Floats
    """Out through the lowest face of each line."""
    rents: Floats | float = 0.0
    """(boxes,): for the constraint that a bidder wins at most one item, equation (3) of docs/dsic-estimates.md."""

    def for_model(self, boxes: Boxes, wins_one: bool) -> "BoxFlow":
        """With a rent for each box. Negative rents count as 0, and so do all if a bidder may win several items."""
        return replace(self, rents=np.zeros(len(boxes)) + np.maximum(self.rents if wins_one else 0, 0))

    def imbalance(self, boxes: Boxes) -> tuple[Floats, Floats]:
        """(boxes,): what each sends, less what it receives and its probability; and the sum of the flows' sizes."""
        jumps = self.jumps.clip(0)
        faces = self.faces.clip(0)
        senders = np.concatenate([boxes.box[boxes.upper], boxes.jumps.liar, boxes.box[boxes.lowest]])
        receivers = np.concatenate([boxes.box[boxes.lower], boxes.jumps.reported])
        sent = np.concatenate([self.paths, jumps, faces])
        received = np.concatenate([self.paths, jumps])

        ends = np.append(senders, receivers)
        amounts = np.append(sent, -received)
        net_outflow = sums(ends, amounts, len(boxes))
        sizes = sums(ends, np.abs(amounts), len(boxes))
        return net_outflow - boxes.probabilities, sizes


def ceiling(
    items: Items,
    classes: Sequence[Boxes],
    flows: Sequence[BoxFlow],
    precision: float,
    clock: Clock,
    wins_one: bool = False,
) -> float:
    """A revenue that no auction exceeds, by equation (8), from each class's boxes and any flow between them.

    The bound is true for any `precision`, which is about what each item's integration may add to it. With
    `wins_one`, it is only for auctions in which each bidder wins at most one item.
    """
    for boxes, tables in zip(classes, items.tables, strict=True):
        if boxes.tables is not tables or not np.array_equal(boxes.group, items.group):
            raise ValueError("the boxes must be cut from the items' tables")
    flows = [flow.for_model(boxes, wins_one) for boxes, flow in zip(classes, flows, strict=True)]
    weights = [flow_weights(boxes, flow) for boxes, flow in zip(classes, flows, strict=True)]

    total = float(items.bidders @ [np.sum(flow.rents) for flow in flows])
    for group, size in enumerate(np.bincount(items.group).tolist()):
        curves = []
        for boxes, its_weights, count in zip(classes, weights, items.bidders.tolist(), strict=True):
            curves.append(_ironed_curves(boxes, its_weights, group, count, precision, clock))
            total += count * curves[-1].at_top
        total += size * _expected_highest(curves, items.bidders, size)

    from_utilities = max_excess(classes, flows) * items.welfare
    from_boxes = float(total + from_utilities) * (1 + SUM_ROUNDING * len(items.group))
    return from_boxes + items.left_out if math.isfinite(from_boxes) else math.inf


def max_excess(classes: Sequence[Boxes], flows: Sequence[BoxFlow]) -> float:
    """`ε` of equation (8): the most that any box sends in excess, as a share of its probability."""
    excesses = []
    for boxes, flow in zip(classes, flows, strict=True):
        imbalance, sizes = flow.imbalance(boxes)
        max_imbalance = imbalance + TERM_ROUNDING * sizes
        excesses.append(max_imbalance / boxes.probabilities)
    # A box that sends too little is a sink, which needs no allowance because its utility is not negative.
    return float(np.concatenate(excesses).max(initial=0))


@dataclass(frozen=True, eq=False)
class _Curves:
    """The curves `Φ` of equation (7), for all lines of one group of items in one class."""

    slopes: Floats
    """The positive virtual values `φ`."""
    masses: Floats
    """The expected number of the group's items that have each."""
    at_top: float
    """The sum of `Φ(0)` over the lines."""


def _expected_highest(curves: Sequence[_Curves], bidders: Floats, group_size: int) -> float:
    """The expected highest `φ⁺` of one item of a group, from each class's curves."""
    values = []
    probabilities = []
    for each in curves:
        rest = max(1 - each.masses.sum() / group_size, 0)  # These types have no positive virtual value.
        values.append(np.append(each.slopes, 0))
        probabilities.append(np.append(each.masses / group_size, rest))
    owner = np.repeat(np.arange(len(curves)), [len(each) for each in values])
    virtual_values = np.concatenate(values)[:, None]
    one_group = np.zeros(1, np.int64)
    market = Market(owner, np.concatenate(probabilities), virtual_values, one_group)
    return border.expected_highest(market, bidders, market.variable_value)


def _ironed_curves(
    boxes: Boxes, weights: sparse.csr_array, group: int, bidders: float, precision: float, clock: Clock
) -> _Curves:
    """On each line, the least rising, concave curve above `H`, as a function of the probability of a higher value."""
    broken = BrokenLines(boxes, weights, group, bidders, precision)
    steps = np.diff(broken.survival)
    slopes = []
    masses = []
    at_top = 0.0
    for some in broken.blocks():
        clock.check()
        heights = broken.heights(some)
        if not np.isfinite(heights).all():
            return _Curves(np.empty(0), np.empty(0), math.inf)
        rising = np.maximum.accumulate(heights.clip(0), axis=1)  # Negative slopes count as 0 anyway.
        at_top += float(rising[:, 0].sum())
        widths = np.outer(broken.masses[some], steps)
        hull_slopes, hull_widths = _concave_hulls(rising, widths)
        slopes.append(hull_slopes[hull_slopes > 0])
        masses.append(hull_widths[hull_slopes > 0])
    return _Curves(np.concatenate(slopes), np.concatenate(masses), at_top)


class BrokenLines:
    """For each line of one group of items, a broken line above `H`. Its nodes run from the highest value down."""

    def __init__(self, boxes: Boxes, weights: sparse.csr_array, group: int, bidders: float, precision: float) -> None:
        cells = boxes.cells[group]
        lines = boxes.lines[group]
        self._terms = []
        survivals = []
        for cell, variables in zip(cells, lines.T, strict=True):
            parts = cell.parts(bidders, precision)
            self._terms.append(_Terms.of(cell, parts, weights[variables], cells))
            survivals.append(cell.survival[parts.nodes])
        survival = np.concatenate(survivals)[::-1]
        self._node_count = len(survival)
        self._distinct = np.flatnonzero(run_starts(survival))  # Both ends of a gap have the same survival.
        self.survival: Floats = survival[self._distinct]
        """(nodes,): the probability of a higher value of the item, rising from 0."""
        self.masses: Floats = boxes.mass[lines[:, 0]] / cells[0].probability
        """(lines,): `S` is this times the survival."""

    def blocks(self) -> Iterator[slice]:
        return blocks(len(self.masses), self._node_count)

    def heights(self, lines: slice) -> Floats:
        """(lines, nodes)"""
        heights = []
        in_higher_cells = np.zeros((lines.stop - lines.start, 1))
        for each in reversed(self._terms):
            at_nodes, whole_cell = each.heights(lines)
            heights.append(in_higher_cells + at_nodes[:, ::-1])
            in_higher_cells = in_higher_cells + whole_cell
        return np.maximum.reduceat(np.hstack(heights), self._distinct, axis=1)


def _concave_hulls(heights: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The slopes and widths of all segments of the hulls of (lines, nodes) heights, which lie these widths apart."""
    opens_line = np.zeros(widths.shape, dtype=bool)
    opens_line[:, :1] = True
    rises = np.diff(heights)
    slopes, segment = iron(rises.ravel(), widths.ravel(), opens_line.ravel(), np.ones(widths.size, dtype=bool))
    return slopes[run_starts(segment)], sums(segment, widths, 0)


def flow_weights(boxes: Boxes, flow: BoxFlow) -> sparse.csr_array:
    """(variables, 4 + cells): `γ`, `a`, `b`, the rent and each `λ_c` of equation (9), from a flow `for_model`."""
    count = len(boxes.box)
    through_top = sums(boxes.lower, flow.paths, count)
    down_paths = sums(boxes.upper, flow.paths, count)
    through_faces = sums(boxes.lowest, flow.faces.clip(0), count)
    through_bottom = down_paths + through_faces

    # A jump counts once for each item whose cell it changes.
    has_flow = flow.jumps > 0
    jump, item = np.nonzero(boxes.jumps.steps * has_flow[:, None])
    amounts = flow.jumps[jump]
    variables = boxes.variable[boxes.jumps.reported[jump], item]
    liars_levels = boxes.level[variables] + boxes.jumps.steps[jump, item]
    by_liars_cell = sparse.csr_array((amounts, (variables, liars_levels)), (count, boxes.counts.max()))

    by_jumps = sums(variables, amounts, count)
    gamma = boxes.mass + by_jumps + through_top - through_bottom
    rents = np.asarray(flow.rents)[boxes.box] * boxes.ties
    own = sparse.csr_array(np.column_stack([gamma, through_top, through_bottom, rents]))
    return sparse.csr_array(sparse.hstack([own, by_liars_cell]))


@dataclass(frozen=True, eq=False)
class _Terms:
    """The mass that a line's measure has above a value `y` of one cell, and within that cell, is by equation (9)

        γ I(R) + a (Q y − top) + b R y − Σ_c λ_c I_c(R).

    Here `a` is the flow in through the cell's top, `b` the flow out through its bottom, and `λ_c` the flow of the jumps
    from the item's cell `c`, whose integral is `I_c`. `γ` is the variable's mass, plus `Σ λ_c + a − b`. A rent takes
    off itself times `R`.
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
        above = cell.above[parts.nodes]
        values = cell.edges[parts.nodes]
        top = cell.edges[-1]
        used = np.union1d(np.arange(_OWN_TERMS), weights.indices)
        liars_levels = used[_OWN_TERMS:] - _OWN_TERMS
        liars_cells = [cells[level] for level in liars_levels]

        times_gamma = cell.integrals[parts.nodes]
        times_a = (1 - above) * values - top
        times_b = above * values
        times_lambdas = [-each.least_integrals(above) for each in liars_cells]
        functions = np.array([times_gamma, times_a, times_b, -above, *times_lambdas])

        errors = SUM_ROUNDING * np.abs(functions)
        errors[0] += cell.integral_error
        errors[1] += SUM_ROUNDING * (np.abs(values) + abs(top))  # Its two terms may cancel.
        return cls(parts, weights[:, used].toarray(), functions, errors, above)

    def heights(self, lines: slice) -> tuple[Floats, Floats]:
        """For some lines: the nodes of broken lines that lie above the mass, and the whole cell's mass.

        Between two nodes, each `−λ_c I_c` is convex, so it lies below its chord. The other terms get the allowance of
        equation (10), by which both ends of the part are raised.
        """
        weights = self.weights[lines]
        max_errors = np.abs(weights) @ self.errors
        at_nodes = weights @ self.functions + max_errors

        gamma, a, b, _ = weights.T[:_OWN_TERMS, :, None]
        max_below = 1 - self.above[1:]
        max_above = self.above[:-1]
        for_bends = (gamma.clip(0) + np.abs(a - b)) * self.parts.bends
        for_distances = (np.abs(a) * max_below + np.abs(b) * max_above) * self.parts.distances
        allowances = np.pad(for_bends + for_distances, ((0, 0), (1, 1)))
        raised = at_nodes + np.maximum(allowances[:, :-1], allowances[:, 1:])
        whole_cell = at_nodes[:, :1]
        return raised, whole_cell
