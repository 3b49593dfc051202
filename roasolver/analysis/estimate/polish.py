"""Improving a short menu on the continuous types themselves.

A grid's menu bends to suit the grid. A few of its entries are kept, the buyer's choice is smoothed into a softmax, and
the smoothed margin is climbed as the smoothing falls, as in the RochetNet of Dütting and others.
Whatever comes out is a menu, so it is judged afterwards by what it earns and nothing here need converge.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from roasolver.analysis.estimate.offer import Charges, Offer
from roasolver.analysis.estimate.sample import Sample
from roasolver.problem.arrays import Floats, Ints, normalised, sums
from roasolver.problem.market import sorted_within_groups

_STAGES = ((0.03, 4, True), (0.01, 2, True), (0.003, 1, False), (0.0007, 1, False), (0.00015, 1, False))
"""The smoothing as a share of a buyer's typical utility, one in how many points it needs, and whether to add entries.

Where a best price is the lowest value, smoothing costs at the first order. That is what the last stages are for.
"""

_CAUTION = 4
"""The first steps are this much shorter than the gradient, or they would price small entries out of the menu."""

_LAST_EXPONENT = 40
"""Smaller terms of the softmax would underflow, which is slow."""

_STEPS = 40

_MOST_VARIABLES = 200
"""The climb is a dense quasi-Newton method."""

_CANDIDATES, _JUDGES = 400, 2**11
"""Entries are picked among so many of the likeliest, by so many types."""

_VARIANT_SHARE = 0.03
"""A variant of an entry starts with this share of its takers."""


def polished(offer: Offer, charges: Charges, sample: Sample, most_entries: int) -> Offer:
    values, room = offer.arranged(sample), _MOST_VARIABLES // offer.entries.shape[1]
    entries = _few_entries(offer, sample, min(most_entries, room))
    for smoothing, share, with_variants in _STAGES:
        part = slice(max(len(values) // share, 1))
        types, chances = values[part], normalised(sample.weights[part])
        table = types @ entries[:, :-1].T - entries[:, -1]
        buyers = chances * (table.max(axis=1, initial=0) > 0)
        if not buyers.any():
            return offer
        choices, unit = table.argmax(axis=1), _quantile(table.max(axis=1), buyers, 0.5)
        size = float(buyers.sum()) * max(abs(_quantile(entries[choices, -1], buyers, 0.5)), unit)
        centre = np.array([_quantile(column, buyers, 0.5) for column in types.T])
        taken = sums(choices, buyers, len(entries))
        likeliest = int(taken.argmax())
        variants = _variants(entries[likeliest], types, buyers * (choices == likeliest), offer.group)
        entries = np.vstack([entries[taken > 0], *variants[: len(variants) * with_variants]])[:room]
        loss = _Loss((types - centre) / unit, chances, centre, unit, smoothing, charges, size * _CAUTION)
        entries = _climbed(entries, loss, offer.group)
    return replace(offer, entries=np.vstack([offer.entries[0], entries]))


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() * share)]])


def _variants(entry: Floats, values: Floats, takers: Floats, group: Ints) -> Floats:
    """The entry with half as much of one item, for those who value that least. A grid misses so thin a region."""
    lasts = np.flatnonzero(np.diff(group, append=-1) != 0)
    variants = np.tile(entry, (len(lasts), 1))
    for variant, item in zip(variants, lasts, strict=True):
        variant[item] /= 2
        variant[-1] -= variant[item] * _quantile(values[:, item], takers, _VARIANT_SHARE)
    return variants[entry[lasts] > 0.1]


def _few_entries(offer: Offer, sample: Sample, count: int) -> Floats:
    """One by one, the entry that makes up most of the utility that types still miss, relative to their values."""
    entries = offer.entries[1 + np.argsort(-offer.taken(sample)[1:], kind="stable")[:_CANDIDATES]]
    values = offer.arranged(sample)[:_JUDGES]
    sizes = np.abs(values).sum(axis=1)
    scales = sample.weights[:_JUDGES] / (sizes + (np.median(sizes) or 1))
    gains = np.maximum(entries[:, :-1] @ values.T - entries[:, -1:], 0) * scales
    picked: list[int] = []
    least = 1e-6 * gains.sum(axis=1).max(initial=0)
    while len(picked) < count and (totals := gains.sum(axis=1)).max(initial=0) > least:
        picked.append(int(totals.argmax()))
        gains = np.maximum(gains - gains[picked[-1]], 0)
    return entries[picked]


def _rows(group: Ints, grades: bool) -> tuple[Floats, Floats]:
    """`rows @ entry ≤ limits`: an entry falls within each group, and holds at most one grade."""
    unit = np.eye(len(group), len(group) + 1)
    falling = np.diff(unit, axis=0)[np.diff(group) == 0]
    rows = np.vstack([falling, unit.sum(axis=0)]) if grades else falling
    return rows, np.where(np.arange(len(rows)) < len(falling), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class _Loss:
    """Minus the smoothed margin, with its gradient.

    Values and prices are counted from the typical buyer's, in units of its utility, so that all are of one size.
    """

    places: Floats
    weights: Floats
    centre: Floats
    unit: float
    smoothing: float
    charges: Charges
    size: float
    """About the revenue."""

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        entries = flat.reshape(-1, len(self.centre) + 1)
        allocation = entries[:, :-1]
        prices = entries[:, -1] * self.unit + allocation @ self.centre
        shares = (allocation / self.smoothing) @ self.places.T - entries[:, -1:] / self.smoothing
        best = shares.max(axis=0, initial=0)
        shares -= best
        np.exp(np.maximum(shares, -_LAST_EXPONENT, out=shares), out=shares)
        shares /= shares.sum(axis=0) + np.exp(-np.minimum(best, _LAST_EXPONENT))
        taken = shares @ self.weights
        charged, by_taken = self.charges.slopes(allocation, taken)
        margins = prices - by_taken
        shares *= margins[:, None] - margins @ shares
        pulls = self.weights / self.smoothing
        by_allocation = shares @ (self.places * pulls[:, None]) + np.outer(taken, self.centre) - charged
        gradient = np.column_stack([by_allocation, taken * self.unit - shares @ pulls])
        return float((charged * allocation).sum() - taken @ prices) / self.size, -gradient.ravel() / self.size


def _climbed(entries: Floats, loss: _Loss, group: Ints) -> Floats:
    (count, width), grades = entries.shape, loss.charges.grades
    rows, limits = _rows(group, grades)
    constraints = (
        [optimize.LinearConstraint(np.kron(np.eye(count), rows), ub=np.tile(limits, count))] if len(rows) else []
    )
    start = np.column_stack([entries[:, :-1], (entries[:, -1] - entries[:, :-1] @ loss.centre) / loss.unit])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            loss,
            start.ravel(),
            method="SLSQP",
            jac=True,
            bounds=([(0, 1)] * (width - 1) + [(None, None)]) * count,
            constraints=constraints,
            options={"maxiter": _STEPS, "ftol": 1e-8},
        ).x.reshape(count, width)
    if not np.isfinite(found).all():
        return entries
    allocation = sorted_within_groups(np.clip(found[:, :-1], 0, 1), group)
    if grades:
        allocation /= np.maximum(allocation.sum(axis=1, keepdims=True), 1)
    return np.column_stack([allocation, found[:, -1] * loss.unit + allocation @ loss.centre])
