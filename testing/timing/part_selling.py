"""Selling: a million and ten million sales to three bidders with two items, for each kind of result.

Each run is a process of its own, which loads the pickled auction. Its memory includes the bids and the outcome.
"""

import pickle
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from measure import NO_CAP, STOPWATCH, heading, row, shown, target
from scipy import stats

from roasolver import Setting, dsic, estimate, implement, solve

SALES = (1_000_000, 10_000_000)
MAX_SECONDS, MAX_MEGABYTES, MAX_GROWTH = 3, 500, 12

# The bids are drawn in blocks, so that drawing them takes no memory of its own.
SELLER = """
import pickle, sys, time
import numpy as np
rule, types = pickle.load(open(sys.argv[1], "rb"))
rng = np.random.default_rng(0)
bids = np.empty((int(sys.argv[2]), 3, 2))
for block in np.array_split(bids, 100):
    block[:] = rng.random(block.shape) if types is None else types[rng.integers(len(types), size=block.shape[:2])]
start = time.perf_counter()
sale = rule.sell(bids, rng)
print(time.perf_counter() - start, sale.payments.sum() / len(bids))
"""


def results():
    """Each kind's name, result and revenue, and the types to bid, or None for uniform values."""
    fine, coarse, tiny = (Setting.from_distributions(stats.uniform(), 3, items=2, points=each) for each in (20, 5, 3))
    unit_demand = replace(coarse, model="unit-demand")
    finite = {
        "additive, 20 points": (solve, fine),
        "grades, 20 points": (solve, replace(fine, model="grades")),
        "unit demand, 5 points": (solve, unit_demand),
        "dominant strategies, 5 points": (dsic, coarse),
        "the same with unit demand": (dsic, unit_demand),
        "deterministic, 3 points": (lambda setting: dsic(setting, deterministic=True, time_limit=10), tiny),
    }
    for name, (find, setting) in finite.items():
        result = find(setting)
        yield name, result, result.revenue, setting.values
    yield "additive, 20 points, to bids that are no types", solve(fine), None, None
    continuous = {
        "an estimate's menus": lambda: estimate(fine),
        "an estimate's separate sales": lambda: estimate(fine, tolerance=0.5),
        "an estimate under dominant strategies": lambda: estimate(fine, dsic=True),
        "the same with unit demand": lambda: estimate(unit_demand, dsic=True),
    }
    for name, find in continuous.items():
        result = find()
        yield name, result, result.lower_bound, None


def sell(path, sales):
    """The seconds of `sell`, the process's megabytes, and the mean revenue."""
    command = [sys.executable, "-c", STOPWATCH, str(NO_CAP), sys.executable, "-c", SELLER, str(path), str(sales)]
    own, stopwatch = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    seconds, revenue = map(float, own.split())
    return seconds, float(stopwatch.split()[1]) / (2**20 if sys.platform == "darwin" else 2**10), revenue


def run():
    heading("auction", "revenue", "simulated", "a million sales", "memory", "ten million")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rule.pickle")
        for name, result, revenue, types in results():
            path.write_bytes(pickle.dumps((implement(result), types)))
            (seconds, megabytes, _), (long_seconds, _, simulated) = (sell(path, sales) for sales in SALES)
            row(
                name,
                "" if revenue is None else f"{revenue:.4f}",
                f"{simulated:.4f}",
                target(f"selling's time: {name}", shown(seconds), seconds < MAX_SECONDS),
                target(f"selling's memory: {name}", f"{megabytes:.0f} MB", megabytes < MAX_MEGABYTES),
                target(f"selling's growth: {name}", shown(long_seconds), long_seconds < MAX_GROWTH * seconds),
            )
