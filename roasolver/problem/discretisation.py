"""Continuous distributions of values, cut into cells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from roasolver.errors import InputError
from roasolver.problem import limits
from roasolver.problem.arrays import Floats, normalised


@dataclass(frozen=True)
class Family:
    """A family's own parameters, which are followed by the ends of the interval that is kept."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    law: Callable[..., Any]
    """From `scipy.stats` and all the parameters, the distribution."""
    interval: tuple[float, ...] = ()
    """A bounded support, which is the interval to keep when none is given."""
    keeps_tail: bool = False
    """Whether the mass above the interval goes to its last cell. Otherwise the interval is conditioned on."""

    def usage(self, name: str) -> str:
        own = ",".join(self.parameters)
        return f"{name}:{own}[,LOW,HIGH]" if self.interval else f"{name}:{own}{',' if own else ''}LOW,HIGH"


FAMILIES = {
    "uniform": Family((), (), lambda stats, low, high: stats.uniform(low, high - low)),
    "exponential": Family(("RATE",), ("RATE",), lambda stats, rate, *_: stats.expon(scale=1 / rate)),
    "normal": Family(("MEAN", "SD"), ("SD",), lambda stats, mean, sd, *_: stats.norm(mean, sd)),
    "beta": Family(("A", "B"), ("A", "B"), lambda stats, a, b, *_: stats.beta(a, b), interval=(0.0, 1.0)),
    "lognormal": Family(("MU", "SIGMA"), ("SIGMA",), lambda stats, mu, sigma, *_: stats.lognorm(sigma, 0, np.exp(mu))),
    "equal-revenue": Family((), ("LOW",), lambda stats, low, _: stats.pareto(1, scale=low), keeps_tail=True),
}


def discretise(
    name: str, numbers: list[float], points: int, geometric: bool, round_down: bool
) -> tuple[Floats, Floats]:
    """The values and probabilities of `points` cells, which stand at their midpoints or their lower ends."""
    from scipy import stats

    family, numbers = _checked(name, numbers)
    low, high = numbers[-2:]
    if geometric and low <= 0:
        raise InputError(f"geometric cells need a positive LOW, and {name} has {low:g}")
    edges = np.geomspace(low, high, points + 1) if geometric else np.linspace(low, high, points + 1)
    with np.errstate(all="ignore"):
        law = family.law(stats, *numbers)
        below, above = law.cdf(edges), law.sf(edges)
    if family.keeps_tail:
        below[-1], above[-1] = 1, 0
    # Each tail is differenced where it is small, so that rare cells keep their digits.
    masses = np.maximum(np.where(below[1:] <= 0.5, np.diff(below), -np.diff(above)), 0)
    if not masses.sum() > 0:
        raise InputError(f"{name} has no probability between {low:g} and {high:g}")
    return (edges[:-1] if round_down else (edges[:-1] + edges[1:]) / 2), normalised(masses)


def _checked(name: str, numbers: list[float]) -> tuple[Family, list[float]]:
    if name not in FAMILIES:
        raise InputError(f"expected one of the families {', '.join(FAMILIES)}, found {name!r}")
    family = FAMILIES[name]
    if len(numbers) == len(family.parameters):
        numbers = [*numbers, *family.interval]
    if len(numbers) != len(family.parameters) + 2:
        raise InputError(f"expected {family.usage(name)}, where values are kept between LOW and HIGH")
    named = dict(zip((*family.parameters, "LOW", "HIGH"), numbers, strict=True))
    for parameter in family.positive:
        if named[parameter] <= 0:
            raise InputError(f"in {family.usage(name)}, {parameter} must be positive")
    if not -limits.LARGEST_VALUE <= named["LOW"] < named["HIGH"] <= limits.LARGEST_VALUE:
        raise InputError(f"in {family.usage(name)}, LOW must be below HIGH, and both within ±{limits.LARGEST_VALUE:g}")
    if family.interval and not family.interval[0] <= named["LOW"] < named["HIGH"] <= family.interval[1]:
        raise InputError(
            "in {}, LOW and HIGH truncate and must lie in [{:g}, {:g}]".format(family.usage(name), *family.interval)
        )
    return family, numbers
