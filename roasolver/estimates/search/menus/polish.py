"""Improving a short menu on the continuous types themselves.

A menu that is optimal on a grid is overfitted to that grid. So a few of its entries are kept, and a gradient method
adjusts their allocation probabilities and prices to raise the revenue. Any result is a valid menu whose revenue is
measured afterwards, so the optimisation need not converge.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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


class _Stage(NamedTuple):
    smoothing: float
    """The softmax's temperature, as a share of the typical utility."""
    thinning: int = 1
    """A thinning of k uses 1/k of the sample."""
    adds_variants: bool = False
    """Whether variants of the likeliest entry are added first."""


_STAGES = (
    _Stage(smoothing=0.03, thinning=4, adds_variants=True),
    _Stage(smoothing=0.01, thinning=2, adds_variants=True),
    _Stage(smoothing=0.003),
    _Stage(smoothing=0.0007),
    _Stage(smoothing=0.00015),
)
"""If the best price equals the lowest value, smoothing loses revenue in proportion, so the last stages use little."""

_CAUTION = 4
"""The objective is divided by this to shorten the first steps, which could leave rare entries with no buyers."""

_MAX_EXPONENT = 40
"""Smaller terms of the softmax would underflow, which is slow."""

_SLSQP_OPTIONS = {"maxiter": 50, "ftol": 1e-10}

MAX_VARIABLES = 200
"""SLSQP works with dense matrices, so it is slow with more variables."""

_MAX_CANDIDATES = 400
"""`few_entries` considers this many of the likeliest entries."""

_MAX_SCORING_TYPES = 2**11
"""It scores them on this many sampled types."""

_MIN_GAIN_SHARE = 1e-6
"""It stops at an entry that adds under this share of what the first one adds."""

_MIN_VARIED_PROBABILITY = 0.1
"""Halving a smaller probability would give a variant that is too like its entry."""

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
        utilities = _utilities(entries, values)
        best_utilities = utilities.max(axis=1, initial=0)
        buyers = probabilities * (best_utilities > 0)
        if not buyers.any():
            return None
        prices_paid = entries[utilities.argmax(axis=1), -1]
        utility = _quantile(utilities.max(axis=1), buyers, 0.5)
        price = _quantile(prices_paid, buyers, 0.5)
        medians = np.array([_quantile(column, buyers, 0.5) for column in values.T])
        revenue = float(buyers.sum()) * max(abs(price), utility)
        return cls(medians, utility, revenue)


def polished(menu: ContinuousMenu, charges: Charges, sample: Sample, max_entries: int, clock: Clock) -> ContinuousMenu:
    """Polish on a sample. The choice is smoothed into a softmax, less and less, as in Dütting and others' RochetNet."""
    all_values = menu.arranged(sample)
    room = MAX_VARIABLES // menu.entries.shape[1]
    entries = few_entries(menu, sample, min(max_entries, room))
    for stage in _STAGES:
        points = max(len(all_values) // stage.thinning, 1)
        values = all_values[:points]
        probabilities = normalised(sample.weights[:points])
        typical = TypicalBuyer.of(entries, values, probabilities)
        if typical is None:
            return menu

        utilities = _utilities(entries, values)
        choices = utilities.argmax(axis=1)
        buyers = probabilities * (utilities.max(axis=1) > 0)
        taken = sums(choices, buyers, len(entries))
        kept = entries[taken > 0]
        if stage.adds_variants:
            likeliest = int(taken.argmax())
            takers = buyers * (choices == likeliest)
            variants = _variants(entries[likeliest], values, takers, menu.group)
            kept = np.vstack([kept, variants])[:room]

        smoothing = stage.smoothing * typical.utility
        earnings = functools.partial(_smoothed_margin, values, probabilities, smoothing, charges)
        entries = climbed(kept, earnings, typical, menu.group, charges.grades, clock)
    return menu.with_entries(entries)


def few_entries(menu: ContinuousMenu, sample: Sample, count: int) -> Floats:
    """Pick up to `count` entries greedily. Each adds the most to the types' utilities, relative to their values."""
    taken = menu.taken(sample)[1:]
    likeliest = np.argsort(-taken, kind="stable")[:_MAX_CANDIDATES]
    entries = menu.entries[1:][likeliest]

    values = menu.arranged(sample)[:_MAX_SCORING_TYPES]
    sizes = np.abs(values).sum(axis=1)
    typical_size = np.median(sizes) or 1
    scales = sample.weights[:_MAX_SCORING_TYPES] / (sizes + typical_size)
    utilities = entries[:, :-1] @ values.T - entries[:, -1:]
    gains = np.maximum(utilities, 0) * scales

    picked: list[int] = []
    min_gain = _MIN_GAIN_SHARE * gains.sum(axis=1).max(initial=0)
    while len(picked) < count:
        totals = gains.sum(axis=1)
        if not totals.max(initial=0) > min_gain:
            break
        best = int(totals.argmax())
        picked.append(best)
        gains = np.maximum(gains - gains[best], 0)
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

    utilities = (entries[:, :-1] @ typical.values - entries[:, -1]) / typical.utility
    start = np.column_stack([entries[:, :-1], utilities]).ravel()
    constraints = [*_shape_constraints(count, group, grades), *_bound_constraints(entries, keep_certain)]
    result = optimize.minimize(loss, start, method="SLSQP", jac=True, constraints=constraints, options=_SLSQP_OPTIONS)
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


def _utilities(entries: Floats, values: Floats) -> Floats:
    """(types, entries)"""
    return values @ entries[:, :-1].T - entries[:, -1]


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    place = np.searchsorted(np.cumsum(weights[order]), weights.sum() * share)
    return float(values[order[place]])


def _variants(entry: Floats, values: Floats, takers: Floats, group: Ints) -> Floats:
    """Return cheaper copies of the entry, each with one item's probability halved.

    Each is meant for the buyers who value that item least. They fill so thin a region that a grid would miss it.
    """
    lasts = np.flatnonzero(np.diff(group, append=-1) != 0)
    variants = np.tile(entry, (len(lasts), 1))
    for variant, item in zip(variants, lasts, strict=True):
        variant[item] /= 2
        variant[-1] -= variant[item] * _quantile(values[:, item], takers, _VARIANT_SHARE)
    return variants[entry[lasts] > _MIN_VARIED_PROBABILITY]


def _shape_constraints(count: int, group: Ints, grades: bool) -> list[optimize.LinearConstraint]:
    """In each of `count` entries, probabilities do not rise within a group, and with grades they sum to at most 1."""
    unit_rows = np.eye(len(group), len(group) + 1)
    rows = np.diff(unit_rows, axis=0)[np.diff(group) == 0]
    limits = np.zeros(len(rows))
    if grades:
        rows = np.vstack([rows, unit_rows.sum(axis=0)])
        limits = np.append(limits, 1.0)
    if not len(rows):
        return []
    rows_of_all_entries = np.kron(np.eye(count), rows)
    return [optimize.LinearConstraint(rows_of_all_entries, ub=np.tile(limits, count))]


def _bound_constraints(entries: Floats, keep_certain: bool) -> list[optimize.LinearConstraint]:
    """The bounds of the probabilities, as rows.

    SLSQP warns when a step passes a true bound by rounding, and no thread can hide that safely.
    """
    lowest = np.floor(entries) if keep_certain else np.zeros(entries.shape)
    highest = np.ceil(entries) if keep_certain else np.ones(entries.shape)
    lowest[:, -1] = -np.inf
    highest[:, -1] = np.inf
    lowest, highest = lowest.ravel(), highest.ravel()

    is_free = lowest < highest
    is_ranged = is_free & np.isfinite(lowest)
    unit_rows = np.eye(entries.size)
    kinds = [kind for kind in (is_ranged, ~is_free) if kind.any()]
    return [optimize.LinearConstraint(unit_rows[kind], lowest[kind], highest[kind]) for kind in kinds]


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
    by_allocation = shares @ (values * pulls[:, None]) - charge_by_allocation
    by_price = taken - shares @ pulls
    charge = (charge_by_allocation * allocation).sum()
    return float(taken @ prices - charge), np.column_stack([by_allocation, by_price])
