"""The lower bound: what one short menu earns, integrated along lines through the values.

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
        self._allowance, self._lines = measure.allowance, []
        items = len(group)
        orders = (list(order) for order in itertools.permutations(range(items)))
        self._orders = [[*order, items] for order in orders if (group[order] == group).all()]
        strips = round(lines ** (1 / (items - 1)))
        # Interchangeable items have equal integrals, so the first of each group stands for the others.
        for item in np.unique(group, return_index=True)[1].tolist():
            own, copies = measure.items[item], np.count_nonzero(group == group[item])
            for totals, sign in ((own.positive, 1), (own.negative, -1)):
                across = [_strips(other, strips, at_means=sign > 0) for other in measure.items]
                across[item] = np.zeros(1), np.ones(1)
                places = combinations([values for values, _ in across])
                weights = functools.reduce(np.multiply.outer, [probabilities for _, probabilities in across]).ravel()
                self._lines.append(_Lines(item, own.edges, totals, places, sign * copies * weights))

    def __call__(self, entries: Floats) -> tuple[float, Floats]:
        menu = np.vstack([*(entries[:, order] for order in self._orders), np.zeros(entries.shape[1])])
        by_entry = np.sum([_gradient(lines, menu) for lines in self._lines], axis=0)
        by_order = by_entry[:-1].reshape(len(self._orders), *entries.shape)
        gradient = np.sum([each[:, np.argsort(order)] for each, order in zip(by_order, self._orders, strict=True)], 0)
        # The utility is linear in the entry that is taken, so its integral is the entries times the gradient.
        return float((gradient * entries).sum()) + self._allowance, gradient


def _strips(item: ItemMeasure, count: int, at_means: bool) -> tuple[Floats, Floats]:
    """Values and their probabilities, after each strip's probability has moved in to its mean or out to its borders."""
    cuts = np.unique(np.linspace(0, item.cells, count + 1).round().astype(np.int64))
    borders = item.edges[cuts]
    probabilities, means = mass_and_mean(-np.diff(item.probability[cuts], axis=0), borders[:-1], borders[1:])
    if at_means:
        return means, probabilities
    upper_shares = probabilities * (means - borders[:-1]) / np.diff(borders)
    return borders, np.append(probabilities - upper_shares, 0) + np.append(0, upper_shares)


def _gradient(lines: _Lines, menu: Floats) -> Floats:
    """(entries, items + 1): the integrals of the values, and of −1, over the types that take each entry."""
    order = np.argsort(menu[:, lines.item], kind="stable")
    slopes, heights = menu[order, lines.item], menu[order, :-1] @ lines.places.T - menu[order, -1:]
    # With the entries in order of slope, each one overtakes all those before it at some value.
    starts = np.full((len(menu) + 1, len(lines.places)), -np.inf)
    starts[-1] = np.inf
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for entry in range(1, len(menu)):
            crossings = (heights[:entry] - heights[entry]) / (slopes[entry] - slopes[:entry, None])
            starts[entry] = crossings.max(axis=0)
    starts[np.isnan(starts)] = np.inf  # The entry coincides with an earlier one on this line.
    # An entry is taken from there until a later one has overtaken.
    starts = np.minimum.accumulate(starts[::-1])[::-1]
    above = lines.totals[np.searchsorted(lines.edges, starts)]
    masses, moments = np.moveaxis(above[:-1] - above[1:], -1, 0) * lines.weights
    gradient = np.column_stack([masses @ lines.places, -masses.sum(axis=1)])
    gradient[:, lines.item] = moments.sum(axis=1)
    return gradient[np.argsort(order)]
