"""The floor: what one short menu earns, integrated along lines through the values.

On a line along item `i`, each entry is taken on an interval, so the integral of the utility against `ν_i` is exact. As
a function of the line's place, it is convex for the positive part of `ν_i` and concave for the negative part.
So lines through the means of strips bound the first from below, and lines along the strips' borders bound the second.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.distributions.density import combinations
from roasolver.estimates.bounds.one_buyer.measure import ItemMeasure, Measure, mass_and_mean


@dataclass(frozen=True, eq=False)
class _Lines:
    """Parallel lines along one item, with one part of its measure."""

    item: int
    edges: Floats
    totals: Floats
    """`ItemMeasure.positive` or `.negative`."""
    places: Floats
    """(lines, items): the other items' values, and 0 for this item."""
    weights: Floats
    """(lines,), with the sign of the part."""


class LowerBound:
    """Called on (entries, items + 1) with the prices last, it gives the bound and its gradient in those numbers.

    The menu holds the entries in every order of interchangeable items, and the buyer may also take nothing.
    """

    def __init__(self, measure: Measure, group: Ints, lines: int) -> None:
        self._allowance = measure.allowance
        items = len(group)
        orders = [list(order) for order in itertools.permutations(range(items))]
        self._orders = [[*order, items] for order in orders if (group[order] == group).all()]
        """The orders of an entry's numbers that keep each item in its group, and the price last."""
        other_items = items - 1
        strips = round(lines ** (1 / other_items))
        self._lines = []
        # Interchangeable items have equal integrals, so the first of each group stands for the others.
        _, first_items, sizes = np.unique(group, return_index=True, return_counts=True)
        for item, copies in zip(first_items.tolist(), sizes.tolist(), strict=True):
            self._lines.append(_lines_along(measure, item, strips, copies, positive=True))
            self._lines.append(_lines_along(measure, item, strips, copies, positive=False))

    def __call__(self, entries: Floats) -> tuple[float, Floats]:
        reordered = [entries[:, order] for order in self._orders]
        nothing = np.zeros(entries.shape[1])
        menu = np.vstack([*reordered, nothing])
        by_entry = np.sum([_gradient(lines, menu) for lines in self._lines], axis=0)
        by_order = by_entry[:-1].reshape(len(self._orders), *entries.shape)
        restored = [each[:, np.argsort(order)] for each, order in zip(by_order, self._orders, strict=True)]
        gradient = np.sum(restored, axis=0)
        # The utility is linear in the entry that is taken, so its integral is the entries times the gradient.
        integral = float((gradient * entries).sum())
        return integral + self._allowance, gradient


def _lines_along(measure: Measure, item: int, strips: int, copies: int, positive: bool) -> _Lines:
    """For one sign's part of the item's `ν`, counted so many times. The other items are cut into so many strips."""
    across = [_strips(other, strips, at_means=positive) for other in measure.items]
    across[item] = np.zeros(1), np.ones(1)
    values_by_item = [values for values, _ in across]
    probabilities_by_item = [probabilities for _, probabilities in across]
    places = combinations(values_by_item)
    probabilities = functools.reduce(np.multiply.outer, probabilities_by_item).ravel()
    own = measure.items[item]
    if positive:
        return _Lines(item, own.edges, own.positive, places, copies * probabilities)
    return _Lines(item, own.edges, own.negative, places, -copies * probabilities)


def _strips(item: ItemMeasure, count: int, at_means: bool) -> tuple[Floats, Floats]:
    """Values and their probabilities, after each strip's probability has moved in to its mean or out to its borders."""
    even_cuts = np.linspace(0, item.cells, count + 1)
    cuts = np.unique(even_cuts.round().astype(np.int64))
    borders = item.edges[cuts]
    moments = -np.diff(item.probability[cuts], axis=0)
    probabilities, means = mass_and_mean(moments, borders[:-1], borders[1:])
    if at_means:
        return means, probabilities
    at_upper_borders = probabilities * (means - borders[:-1]) / np.diff(borders)
    at_lower_borders = probabilities - at_upper_borders
    at_borders = np.append(at_lower_borders, 0) + np.append(0, at_upper_borders)
    return borders, at_borders


def _gradient(lines: _Lines, menu: Floats) -> Floats:
    """(entries, items + 1): the integrals of the values, and of −1, over the types that take each entry."""
    order = np.argsort(menu[:, lines.item], kind="stable")
    allocation = menu[order, :-1]
    prices = menu[order, -1:]
    slopes = allocation[:, lines.item]
    heights = allocation @ lines.places.T - prices
    starts = _starts(slopes, heights)
    first_edges = np.searchsorted(lines.edges, starts)
    from_starts = lines.totals[first_edges]
    while_taken = from_starts[:-1] - from_starts[1:]
    masses, moments = np.moveaxis(while_taken, -1, 0) * lines.weights
    in_allocation = masses @ lines.places
    in_allocation[:, lines.item] = moments.sum(axis=1)
    in_price = -masses.sum(axis=1)
    gradient = np.column_stack([in_allocation, in_price])
    return gradient[np.argsort(order)]


def _starts(slopes: Floats, heights: Floats) -> Floats:
    """(entries + 1, lines): each entry is taken from its start to the next one.

    On a line, its utility is its slope times the value, plus its (entries, lines) height. The slopes must rise.
    """
    entries, lines = heights.shape
    # Each entry overtakes all those before it at some value.
    overtakes = np.full((entries + 1, lines), -np.inf)
    overtakes[-1] = np.inf
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for entry in range(1, entries):
            head_starts = heights[:entry] - heights[entry]
            extra_slopes = slopes[entry] - slopes[:entry, None]
            crossings = head_starts / extra_slopes
            overtakes[entry] = crossings.max(axis=0)
    overtakes[np.isnan(overtakes)] = np.inf  # The entry coincides with an earlier one on this line.
    # It is taken from there until a later one has overtaken.
    return np.minimum.accumulate(overtakes[::-1])[::-1]
