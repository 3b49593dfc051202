"""Auctions without lotteries: `dsic(..., deterministic=True)`, with the Bayesian solve before it."""

import time

import numpy as np
from measure import heading, row, shown, target

from roasolver import Setting, dsic, solve

CAP = 30
SEED = 1

CASES = [
    # Uniform samples or points per item, their number, items, bidders, the model, and whether it must be certified.
    ("samples", 30, 2, 1, "additive", True),
    ("points", 8, 2, 1, "additive", True),
    ("samples", 1_000, 2, 1, "additive", True),
    ("samples", 60, 3, 1, "additive", True),
    ("samples", 100, 3, 1, "additive", True),
    ("samples", 500, 3, 1, "additive", False),
    ("samples", 20, 5, 1, "additive", True),
    ("samples", 300, 4, 1, "grades", True),
    ("points", 6, 2, 2, "additive", True),
    ("points", 4, 2, 2, "unit-demand", True),
    ("points", 10, 2, 2, "additive", False),
    ("samples", 12, 2, 2, "additive", True),
]


def setting_of(kind, count, items, bidders, model):
    if kind == "points":
        return Setting.from_iid((np.arange(count) + 0.5) / count, None, items=items, bidders=bidders, model=model)
    return Setting.from_arrays(np.random.default_rng(SEED).random((count, items)), None, bidders, model=model)


def run():
    heading("values on [0, 1]", "items", "bidders", "model", "Bayesian", "deterministic", "gap", "time")
    for kind, count, items, bidders, model, must_certify in CASES:
        setting = setting_of(kind, count, items, bidders, model)
        start = time.perf_counter()
        found = dsic(setting, deterministic=True, time_limit=CAP)
        seconds = time.perf_counter() - start

        bayesian = solve(setting)
        is_right = found.revenue <= bayesian.upper_bound and (found.certified or not must_certify)
        gap = "certified" if found.certified else f"{found.upper_bound / found.revenue - 1:.2%}"
        values = f"{count:,} {kind}"
        name = f"--deterministic on {values}, {items} items and {bidders} bidders"
        revenues = f"{bayesian.revenue:.6f}", f"{found.revenue:.6f}"
        row(values, items, bidders, model, *revenues, gap, target(name, shown(seconds), is_right and seconds < CAP + 5))
