"""A joint density on a box."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from roasolver import limits
from roasolver.arrays import Flags, Floats, normalised
from roasolver.errors import InputError, InputWarning

_EVALUATIONS = 2**19
"""Points at which the density is evaluated for one grid: a fraction of a second, even one call at a time."""

_MAX_STEPS = 2**14
"""The limit on evaluations along one axis, which matters only for one item. It was chosen by judgement."""

_CHECKED_POINTS = 200
"""A call with arrays is compared with calls on numbers at this many points, which are few enough to be quick."""

_ARRAY_ROUNDING = 1e-5
"""The relative difference allowed in that comparison. It leaves room for a function in single precision."""

_DISAGREEMENT = (
    "the density gives other values for arrays than for numbers, so it is called with numbers, one point at a time; "
    "on arrays, np.max([x, y]) and the like need axis=0"
)


class NoMassError(InputError):
    """Every point at which the density was evaluated missed its mass."""

    def __str__(self) -> str:
        return "the density is 0 wherever it was evaluated: give a box that fits it closely"


@dataclass(frozen=True, eq=False)
class Density:
    function: Callable[..., object]
    """It takes one value per item, and need not integrate to 1."""
    box: Floats
    """(items, 2): each item's lowest and highest value."""

    def at(self, points: Floats) -> Floats:
        """Evaluate the density at each row of a (points, items) array."""
        try:
            with np.errstate(all="ignore"):  # Far corners of a wide box may overflow. The results are checked below.
                heights = self._all_at_once(points)
                if heights is None:
                    heights = self._one_by_one(points)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"the density must take {len(self.box)} value(s) and give a number: {error}") from error
        if (wrong := ~(np.isfinite(heights) & (heights >= 0))).any():
            where = ", ".join(f"{value:.6g}" for value in points[wrong][0])
            raise InputError(f"the density must be finite and at least 0; at ({where}) it is {heights[wrong][0]:g}")
        return heights

    def holds(self, points: Floats) -> Flags:
        """Which points lie within the box. Its edges are left out, since a density may have a pole there."""
        lows, highs = self.box.T
        return np.asarray(((lows < points) & (points < highs)).all(axis=1))

    def log_at(self, points: Floats) -> Floats:
        """The density's logarithm, which is minus infinity outside the box."""
        heights = np.zeros(len(points))
        if (inside := self.holds(points)).any():
            heights[inside] = self.at(points[inside])
        with np.errstate(divide="ignore"):
            return np.log(heights)

    def _one_by_one(self, points: Floats) -> Floats:
        heights = list(map(self.function, *points.T.tolist()))
        return np.array(heights, dtype=np.float64).reshape(len(points))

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
        negligible = _ARRAY_ROUNDING**2 * expected.max()
        if np.allclose(heights[checked], expected, _ARRAY_ROUNDING, negligible, equal_nan=True):
            return heights
        warnings.warn(_DISAGREEMENT, InputWarning, stacklevel=1)
        return None

    def probabilities(self, edges: Sequence[Floats]) -> Floats:
        """The probability of each cell of a grid, with one axis per item, by the midpoint rule on parts of the cell."""
        parts = parts_per_cell(edges)
        steps = (np.arange(parts) + 0.5) / parts
        midpoints = [each[:-1, None] + np.diff(each)[:, None] * steps for each in edges]
        heights = self.on_parts(midpoints)
        mean_heights = heights.mean(axis=tuple(range(1, heights.ndim, 2)))
        volumes = functools.reduce(np.multiply.outer, [normalised(np.diff(each)) for each in edges])
        masses = mean_heights * volumes
        if not masses.max() > 0:
            raise NoMassError
        return normalised(masses.ravel()).reshape(masses.shape)

    def on_parts(self, values: Sequence[Floats]) -> Floats:
        """The density on the product of each item's (cells, parts) values. The result has both axes for each item."""
        points = combinations([each.ravel() for each in values])
        return self.at(points).reshape([size for each in values for size in each.shape])


def parts_per_cell(edges: Sequence[Floats]) -> int:
    """Into how many parts each cell of a grid can be cut along each item, for the midpoint rule."""
    items = len(edges)
    cells = limits.product(len(each) - 1 for each in edges)
    limits.TABLE_CELLS.check(cells * items, "the density's grid")
    affordable = int((_EVALUATIONS / cells) ** (1 / items))
    return max(1, min(affordable, _MAX_STEPS))


def combinations(axes: Sequence[Floats]) -> Floats:
    """(points, axes): a product grid, the first axis varying slowest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
