"""Checking a distribution's CDF against its density, and replacing it if it is not accurate.

SciPy often computes an upper tail as 1 minus the CDF, which has no digits left at 1e-16. Without a formula for the CDF
it integrates the density anew for each value, which is slow and collapses far out. So there are three outcomes:

- The CDF agrees with the density's integral, far into the upper tail. It is used as it is.
- Otherwise that integral is used. Its error, and any disagreement that rounding does not explain, are its doubts.
- If there is no density that can be integrated, the CDF is used while it has digits, and continued at its last rate.
"""

import contextlib
import math
import time
from typing import Any

import numpy as np

from roasolver.arrays import Floats, sums_after
from roasolver.distributions.distribution import Accuracy, Distribution, Repaired, between
from roasolver.distributions.own_cdf import AGREEMENT, OwnCdf, from_cdf
from roasolver.distributions.panels import Panels
from roasolver.distributions.span import RAREST_HIGH, Span

# The certificates rely on these.

_MIN_MASS, _MIN_SHARE = 1e-200, 1e-7
"""If an interval has less mass, or a smaller share of its tail, then differences of the CDF have too few digits."""

_MAX_DISAGREEMENT, _MAX_ERROR = 1e-6, 1e-3
"""With more probability in dispute between the CDF and the density, or in doubt altogether, nothing is certified."""

_MAX_HIDDEN = 1e-10
"""A density that stands alone can hide a far peak as likely as its integral's error. This is the limit."""

# These only choose among valid answers, or limit the work.

_PANEL_ERROR, _SMALL_ERROR = 1e-13, 1e-9
"""A panel is cut until its error is this share of the tail. An integral within the second is preferred to the CDF."""

_MAX_ROUNDS, _MAX_PANELS = 30, 3_000
"""These rounds place a jump to the last digit, and these panels are enough for about thirty jumps."""

_MANY_PANELS = 100
"""If cutting does not halve the error of more panels than this, then the density itself is noisy."""

_ENDLESS_INTEGRAL = 1e20
"""A density with so large an integral never falls to 0, as when it is periodic or ends in rounding errors."""

_MAX_SECONDS = 5.0
"""A density that would take longer is cut no further. The larger error of its integral is counted as usual."""

_MAX_ZOOMS = 5
"""Each zoom comes about ten times closer to a narrow peak."""

_BY_QUADRATURE = ("genhyperbolic_gen", "geninvgauss_gen", "studentized_range_gen")
"""SciPy's classes whose own `_cdf` calls `quad`, as the default one does."""


class UnusableDensityError(Exception):
    """Not even a grid can be made. The message is words to follow the distribution's name."""


def has_usable_cdf(whole: Distribution, low: float, high: float) -> bool:
    """Whether the CDF is a formula, and has digits to spare within the interval."""
    if _is_by_quadrature(whole):
        return False
    with np.errstate(all="ignore"):
        below, above = whole.cdf(np.array([low, high])), whole.sf(np.array([low, high]))
    return bool(between(below, above)[0] > max(_MIN_MASS, _MIN_SHARE * min(below[1], above[0])))


def accuracy_of(whole: Distribution, low: float, high: float) -> Accuracy:
    with np.errstate(all="ignore"):
        if not has_usable_cdf(whole, low, high):
            return _from_density(whole, low, high)
        cdf = OwnCdf(whole, low, high)
        has_density = hasattr(whole, "logpdf") and (_defines(whole, "_pdf") or _defines(whole, "_logpdf"))
        return _compared(whole, cdf) if has_density else from_cdf(cdf)


def _is_by_quadrature(whole: Distribution) -> bool:
    if hasattr(newer := getattr(whole.cdf, "__self__", None), "ccdf"):
        return _lacks_formula(newer)
    return not _defines(whole, "_cdf") or type(getattr(whole, "dist", whole)).__name__ in _BY_QUADRATURE


def _lacks_formula(newer: Any) -> bool:
    """For SciPy's newer distributions, which wrap and mix each other. It integrates every truncated one."""
    parts = getattr(newer, "components", None) or [getattr(newer, "_dist", None)]
    if parts[0] is not None:
        return type(newer).__name__ == "TruncatedDistribution" or any(map(_lacks_formula, parts))
    overrides = getattr(newer, "_overrides", lambda _: True)
    return not any(overrides(f"_{name}_formula") for name in ("cdf", "logcdf", "ccdf"))


def _defines(whole: Distribution, method: str) -> bool:
    """False if an `rv_continuous` leaves the method to SciPy's numerical integration or differentiation."""
    from scipy.stats import rv_continuous

    found = getattr(getattr(whole, "dist", whole), method, None)
    return getattr(found, "__func__", None) is not getattr(rv_continuous, method)


def _parameters(whole: Any) -> tuple[tuple[float, ...], float, float]:
    """The shapes, `loc` and `scale` of a frozen `rv_continuous`."""
    if not hasattr(whole, "dist"):
        return (), 0.0, 1.0
    shapes, loc, scale = whole.dist._parse_args(*whole.args, **whole.kwds)  # noqa: SLF001
    return shapes, float(loc), float(scale)


def _log_density(whole: Any, values: Floats) -> Floats:
    """SciPy integrates a `_pdf` one number at a time, so it need not take arrays. It may also overflow."""
    try:
        return np.asarray(whole.logpdf(values))
    except (TypeError, ValueError, ArithmeticError):
        (shapes, loc, scale), density = _parameters(whole), getattr(getattr(whole, "dist", whole), "_pdf", None)
    heights = np.zeros(values.size)
    for place, value in enumerate(values.ravel().tolist()):
        with contextlib.suppress(TypeError, ValueError, ArithmeticError):
            heights[place] = density((value - loc) / scale, *shapes) / scale if density else np.exp(whole.logpdf(value))
    return np.log(heights).reshape(values.shape)


def _compared(whole: Distribution, cdf: OwnCdf) -> Accuracy:
    panels, guessed_from = _integrated(whole, cdf.span, math.log(cdf.mass), cdf)
    edges, masses, errors = panels.edges, panels.masses, _errors(panels, guessed_from)

    def gaps(found: Floats) -> Floats:
        """Beyond the panels' errors. The density's constant factor may have been rounded."""
        gaps: Floats = np.minimum(np.abs(found - masses), np.abs(found - masses / masses.sum()))
        return gaps - errors

    # SciPy subtracts `loc` from a value, which rounds a value near 0 as it does the usual ones.
    shifts = panels.heights.max(axis=1) * 4 * math.ulp(abs(cdf.span.centre) + cdf.span.spread)
    allowed = AGREEMENT * (masses + sums_after(masses)) + shifts + RAREST_HIGH
    if errors.sum() < _MAX_ERROR and (gaps(cdf.masses(edges)) <= allowed).all():
        return Accuracy()
    found, noise = cdf.masses(edges, tidy=True), cdf.sure_noise(edges)
    disputed = np.fmax(gaps(found) - noise, 0)
    if disputed.sum() > _MAX_DISAGREEMENT:
        return Accuracy(from_cdf(cdf).repaired, "has a CDF that disagrees with its density")
    if not errors.sum() < _SMALL_ERROR and disputed.sum() < AGREEMENT:
        return from_cdf(cdf)
    # Probability that only the CDF has seen is kept, so that the tail is followed that far.
    unseen = np.where(found > masses, disputed, 0)
    return _repaired(Panels(edges, panels.heights + (unseen / np.diff(edges))[:, None]), errors + disputed)


def _from_density(whole: Distribution, low: float, high: float) -> Accuracy:
    """There is no CDF to give quartiles, so the centre is the highest of many values near `loc` and the ends."""
    _, loc, scale = _parameters(whole)
    anchors, distances = np.unique(np.clip([low, loc, high], low, high)), scale * 2 ** np.arange(-40, 40, 1 / 8)
    for _ in range(_MAX_ZOOMS):
        values = np.append(np.add.outer(anchors, [0, *-distances, *distances]), np.linspace(low, high, 100))
        values = values[(low < values) & (values < high)]
        logs = np.nan_to_num(_log_density(whole, values), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if logs.max(initial=-np.inf) == -np.inf:
            raise UnusableDensityError(f"has no probability between {low:g} and {high:g}")
        centre = float(values[logs.argmax()])
        if np.count_nonzero(logs > logs.max() - 1) > 2:
            break
        anchors = np.array([centre])  # The values passed a narrow peak, and met only its flank.
    log_masses = logs + np.log(np.abs(values - centre))
    span = Span(low, high, centre, abs(float(values[log_masses.argmax()]) - centre))
    panels, guessed_from = _integrated(whole, span, float(log_masses.max()), None)
    errors, total = _errors(panels, guessed_from), panels.masses.sum() * math.exp(log_masses.max())
    # If a CDF is unusable only in this interval, then nothing tells how much probability the interval should have.
    missing = abs(total - 1) if _is_by_quadrature(whole) else 0.0
    error, doubts = errors.sum() / panels.masses.sum(), errors + missing * panels.masses
    may_hide_peak = _is_by_quadrature(whole) and error > _MAX_HIDDEN
    if may_hide_peak and high < math.inf:  # At worst, it lies at the very top.
        doubts[-1] += doubts.sum()
    found = _repaired(panels, doubts)
    if missing <= error + AGREEMENT:
        if may_hide_peak and high == math.inf:
            return Accuracy(found.repaired, "has no formula for its CDF, and a density that is hard to integrate")
        return found
    fault = f"has a density whose integral was found to be {total:.13g}, not 1"
    if not total < _ENDLESS_INTEGRAL:
        raise UnusableDensityError(fault)
    return Accuracy(found.repaired, fault)


def _integrated(whole: Distribution, span: Span, log_mass: float, cdf: OwnCdf | None) -> tuple[Panels, float]:
    """The density divided by a mass, and the value above which it is only continued at its last rate."""
    last, height, power = math.inf, 0.0, 0.0

    def density(values: Floats) -> Floats:
        heights = np.exp(_log_density(whole, values) - log_mass)
        continued = height * np.abs((values - span.centre) / (last - span.centre)) ** -power
        return np.where(values > last, continued, np.where(np.isfinite(heights), heights, 0))

    def probability(values: Floats) -> Floats:
        return np.fmax(density(values) * span.reach(values), cdf.beyond(values) if cdf else 0)

    edges = span.edges(probability)
    if span.high == math.inf:
        # A formula that overflows drops to 0, where too little is left for the total to show it.
        steps = edges[edges > span.centre]
        heights = density(steps)
        end = np.flatnonzero(heights).max(initial=0)
        is_unseen = RAREST_HIGH < heights[end] * (steps[end] - span.centre) < AGREEMENT
        if 0 < end < len(steps) - 1 and is_unseen and heights[end - 1] > 2 * heights[end]:
            last, height, power = steps[end], heights[end], math.log2(heights[end - 1] / heights[end])
            edges = span.edges(probability)
    start, panels, last_error = time.process_time(), Panels.of(density, edges), math.inf
    for _ in range(_MAX_ROUNDS):
        masses, errors = panels.masses, panels.errors
        is_rough = errors > 2 * panels.rounding + _PANEL_ERROR * (masses + sums_after(masses)) + RAREST_HIGH
        if cdf:  # The CDF shows where there is a narrow peak between the nodes.
            unseen = cdf.masses(panels.edges, tidy=True) - masses - errors - cdf.sure_noise(panels.edges)
            is_rough |= unseen > _SMALL_ERROR * (masses + sums_after(masses)) + RAREST_HIGH
        is_rough &= np.diff(panels.edges) > 16 * np.spacing(np.abs(panels.edges[1:]))
        is_noisy = is_rough.sum() > _MANY_PANELS and errors[is_rough].sum() > last_error / 2
        count = len(masses) + 3 * is_rough.sum()
        is_slow = (time.process_time() - start) * count / len(masses) > _MAX_SECONDS
        if not is_rough.any() or is_noisy or is_slow or count > _MAX_PANELS:
            break
        panels, last_error = panels.cut(density, is_rough), errors[is_rough].sum()
    return panels, last


def _errors(panels: Panels, guessed_from: float) -> Floats:
    return panels.errors + np.where(panels.edges[1:] > guessed_from, panels.masses, 0)


def _repaired(panels: Panels, errors: Floats) -> Accuracy:
    total = panels.masses.sum()
    errors_above = np.append(errors + sums_after(errors), 0) / total

    def doubts(ends: Floats) -> Floats:
        above: Floats = np.interp(ends, panels.edges, errors_above)
        return -np.diff(above)

    fault = None if errors_above[0] < _MAX_ERROR else "has a density that cannot be integrated accurately"
    return Accuracy(Repaired(lambda values: panels.above(values) / total, doubts, panels.edges), fault)
