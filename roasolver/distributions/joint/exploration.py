"""Building a mixture of proposals that covers a joint density, by adding one wherever a point weighs too much.

Nothing here can bias a figure, since those come from fresh samples. It decides how large their errors are, and which
peaks they meet at all.
"""

import math
import sys

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.density import Density, NoMassError
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.joint.peaks import climbed, higher_points, local_maxima
from roasolver.distributions.joint.proposals import Bump, Mixture, Product, Proposal, log_intensity, relative, sobol

_EVEN_POWER = 17
_GEOMETRIC_POWER = 14
_PRODUCT_POWER = 13
_BUMP_POWER = 11
"""Each kind of proposal is tried on 2 to this power of points."""

_FIRST_POWER = 12
"""The first points are evaluated so many at a time, since a density can be slow."""

_HALVINGS = 40
"""A box can be far wider than the values. So some points are spread over so many halvings towards 0."""

_COMBING_SHARE = 0.3
"""Combing for narrow peaks may take this share of the time."""

_PATIENT_STEPS = 6
"""A climb from what it finds has at least so many steps."""

_MAX_ROUNDS = 12
_BUMPS_PER_ROUND = 3
"""Each round adds one product, and up to so many bumps. Only a thin and curved ridge needs them all."""

_MAX_WEIGHT = 4e-4
"""The proposals cover the density once no point has a larger share of the importance."""

_KERNELS = 32
"""An item's marginal is smoothed by a kernel at each of so many quantiles."""

_POINTS_PER_ITEM = 8
"""A fit rests on at least so many points for each item, however unequal their weights."""

_FITS = 5
"""A bump is fitted so many times."""

_FITTED_POINTS = 8192
"""It is fitted to the nearest points, so many for each item."""

_MIN_VARIANCE = 0.01
"""In one fit, a bump's variance along an axis keeps at least this share."""

_SHARE_ROUNDS = 30
"""The proposals' shares are improved so many times."""

_SHARING_POINTS = 4096
"""They are judged on so many points."""

_MIN_SHARE = 1e-4
"""A proposal with a smaller share is dropped."""

_SEARCHING_SHARE = 1 / 16
"""The geometric and the even proposal together keep this share."""


class Exploration:
    """All the points at which the density has been found positive, and the proposals that they came from."""

    def __init__(self, density: Density, clock: Clock) -> None:
        self._density = density
        self._clock = clock
        self._items = len(density.box)
        self._proposals: list[Proposal] = []
        self._counts: list[int] = []
        self._points = np.empty((0, self._items))
        self._logs = np.empty(0)
        self._log_intensities = np.empty(0)
        self._evaluations = 0
        seconds_at_start = clock.seconds_left()

        even = Product([Histogram(side, np.ones(1)) for side in density.box])
        geometric = Product([_geometric(*side) for side in density.box])
        found = [self._search(geometric, _GEOMETRIC_POWER), self._search(even, _EVEN_POWER)]
        starts, reaches = map(np.concatenate, zip(*found, strict=True))
        self._climb(starts, reaches)
        log_top = self._logs.max(initial=-np.inf)
        self.seconds_per_point = (seconds_at_start - clock.seconds_left()) / self._evaluations
        """About how long the density takes, or NaN if there is no time limit."""
        starts, reaches = higher_points(density, log_top, clock.share(_COMBING_SHARE))
        self._climb(starts, reaches, min_steps=_PATIENT_STEPS)
        if not len(self._logs):
            raise NoMassError

    @property
    def is_covered(self) -> bool:
        return bool(self._importance().max() <= _MAX_WEIGHT)

    def cover(self) -> Mixture:
        """Add proposals until no point weighs too much or a limit is reached, and share out the points among them."""
        for _ in range(_MAX_ROUNDS):
            self._try(self._fitted_product(), _PRODUCT_POWER)
            for _ in range(_BUMPS_PER_ROUND):
                if not self.is_covered and self._clock.seconds_left():
                    self._try(self._fitted_bump(), _BUMP_POWER)
            if self.is_covered or not self._clock.seconds_left():
                break
        self._try(self._fitted_product(), _PRODUCT_POWER)
        return self._mixture()

    def look_near(self, point: Floats) -> None:
        """Follow up a point from elsewhere that weighed too much."""
        reach = np.diag(self._shape_at(point)) / 4
        self._climb(point[None], reach[None])

    def _search(self, product: Product, power: int) -> tuple[Floats, Floats]:
        """Try a proposal. Return its points that are local maxima, and about how far apart its points are there."""
        uniforms = sobol(self._items, power, seed=len(self._proposals))
        points = product.points(uniforms)
        logs = self._density.log_at(points[: 2**_FIRST_POWER])
        while len(logs) < len(points) and self._clock.seconds_left():
            batch = points[len(logs) : len(logs) + 2**_FIRST_POWER * 4]
            logs = np.append(logs, self._density.log_at(batch))
        count = len(logs)
        self._add(product, points[:count], logs)

        maxima = local_maxima(uniforms[:count], logs)
        spacing = count ** (-1 / self._items)
        higher = product.points((uniforms[maxima] - spacing).clip(0))
        lower = product.points((uniforms[maxima] + spacing).clip(max=1))
        return points[maxima], higher - lower

    def _climb(self, starts: Floats, reaches: Floats, min_steps: int = 0) -> None:
        """Try a bump on each peak, unless an earlier bump is on it."""
        if not len(starts):
            return
        tried: list[Bump] = []
        for bump in climbed(self._density, starts, reaches, self._clock, min_steps):
            if not any(_is_on_same_peak(earlier, bump) for earlier in tried):
                self._try(bump, _BUMP_POWER)
                tried.append(bump)

    def _try(self, proposal: Proposal, power: int) -> None:
        points = proposal.points(sobol(self._items, power, seed=len(self._proposals)))
        self._add(proposal, points, self._density.log_at(points))

    def _add(self, proposal: Proposal, points: Floats, logs: Floats) -> None:
        self._clock.extended(math.inf).check()
        self._evaluations += len(points)
        self._proposals.append(proposal)
        self._counts.append(len(points))
        added = log_intensity([proposal], [len(points)], self._points)
        at_old_points = np.logaddexp(self._log_intensities, added)
        is_positive = logs > -np.inf
        at_new_points = log_intensity(self._proposals, self._counts, points[is_positive])
        self._points = np.concatenate([self._points, points[is_positive]])
        self._logs = np.append(self._logs, logs[is_positive])
        self._log_intensities = np.append(at_old_points, at_new_points)

    def _log_importance(self) -> Floats:
        return log_importance(self._points, self._logs - self._log_intensities)

    def _importance(self) -> Floats:
        return relative(self._log_importance())

    def _levelled(self, log_weights: Floats) -> Floats:
        """The weights, with the largest few cut to the same size."""
        count = min(_POINTS_PER_ITEM * self._items, len(log_weights))
        level = np.partition(log_weights, -count)[-count]
        return relative(np.minimum(log_weights, level))

    def _fitted_product(self) -> Product:
        weights = self._levelled(self._log_importance())
        columns = zip(self._points.T, self._density.box, strict=True)
        return Product([_smoothed(values, weights, *side) for values, side in columns])

    def _shape_at(self, point: Floats) -> Floats:
        """That of the proposal which is most likely to have given the point."""
        log_densities = [proposal.log_density(point[None])[0] for proposal in self._proposals]
        likeliest = np.argmax(np.log(self._counts) + log_densities)
        return self._proposals[likeliest].shape_at(point)

    def _fitted_bump(self) -> Bump:
        """Fit a bump to the mass near the heaviest point.

        Nearness is measured by a normal curve of the bump's own shape. On a normal peak of that shape, this halves the
        variance. So the next shape has twice the variance that is found.
        """
        log_weights = self._log_importance()
        heaviest = self._points[log_weights.argmax()]
        bump = Bump(heaviest, self._shape_at(heaviest))
        distances = np.abs(bump.standardised(self._points)).max(axis=0)
        near = np.argsort(distances)[: _FITTED_POINTS * self._items]
        points = self._points[near]
        for _ in range(_FITS):
            standard = bump.standardised(points).clip(-1e6, 1e6)
            log_near_weights = log_weights[near] - (standard**2).sum(axis=0) / 2
            shift = standard @ relative(log_near_weights)
            offsets = standard - shift[:, None]
            covariance = (offsets * self._levelled(log_near_weights)) @ offsets.T
            # A few distant points must not make the matrix singular to working precision.
            min_variance = _MIN_VARIANCE + 1e-10 * covariance.trace()
            stretch = np.linalg.cholesky(2 * covariance + min_variance * np.eye(self._items))
            bump = Bump(bump.centre + bump.shape @ shift, bump.shape @ stretch)
        return bump

    def _mixture(self) -> Mixture:
        """Find the shares that make the variance of the weights small, which is `Σ importance · f / Σ share q`."""
        importance = self._importance()
        # Rare parts count too, so the points are picked by the square root of their importance.
        picking = np.sqrt(importance) / np.sqrt(importance).sum()
        levels = (np.arange(_SHARING_POINTS) + 0.5) / _SHARING_POINTS
        picked = np.searchsorted(np.cumsum(picking), levels)
        log_densities = np.array([proposal.log_density(self._points[picked]) for proposal in self._proposals])
        log_highest = log_densities.max(axis=0)
        densities = np.exp(log_densities - log_highest)
        log_targets = np.log(importance[picked]) + self._log_intensities[picked]
        stakes = relative(np.log(picking[picked]) + log_targets - log_highest)

        shares = np.full(len(densities), 1 / len(densities))
        for _ in range(_SHARE_ROUNDS):
            mixed_densities = shares @ densities
            slopes = densities @ (stakes / mixed_densities**2)
            factors = np.sqrt(slopes / slopes.max())
            shares = (shares * factors).clip(_MIN_SHARE / 100)
            shares /= shares.sum()
        shares[:2] = np.maximum(shares[:2], _SEARCHING_SHARE / 2)
        kept = np.flatnonzero(shares > _MIN_SHARE)
        total = shares[kept].sum()
        return [(self._proposals[number], shares[number] / total) for number in kept]


def log_importance(points: Floats, log_weights: Floats) -> Floats:
    """A point matters by its weight, and also by its share of the values."""
    sizes = np.abs(points) @ np.ones(points.shape[1])
    mean_size = float(relative(log_weights) @ sizes)
    logs: Floats = log_weights + np.log1p(sizes / max(mean_size, sys.float_info.min))
    return logs


def _is_on_same_peak(earlier: Bump, bump: Bump) -> bool:
    offsets = earlier.standardised(bump.centre[None])
    log_size_ratios = np.log(np.diag(earlier.shape) / np.diag(bump.shape))
    return bool(np.abs(offsets).max() < 1 and np.abs(log_size_ratios).max() < 1)


def _geometric(low: float, high: float) -> Histogram:
    """Equally likely cells, which halve towards the value nearest to 0."""
    anchor = min(max(low, 0.0), high)
    shares = 0.5 ** np.arange(1, _HALVINGS)
    inner = anchor + np.outer([low - anchor, high - anchor], shares)
    edges = np.unique([low, anchor, high, *inner.ravel()])
    cells = len(edges) - 1
    return Histogram(edges, np.full(cells, 1 / cells))


def _smoothed(values: Floats, weights: Floats, low: float, high: float) -> Histogram:
    """One item's weighted values, as a sum of Cauchy's curves. Their long tails reach the rarest values."""
    order = np.argsort(values)
    levels = (np.arange(_KERNELS) + 0.5) / _KERNELS
    ranks = np.searchsorted(np.cumsum(weights[order]), levels)
    centres = values[order][ranks]
    gaps = np.diff(centres)
    nearer_gaps = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    min_width = max(np.median(gaps) / 4, 1e-12 * np.abs(centres).max(), 1e-15 * (high - low))
    widths = np.maximum(nearer_gaps, min_width)

    doublings = 2.0 ** np.arange(0, 50)
    near_edges = np.outer(widths, [-4, -2, -1, -0.5, 0, 0.5, 1, 2, 4]) + centres[:, None]
    far_edges = np.outer(widths[[0, -1]] * [-1, 1], doublings) + centres[[0, -1], None]
    all_edges = np.concatenate([near_edges.ravel(), far_edges.ravel(), [low, high]])
    edges = np.unique(all_edges.clip(low, high))
    below = np.arctan((edges[:, None] - centres) / widths)
    masses = np.diff(below, axis=0) / (below[-1] - below[0])
    return Histogram(edges, masses.mean(axis=1))
