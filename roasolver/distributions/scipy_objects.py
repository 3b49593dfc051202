"""What SciPy's objects do not say through their public methods: how they compute, and what they are made of.

SciPy has two kinds of distribution. The older are `rv_continuous` families, which are frozen with their parameters.
The newer, like `stats.Normal`, have a `ccdf`, and wrap and mix each other.
"""

import contextlib
import re
import textwrap
from typing import Any, NamedTuple

import numpy as np

from roasolver.arrays import Floats, normalised
from roasolver.distributions.distribution import Distribution
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.quadrature import integrates

_MAX_NAME = 80
"""A longer description of a distribution is cut short in messages."""

_EVALUATION_ERRORS = (TypeError, ValueError, ArithmeticError)


class Parameters(NamedTuple):
    shapes: tuple[float, ...]
    loc: float
    scale: float


def family_of(whole: object) -> Any:
    """The family of a frozen distribution. Any other distribution is its own family."""
    return getattr(whole, "dist", whole)


def parameters_of(whole: Any) -> Parameters:
    if not hasattr(whole, "dist"):
        return Parameters(shapes=(), loc=0.0, scale=1.0)
    shapes, loc, scale = whole.dist._parse_args(*whole.args, **whole.kwds)  # noqa: SLF001
    return Parameters(shapes, float(loc), float(scale))


def name_of(given: Any) -> str:
    """What messages call a distribution: about what its user wrote, like `gamma(2, scale=3)`."""
    family = family_of(given)
    if hasattr(given, "ccdf") and " at 0x" not in repr(given):
        described = re.sub(r"np\.float64\((.*?)\)", r"\1", repr(given))
        return textwrap.shorten(described, _MAX_NAME, placeholder=" ...")
    name = getattr(family, "name", None)
    if not isinstance(name, str) or name == "Distribution":  # That is SciPy's name for one that was given none.
        name = type(family).__name__
    if histogram := histogram_of(given):
        return f"{name} with {len(histogram.probabilities):,} bins"
    arguments = [f"{argument}" for argument in getattr(given, "args", ())]
    arguments += [f"{key}={argument}" for key, argument in getattr(given, "kwds", {}).items()]
    return f"{name}({', '.join(arguments)})" if arguments else name


def histogram_of(whole: Any) -> Histogram | None:
    """The bins of an `rv_histogram`, unless a subclass has changed its formulas."""
    from scipy.stats import rv_histogram

    family = family_of(whole)
    if not isinstance(family, rv_histogram) or not hasattr(family, "_hbins"):
        return None
    if any(getattr(type(family), name) is not getattr(rv_histogram, name) for name in ("_pdf", "_cdf", "_sf")):
        return None
    bins = np.asarray(family._hbins, dtype=np.float64)  # noqa: SLF001
    masses = family.pdf(bins[:-1]) * np.diff(bins)
    if not ((masses >= 0).all() and masses.max() > 0):
        return None
    _, loc, scale = parameters_of(whole)
    return Histogram(bins * scale + loc, normalised(masses))


def has_density(whole: Distribution) -> bool:
    """False if the density is only SciPy's numerical derivative of the CDF."""
    return hasattr(whole, "logpdf") and (_defines(whole, "_pdf") or _defines(whole, "_logpdf"))


def is_by_quadrature(whole: Distribution) -> bool:
    """Whether each value of the CDF is an integral of the density, which is slow and collapses far out."""
    newer = getattr(whole.cdf, "__self__", None)
    if hasattr(newer, "ccdf"):
        return _lacks_formula(newer)
    if not _defines(whole, "_cdf"):
        return True
    return has_density(whole) and integrates(getattr(family_of(whole), "_cdf", None))


def _lacks_formula(newer: Any) -> bool:
    """SciPy integrates the density of every truncated distribution, whatever formulas the original has."""
    parts = getattr(newer, "components", None) or [getattr(newer, "_dist", None)]
    if parts[0] is not None:
        return type(newer).__name__ == "TruncatedDistribution" or any(map(_lacks_formula, parts))
    overrides = getattr(newer, "_overrides", lambda _: True)
    formulas = [f"_{name}_formula" for name in ("cdf", "logcdf", "ccdf") if overrides(f"_{name}_formula")]
    return not formulas or integrates(getattr(newer, formulas[0], None))


def _defines(whole: Distribution, method: str) -> bool:
    """False if an `rv_continuous` leaves the method to SciPy's numerical integration or differentiation."""
    from scipy.stats import rv_continuous

    found = getattr(family_of(whole), method, None)
    return getattr(found, "__func__", None) is not getattr(rv_continuous, method)


def log_density(whole: Any, values: Floats) -> Floats:
    """SciPy integrates a `_pdf` one number at a time, so it need not take arrays. It may also overflow."""
    with contextlib.suppress(*_EVALUATION_ERRORS):
        return np.asarray(whole.logpdf(values))
    shapes, loc, scale = parameters_of(whole)
    standard_density = getattr(family_of(whole), "_pdf", None)
    heights = np.zeros(values.size)
    for place, value in enumerate(values.ravel().tolist()):
        with contextlib.suppress(*_EVALUATION_ERRORS):
            if standard_density:
                heights[place] = standard_density((value - loc) / scale, *shapes) / scale
            else:
                heights[place] = np.exp(whole.logpdf(value))
    return np.log(heights).reshape(values.shape)
