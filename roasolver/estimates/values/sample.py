"""Weighted Sobol points that stand for a continuous class. High values are drawn more often than they occur."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, trim_mean

from roasolver.arrays import Floats, Ints, normalised
from roasolver.distributions.density import Density
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.joint.proposals import Product, drawn
from roasolver.distributions.joint.survey import Survey
from roasolver.distributions.tolerances import BOUND_ERRORS
from roasolver.distributions.tolerances import SAMPLES as SAMPLES
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.marginals import Pieces
from roasolver.problem.populations import Finite

_TRIMMED = 2
"""So many of the samples' figures are left out at each end: a few Sobol samples are far worse than the rest."""

TUNING_SEED = 12
"""A menu is tuned on a sample of its own. Those that judge it have the seeds below `SAMPLES`."""

TABLE_ERROR = 1e-5
"""The relative error of drawing from a distribution's fine table, instead of from the distribution."""

_MAX_EXTRA_POWER = 3
"""If a joint density's points have unequal weights, the power is raised by up to this much."""

_MAX_RAISED_POWER = 17
"""It is not raised past this."""

_FEW_BIDDERS, _SHARE_FOR_FEW, _SHARE_FOR_MANY = 4, 1 / 8, 1 / 2
"""These shares of a joint density's points are drawn where the winning values fall."""

_MAX_CELLS = 2**21
"""The limit on a sample's points times its items, which keeps each of its arrays near 16 MB."""


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats
    """(points, items), net of cost."""
    weights: Floats
    """(points,), summing to 1."""


def draw(bidder_class: BidderClass, power: int, seed: int) -> Sample:
    """About 2^power points. Samples of different seeds are independent, so their spread shows their error."""
    items = len(bidder_class.marginals)
    if bidder_class.survey:
        extra = min(max(int(-math.log2(bidder_class.survey.efficiency)), 0), _MAX_EXTRA_POWER)
        power = max(power, min(power + extra, _MAX_RAISED_POWER))
    max_power = (_MAX_CELLS // items).bit_length()
    uniforms = qmc.Sobol(items, seed=seed).random_base2(min(power, max_power))
    values, weights = values_at(bidder_class, uniforms, items)
    return Sample(values[weights > 0], normalised(weights[weights > 0]))


def values_at(bidder_class: BidderClass, uniforms: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The values, net of cost, and the weights of (points, items) uniforms, which are a part of so many dimensions."""
    if isinstance(bidder_class.described, Finite):  # Its items need not be independent.
        ends = np.cumsum(normalised(bidder_class.described.weights))
        types = np.searchsorted(ends[:-1], uniforms[:, 0], side="right")
        return bidder_class.described.values[types] - bidder_class.costs, np.ones(len(uniforms))
    if bidder_class.survey and isinstance(bidder_class.described, Density):
        return _joint_values(bidder_class, bidder_class.described, bidder_class.survey, uniforms)
    values = np.empty(uniforms.shape)
    weights = np.ones(len(uniforms))
    for item, marginal in enumerate(bidder_class.marginals):
        pieces = marginal.pieces()
        rates = _drawing_rates(pieces, dimensions)
        ends = np.cumsum(rates)
        last_drawn = np.flatnonzero(rates)[-1]
        piece = np.minimum(_ends_below(ends, uniforms[:, item]), last_drawn)
        depth = np.clip((ends[piece] - uniforms[:, item]) / rates[piece], 0, 1)
        values[:, item] = pieces.lows[piece] + (1 - depth) * pieces.widths[piece]
        weights *= pieces.probabilities[piece] / rates[piece]
    return values - bidder_class.costs, weights


def _ends_below(ends: Floats, uniforms: Floats) -> Ints:
    """How many ends are at most each uniform. Searching in nearly rising order is three times as fast."""
    order = np.argsort((uniforms * np.iinfo(np.uint16).max).astype(np.uint16), kind="stable")
    counts = np.empty(len(uniforms), np.int64)
    counts[order] = np.searchsorted(ends, uniforms[order], side="right")
    return counts


def _drawing_rates(pieces: Pieces, dimensions: int) -> Floats:
    """Mixing in the probabilities keeps the product of many items' weights from scattering."""
    return pieces.shares / dimensions + pieces.probabilities * (1 - 1 / dimensions)


def _joint_values(
    bidder_class: BidderClass, density: Density, survey: Survey, uniforms: Floats
) -> tuple[Floats, Floats]:
    """The survey's mixture covers the density. One more proposal follows the cells, which suit the trial."""
    histograms = []
    for marginal, histogram in zip(bidder_class.marginals, survey.marginals, strict=True):
        rates = _drawing_rates(marginal.pieces(), len(survey.marginals))
        histograms.append(Histogram(histogram.edges, rates))
    added_share = _SHARE_FOR_FEW if bidder_class.bidders <= _FEW_BIDDERS else _SHARE_FOR_MANY
    mixture = [(proposal, share * (1 - added_share)) for proposal, share in survey.mixture]
    points, log_weights = drawn(density, [(Product(histograms), added_share), *mixture], uniforms)
    return points - bidder_class.costs, np.exp(log_weights - survey.log_integral)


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
    return mean(figures) * TABLE_ERROR + BOUND_ERRORS * noise(figures, power)
