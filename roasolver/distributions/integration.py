"""Integrating a distribution's density, on panels that are cut until their errors are negligible."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Flags, Floats
from roasolver.clock import Clock
from roasolver.distributions.distribution import Distribution
from roasolver.distributions.own_cdf import OwnCdf
from roasolver.distributions.panels import Panels
from roasolver.distributions.scipy_objects import log_density
from roasolver.distributions.span import Span
from roasolver.distributions.tolerances import AGREEMENT, RAREST_CHECKED_HIGH

# These only limit the work. Whatever error is left when cutting stops is counted.

_PANEL_ERROR = 1e-13
"""A panel is cut until its error is this share of the probability from there upwards."""

_MISSED_SHARE = 1e-9
"""It is also cut if the CDF shows that its nodes have missed this share."""

_MAX_ROUNDS = 30
"""These rounds place a jump to the last digit."""

_MAX_PANELS = 3_000
"""These panels are enough for about thirty jumps."""

_MANY_PANELS = 100
"""If cutting does not halve the error of more panels than this, then the density itself is noisy."""

_MIN_FLOATS = 16
"""A panel is not cut once it is only so many floats wide."""


class Integral(NamedTuple):
    panels: Panels
    errors: Floats
    """(panels,): how far each mass may be off."""


@dataclass(frozen=True, eq=False)
class _ScaledDensity:
    """A density divided by a mass. Above `last_value`, it is continued as a power of the distance from the centre."""

    whole: Distribution
    log_mass: float
    centre: float
    last_value: float = math.inf
    last_height: float = 0.0
    power: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        heights = np.exp(log_density(self.whole, values) - self.log_mass)
        heights = np.where(np.isfinite(heights), heights, 0)
        relative_distances = np.abs((values - self.centre) / (self.last_value - self.centre))
        continued = self.last_height * relative_distances**-self.power
        return np.where(values > self.last_value, continued, heights)


def integrated(whole: Distribution, span: Span, log_mass: float, cdf: OwnCdf | None, clock: Clock) -> Integral:
    """The density's integral, divided by a mass. A CDF shows where the nodes have missed something.

    When the clock runs out the panels are cut no further, so their errors are larger.
    """
    density = _ScaledDensity(whole, log_mass, span.centre)
    edges = _first_edges(density, span, cdf)
    if span.high == math.inf and (continued := _continued_past_overflow(density, edges)):
        density = continued
        edges = _first_edges(density, span, cdf)
    panels = _cut_until_smooth(density, edges, cdf, clock)
    is_guessed = panels.edges[1:] > density.last_value
    return Integral(panels, panels.errors + np.where(is_guessed, panels.masses, 0))


def _first_edges(density: _ScaledDensity, span: Span, cdf: OwnCdf | None) -> Floats:
    def probability_near(values: Floats) -> Floats:
        by_density = density(values) * span.reach(values)
        by_cdf = cdf.beyond(values) if cdf else 0
        return np.fmax(by_density, by_cdf)

    return span.edges(probability_near)


def _continued_past_overflow(density: _ScaledDensity, edges: Floats) -> _ScaledDensity | None:
    """A formula that overflows drops to 0, where too little is left for the total to show it. None if it does not."""
    steps = edges[edges > density.centre]
    heights = density(steps)
    last = np.flatnonzero(heights).max(initial=0)
    drops_to_zero = 0 < last < len(steps) - 1
    probability_left = heights[last] * (steps[last] - density.centre)
    is_unseen = RAREST_CHECKED_HIGH < probability_left < AGREEMENT
    if not (drops_to_zero and is_unseen and heights[last - 1] > 2 * heights[last]):
        return None
    power = math.log2(heights[last - 1] / heights[last])  # Each step doubles the distance from the centre.
    return replace(density, last_value=steps[last], last_height=heights[last], power=power)


def _cut_until_smooth(density: Callable[[Floats], Floats], edges: Floats, cdf: OwnCdf | None, clock: Clock) -> Panels:
    seconds_at_start = clock.seconds_left()
    panels = Panels.of(density, edges)
    earlier_error = math.inf
    for _ in range(_MAX_ROUNDS):
        is_rough = _is_rough(panels, cdf)
        error = panels.errors[is_rough].sum()
        is_noisy = is_rough.sum() > _MANY_PANELS and error > earlier_error / 2
        count = len(panels.masses)
        next_count = panels.count_after_cutting(is_rough)
        seconds_per_panel = (seconds_at_start - clock.seconds_left()) / count
        is_late = seconds_per_panel * (next_count - count) >= clock.seconds_left()
        if not is_rough.any() or is_noisy or is_late or next_count > _MAX_PANELS:
            break
        panels = panels.cut(density, is_rough)
        earlier_error = error
    return panels


def _is_rough(panels: Panels, cdf: OwnCdf | None) -> Flags:
    """(panels,): which ones cutting would improve."""
    tails = panels.masses_from_here
    is_rough = panels.errors > 2 * panels.rounding + _PANEL_ERROR * tails + RAREST_CHECKED_HIGH
    if cdf:  # The CDF shows where there is a narrow peak between the nodes.
        missed = cdf.masses(panels.edges, tidy=True) - panels.masses
        unexplained = missed - panels.errors - cdf.sure_noise(panels.edges)
        is_rough |= unexplained > _MISSED_SHARE * tails + RAREST_CHECKED_HIGH
    is_wide = np.diff(panels.edges) > _MIN_FLOATS * np.spacing(np.abs(panels.edges[1:]))
    return is_rough & is_wide
