"""The probabilities of a grid's cells, for an estimate of a joint density."""

import functools
from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats, normalised, subdivided
from roasolver.distributions.density import Density, parts_per_cell
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.joint.survey import Survey

_MAX_DISAGREEMENT = 2
"""The midpoint rule may differ from the samples by so many times their noise."""

_MIN_NOISE = 1e-3
"""Their noise is taken to be at least this."""


def grid_probabilities(density: Density, survey: Survey, edges: Sequence[Floats]) -> Floats:
    """With one axis per item.

    The midpoint rule is smooth, which suits a linear program. But it can miss a narrow peak or ridge, so the samples
    check it, and take its place if it fails.
    """
    even, odd = (survey.probabilities(edges, half) for half in (0, 1))
    sampled = (even + odd) / 2
    noise = max(np.abs(even - odd).sum() / 2, _MIN_NOISE)
    masses = _by_midpoints(density, survey.marginals, edges)
    if masses.max() > 0:
        by_midpoints = normalised(masses.ravel()).reshape(masses.shape)
        if np.abs(by_midpoints - sampled).sum() <= _MAX_DISAGREEMENT * noise:
            return by_midpoints
    return _symmetric(sampled, survey, edges)


def _by_midpoints(density: Density, marginals: Sequence[Histogram], edges: Sequence[Floats]) -> Floats:
    parts = parts_per_cell(edges)
    part_edges = [_parts(marginal, own, parts) for marginal, own in zip(marginals, edges, strict=True)]
    midpoints = [((own[:-1] + own[1:]) / 2).reshape(-1, parts) for own in part_edges]
    widths = [normalised(np.diff(own)).reshape(-1, parts) for own in part_edges]
    masses = density.on_parts(midpoints) * functools.reduce(np.multiply.outer, widths)
    part_axes = tuple(range(1, masses.ndim, 2))
    by_cell: Floats = masses.sum(axis=part_axes)
    return by_cell


def _parts(marginal: Histogram, edges: Floats, parts: int) -> Floats:
    """The edges after cutting each cell into parts that are narrowest where the mass is."""
    places = marginal.places()
    edge_places = np.interp(edges, marginal.edges, places)
    finer_places = subdivided(edge_places, np.full(len(edges) - 1, parts))
    finer: Floats = np.interp(finer_places, places, marginal.edges)
    finer[::parts] = edges
    return np.maximum.accumulate(finer)


def _symmetric(probabilities: Floats, survey: Survey, edges: Sequence[Floats]) -> Floats:
    """The mean over the orders of like items that have the same cells, so that the grid's symmetry shows."""
    indices = np.indices(probabilities.shape).reshape(len(edges), -1)
    kinds = [(first, own.tobytes()) for first, own in zip(survey.first_alike, edges, strict=True)]
    for kind in set(kinds):
        alike = [item for item, each in enumerate(kinds) if each == kind]
        indices[alike] = np.sort(indices[alike], axis=0)
    orbit = np.ravel_multi_index(tuple(indices), probabilities.shape)
    orbit_totals = np.bincount(orbit, probabilities.ravel())
    orbit_sizes = np.bincount(orbit)
    means: Floats = orbit_totals[orbit] / orbit_sizes[orbit]
    return means.reshape(probabilities.shape)
