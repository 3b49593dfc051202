"""Independent ways to the dominant-strategy revenue. Nothing here imports the package."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def dominant_revenue(values, probabilities, multiplicities, grades=False, costs=()):
    """The LP over whole type profiles, with every bidder named, every type kept and every lie written out.

    Each bidder has, in each profile, a chance of each item and then a price.
    """
    types, items = values.shape
    bidders = [row for row, count in zip(probabilities, multiplicities, strict=True) for _ in range(count)]
    profiles = list(itertools.product(range(types), repeat=len(bidders)))
    number = {profile: each for each, profile in enumerate(profiles)}
    columns = np.arange(len(profiles) * len(bidders) * (items + 1)).reshape(len(profiles), len(bidders), items + 1)
    profit, rows = np.zeros(columns.size), []
    for profile, own in zip(profiles, columns, strict=True):
        chance = np.prod([row[kind] for row, kind in zip(bidders, profile, strict=True)])
        profit[own] = chance * np.append(-np.array(costs or [0] * items), 1)
        for good in [own[:, :-1].ravel()] if grades else own[:, :-1].T:
            rows.append((good, np.ones(len(good)), 1))
        for bidder, kind in enumerate(profile):
            utility = np.append(values[kind], -1)
            rows.append((own[bidder], -utility, 0))
            for report in set(range(types)) - {kind}:
                lie = columns[number[(*profile[:bidder], report, *profile[bidder + 1 :])], bidder]
                rows.append((np.append(lie, own[bidder]), np.append(utility, -utility), 0))
    places, coefficients, limits = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, places)])
    result = linprog(
        -profit,
        sparse.csr_array((np.concatenate(coefficients), np.concatenate(places), starts), (len(rows), columns.size)),
        limits,
        bounds=([(0, 1)] * items + [(None, None)]) * (len(profiles) * len(bidders)),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.status == 0, result.message
    return -result.fun


def yao_revenue(low, high, chance_of_low, bidders):
    """Two i.i.d. items on two values: Yao's closed form (arXiv 1607.03685)."""
    p, n, step = chance_of_low, bidders, high - low
    one_high = n * p ** (n - 1) * (1 - p)
    return (
        2 * (1 - p**n) * high
        + p ** (2 * n) * max(2 * low - (1 - p**2) / p**2 * step, 0)
        + 2 * p**n * one_high * max(low - (1 - p) / (2 * p) * step, 0)
        + 2 * p**n * (1 - p**n - one_high) * max(low - (1 - p) / p * step, 0)
    )
