"""Checking a distribution's CDF against its density, and replacing it if it is not accurate.

SciPy often computes an upper tail as 1 minus the CDF, which has no digits left at 1e-16. Without a formula for the CDF
it integrates the density anew for each value, which is slow and collapses far out. So there are three outcomes:

- The CDF agrees with the density's integral, far into the upper tail. It is used as it is.
- Otherwise that integral is used. Its error, and any disagreement that rounding does not explain, are its doubts.
- If there is no density that can be integrated, the CDF is used while it has digits, and continued at its last rate.
"""

import math

import numpy as np

from roasolver.arrays import Floats, sums_after
from roasolver.clock import Clock
from roasolver.distributions.distribution import Accuracy, Distribution, Repaired, between
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.integration import Integral, integrated
from roasolver.distributions.own_cdf import OwnCdf, from_cdf
from roasolver.distributions.panels import Panels
from roasolver.distributions.scipy_objects import (
    has_density,
    histogram_of,
    is_by_quadrature,
    log_density,
    parameters_of,
)
from roasolver.distributions.span import Span
from roasolver.distributions.tolerances import (
    AGREEMENT,
    MAX_DISAGREEMENT,
    MAX_DOUBT,
    MAX_HIDDEN_PEAK,
    MIN_INTERVAL_MASS,
    MIN_SHARE_OF_TAIL,
    RAREST_CHECKED_HIGH,
)

# These only choose among valid answers, or limit the work.

_PREFERRED_ERROR = 1e-9
"""An integral with a smaller error is preferred to a CDF that differs from it only by rounding."""

_ENDLESS_INTEGRAL = 1e20
"""A density with so large an integral never falls to 0, as when it is periodic or ends in rounding errors."""

_MAX_ZOOMS = 5
"""Each zoom comes about ten times closer to a narrow peak."""

_TOO_IRREGULAR = "has a density that is too irregular to check its CDF against"


class UnusableDensityError(Exception):
    """Not even a grid can be made. The message is words to follow the distribution's name."""


def has_usable_cdf(whole: Distribution, low: float, high: float) -> bool:
    """Whether the CDF is a formula, and has digits to spare within the interval."""
    if is_by_quadrature(whole):
        return False
    ends = np.array([low, high])
    with np.errstate(all="ignore"):
        below = whole.cdf(ends)
        above = whole.sf(ends)
    mass = between(below, above)[0]
    smaller_tail = min(below[1], above[0])
    return bool(mass > max(MIN_INTERVAL_MASS, MIN_SHARE_OF_TAIL * smaller_tail))


def accuracy_of(whole: Distribution, low: float, high: float, clock: Clock) -> Accuracy:
    """Check the distribution within the interval. If the clock runs out, the repaired distribution has more doubt."""
    with np.errstate(all="ignore"):
        if histogram := histogram_of(whole):
            return _from_bins(histogram)
        if not has_usable_cdf(whole, low, high):
            return _from_density(whole, low, high, clock)
        cdf = OwnCdf(whole, low, high)
        if not has_density(whole):
            return from_cdf(cdf)
        return _compared(cdf, integrated(whole, cdf.span, math.log(cdf.mass), cdf, clock))


def _from_bins(histogram: Histogram) -> Accuracy:
    """A histogram needs no check. Its tail is summed from the top, so that it keeps its digits."""

    def no_doubts(ends: Floats) -> Floats:
        return np.zeros(len(ends) - 1)

    return Accuracy(Repaired(histogram.above, no_doubts, landmarks=histogram.edges, corners=histogram.edges))


def _compared(cdf: OwnCdf, integral: Integral) -> Accuracy:
    panels, errors = integral
    edges = panels.edges

    # SciPy subtracts `loc` from a value, which rounds a value near 0 as it does the usual ones.
    value_rounding = math.ulp(abs(cdf.span.centre) + cdf.span.spread)
    shifted_masses = panels.heights.max(axis=1) * 4 * value_rounding
    allowed = AGREEMENT * panels.masses_from_here + shifted_masses + RAREST_CHECKED_HIGH
    if errors.sum() < MAX_DOUBT and (_unexplained_gaps(cdf.masses(edges), integral) <= allowed).all():
        return Accuracy()

    cdf_masses = cdf.masses(edges, tidy=True)
    disputed = np.fmax(_unexplained_gaps(cdf_masses, integral) - cdf.sure_noise(edges), 0)
    if disputed.sum() > MAX_DISAGREEMENT:
        is_integrated = errors.sum() < MAX_DOUBT
        fault = "has a CDF that disagrees with its density" if is_integrated else _TOO_IRREGULAR
        return Accuracy(from_cdf(cdf).repaired, fault)
    if not errors.sum() < _PREFERRED_ERROR and disputed.sum() < AGREEMENT:
        return from_cdf(cdf)

    # Probability that only the CDF has seen is kept, so that the tail is followed that far.
    unseen = np.where(cdf_masses > panels.masses, disputed, 0)
    added_heights = unseen / np.diff(edges)
    completed = Panels(edges, panels.heights + added_heights[:, None])
    return _repaired(completed, errors + disputed)


def _unexplained_gaps(cdf_masses: Floats, integral: Integral) -> Floats:
    """(panels,): by how much more than its error the integral differs from the CDF."""
    masses = integral.panels.masses
    as_given = np.abs(cdf_masses - masses)
    rescaled = np.abs(cdf_masses - masses / masses.sum())  # The density's constant factor may have been rounded.
    gaps: Floats = np.minimum(as_given, rescaled)
    return gaps - integral.errors


def _from_density(whole: Distribution, low: float, high: float, clock: Clock) -> Accuracy:
    span, log_mass = _span_of_density(whole, low, high)
    panels, errors = integrated(whole, span, log_mass, None, clock)
    total = panels.masses.sum() * math.exp(log_mass)
    relative_error = errors.sum() / panels.masses.sum()

    # If a CDF is unusable only in this interval, then nothing tells how much probability the interval should have.
    stands_alone = is_by_quadrature(whole)
    missing = abs(total - 1) if stands_alone else 0.0
    doubts = errors + missing * panels.masses
    may_hide_peak = stands_alone and relative_error > MAX_HIDDEN_PEAK
    if may_hide_peak and high < math.inf:  # At worst, it lies at the very top.
        doubts[-1] += doubts.sum()
    accuracy = _repaired(panels, doubts)

    if not missing <= relative_error + AGREEMENT:
        fault = f"has a density whose integral was found to be {total:.13g}, not 1"
        if not total < _ENDLESS_INTEGRAL:
            raise UnusableDensityError(fault)
        return Accuracy(accuracy.repaired, fault)
    if may_hide_peak and high == math.inf:
        return Accuracy(accuracy.repaired, "has no formula for its CDF, and a density that is hard to integrate")
    return accuracy


def _span_of_density(whole: Distribution, low: float, high: float) -> tuple[Span, float]:
    """Where the usual values lie, and the logarithm of about how much probability they have.

    There is no CDF to give quartiles, so the centre is the highest of many values near `loc` and the ends.
    """
    _, loc, scale = parameters_of(whole)
    anchors = np.unique(np.clip([low, loc, high], low, high))
    distances = scale * 2 ** np.arange(-40, 40, 1 / 8)
    for _ in range(_MAX_ZOOMS):
        near_anchors = np.add.outer(anchors, [0, *-distances, *distances])
        values = np.append(near_anchors, np.linspace(low, high, 100))
        values = values[(low < values) & (values < high)]
        logs = np.nan_to_num(log_density(whole, values), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if logs.max(initial=-np.inf) == -np.inf:
            raise UnusableDensityError(f"has no probability between {low:g} and {high:g}")
        centre = float(values[logs.argmax()])
        values_on_peak = np.count_nonzero(logs > logs.max() - 1)
        if values_on_peak > 2:
            break
        anchors = np.array([centre])  # The values passed a narrow peak, and met only its flank.
    log_masses = logs + np.log(np.abs(values - centre))
    spread = abs(float(values[log_masses.argmax()]) - centre)
    return Span(low, high, centre, spread), float(log_masses.max())


def _repaired(panels: Panels, errors: Floats) -> Accuracy:
    """The integral as a distribution. Each panel's error is spread evenly over it."""
    total = panels.masses.sum()
    errors_above_edges = np.append(errors + sums_after(errors), 0) / total

    def survival(values: Floats) -> Floats:
        return panels.above(values) / float(total)

    def doubts(ends: Floats) -> Floats:
        errors_above: Floats = np.interp(ends, panels.edges, errors_above_edges)
        return -np.diff(errors_above)

    is_accurate = errors_above_edges[0] < MAX_DOUBT
    fault = None if is_accurate else "has a density that cannot be integrated accurately"
    return Accuracy(Repaired(survival, doubts, panels.edges), fault)
