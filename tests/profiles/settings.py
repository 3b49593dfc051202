"""Small settings whose profiles can all be written out."""

import itertools

import numpy as np

from roasolver import Setting


def uniform(points, bidders, items=2, **more):
    return Setting.from_iid(range(1, points + 1), [1] * points, items=items, bidders=bidders, **more)


def seeded(seed, model=None):
    """Several bidders and items, of which none, two or all are interchangeable, with types that are never drawn."""
    rng = np.random.default_rng(seed)
    items, classes = rng.integers(2, 4), rng.integers(1, 4)
    swapped = [1, 2, items][seed % 3]
    orders = [[*order, *range(swapped, items)] for order in itertools.permutations(range(swapped))]
    types = rng.integers(3, 7) if swapped == 1 else 3 if swapped == 2 else 2
    values = rng.integers(-1, 8, (types, items)) if rng.random() < 0.7 else rng.normal(3, 2, (types, items))
    weights = rng.integers(0, 5, (classes, types)) + np.eye(types)[rng.integers(types, size=classes)]
    values, weights = np.vstack([values[:, order] for order in orders]), np.tile(weights, len(orders))
    bidders = np.bincount(rng.integers(classes, size=rng.integers(2, 4) if len(values) < 7 else 2), minlength=classes)
    costs = [(), [1] * items, rng.integers(0, 3, items)][rng.integers(3)]
    model = model or ["additive", "grades"][seed % 2]
    return Setting.from_arrays(values, weights, bidders, model=model, costs=costs)
