"""Estimates of the continuous settings whose revenues are known."""

import math

from measure import heading, row, shown, target
from scipy import special, stats

from roasolver import Setting, estimate

BOUNDED, UNBOUNDED = 1e-3, 1e-2
"""The largest relative errors that count as met. Each estimate is asked for half of that."""


def two_items(*laws, bidders=1, model="additive"):
    return Setting.from_distributions(laws, bidders, items=2, model=model)


def cases():
    """A name, the setting, its revenue if known, and the target."""
    unit, golden = stats.uniform(0, 1), (1 + 5**0.5) / 2
    hart_nisan = 2 * (special.lambertw(1 / math.e).real + 1)
    yield "U[0, 1]²", two_items(unit), (12 + 2 * 2**0.5) / 27, BOUNDED
    yield "U[4, 16] × U[4, 7]", two_items(stats.uniform(4, 12), stats.uniform(4, 3)), 88 / 9, BOUNDED
    yield "U[1, 2]²", two_items(stats.uniform(1, 1)), 2.208251, BOUNDED
    yield "the unit triangle", Setting.from_density(lambda x, y: x + y <= 1, [(0, 1)] * 2, 1), 2 / 27**0.5, BOUNDED
    yield "Exp(1)²", two_items(stats.expon()), golden**3 * math.exp(-golden), UNBOUNDED
    yield "two equal-revenue items", two_items(stats.pareto(1)), hart_nisan, UNBOUNDED
    yield "two grades, U[0, 1]²", two_items(unit, model="grades"), 2 / 27**0.5, BOUNDED
    yield "two grades, U[2, 3]²", two_items(stats.uniform(2, 1), model="grades"), 2.133132, BOUNDED
    yield "U[0, 1], 50 bidders", Setting.from_distributions(unit, 50), 49 / 51, BOUNDED
    yield "U[0, 1]², 2 bidders", two_items(unit, bidders=2), None, BOUNDED


def run():
    heading("setting", "truth", "estimate", "error", "finest grid", "time")
    for name, setting, truth, most in cases():
        found = estimate(setting, tolerance=most / 2, time_limit=30)
        met = found.error <= most * found.estimate and (truth is None or abs(found.estimate - truth) <= found.error)
        error = target(f"the estimate of {name}", f"{found.error:.1e}", met)
        points = f"{found.grids[-1].points:,} points"
        row(name, f"{truth:.6f}" if truth else "", f"{found.estimate:.6f}", error, points, shown(found.seconds))
