"""A joint density's independent samples, and what they show: any figure's distribution, with its sampling error."""

import math
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats, Ints, sums
from roasolver.clock import Clock
from roasolver.distributions.density import Density
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.joint.exploration import Exploration, log_importance
from roasolver.distributions.joint.proposals import Mixture, Weighted, drawn, relative, sobol
from roasolver.distributions.tolerances import BOUND_ERRORS, MAX_POINT_WEIGHT, SAMPLES
from roasolver.errors import InputError

_FIRST_SEED = 1_000
"""The seeds below it are those of the exploration, and of the samples that tune and judge menus."""

_MIN_POWER, _MAX_POWER = 9, 15
"""Each sample has 2 to a power of points, between these."""

_MAX_NUMBERS = 2**18
"""A sample holds at most about so many numbers."""

_ATTEMPTS = 3
"""If a sample meets a peak that the exploration missed, both are repeated, up to so many times in all."""

_MARGINAL_CELLS = 256
"""A marginal only places other cells, and with more of its own it would be noisy."""

_RAREST = 1e-18
"""Cells follow the upper tail until it is this rare."""

_TOP_POINTS = 16
_TOP_MARGIN = 4
"""Above the highest point, the support is taken to end within so many times the range of the `_TOP_POINTS` highest."""

_SYMMETRY_ROUNDING = 1e-9
"""Two items are alike if swapping them changes the density's logarithm by no more than this."""

_COMPARED_POINTS = 2_000
"""That is checked at about so many points."""

_surveys: "weakref.WeakKeyDictionary[Density, Survey]" = weakref.WeakKeyDictionary()


class Band(NamedTuple):
    """The probability of a value at or above each edge, and a margin of sampling error for it."""

    edges: Floats
    survival: Floats
    margins: Floats


@dataclass(frozen=True, eq=False)
class Survey:
    box: Floats
    mixture: Mixture
    points: Floats
    """(points, items): those of all the samples."""
    weights: Floats
    """(points,): positive, and summing to 1."""
    sample: Ints
    """(points,): which sample each belongs to."""
    log_integral: float
    """The logarithm of the density's integral."""
    efficiency: float
    """About how many independent draws from the density itself each point that is drawn is worth."""
    first_alike: Ints
    """(items,): the first item that can be swapped with each, without changing the density."""
    fault: str | None
    """Why the samples' errors cannot be trusted, if they cannot."""

    @cached_property
    def marginals(self) -> list[Histogram]:
        """Like items have the same object, so that grids stay symmetric."""
        found = {}
        for item in np.unique(self.first_alike):
            low, high = self.box[item]
            band = self.band(self.points[:, item], low, high, _MARGINAL_CELLS)
            found[item] = Histogram(band.edges, -np.diff(band.survival))
        return [found[item] for item in self.first_alike]

    def band(self, values: Floats, low: float, high: float, cells: int) -> Band:
        """The distribution of a figure that has these values at the points, and lies between `low` and `high`."""
        edges = self._edges(values, low, high, cells)
        cell = np.searchsorted(edges[1:-1], values, side="right")
        sample_and_cell = self.sample * len(edges) + cell
        masses = sums(sample_and_cell, self.weights, SAMPLES * len(edges)).reshape(SAMPLES, -1)
        above = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
        total = above[:, 0].sum()
        survival = above.sum(axis=0) / total
        # The survival is a ratio of two sums, whose error is that of these residuals.
        residuals = above - survival * above[:, :1]
        standard_errors = residuals.std(axis=0, ddof=1) * np.sqrt(SAMPLES)
        # The samples can all put one point on the same side of an edge, and so show no spread.
        squared_weights = sums(cell, self.weights**2, len(edges))
        cell_masses = masses.sum(axis=0).clip(np.finfo(np.float64).tiny)
        point_weights = squared_weights / cell_masses
        return Band(edges, survival, BOUND_ERRORS * np.hypot(standard_errors, point_weights))

    def _edges(self, values: Floats, low: float, high: float, cells: int) -> Floats:
        """They are evenly spaced in the sum of three scales: the points' ranks, the probability, and its rarity."""
        order = np.argsort(values)
        survival = np.cumsum(self.weights[order][::-1])[::-1]
        kept = int(np.count_nonzero(survival > _RAREST))
        rising = values[order][:kept]
        survival = survival[:kept]
        rarity = np.log(survival[0] / survival)
        places = np.linspace(0, 1, kept) + (1 - survival) + rarity / max(rarity[-1], 1)
        even_places = np.linspace(0, places[-1], cells)
        ranks = np.searchsorted(places, even_places).clip(max=kept - 1)
        inner = rising[ranks]

        few = min(_TOP_POINTS, kept - 1)
        range_of_lowest = rising[few] - rising[0]
        range_of_highest = rising[-1] - rising[-1 - few]
        bottom = max(rising[0] - _TOP_MARGIN * range_of_lowest, low)
        top = min(rising[-1] + _TOP_MARGIN * range_of_highest, high)
        return np.unique([bottom, *inner, max(top, np.nextafter(rising[-1], np.inf))])

    def probabilities(self, edges: Sequence[Floats], half: int | None = None) -> Floats:
        """The weight in each cell of a grid, with one axis per item. `half` picks the even or the odd samples."""
        shape = [len(each) - 1 for each in edges]
        columns = zip(edges, self.points.T, strict=True)
        indices = [np.searchsorted(each[1:-1], values, side="right") for each, values in columns]
        weights = self.weights if half is None else self.weights * (self.sample % 2 == half)
        masses = sums(np.ravel_multi_index(indices, shape), weights, int(np.prod(shape)))
        return masses.reshape(shape) / float(masses.sum())


def surveyed(density: Density, clock: Clock) -> Survey:
    """If the clock runs short, the samples are smaller. Otherwise the survey is kept for the next trial."""
    if density in _surveys:
        return _surveys[density]
    exploration = Exploration(density, clock)
    max_points = _MAX_NUMBERS // len(density.box)
    full_power = min(_MAX_POWER, max(max_points.bit_length(), _MIN_POWER))
    for attempt in range(_ATTEMPTS):
        mixture = exploration.cover()
        power = full_power
        while power > _MIN_POWER and SAMPLES * 2**power * exploration.seconds_per_point > 2 * clock.seconds_left():
            power -= 1
        first_seed = _FIRST_SEED + attempt * SAMPLES
        samples = []
        for seed in range(first_seed, first_seed + SAMPLES):
            clock.extended(math.inf).check()
            samples.append(drawn(density, mixture, sobol(len(density.box), power, seed)))
        survey, heaviest = _pooled(density, mixture, samples)
        met_new_peak = survey.fault and exploration.is_covered
        if not met_new_peak or not clock.seconds_left():
            break
        exploration.look_near(heaviest)
    if power == full_power and clock.seconds_left():
        _surveys[density] = survey
    elif survey.fault:
        return replace(survey, fault=f"{survey.fault} within the time limit")
    return survey


def _pooled(density: Density, mixture: Mixture, samples: Sequence[Weighted]) -> tuple[Survey, Floats]:
    """The survey, and its most important point."""
    points, log_weights = map(np.concatenate, zip(*samples, strict=True))
    sample = np.repeat(np.arange(SAMPLES), [len(each.points) for each in samples])
    if not log_weights.max(initial=-np.inf) > -np.inf:
        raise InputError("the density is 0 nearly everywhere: it must be positive on a region that has a volume")
    weights = relative(log_weights)
    importance = relative(log_importance(points, log_weights))
    fault = None
    if importance.max() > MAX_POINT_WEIGHT:
        fault = "the joint density is too concentrated to be sampled accurately"
    kept = weights > 0
    survey = Survey(
        box=density.box,
        mixture=mixture,
        points=points[kept],
        weights=weights[kept],
        sample=sample[kept],
        log_integral=float(log_weights.max() - np.log(weights.max() * len(weights))),
        efficiency=1 / float(weights @ weights) / len(weights),
        first_alike=_first_alike(density, points[kept]),
        fault=fault,
    )
    return survey, points[importance.argmax()]


def _first_alike(density: Density, points: Floats) -> Ints:
    points = points[:: max(len(points) // _COMPARED_POINTS, 1)]
    logs = density.log_at(points)

    def can_swap(first: int, second: int) -> bool:
        if (density.box[first] != density.box[second]).any():
            return False
        swapped = points.copy()
        swapped[:, [first, second]] = points[:, [second, first]]
        changes = np.abs(density.log_at(swapped) - logs)
        has_digits = logs > logs.max() - 100  # A density near the smallest float has lost them.
        differs = (changes > _SYMMETRY_ROUNDING) & has_digits
        return not differs.any()

    first_alike: list[int] = []
    for item in range(len(density.box)):
        earlier = (first for first in sorted(set(first_alike)) if can_swap(first, item))
        first_alike.append(next(earlier, item))
    return np.array(first_alike)
