"""Continuous settings whose revenues are known, and the simple auctions beside them."""

import math
import time

from measure import heading, row, shown, target
from scipy import special, stats

from roasolver import Setting, compare, estimate


def uniform(low, high):
    return stats.uniform(low, high - low)


def one_buyer(*laws, items=2, model="additive"):
    return Setting.from_distributions(laws, 1, items=items, model=model)


def brackets():
    """A name, the setting, an interval that holds its revenue, the tolerance, and the seconds allowed."""
    square, golden = (12 + 2 * 2**0.5) / 27, (1 + 5**0.5) / 2
    yield "U[0, 1]²", one_buyer(uniform(0, 1)), (square, square), 1e-4, 10
    yield "U[4, 16] × U[4, 7]", one_buyer(uniform(4, 16), uniform(4, 7)), (88 / 9, 88 / 9), 1e-4, 10
    yield "U[0.5, 1.5] × U[8, 9]", one_buyer(uniform(0.5, 1.5), uniform(8, 9)), (8.5625, 8.5625), 1e-4, 10
    yield "Beta(3, 3) × Beta(3, 4)", one_buyer(stats.beta(3, 3), stats.beta(3, 4)), (0.563110, 0.563183), 1e-4, 10
    for low, truth in ((1.1, (1.274947, 1.275092)), (1.2, (1.366441, 1.366529)), (1.3, (1.459596, 1.459700))):
        yield f"unit demand, U[{low}, {low + 1}]²", one_buyer(uniform(low, low + 1), model="grades"), truth, 1e-4, 10
    yield "Exp(1)²", one_buyer(stats.expon()), (golden**3 * math.exp(-golden),) * 2, 1e-3, 20
    yield "Exp(2) × Exp(1)", one_buyer(stats.expon(scale=0.5), stats.expon()), (0.6148315, 0.6148325), 1e-3, 20
    yield "U[0, 1]³", one_buyer(uniform(0, 1), items=3), (0.87546, 0.87547), 5e-3, 30
    yield "U[0, 1], 50 bidders", Setting.from_distributions(uniform(0, 1), 50), (49 / 51, 49 / 51), 1e-4, 10


def estimates():
    hart_nisan, triangle = 2 * (special.lambertw(1 / math.e).real + 1), 2 / 27**0.5
    yield "the unit triangle", Setting.from_density(lambda x, y: x + y <= 1, [(0, 1)] * 2, 1), (triangle,) * 2, 1e-3, 30
    yield "two equal-revenue items", one_buyer(stats.pareto(1)), (hart_nisan,) * 2, 5e-3, 30
    yield "U[0, 1]², 2 bidders", Setting.from_distributions(uniform(0, 1), 2, items=2), (0.89365, 0.89375), 1e-3, 30


def run():
    heading("setting", "tolerance", "estimate", "error", "certified", "time")
    for cases, certified in ((brackets, True), (estimates, False)):
        for name, setting, (low, high), tolerance, seconds in cases():
            found = estimate(setting, tolerance=tolerance, time_limit=seconds)
            is_right = found.estimate - found.error <= high and low <= found.estimate + found.error
            met = is_right and found.converged and found.certified == certified and found.seconds <= seconds
            cells = (
                f"{tolerance:.0e}",
                f"{found.estimate:.6f}",
                f"{found.error:.1e}",
                "yes" if found.certified else "no",
            )
            row(name, *cells, target(f"the estimate of {name}", shown(found.seconds), met))

    # The time is that of a whole estimate at a tolerance that its first grid meets.
    heading("bidders × items, U[0, 1]", "separate", "bundle", "vcg", "welfare", "time")
    for bidders, items, bundle in ((2, 2, "0.8392"), (3, 10, "5.003"), (5, 10, "5.456")):
        setting, start = Setting.from_distributions(uniform(0, 1), bidders, items=items, points=2), time.perf_counter()
        found = compare(estimate(setting, tolerance=0.5))
        seconds = time.perf_counter() - start
        met = seconds < 2 and f"{found.bundle:.4g}" == bundle
        figures = (f"{each:.6g}" for each in (found.separate, found.bundle, found.vcg, found.welfare))
        row(
            f"{bidders} × {items}", *figures, target(f"the simple auctions of {bidders} × {items}", shown(seconds), met)
        )
