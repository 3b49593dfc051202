"""Improving a short menu on the continuous types themselves.

A menu that is optimal on a grid is overfitted to that grid. So a few of its entries are kept, and a gradient method
adjusts their allocation probabilities and prices to raise the revenue. Any result is a valid menu whose revenue is
measured afterwards, so the optimisation need not converge.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from roasolver.arrays import Floats, Ints, normalised, sums
from roasolver.clock import Clock
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.search.menus.charges import Charges
from roasolver.estimates.values.sample import Sample
from roasolver.problem.market import sorted_within_groups

Earnings = Callable[[Floats], tuple[float, Floats]]
"""From (entries, items + 1) with the prices last: what they earn, and its gradient."""

_STAGES = ((0.03, 4, True), (0.01, 2, True), (0.003, 1, False), (0.0007, 1, False), (0.00015, 1, False))
"""Each stage is (smoothing, thinning, whether to add variants of the likeliest entry).

The smoothing is the softmax's temperature, as a share of the typical utility. A thinning of k uses 1/k of the sample.
If the best price equals the lowest value, the revenue lost is proportional to the smoothing, so the last stages use
very little.
"""

_CAUTION = 4
"""The objective is divided by this to shorten the first steps, which could leave rare entries with no buyers."""

_MAX_EXPONENT = 40
"""Smaller terms of the softmax would underflow, which is slow."""

_MAX_STEPS = 50

MAX_VARIABLES = 200
"""SLSQP works with dense matrices, so it is slow with more variables."""

_MAX_CANDIDATES, _MAX_SCORING_TYPES = 400, 2**11
"""`few_entries` considers this many of the likeliest entries, and scores them on this many sampled types."""

_VARIANT_SHARE = 0.03
"""A variant of an entry is first priced to attract this share of the types that choose the entry."""


@dataclass(frozen=True, eq=False)
class TypicalBuyer:
    """Medians over the types that buy. They give the units in which all of a menu's numbers are of one size."""

    values: Floats
    """(items,)"""
    utility: float
    revenue: float
    """The probability of a sale times the median price."""

    @classmethod
    def of(cls, entries: Floats, values: Floats, probabilities: Floats) -> "TypicalBuyer | None":
        """None if nobody buys."""
        utilities = values @ entries[:, :-1].T - entries[:, -1]
        buyers = probabilities * (utilities.max(axis=1, initial=0) > 0)
        if not buyers.any():
            return None
        utility = _quantile(utilities.max(axis=1), buyers, 0.5)
        price = _quantile(entries[utilities.argmax(axis=1), -1], buyers, 0.5)
        medians = np.array([_quantile(column, buyers, 0.5) for column in values.T])
        return cls(medians, utility, float(buyers.sum()) * max(abs(price), utility))


def polished(menu: ContinuousMenu, charges: Charges, sample: Sample, max_entries: int, clock: Clock) -> ContinuousMenu:
    """Polish on a sample. The choice is smoothed into a softmax, less and less, as in Dütting and others' RochetNet."""
    all_values, room = menu.arranged(sample), MAX_VARIABLES // menu.entries.shape[1]
    entries = few_entries(menu, sample, min(max_entries, room))
    for smoothing, thinning, with_variants in _STAGES:
        part = slice(max(len(all_values) // thinning, 1))
        values, probabilities = all_values[part], normalised(sample.weights[part])
        if (typical := TypicalBuyer.of(entries, values, probabilities)) is None:
            return menu
        utilities = values @ entries[:, :-1].T - entries[:, -1]
        choices, buyers = utilities.argmax(axis=1), probabilities * (utilities.max(axis=1) > 0)
        taken = sums(choices, buyers, len(entries))
        likeliest = int(taken.argmax())
        variants = _variants(entries[likeliest], values, buyers * (choices == likeliest), menu.group)
        entries = np.vstack([entries[taken > 0], variants])[:room] if with_variants else entries[taken > 0]
        earnings = functools.partial(_smoothed_margin, values, probabilities, smoothing * typical.utility, charges)
        entries = climbed(entries, earnings, typical, menu.group, charges.grades, clock)
    return menu.with_entries(entries)


def few_entries(menu: ContinuousMenu, sample: Sample, count: int) -> Floats:
    """Pick up to `count` entries greedily. Each adds the most to the types' utilities, relative to their values."""
    entries = menu.entries[1 + np.argsort(-menu.taken(sample)[1:], kind="stable")[:_MAX_CANDIDATES]]
    values = menu.arranged(sample)[:_MAX_SCORING_TYPES]
    sizes = np.abs(values).sum(axis=1)
    scales = sample.weights[:_MAX_SCORING_TYPES] / (sizes + (np.median(sizes) or 1))
    gains = np.maximum(entries[:, :-1] @ values.T - entries[:, -1:], 0) * scales
    picked: list[int] = []
    min_gain = 1e-6 * gains.sum(axis=1).max(initial=0)
    while len(picked) < count and (totals := gains.sum(axis=1)).max(initial=0) > min_gain:
        picked.append(int(totals.argmax()))
        gains = np.maximum(gains - gains[picked[-1]], 0)
    return entries[picked]


def climbed(
    entries: Floats,
    earnings: Earnings,
    typical: TypicalBuyer,
    group: Ints,
    grades: bool,
    clock: Clock,
    keep_certain: bool = False,
) -> Floats:
    """The entries after some steps of SLSQP. Its variables are the probabilities, and the typical buyer's utilities.

    With `keep_certain`, probabilities of 0 or 1 stay as they are.
    """
    count, width = entries.shape
    to_entries = np.eye(width)
    to_entries[:, -1] = np.append(typical.values, -typical.utility)

    def loss(variables: Floats) -> tuple[float, Floats]:
        clock.check()
        earned, gradient = earnings(variables.reshape(count, width) @ to_entries)
        unit = -typical.revenue * _CAUTION
        return earned / unit, (gradient @ to_entries.T).ravel() / unit

    rows, limits = _shape_rows(group, grades)
    constraints = (
        [optimize.LinearConstraint(np.kron(np.eye(count), rows), ub=np.tile(limits, count))] if len(rows) else []
    )
    utilities = (entries[:, :-1] @ typical.values - entries[:, -1]) / typical.utility
    lowest, highest = np.zeros(entries.shape), np.ones(entries.shape)
    if keep_certain:
        lowest, highest = np.floor(entries), np.ceil(entries)
    lowest[:, -1], highest[:, -1] = -np.inf, np.inf
    # SLSQP warns when a step passes a bound by rounding, and no thread can hide that safely. So bounds are rows.
    is_free, unit = (lowest < highest).ravel(), np.eye(entries.size)
    for kind in (is_free & np.isfinite(lowest.ravel()), ~is_free):
        if kind.any():
            constraints.append(optimize.LinearConstraint(unit[kind], lowest.ravel()[kind], highest.ravel()[kind]))
    start, options = np.column_stack([entries[:, :-1], utilities]).ravel(), {"maxiter": _MAX_STEPS, "ftol": 1e-10}
    result = optimize.minimize(loss, start, method="SLSQP", jac=True, constraints=constraints, options=options)
    found = result.x.reshape(count, width)
    if not np.isfinite(found).all():
        return entries
    return feasible(found, group, grades) @ to_entries


def feasible(entries: Floats, group: Ints, grades: bool) -> Floats:
    """Make the entries' allocations exactly feasible, because a solver meets its constraints only to a tolerance."""
    allocation = sorted_within_groups(entries[:, :-1].clip(0, 1), group)
    if grades:
        allocation /= allocation.sum(axis=1, keepdims=True).clip(1)
    return np.column_stack([allocation, entries[:, -1]])


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() * share)]])


def _variants(entry: Floats, values: Floats, takers: Floats, group: Ints) -> Floats:
    """Return cheaper copies of the entry, each with one item's probability halved.

    Each is meant for the buyers who value that item least. They fill so thin a region that a grid would miss it.
    """
    lasts = np.flatnonzero(np.diff(group, append=-1) != 0)
    variants = np.tile(entry, (len(lasts), 1))
    for variant, item in zip(variants, lasts, strict=True):
        variant[item] /= 2
        variant[-1] -= variant[item] * _quantile(values[:, item], takers, _VARIANT_SHARE)
    return variants[entry[lasts] > 0.1]


def _shape_rows(group: Ints, grades: bool) -> tuple[Floats, Floats]:
    """`rows @ entry ≤ limits`: probabilities do not rise within a group, and with grades they sum to at most 1."""
    unit = np.eye(len(group), len(group) + 1)
    falling = np.diff(unit, axis=0)[np.diff(group) == 0]
    rows = np.vstack([falling, unit.sum(axis=0)]) if grades else falling
    return rows, np.where(np.arange(len(rows)) < len(falling), 0.0, 1.0)


def _smoothed_margin(
    values: Floats, probabilities: Floats, smoothing: float, charges: Charges, entries: Floats
) -> tuple[float, Floats]:
    """`Charges.margin` and its gradient, when a type takes each entry in proportion to `exp(utility / smoothing)`."""
    allocation, prices = entries[:, :-1], entries[:, -1]
    shares = (allocation / smoothing) @ values.T - prices[:, None] / smoothing
    best = shares.max(axis=0, initial=0)
    shares -= best
    np.exp(np.maximum(shares, -_MAX_EXPONENT, out=shares), out=shares)
    shares /= shares.sum(axis=0) + np.exp(-np.minimum(best, _MAX_EXPONENT))
    taken = shares @ probabilities
    charge_by_allocation, charge_by_taken = charges.slopes(allocation, taken)
    # Raising an entry's utility for a type gains the entry's margin, less the mean margin of what the type takes now.
    margins = prices - charge_by_taken
    shares *= margins[:, None] - margins @ shares
    pulls = probabilities / smoothing
    gradient = np.column_stack([shares @ (values * pulls[:, None]) - charge_by_allocation, taken - shares @ pulls])
    return float(taken @ prices - (charge_by_allocation * allocation).sum()), gradient
