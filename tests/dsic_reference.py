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


def unit_demand_revenue(values, probabilities, multiplicities, costs=(), dominant=False):
    """The same LP for unit demand, but over lotteries of whole matchings, so that it needs no theorem about those.

    Each profile has a probability for each matching, and then a price for each bidder.
    """
    types, items = values.shape
    bidders = np.repeat(probabilities, multiplicities, axis=0)
    matchings = _matchings(len(bidders), items)
    profiles = np.array(list(itertools.product(range(types), repeat=len(bidders))))
    number = np.arange(len(profiles)).reshape([types] * len(bidders))
    width = len(matchings) + len(bidders)
    type_probabilities = bidders[np.arange(len(bidders)), profiles]
    earned = np.append(-matchings.sum(axis=1) @ np.array(costs or [0] * items), np.ones(len(bidders)))
    is_matching = np.arange(width) < len(matchings)
    rows = [sparse.kron(sparse.eye_array(len(profiles)), is_matching[None] * 1.0)]
    for bidder in range(len(bidders)):
        by_report = np.moveaxis(number, bidder, 0).reshape(types, -1)
        rivals = np.delete(type_probabilities, bidder, axis=1).prod(axis=1)[by_report[0]]
        averages = sparse.eye_array(len(rivals)) if dominant else sparse.csr_array(rivals[None])
        reports = [averages @ sparse.eye_array(len(profiles), format="csr")[each] for each in by_report]
        for kind in range(types):
            utility = np.append(matchings[:, bidder] @ values[kind], -np.identity(len(bidders))[bidder])[None]
            rows.append(sparse.kron(-reports[kind], utility))
            rows += [sparse.kron(report - reports[kind], utility) for report in reports]
    matrix = sparse.vstack(rows)
    result = linprog(
        -np.outer(type_probabilities.prod(axis=1), earned).ravel(),
        matrix,
        np.arange(matrix.shape[0]) < len(profiles),
        bounds=[(0, 1) if each else (None, None) for each in is_matching] * len(profiles),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.status == 0, result.message
    return -result.fun


def unit_demand_vcg_and_welfare(values, probabilities, multiplicities, costs=()):
    """By trying every matching in every profile."""
    bidders = np.repeat(probabilities, multiplicities, axis=0)
    matchings = _matchings(len(bidders), values.shape[1])
    figures = np.zeros(2)
    for profile in itertools.product(range(len(values)), repeat=len(bidders)):
        gains = (matchings * (values[list(profile)] - np.array(costs or 0))).sum(axis=2)
        totals = gains.sum(axis=1)
        others = totals[:, None] - gains
        revenue = (others.max(axis=0) - others[totals.argmax()]).sum()
        figures += bidders[range(len(bidders)), profile].prod() * np.array([revenue, totals.max()])
    return tuple(figures)


def _matchings(bidders, items):
    """(matchings, bidders, items): every way to give each bidder at most one item, and each item at most once."""
    choices = np.array(list(itertools.product(range(items + 1), repeat=bidders)))
    won = np.identity(items + 1)[choices][..., :items]
    return won[won.sum(axis=1).max(axis=1) <= 1]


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
