"""A density's integral, from a polynomial on each of a few hundred intervals, which are called panels.

Each polynomial meets the density at Chebyshev's points. Those include the panel's ends, so no jump goes unseen. Its
last coefficients estimate its error, and a panel is cut until they are negligible.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from roasolver.arrays import Flags, Floats, subdivided, sums_after

_DEGREE, _PIECES = 20, 4
"""This degree follows a power over a doubling to the last digit. A panel that it cannot follow is cut in so many."""

_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_INTEGRAL = -chebyshev.chebint(_TO_SERIES, lbnd=1) / 2
"""From heights at the nodes to the Chebyshev series of the area above a place, for a panel of width 1."""

_WEIGHTS = chebyshev.chebval(-1, _TO_INTEGRAL)

_LAST_TERMS, _SPACINGS = 4, 8
"""The error is taken to be the size of so many last terms, plus that of moving the nodes by so many floats."""


@dataclass(frozen=True, eq=False)
class Panels:
    edges: Floats
    """(panels + 1,), rising."""
    heights: Floats
    """(panels, nodes)"""

    @classmethod
    def of(cls, density: Callable[[Floats], Floats], edges: Floats) -> "Panels":
        return cls(edges, density(_nodes(edges)))

    def cut(self, density: Callable[[Floats], Floats], which: Flags) -> "Panels":
        pieces = np.where(which, _PIECES, 1)
        edges = subdivided(self.edges, pieces)
        is_new = np.repeat(which, pieces)
        heights = np.repeat(self.heights, pieces, axis=0)
        heights[is_new] = density(_nodes(edges)[is_new])
        return Panels(edges, heights)

    def count_after_cutting(self, which: Flags) -> int:
        return len(which) + (_PIECES - 1) * int(which.sum())

    @cached_property
    def masses(self) -> Floats:
        return self.heights @ _WEIGHTS * np.diff(self.edges)

    @cached_property
    def masses_from_here(self) -> Floats:
        """(panels,): the mass of each panel and all higher ones."""
        return self.masses + sums_after(self.masses)

    @cached_property
    def rounding(self) -> Floats:
        """(panels,): the part of `errors` that cutting cannot remove."""
        sizes = np.maximum(np.abs(self.edges[:-1]), np.abs(self.edges[1:]))
        rounding: Floats = np.ptp(self.heights, axis=1) * _SPACINGS * np.spacing(sizes)
        return rounding

    @cached_property
    def errors(self) -> Floats:
        """(panels,): how far each mass may be off."""
        last_terms = self.heights @ _TO_SERIES[-_LAST_TERMS:].T
        truncation: Floats = np.abs(last_terms).sum(axis=1) * np.diff(self.edges)
        return truncation + self.rounding

    def above(self, values: Floats) -> Floats:
        """The area above each value, by Clenshaw's recurrence."""
        panel = np.searchsorted(self.edges[1:-1], values, side="right")
        widths = np.diff(self.edges)[panel]
        place = np.clip(2 * (values - self.edges[panel]) / widths - 1, -1, 1)
        series = _TO_INTEGRAL @ self.heights.T
        last = before = np.zeros(values.shape)
        for coefficients in series[:0:-1]:
            last, before = coefficients[panel] + 2 * place * last - before, last
        within = np.where(place < 1, series[0, panel] + place * last - before, 0)
        above: Floats = sums_after(self.masses)[panel] + widths * within
        return above


def _nodes(edges: Floats) -> Floats:
    return edges[:-1, None] * (1 - _NODES) / 2 + edges[1:, None] * (1 + _NODES) / 2
