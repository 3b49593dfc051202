"""Weighted Sobol points that stand for a continuous class. High values are drawn more often than they occur."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, trim_mean

from roasolver.arrays import Floats, normalised
from roasolver.distributions.density import Density
from roasolver.estimates.values.bidders import BidderClass
from roasolver.problem.populations import Finite

SAMPLES, _TRIMMED = 12, 2
"""Independent samples, and how many are left out at each end: a few Sobol samples are far worse than the rest."""

TUNING_SEED = 12
"""A menu is tuned on a sample of its own. Those that judge it have the seeds below `SAMPLES`."""

TABLE_ERROR = 1e-5
"""The relative error of drawing from a distribution's fine table, instead of from the distribution."""

_BOUND_NOISE = 8
"""A sampled bound leaves a margin of so many standard errors."""

_MAX_CELLS = 2**21
"""The limit on a sample's points times its items, which keeps each of its arrays near 16 MB."""


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats
    """(points, items), net of cost."""
    weights: Floats
    """(points,), summing to 1."""


def draw(bidder_class: BidderClass, power: int, seed: int) -> Sample:
    """At most 2^power points. Samples of different seeds are independent, so their spread shows their error."""
    items = len(bidder_class.marginals)
    uniforms = qmc.Sobol(items, seed=seed).random_base2(min(power, (_MAX_CELLS // items).bit_length()))
    values, weights = values_at(bidder_class, uniforms, items)
    return Sample(values[weights > 0], normalised(weights[weights > 0]))


def values_at(bidder_class: BidderClass, uniforms: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The values, net of cost, and the weights of (points, items) uniforms, which are a part of so many dimensions."""
    if isinstance(bidder_class.described, Finite):  # Its items need not be independent.
        ends = np.cumsum(normalised(bidder_class.described.weights))
        types = np.searchsorted(ends[:-1], uniforms[:, 0], side="right")
        return bidder_class.described.values[types] - bidder_class.costs, np.ones(len(uniforms))
    values = np.empty(uniforms.shape)
    weights = np.ones(len(uniforms))
    is_joint = isinstance(bidder_class.described, Density)
    for item, marginal in enumerate(bidder_class.marginals):
        lows, widths, probabilities, shares = marginal.pieces()
        # Mixing in the probabilities keeps the product of many items' weights from scattering.
        drawn = shares / dimensions + probabilities * (1 - 1 / dimensions)
        ends = np.cumsum(drawn)
        cell = np.minimum(np.searchsorted(ends, uniforms[:, item], side="right"), np.flatnonzero(drawn)[-1])
        depth = np.clip((ends[cell] - uniforms[:, item]) / drawn[cell], 0, 1)
        values[:, item] = lows[cell] + (1 - depth) * widths[cell]
        weights *= (normalised(widths) if is_joint else probabilities)[cell] / drawn[cell]
    if isinstance(bidder_class.described, Density):
        weights *= bidder_class.described.at(values)
    return values - bidder_class.costs, weights


def mean(figures: Floats) -> float:
    """Of one figure from each of the independent samples."""
    return float(trim_mean(figures, _TRIMMED / SAMPLES))


def standard_error(figures: Floats) -> float:
    """The standard error of the trimmed mean, by Tukey and McLaughlin's formula."""
    kept = np.sort(figures)[_TRIMMED:-_TRIMMED]
    return float(np.clip(figures, kept[0], kept[-1]).std(ddof=1)) * math.sqrt(len(figures)) / len(kept)


def noise(figures: Floats, power: int) -> float:
    """Samples can all put one point on the same side of a boundary that runs along an axis, and so show no spread."""
    return math.hypot(standard_error(figures), mean(figures) / 2 ** (power + 1))


def margin(figures: Floats, power: int) -> float:
    """How far from their mean a bound on the figures lies."""
    return mean(figures) * TABLE_ERROR + _BOUND_NOISE * noise(figures, power)
