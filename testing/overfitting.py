"""Measure how far the revenue on samples overstates what their menu earns: the table in the manual's samples page.

One buyer has two items, uniform on [0, 1]. The optimal revenue is (12 + 2√2) / 27 (Manelli and Vincent).
"""

import argparse

import numpy as np
from scipy import stats

import roasolver

FRESH_BUYERS = 200_000


def earned(solution, buyers):
    """The mean payment of buyers who each take their best entry of the solution's menu, or nothing."""
    entries = roasolver.menu(solution)
    chances = np.array([entry.allocation for entry in entries] + [(0, 0)])
    prices = np.array([entry.price for entry in entries] + [0])
    return prices[(buyers @ chances.T - prices).argmax(axis=1)].mean()


def measure(count, seed):
    """The printed revenue on `count` samples, and what its menu and the smoothed menu earn from fresh buyers."""
    rng = np.random.default_rng([count, seed])
    samples, fresh = rng.random((count, 2)), rng.random((FRESH_BUYERS, 2))
    raw = roasolver.solve(roasolver.Setting.from_arrays(samples, np.ones(count), 1))
    smooth = roasolver.solve(roasolver.Setting.from_density(stats.gaussian_kde(samples.T), [(0, 1), (0, 1)], 1))
    if not (raw.certified and smooth.certified):
        raise SystemExit(f"{count} samples with seed {seed} were not certified")
    return raw.revenue, earned(raw, fresh), earned(smooth, fresh)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[20, 50, 200, 500])
    parser.add_argument("--repeats", type=int, default=40)
    arguments = parser.parse_args()
    print("samples | printed revenue | its menu earns | the smoothed menu earns (mean ± standard error)")
    for count in arguments.samples:
        results = np.array([measure(count, seed) for seed in range(arguments.repeats)])
        print(count, *(f"{column.mean():.3f} ± {stats.sem(column):.3f}" for column in results.T), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
