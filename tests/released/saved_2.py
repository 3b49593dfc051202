"""What the inputs in version_2/ mean, worked out without the package."""

import functools
import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from tests import dsic_reference, references
from tests.released.saved import VERSION_2


@dataclass(frozen=True, eq=False)
class Case:
    """The input `<name>.toml`. Its last trial is the one whose solution was saved."""

    name: str
    values: np.ndarray
    probabilities: np.ndarray
    trials: list
    model: str = "additive"
    costs: tuple = ()

    @property
    def trial(self):
        return self.trials[-1]

    @functools.cached_property
    def revenue(self):
        return pytest.approx(references.ex_post_revenue(*self._arguments), rel=1e-6)

    @functools.cached_property
    def dominant_revenue(self):
        return pytest.approx(dsic_reference.dominant_revenue(*self._arguments), rel=1e-6)

    @functools.cached_property
    def simple_revenues(self):
        """By their columns' names. The grades of one good are compared as one item, worth the best of them."""
        net = self.values - (self.costs or 0)
        if self.model == "grades":
            net = net.max(axis=1, keepdims=True)
        separate, bundle, vcg, welfare = references.simple_auctions(net, self.probabilities, self.trial)
        auctions = {"favourite": separate} if self.model == "grades" else {"separate": separate, "bundle": bundle}
        return {name: pytest.approx(each) for name, each in {**auctions, "vcg": vcg, "welfare": welfare}.items()}

    @property
    def _arguments(self):
        return self.values, self.probabilities, self.trial, self.model == "grades", self.costs


_SAMPLES = np.array([[3, 1.5], [1, 2], [4, 0.25], [1, 2], [4, 2], [1, 2], [2.5, 1]])
_SAMPLE_CHANCES = np.array([[4, 4, 4, 0, 0, 0, 0], [0, 0, 0, 9, 3, 0, 0], [0, 0, 0, 0, 0, 3, 9]]) / 12
_TYPES, _TYPE_CHANCES = np.array([[1.0, 2], [2, 2], [3, 5]]), np.array([[0.5, 0.25, 0.25]])
CASES = [
    Case("samples", _SAMPLES, _SAMPLE_CHANCES, [(1, 1, 0), (2, 1, 0)]),
    Case("grades", _TYPES, _TYPE_CHANCES, [(2,)], "grades", (0.5, 1.0)),
    Case("costs", _TYPES, _TYPE_CHANCES, [(2,)], "additive", (0.5, 1.0)),
]

CONTINUOUS_REVENUES = {
    "toml": 2 + 1 / 4,  # An item that is worth 2 for certain, and a price of 1/2 on U[0, 1].
    "distributions": 31 / 48,  # Myerson's auction for U[0, 1] against U[0, 2].
    "discrete": 1 / math.e,  # A price of 1 on an exponential value. The discrete class has no bidder.
    "pdf": 2 / 3**1.5,  # The largest p (1 − p²).
    "function": (12 + 2 * math.sqrt(2)) / 27,  # U[0, 1]² (Manelli and Vincent).
    "lambda": 2 / 3**1.5,
}


def text(name):
    return (VERSION_2 / name).read_text(encoding="utf-8")


def unpickled(name):
    return pickle.loads((VERSION_2 / f"{name}.pickle").read_bytes())
