"""The distributions that an input can name, like `exponential:1` or `normal:2,1,0,5`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roasolver import limits
from roasolver.distributions.distribution import Distribution
from roasolver.distributions.laws import Law
from roasolver.errors import InputError


@dataclass(frozen=True)
class Family:
    """A family's own parameters, which are followed by the ends of the interval that is kept."""

    law: Callable[..., Distribution]
    """Builds the distribution from the module `scipy.stats`, the parameters and the ends of the interval."""
    parameters: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    """The parameters that must be positive."""
    interval: tuple[float, ...] = (0.0, math.inf)
    """The defaults for the ends that may be left out: LOW and HIGH, only HIGH, or neither."""
    keeps_tail: bool = False
    """Whether the mass above the interval sits at its upper end. Otherwise the interval is conditioned on."""

    def usage(self, name: str) -> str:
        names = (*self.parameters, "LOW", "HIGH")
        needed = len(names) - len(self.interval)
        required = ",".join(names[:needed])
        optional = ",".join(names[needed:])
        return f"{name}:{required}[,{optional}]" if optional else f"{name}:{required}"


FAMILIES = {
    "uniform": Family(
        law=lambda stats, low, high: stats.uniform(low, high - low),
        interval=(),
    ),
    "exponential": Family(
        law=lambda stats, rate, *_: stats.expon(scale=1 / rate),
        parameters=("RATE",),
        positive=("RATE",),
    ),
    "normal": Family(
        law=lambda stats, mean, sd, *_: stats.norm(mean, sd),
        parameters=("MEAN", "SD"),
        positive=("SD",),
        interval=(-math.inf, math.inf),
    ),
    "beta": Family(
        law=lambda stats, a, b, *_: stats.beta(a, b),
        parameters=("A", "B"),
        positive=("A", "B"),
        interval=(0.0, 1.0),
    ),
    "lognormal": Family(
        law=lambda stats, mu, sigma, *_: stats.lognorm(sigma, 0, np.exp(mu)),
        parameters=("MU", "SIGMA"),
        positive=("SIGMA",),
    ),
    "equal-revenue": Family(
        law=lambda stats, low, _: stats.pareto(1, 0, low),
        positive=("LOW",),
        interval=(math.inf,),
        keeps_tail=True,
    ),
    "pareto": Family(
        law=lambda stats, a, low, _: stats.pareto(a, 0, low),
        parameters=("A",),
        positive=("A", "LOW"),
        interval=(math.inf,),
    ),
    "power-law": Family(
        law=lambda stats, c, *_: stats.lomax(c - 1),
        parameters=("C",),
    ),
}


def named_law(name: str, numbers: list[float]) -> Law:
    """Build the law of one of the `FAMILIES` from its parameters, which may be followed by LOW and HIGH."""
    from scipy import stats

    family = FAMILIES[name]
    shown = ",".join(f"{number:.12g}" for number in numbers)
    names = (*family.parameters, "LOW", "HIGH")
    if len(numbers) + len(family.interval) == len(names):
        numbers = [*numbers, *family.interval]
    if len(numbers) != len(names):
        raise InputError(f"expected {family.usage(name)}, where values are kept between LOW and HIGH")
    named = dict(zip(names, numbers, strict=True))
    if fault := _fault(name, named):
        raise InputError(f"in {family.usage(name)}, {fault}")
    with np.errstate(all="ignore"):
        whole = family.law(stats, *numbers)
    return Law(f"{name}:{shown}", whole, named["LOW"], named["HIGH"], family.keeps_tail)


def _fault(name: str, named: dict[str, float]) -> str:
    family = FAMILIES[name]
    low, high = named["LOW"], named["HIGH"]
    finite_names = named if name == "uniform" else family.parameters
    if not all(math.isfinite(named[each]) for each in finite_names):
        return "expected finite numbers"
    for parameter in family.positive:
        if named[parameter] <= 0:
            return f"{parameter} must be positive"
    if not low < high or any(limits.MAX_VALUE < abs(end) < math.inf for end in (low, high)):
        return f"LOW must be below HIGH, and both within ±{limits.MAX_VALUE:g}"
    if name == "beta" and not 0 <= low < high <= 1:
        return "LOW and HIGH truncate and must lie in [0, 1]"
    return "C must be above 1" if name == "power-law" and named["C"] <= 1 else ""
