"""Distributions that are easy to draw from, and whose mixture stands in for a joint density.

Points are drawn from several proposals, a share `s_c` of them from the density `q_c`. Each point then gets the weight
`f / Σ s_c q_c`, where `f` is the joint density. Weighted sums are unbiased whatever the proposals are, and accurate if
no weight is large.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, Protocol

import numpy as np

from roasolver.arrays import Floats
from roasolver.distributions.density import Density
from roasolver.distributions.histogram import Histogram

_MIN_UNIFORM = 2.0**-32
"""A uniform number is kept this far from 0 and 1, which a proposal would send to infinity."""


class Proposal(Protocol):
    def points(self, uniforms: Floats) -> Floats:
        """Map (points, items) numbers between 0 and 1 to values."""

    def log_density(self, points: Floats) -> Floats:
        """(points,), for points within the box."""

    def shape_at(self, point: Floats) -> Floats:
        """(items, items), lower triangular: it maps the unit ball to a region of about the proposal's local size."""


@dataclass(frozen=True, eq=False)
class Product:
    """Independent items."""

    items: Sequence[Histogram]

    def points(self, uniforms: Floats) -> Floats:
        columns = [item.exceeded(column) for item, column in zip(self.items, uniforms.T, strict=True)]
        return np.column_stack(columns)

    def log_density(self, points: Floats) -> Floats:
        logs: Floats = np.sum(self._log_heights(points), axis=0)
        return logs

    def shape_at(self, point: Floats) -> Floats:
        widths = np.exp(-np.ravel(self._log_heights(point[None])))
        sides = [item.high - item.low for item in self.items]
        return np.diag(np.minimum(widths, sides) / 4)

    def _log_heights(self, points: Floats) -> list[Floats]:
        logs = []
        for item, values in zip(self.items, points.T, strict=True):
            with np.errstate(divide="ignore"):
                by_cell = np.log(item.probabilities) - np.log(np.diff(item.edges))
            logs.append(by_cell[np.searchsorted(item.edges[1:-1], values, side="right")])
        return logs


@dataclass(frozen=True, eq=False)
class Bump:
    """A peak at any angle: `centre + shape @ z`, where the entries of `z` are independent.

    Each has Student's distribution with two degrees of freedom, whose long tails reach well past the peak.
    """

    centre: Floats
    shape: Floats
    """(items, items), lower triangular."""

    def points(self, uniforms: Floats) -> Floats:
        standard = (2 * uniforms - 1) / np.sqrt(2 * uniforms * (1 - uniforms))
        points: Floats = self.centre + standard @ self.shape.T
        return points

    def log_density(self, points: Floats) -> Floats:
        log_volume = np.log(np.diag(self.shape)).sum()
        with np.errstate(over="ignore"):
            falls = (2 + self.standardised(points) ** 2).prod(axis=0)
        logs: Floats = -1.5 * np.log(falls) - log_volume
        return logs

    def shape_at(self, point: Floats) -> Floats:
        return self.shape

    def standardised(self, points: Floats) -> Floats:
        """(items, points): the `z` of each point."""
        return self._inverse @ (points - self.centre).T

    @cached_property
    def _inverse(self) -> Floats:
        from scipy.linalg import solve_triangular

        inverse: Floats = solve_triangular(self.shape, np.eye(len(self.centre)), lower=True)
        return inverse


class Weighted(NamedTuple):
    points: Floats
    """(points, items), within the box or on its edge."""
    log_weights: Floats
    """(points,). The weights' mean is about the density's integral. They are 0 where the density is."""


Mixture = Sequence[tuple[Proposal, float]]
"""Proposals, each with its share of the points. The shares sum to 1."""


def sobol(items: int, power: int, seed: int) -> Floats:
    """(2^power, items). Points of different seeds are independent."""
    from scipy.stats import qmc

    uniforms: Floats = qmc.Sobol(items, seed=seed).random_base2(power)
    return uniforms.clip(_MIN_UNIFORM)


def drawn(density: Density, mixture: Mixture, uniforms: Floats) -> Weighted:
    """Map (points, items) uniforms to values. The first column also picks the proposal, and is then stretched."""
    proposals, shares = zip(*mixture, strict=True)
    starts = np.append(0, np.cumsum(shares))
    picks = np.searchsorted(starts[1:-1], uniforms[:, 0], side="right")
    points = np.empty(uniforms.shape)
    for number, proposal in enumerate(proposals):
        own = uniforms[picks == number]
        own[:, 0] = (own[:, 0] - starts[number]) / shares[number]
        points[picks == number] = proposal.points(own.clip(_MIN_UNIFORM, 1 - _MIN_UNIFORM))
    log_weights = density.log_at(points)
    is_positive = log_weights > -np.inf
    log_weights[is_positive] -= log_intensity(proposals, shares, points[is_positive])
    return Weighted(points.clip(*density.box.T), log_weights)


def log_intensity(proposals: Sequence[Proposal], amounts: Sequence[float], points: Floats) -> Floats:
    """The logarithm of `Σ s_c q_c` at each point, with these shares or counts for the `s_c`."""
    terms = (np.log(amount) + each.log_density(points) for each, amount in zip(proposals, amounts, strict=True))
    total: Floats = reduce(np.logaddexp, terms)
    return total


def relative(log_weights: Floats) -> Floats:
    """The weights, scaled to sum to 1."""
    weights: Floats = np.exp(log_weights - log_weights.max())
    return weights / float(weights.sum())
