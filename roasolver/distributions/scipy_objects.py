"""What SciPy's objects do not say through their public methods: how they compute, and what they are made of.

SciPy has two kinds of distribution. The older are `rv_continuous` families, which are frozen with their parameters.
The newer, like `stats.Normal`, have a `ccdf`, and wrap and mix each other.
"""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from roasolver.arrays import Floats
from roasolver.distributions.distribution import Distribution

_BY_QUADRATURE = ("genhyperbolic_gen", "geninvgauss_gen", "studentized_range_gen")
"""SciPy's classes whose own `_cdf` calls `quad`, as the default one does."""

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


def has_density(whole: Distribution) -> bool:
    """False if the density is only SciPy's numerical derivative of the CDF."""
    return hasattr(whole, "logpdf") and (_defines(whole, "_pdf") or _defines(whole, "_logpdf"))


def is_by_quadrature(whole: Distribution) -> bool:
    """Whether each value of the CDF is an integral of the density, which is slow and collapses far out."""
    newer = getattr(whole.cdf, "__self__", None)
    if hasattr(newer, "ccdf"):
        return _lacks_formula(newer)
    return not _defines(whole, "_cdf") or type(family_of(whole)).__name__ in _BY_QUADRATURE


def _lacks_formula(newer: Any) -> bool:
    """SciPy integrates the density of every truncated distribution, whatever formulas the original has."""
    parts = getattr(newer, "components", None) or [getattr(newer, "_dist", None)]
    if parts[0] is not None:
        return type(newer).__name__ == "TruncatedDistribution" or any(map(_lacks_formula, parts))
    overrides = getattr(newer, "_overrides", lambda _: True)
    return not any(overrides(f"_{name}_formula") for name in ("cdf", "logcdf", "ccdf"))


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
