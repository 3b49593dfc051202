"""Seeded settings to test on."""

import os

import numpy as np

from roasolver import Setting, parse_setting

EXAMPLE = "1 2 1 1 2\n1 2;3\nD1\nD1\n2 3\n3 4\n"
EXAMPLE_REVENUES = [7.344, 7.76064]
"""From `references.two_valued_revenue`."""

THOROUGH = os.environ.get("ROASOLVER_THOROUGH") == "1"
"""Run every seeded case, and not only a quick share."""

CROWDS = (1, 2, 20, 200, 10**4, 10**7)


def seeds(quick, thorough):
    return range(thorough if THOROUGH else quick)


def small(seed):
    """Small enough for the ex-post LP, with zero probabilities, empty classes, repeats and negative values."""
    rng = np.random.default_rng(seed)
    classes, items, types = rng.integers(1, 4), rng.integers(1, 4), rng.integers(1, 6)
    values = rng.integers(-2, 7, (types, items)) if rng.random() < 0.7 else rng.normal(1, 2, (types, items))
    values[rng.integers(types)] = values[rng.integers(types)]
    weights = rng.integers(0, 4, (classes, types))
    weights[np.arange(classes), rng.integers(types, size=classes)] += 1
    if rng.random() < 0.3:
        weights[-1] = weights[0]
    if items > 1 and types < 4 and rng.random() < 0.5:
        values, weights = np.vstack([values, values[:, ::-1]]), np.hstack([weights, weights])
    bidders = np.bincount(rng.integers(classes, size=rng.integers(1, 4)), minlength=classes)
    return Setting.from_arrays(values, weights, bidders.tolist())


def with_grades_or_costs(seed):
    """A small setting under one of the other models. Equal costs keep its symmetry, and unequal ones break it."""
    plain, rng = small(seed) if seed % 3 else drawn(seed), np.random.default_rng([seed, 1])
    trial = next(plain.trials())
    if len(plain.values) ** sum(trial) > 1000:
        plain = small(seed)
    costs = [None, [rng.choice([0.5, 2])] * plain.items, rng.integers(0, 8, plain.items) / 2][rng.integers(3)]
    model = "additive" if costs is not None and rng.random() < 0.3 else "grades"
    return Setting.from_arrays(plain.values, plain.probabilities, next(plain.trials()), model=model, costs=costs)


def drawn(seed):
    """An input with distributions, equal rows, repeated support values and unused type classes."""
    rng = np.random.default_rng(seed)
    classes, items, columns = rng.integers(1, 3), rng.integers(2, 4), rng.integers(1, 3)
    cells = rng.choice(["D1", "D1", "D2", "1", "3"], (items, columns))
    cells[rng.integers(items)] = cells[rng.integers(items)]

    def weights(count):
        return rng.integers(0, 3, count) + np.eye(count, dtype=int)[rng.integers(count)]

    rows = [[classes, items, columns, 2, 3]]
    rows += [[*weights(columns), rng.integers(each == 0, 3)] for each in range(classes)]
    rows += [*cells, weights(3), weights(3), rng.integers(-1, 5, 3)]
    return parse_setting("\n".join(" ".join(map(str, row)) for row in rows))


def equal_revenue(values, items, bidders):
    """Pr[value ≥ x] = 1 / x on the given values, the first of which is 1."""
    return Setting.from_iid(values, -np.diff(1 / np.asarray(values), append=0), items=items, bidders=bidders)


def heavy_values(seed):
    rng = np.random.default_rng(seed)
    middle = np.sort(rng.choice(np.arange(2, 100), rng.integers(3, 8), replace=False))
    return np.array([1, *middle, rng.choice([1e4, 1e5, 1e6])])


def grid(points, items, bidders):
    """Uniform values on midpoints of [0, 1]."""
    return Setting.from_iid((np.arange(points) + 0.5) / points, np.ones(points), items=items, bidders=bidders)


def grid_text(points, bidders):
    """Two items uniform on 1 … points, as an input."""
    return f"1 2 1 1 {points}\n1 {bidders}\nD1\nD1\n{'1 ' * points}\n{' '.join(map(str, range(1, points + 1)))}\n"
