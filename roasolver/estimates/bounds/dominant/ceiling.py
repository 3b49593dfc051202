"""The ceiling under dominant strategies: from any flow in each menu, a revenue that no such auction can exceed.

Against fixed boxes of its rivals, a bidder faces the problem of the Bayesian ceiling. So each menu has its own flow,
and its own broken lines `Φ`. A virtual value `φ` then depends on the whole profile of boxes, and each good goes to the
highest. The proof is in docs/dsic-estimates.md, whose equations are cited here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, blocks, distinct_rows
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING
from roasolver.estimates.bounds.dominant.box_profiles import BoxProfiles, RivalMenus
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow, BrokenLines, flow_weights, max_excess
from roasolver.estimates.bounds.several_bidders.cell import Cell
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.theory.ironing import iron


@dataclass(frozen=True, eq=False)
class MenuFlows:
    """The multipliers of all the menus of one class, menu after menu. Negative lifts count as 0."""

    flow: BoxFlow
    lifts: Floats
    """(claims, pieces): how far to raise `Φ` at the top of each of the cell's equally likely pieces."""


@np.errstate(invalid="ignore", over="ignore")  # A flow that is not finite gives an infinite ceiling.
def ceiling(profiles: BoxProfiles, flows: Sequence[MenuFlows], wins_one: bool, precision: float, clock: Clock) -> float:
    """A revenue that no dominant-strategy auction exceeds, by equation (4), from any flows of each class.

    The bound is true for any `precision`, which is about what each item's integration may add to it.
    """
    items = profiles.items
    copies = [menus.boxes.repeated(len(menus)) for menus in profiles.menus]
    box_flows = [own.flow.for_model(boxes, wins_one) for boxes, own in zip(copies, flows, strict=True)]
    broken_lines = []
    for boxes, flow in zip(copies, box_flows, strict=True):
        weights = flow_weights(boxes, flow)
        bidders = float(items.bidders.sum())
        broken_lines.append([BrokenLines(boxes, weights, item, bidders, precision) for item in boxes.group.tolist()])

    virtual_values = _VirtualValues(profiles, broken_lines)
    total = 0.0
    for number, count in enumerate(items.bidders.tolist()):
        menus = profiles.menus[number]
        rents = np.reshape(box_flows[number].rents, (len(menus), -1)).sum(axis=1)
        total += count * float(menus.probabilities @ rents)
        for item, broken in enumerate(broken_lines[number]):
            lines = _Lines(menus, copies[number], item, broken)
            total += count * lines.add_to(virtual_values, flows[number].lifts, clock)
    total += virtual_values.expected_highest(clock)

    from_utilities = max_excess(copies, box_flows) * items.welfare
    rounding = SUM_ROUNDING * len(items.group) * items.bidders.sum()
    from_boxes = float((total + from_utilities) * (1 + rounding))
    bound = from_boxes + items.left_out + beside_left_out(items)
    return bound if math.isfinite(bound) else math.inf


def beside_left_out(items: Items) -> float:
    """The most that bidders can pay while a rival's type is left out of the tables: equation (1)."""
    left_out = []
    for tables in items.tables:
        kept = math.prod(float(tables[group].probabilities.sum()) for group in items.group)
        left_out.append(max(1 - kept, 0) + SUM_ROUNDING * len(items.group))
    return float(items.bidders @ left_out) * items.welfare


def _intervals(cell: Cell, survival: Floats) -> slice:
    """Which of the intervals between a broken line's nodes lie in the cell."""
    first, last = np.searchsorted(survival, cell.survival[[-1, 0]])
    return slice(int(first), int(last))


class _VirtualValues:
    """Each standard claim's `φ` on the intervals of its cell, as the mean over the claims that it stands for."""

    def __init__(self, profiles: BoxProfiles, broken_lines: Sequence[Sequence[BrokenLines]]) -> None:
        self._profiles = profiles
        self._shares: list[Floats] = []
        """For each cell of each item and class: the probabilities of its intervals, given the cell."""
        claim_cells = []
        for menus, own_lines in zip(profiles.menus, broken_lines, strict=True):
            first_cell = len(self._shares)
            claim_cells.append(np.tile(first_cell + menus.boxes.cell, len(menus)))
            for cells, broken in zip(menus.boxes.cells, own_lines, strict=True):
                steps = np.diff(broken.survival)
                self._shares += [steps[_intervals(cell, broken.survival)] / cell.probability for cell in cells]
        self._cell = np.concatenate(claim_cells)
        self._copies = np.bincount(profiles.standard_claim, minlength=len(self._cell))
        interval_counts = np.array([len(shares) for shares in self._shares])
        is_standard = self._copies > 0
        lengths = interval_counts[self._cell] * is_standard
        self._starts = np.cumsum(lengths) - lengths
        self._values = np.zeros(lengths.sum())

    def add(self, claims: Ints, values: Floats) -> None:
        """The claims share a cell, and `values` is (claims, intervals)."""
        standard = self._profiles.standard_claim[claims]
        places = self._starts[standard, None] + np.arange(values.shape[1])
        terms_of_mean = values / self._copies[standard, None]
        np.add.at(self._values, places.ravel(), terms_of_mean.ravel())

    def expected_highest(self, clock: Clock) -> float:
        """The sum over goods of the expected highest value that is not negative."""
        goods = self._profiles.goods
        if not np.isfinite(self._values).all():
            return math.inf
        firsts, kind = distinct_rows(self._cell[goods].T)
        in_order = np.argsort(kind, kind="stable")
        kind_ends = np.cumsum(np.bincount(kind))
        by_kind = np.split(in_order, kind_ends[:-1])
        total = 0.0
        for first, members in zip(firsts, by_kind, strict=True):
            shares = [self._shares[cell] for cell in self._cell[goods[:, first]]]
            for some in blocks(len(members), sum(map(len, shares))):
                clock.check()
                starts = self._starts[goods[:, members[some]]]
                places = [own[:, None] + np.arange(len(each)) for own, each in zip(starts, shares, strict=True)]
                means = _mean_highest([self._values[own] for own in places], shares)
                total += float(self._profiles.good_probabilities[members[some]] @ means)
        return total


def _mean_highest(values: Sequence[Floats], shares: Sequence[Floats]) -> Floats:
    """(goods,): from each bidder's (goods, intervals) values, which it draws independently with these probabilities.

    A value is the highest if each rival's is earlier in their order. No term is negative, so no digits cancel.
    """
    every_value = np.hstack(values).clip(0)
    order = np.argsort(every_value, axis=1)
    interval_counts = [len(each) for each in shares]
    owner = np.repeat(np.arange(len(shares)), interval_counts)[order]
    sorted_shares = np.concatenate(shares)[order]
    terms = np.take_along_axis(every_value, order, axis=1)
    for bidder in range(len(shares)):
        is_own = owner == bidder
        probability_earlier = np.cumsum(sorted_shares * is_own, axis=1)
        terms *= np.where(is_own, sorted_shares, probability_earlier)
    means: Floats = terms.sum(axis=1)
    return means


class _Lines:
    """The lines of one item in all the menus of one class, and their bounds by equation (2)."""

    def __init__(self, menus: RivalMenus, copies: Boxes, item: int, broken: BrokenLines) -> None:
        self._menus = menus
        self._cells = copies.cells[item]
        self._variables = copies.lines[item]
        self._broken = broken

    def add_to(self, virtual_values: _VirtualValues, lifts: Floats, clock: Clock) -> float:
        """Add their virtual values. Return the expected sum of their `Φ(0)`."""
        broken = self._broken
        lines_per_menu = len(self._variables) // len(self._menus)
        line_probabilities = np.repeat(self._menus.probabilities, lines_per_menu)
        intervals = [_intervals(cell, broken.survival) for cell in self._cells]
        first_intervals = [each.start for each in intervals]
        opens_cell = np.isin(np.arange(len(broken.survival) - 1), first_intervals)
        tents = self._tents(lifts.shape[1])
        at_top = 0.0
        for some in broken.blocks():
            clock.check()
            variables = self._variables[some]
            line_lifts = lifts[variables].clip(0).reshape(len(variables), -1)
            heights = broken.heights(some) + line_lifts @ tents
            if not np.isfinite(heights).all():
                return math.inf
            rising = np.maximum.accumulate(heights.clip(0), axis=1)  # Negative slopes count as 0 anyway.
            at_top += float(line_probabilities[some] @ rising[:, 0])
            widths = np.outer(broken.masses[some], np.diff(broken.survival))
            # The rivals' virtual values change from one box to the next, so ironing is sure to help only within a box.
            opens = np.tile(opens_cell, len(variables))
            rises = np.diff(rising)
            slopes, _ = iron(rises.ravel(), widths.ravel(), opens, np.ones(widths.size, dtype=bool))
            slopes = slopes.reshape(widths.shape)
            for own, within in zip(variables.T, intervals, strict=True):
                virtual_values.add(self._menus.first_claim + own, slopes[:, within])
        return at_top

    def _tents(self, pieces: int) -> Floats:
        """(cells × pieces, nodes): each is 1 at the top of its piece, and 0 from the neighbouring tops on."""
        tops = [np.linspace(cell.survival[0], cell.survival[-1], pieces + 1)[1:] for cell in self._cells]
        knots = np.append(self._cells[0].survival[0], tops)
        heights_at_knots = np.eye(len(knots))[1:]
        return np.array([np.interp(-self._broken.survival, -knots, heights) for heights in heights_at_knots])
