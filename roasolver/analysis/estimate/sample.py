"""Weighted Sobol points that stand for a continuous class. High values are drawn more often than they occur."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from roasolver.analysis.estimate.layout import Axis, Layout, table_of
from roasolver.problem.arrays import Floats, normalised
from roasolver.problem.continuous.density import Density
from roasolver.problem.continuous.laws import Law
from roasolver.problem.populations import Finite

_MAX_CELLS = 2**21
"""The limit on a sample's points times its items, which keeps each of its arrays near 16 MB."""


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats
    """(points, items), net of cost."""
    weights: Floats
    """(points,), summing to 1."""


def draw(layout: Layout, power: int, seed: int) -> Sample:
    """At most 2^power points. Samples of different seeds are independent, so their spread shows their error."""
    items = len(layout.axes)
    uniforms = qmc.Sobol(items, seed=seed).random_base2(min(power, (_MAX_CELLS // items).bit_length()))
    values, weights = np.empty(uniforms.shape), np.ones(len(uniforms))
    is_joint = isinstance(layout.described, Density)
    for item, axis in enumerate(layout.axes):
        lows, widths, chances, shares = _cells(axis)
        # Mixing in the chances keeps the product of many items' weights from scattering.
        drawn = shares / items + chances * (1 - 1 / items)
        ends = np.cumsum(drawn)
        cell = np.minimum(np.searchsorted(ends, uniforms[:, item], side="right"), np.flatnonzero(drawn)[-1])
        depth = np.clip((ends[cell] - uniforms[:, item]) / drawn[cell], 0, 1)
        values[:, item] = lows[cell] + (1 - depth) * widths[cell]
        weights *= (normalised(widths) if is_joint else chances)[cell] / drawn[cell]
    if isinstance(layout.described, Density):
        weights *= layout.described.at(values)
    return Sample(values[weights > 0] - layout.costs, normalised(weights[weights > 0]))


def _cells(axis: Axis | Finite) -> tuple[Floats, Floats, Floats, Floats]:
    """Fine cells' lower ends, widths and chances, and the share of a grid's points that each holds."""
    if isinstance(axis, Finite):
        order, count = np.argsort(axis.values), len(axis.values)
        return axis.values[order], np.zeros(count), normalised(axis.weights[order]), np.full(count, 1 / count)
    table, shares = table_of(axis.marginal), np.diff(axis.spacing.places)
    lows, widths, chances = table.edges[:-1], np.diff(table.edges), table.chances
    if isinstance(axis.marginal, Law) and (top := axis.marginal.top_mass):
        lows, widths = np.append(lows, axis.marginal.high), np.append(widths, 0)
        chances, shares = np.append(chances * (1 - top), top), normalised(np.append(shares, max(top, 0.1)))
    return lows, widths, chances, shares
