"""Michelson's profits for two bidders and two grades (repository jmemich/optimal-auction-multidim)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roasolver import Setting

STEPS = (5, 10, 20)

TOLERANCE = 1e-7
"""The profits have six decimals and are up to 6, so the default relative tolerance would not fix their last digit."""


@dataclass(frozen=True)
class Benchmark:
    name: str
    box: tuple[tuple[float, float], tuple[float, float]]
    density: Callable[[np.ndarray, np.ndarray], np.ndarray]
    profits: tuple[float, float, float]
    """For each of `STEPS`, to six decimals."""
    costs: tuple[float, float] | None = None

    def setting(self, steps: int) -> Setting:
        """An axis has `steps` + 1 values. A point weighs its density, halved for each axis on which it is an end."""
        first, second = np.meshgrid(*(np.linspace(*ends, steps + 1) for ends in self.box))
        edge = np.pad(np.ones(steps - 1), 1, constant_values=0.5)
        weights = self.density(first, second) * np.outer(edge, edge)
        values = np.column_stack([first.ravel(), second.ravel()])
        return Setting.from_arrays(values, weights.ravel(), 2, model="grades", costs=self.costs)


def _flat(x: np.ndarray, _: np.ndarray) -> np.ndarray:
    return np.ones_like(x)


def _normal(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.exp(-((x - 2.3) ** 2 + ((y - 2.8) / 0.2) ** 2) / 2)


_UNIT, _SHIFTED = ((0, 1), (0, 1)), ((2, 3), (2, 3))
BENCHMARKS = (
    Benchmark("U[0, 1]²", _UNIT, _flat, (0.660940, 0.625929, 0.606033)),
    Benchmark("U[2, 3]²", _SHIFTED, _flat, (2.622409, 2.582870, 2.562314)),
    Benchmark("Beta(1, 2)²", _UNIT, lambda x, y: (1 - x) * (1 - y), (0.448709, 0.418815, 0.400615)),
    Benchmark("density x + y", _UNIT, lambda x, y: x + y, (0.751590, 0.718683, 0.698962)),
    Benchmark(
        "U[6, 8] × U[9, 11], costs 0.9 and 5", ((6, 8), (9, 11)), _flat, (6.024960, 5.941549, 5.896792), (0.9, 5)
    ),
    Benchmark("two normals on [2, 3]²", _SHIFTED, _normal, (2.779996, 2.749451, 2.729342)),
)
