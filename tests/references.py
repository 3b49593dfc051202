"""Independent ways to the right answer. Nothing here imports the package."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def ex_post_revenue(values, probabilities, multiplicities, grades=False, costs=()):
    """The LP over whole type profiles, in which feasibility is just "each item is sold at most once".

    Of `grades`, at most one is sold. The seller pays the `costs` of what it sells.
    """
    types, items = values.shape
    bidders = [row for row, count in zip(probabilities, multiplicities, strict=True) for _ in range(count)]
    profiles = np.array(list(itertools.product(range(types), repeat=len(bidders))))
    chances = np.array([row[column] for row, column in zip(bidders, profiles.T, strict=True)]).T
    one_bidder = []
    for bidder in range(len(bidders)):
        others = np.delete(chances, bidder, axis=1).prod(axis=1)
        interim = sparse.csr_array((others, (profiles[:, bidder], np.arange(len(profiles)))), (types, len(profiles)))
        # Row (t, s) is the utility of type t when it reports s, over the bidder's allocations and prices.
        utility = sparse.vstack(
            [sparse.hstack([sparse.kron(interim, value[None]), -sparse.eye_array(types)]) for value in values]
        ).tocsr()
        truthful = utility[np.arange(types) * (types + 1)]
        one_bidder.append(sparse.vstack([utility - truthful[np.repeat(np.arange(types), types)], -truthful]))
    incentives = sparse.block_diag(one_bidder)
    cells = len(profiles) * items
    sold = sparse.kron(sparse.eye_array(len(profiles)), np.ones((1, items)) if grades else np.identity(items))
    supply = sparse.hstack([sold, sparse.csr_array((sold.shape[0], types))] * len(bidders))
    spent = np.outer(chances.prod(axis=1), costs or np.zeros(items)).ravel()
    result = linprog(
        np.concatenate([np.append(spent, -row) for row in bidders]),
        A_ub=sparse.vstack([incentives, supply]),
        b_ub=np.append(np.zeros(incentives.shape[0]), np.ones(sold.shape[0])),
        bounds=([(0, 1)] * cells + [(None, None)] * types) * len(bidders),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.status == 0, result.message
    return -result.fun


def two_item_revenues(values, probabilities, crowds):
    """Two i.i.d. items and one class: the interim LP over symmetric auctions, adding broken rows until none is.

    `x[a, b]` is n times the chance of item 1 at values a and b, and `x[b, a]` is that of item 2.
    """
    size = len(values) ** 2
    chance, first = np.outer(probabilities, probabilities).ravel(), np.repeat(values, len(values))
    mirror = np.arange(size).reshape(len(values), -1).T.ravel()
    second, price = first[mirror], size + np.minimum(np.arange(size), mirror)
    columns = np.identity(2 * size)
    # Prices are counted in their type's total value, and each row in its own size.
    worth = first + second

    def utility(kind, report):
        paid = worth[report, None] * columns[price[report]]
        gets = first[kind, None] * columns[report] + second[kind, None] * columns[mirror[report]]
        return (gets - paid) / worth[kind, None]

    everyone, lies, sets = np.arange(size), np.empty((0, 2), dtype=int), np.identity(size, dtype=bool)
    for bidders in crowds:
        while True:
            with np.errstate(divide="ignore"):
                present = -np.expm1(bidders * np.log1p(-np.minimum(sets @ chance, 1)))
            supply = np.hstack([sets * chance / present[:, None], np.zeros(sets.shape)])
            rows = np.vstack([supply, utility(*lies.T) - utility(*lies.T[[0, 0]]), -utility(everyone, everyone)])
            result = linprog(
                -1000 * (chance * worth) @ columns[price],
                sparse.csr_array(rows),
                np.arange(len(rows)) < len(sets),
                bounds=[(0, None)] * size + [(None, None)] * size,
                options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
            )
            assert result.status == 0, result.message
            x = result.x[:size]
            utilities = np.outer(first, x) + np.outer(second, x[mirror]) - worth * result.x[price]
            gains = (utilities - np.diag(utilities)[:, None]) / worth[:, None]
            new_lies = np.column_stack([everyone, gains.argmax(axis=1)])[gains.max(axis=1) > 1e-8]
            top = np.argsort(np.argsort(-x)) <= everyone[:, None]
            with np.errstate(divide="ignore"):
                room = -np.expm1(bidders * np.log1p(-np.minimum(top @ chance, 1)))
            new_sets = top[top @ (chance * x) > room * (1 + 1e-8)][::4]
            if not len(new_lies) + len(new_sets):
                break
            lies, sets = np.vstack([lies, new_lies]), np.vstack([sets, new_sets])
        yield -result.fun / 1000
        tight = result.ineqlin.residual < 1e-6
        tight[:size] = True
        lies, sets = lies[tight[len(sets) : -size]], sets[tight[: len(sets)]]


def expected_highest(distributions, multiplicities):
    """E[max(0, highest draw)], for one list of (score, probability) a class."""
    total, below = 0, 0
    for level in sorted({score for each in distributions for score, _ in each if score > 0}):
        log_nobody = 0.0
        for each, count in zip(distributions, multiplicities, strict=True):
            above = float(sum(chance for score, chance in each if score >= level))
            if count:
                log_nobody += count * math.log1p(-above) if above < 1 else -math.inf
        total += float(level - below) * -math.expm1(log_nobody)
        below = level
    return total


def myerson_revenue(values, probabilities, multiplicities):
    """One item: ironed virtual values as the slopes of the revenue curve's concave hull, in exact arithmetic."""
    distributions = []
    for row in probabilities:
        hull, sold = [(Fraction(0), Fraction(0))], Fraction(0)
        for value in sorted({value for value, chance in zip(values, row, strict=True) if chance}, reverse=True):
            sold += sum(Fraction(chance) for other, chance in zip(values, row, strict=True) if other == value)
            point = (sold, sold * Fraction(value))
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        distributions.append([(_slope(a, b), (b[0] - a[0]) / sold) for a, b in itertools.pairwise(hull)])
    return expected_highest(distributions, multiplicities)


def _slope(left, right):
    return (right[1] - left[1]) / (right[0] - left[0])


def two_valued_revenue(bidders, items, low, high, p_low):
    """Items worth `low` with probability `p_low`, else `high`. Two items is Yao's case (arXiv 1607.03685)."""
    p = Fraction(p_low)
    w = [math.comb(items, k) * (1 - p) ** k * p ** (items - k) for k in range(items + 1)]
    total, before = high * (1 - p**bidders), Fraction(0)
    for k in range(items):
        virtual = low - (high - low) * sum(w[k + 1 :]) / ((items - k) * w[k])
        after = before + w[k] * (items - k) / items
        total += max(virtual, 0) * (after**bidders - before**bidders)
        before = after
    return float(items * total)


def border_sets(probabilities, multiplicities):
    """Every non-empty set of drawn (class, type) pairs as a mask, with the chance that one of them is present."""
    drawn = (probabilities > 0) & (np.array(multiplicities) > 0)[:, None]
    for choice in itertools.product([False, True], repeat=int(drawn.sum())):
        if any(choice):
            mask = np.zeros_like(drawn)
            mask[drawn] = choice
            outside = (probabilities * ~mask).sum(axis=1)
            yield mask, 1 - np.prod(outside ** np.array(multiplicities))


def largest_border_ratio(probabilities, multiplicities, shares):
    """For one item's (classes, types) allocation, by enumerating all sets."""
    sold = np.array(multiplicities)[:, None] * probabilities * shares
    return max(sold[mask].sum() / present for mask, present in border_sets(probabilities, multiplicities))


def largest_threshold_ratio(probabilities, multiplicities, shares):
    """The same over the sets with one threshold a class, among which the largest always is."""
    sold, log_absent = np.zeros(1), np.zeros(1)
    for law, count, row in zip(probabilities, multiplicities, shares, strict=True):
        inside = row >= np.append(np.unique(row), np.inf)[:, None]
        sold = np.add.outer(sold, inside @ (count * law * row))
        log_absent = np.add.outer(log_absent, count * np.log1p(-np.minimum(inside @ law, 1 - 1e-16)))
    return (sold[sold > 0] / -np.expm1(log_absent[sold > 0])).max(initial=0)


def largest_gain(values, allocation, prices):
    """The most that a type of one class gains by misreporting or leaving."""
    utilities = values @ allocation.T - prices
    return (np.maximum(utilities.max(axis=1), 0) - np.diag(utilities)).max()


def induced_shares(lottery, probabilities, multiplicities):
    """(classes, types): the interim allocation of (probability, ranking) branches, ties broken evenly."""
    counts, shares = np.array(multiplicities), np.zeros(probabilities.shape)
    for chance, ranking in lottery:
        outside = probabilities.copy()
        for each, kind in ranking:
            before = np.prod(outside.sum(axis=1) ** counts)
            outside[each, kind] = 0
            wins = before - np.prod(outside.sum(axis=1) ** counts)
            shares[each, kind] += chance * wins / (counts[each] * probabilities[each, kind])
    return shares


def simple_auctions(values, probabilities, multiplicities):
    """Separate sales, the bundle, second price and the first best, the last two by enumerating profiles."""
    bidders = [row for row, count in zip(probabilities, multiplicities, strict=True) for _ in range(count)]
    second = first = 0.0
    for profile in itertools.product(range(len(values)), repeat=len(bidders)):
        chance = math.prod(row[kind] for row, kind in zip(bidders, profile, strict=True))
        bids = np.sort(np.vstack([values[list(profile)], np.zeros((2, values.shape[1]))]), axis=0)
        first, second = first + chance * bids[-1].sum(), second + chance * bids[-2].sum()
    separate = sum(myerson_revenue(column, probabilities, multiplicities) for column in values.T)
    return separate, myerson_revenue(values.sum(axis=1), probabilities, multiplicities), second, first
