"""Many small solves in a Python loop, side by side with the plain LP that one would write for SciPy's `linprog`."""

import itertools
import math
import time

import numpy as np
from measure import heading, row, target
from scipy.optimize import linprog

from roasolver import Setting, solve

SETTINGS, REPEATS, MAX_RATIO = 150, 3, 2


def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Two items with three values each, and any distribution over the nine types."""
    supports = [rng.choice(np.arange(1.0, 21), 3, replace=False) for _ in range(2)]
    values = np.array(list(itertools.product(*supports)))
    return values, rng.dirichlet(np.ones(len(values)))


def by_linprog(values: np.ndarray, probabilities: np.ndarray, bidders: int) -> float:
    """One bidder, or two. The columns are the allocations to each type against each rival type, and the prices."""
    types, items = values.shape
    rivals = probabilities if bidders == 2 else np.ones(1)
    interim = np.kron(rivals, values[:, None, :])  # A type's value for the allocations of one report.
    utilities = np.array([np.hstack([np.kron(np.eye(types), each), -np.eye(types)]) for each in interim])
    truthful = utilities[np.arange(types), np.arange(types)]
    matrix = np.vstack([*(utilities - truthful[:, None]), -truthful])
    limits = np.zeros(len(matrix))
    allocations = types * len(rivals) * items
    if bidders == 2:
        own = np.eye(allocations, allocations + types).reshape(types, types, items, -1)
        sold = (own + own.swapaxes(0, 1))[np.triu_indices(types)].reshape(-1, allocations + types)
        matrix, limits = np.vstack([matrix, sold]), np.append(limits, np.ones(len(sold)))
    costs = np.append(np.zeros(allocations), -bidders * probabilities)
    return -linprog(costs, matrix, limits, bounds=[(0, 1)] * allocations + [(None, None)] * types).fun


def by_roasolver(values: np.ndarray, probabilities: np.ndarray, bidders: int) -> float:
    solution = solve(Setting.from_arrays(values, probabilities, bidders))
    return solution.revenue if solution.certified and solution.solver == "cplex" else math.nan


def run(seed: int = 0) -> None:
    """The two take turns, and each setting counts with its quickest of a few runs."""
    heading(f"{SETTINGS} settings of nine types", "`solve`", "`linprog`", "ratio", "target")
    for bidders, name in (1, "one buyer"), (2, "two bidders"):
        rng = np.random.default_rng([seed, bidders])
        seconds = np.empty((SETTINGS, REPEATS, 2))
        revenues = np.empty((SETTINGS, 2))
        for number in range(SETTINGS):
            drawn = draw(rng)
            for repeat, (side, method) in itertools.product(range(REPEATS), enumerate([by_roasolver, by_linprog])):
                start = time.perf_counter()
                revenues[number, side] = method(*drawn, bidders)
                seconds[number, repeat, side] = time.perf_counter() - start
        ours, theirs = seconds.min(axis=1).mean(axis=0)
        met = np.allclose(*revenues.T, rtol=1e-6) and ours <= MAX_RATIO * theirs
        aim = target(f"small solves, {name}", f"{MAX_RATIO}", met)
        row(name, f"{1000 * ours:.1f} ms", f"{1000 * theirs:.1f} ms", f"{ours / theirs:.2f}", aim)
