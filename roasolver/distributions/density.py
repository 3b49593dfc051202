"""A joint density on a box."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.distributions.histogram import Histogram
from roasolver.errors import InputError, InputWarning

_EVALUATIONS = 2**19
"""Points at which the density is evaluated for one grid: a fraction of a second, even one call at a time."""

_MAX_STEPS = 2**14
"""The limit on evaluations along one axis, which matters only for one item. It was chosen by judgement."""

_CHECKED_POINTS = 200
"""A call with arrays is compared with calls on numbers at this many points, which are few enough to be quick."""

_AGREEMENT = 1e-5
"""The relative difference allowed in that comparison. It leaves room for a function in single precision."""

_DISAGREEMENT = (
    "the density gives other values for arrays than for numbers, so it is called with numbers, one point at a time; "
    "on arrays, np.max([x, y]) and the like need axis=0"
)


@dataclass(frozen=True, eq=False)
class Density:
    function: Callable[..., object]
    """It takes one value per item, and need not integrate to 1."""
    box: Floats
    """(items, 2): each item's lowest and highest value."""

    def at(self, points: Floats) -> Floats:
        """Evaluate the density at each row of a (points, items) array."""
        try:
            heights = self._all_at_once(points)
            if heights is None:
                heights = self._one_by_one(points)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"the density must take {len(self.box)} value(s) and give a number: {error}") from error
        if (wrong := ~(np.isfinite(heights) & (heights >= 0))).any():
            where = ", ".join(f"{value:.6g}" for value in points[wrong][0])
            raise InputError(f"the density must be finite and at least 0; at ({where}) it is {heights[wrong][0]:g}")
        return heights

    def _one_by_one(self, points: Floats) -> Floats:
        return np.array(list(map(self.function, *points.T.tolist())), dtype=np.float64).reshape(len(points))

    def _all_at_once(self, points: Floats) -> Floats | None:
        """Call the function on arrays. Return None if it refuses them, or mixes entries as `np.max([x, y])` does."""
        try:
            heights = np.asarray(self.function(*points.T.copy()), dtype=np.float64)
        except (TypeError, ValueError, AttributeError):
            return None
        if heights.shape != (len(points),):
            return None
        drawn = np.random.default_rng(0).integers(len(points), size=_CHECKED_POINTS)
        checked = np.unique([*drawn, 0, len(points) - 1, heights.argmin(), heights.argmax()])
        try:
            expected = self._one_by_one(points[checked])
        except Exception:  # It takes only arrays, and can fail on numbers in any way.
            return heights
        if np.allclose(heights[checked], expected, _AGREEMENT, _AGREEMENT**2 * expected.max(), equal_nan=True):
            return heights
        warnings.warn(_DISAGREEMENT, InputWarning, stacklevel=1)
        return None

    def probabilities(self, edges: Sequence[Floats]) -> Floats:
        """The probability of each cell of a grid, with one axis per item, by the midpoint rule on parts of the cell."""
        shape = [len(each) - 1 for each in edges]
        cells = limits.product(shape)
        limits.TABLE_CELLS.check(cells * len(shape), "the density's grid")
        parts = max(1, min(int((_EVALUATIONS / cells) ** (1 / len(shape))), _MAX_STEPS))
        steps = (np.arange(parts) + 0.5) / parts
        axes = [(each[:-1, None] + np.diff(each)[:, None] * steps).ravel() for each in edges]
        heights = self.at(combinations(axes)).reshape([size for count in shape for size in (count, parts)])
        volumes = functools.reduce(np.multiply.outer, [normalised(np.diff(each)) for each in edges])
        masses = heights.mean(axis=tuple(range(1, 2 * len(shape), 2))) * volumes
        if not masses.max() > 0:
            raise InputError("the density is 0 wherever it was evaluated: give a box that fits it closely")
        return normalised(masses.ravel()).reshape(shape)

    @cached_property
    def marginals(self) -> list[Histogram]:
        """Each item's marginal. Those that differ only by rounding are one object, so that grids stay symmetric."""
        items = len(self.box)
        cells = min(int(_EVALUATIONS ** (1 / items)), _MAX_STEPS)
        edges = [np.linspace(low, high, cells + 1) for low, high in self.box]
        probabilities = self.probabilities(edges)
        found: list[Histogram] = []
        for item, its_edges in enumerate(edges):
            own = np.moveaxis(probabilities, item, 0).reshape(cells, -1).sum(axis=1)
            alike = (
                each
                for each in found
                if (each.edges == its_edges).all() and np.allclose(each.probabilities, own, atol=0)
            )
            found.append(next(alike, Histogram(its_edges, own)))
        return found


def combinations(axes: Sequence[Floats]) -> Floats:
    """(points, axes): a product grid, the first axis varying slowest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
