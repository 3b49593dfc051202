"""Improving a lone buyer's menu on the continuous types themselves.

A grid's menu bends to suit the grid. A few of its entries are kept, the buyer's choice is smoothed into a softmax, and
the smoothed revenue is climbed as the smoothing falls (after Dütting, Feng, Narasimhan, Parkes and Ravindranath, 2019).
Whatever comes out is a menu, so it is judged afterwards by what it earns and nothing here need converge.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy import optimize

from roasolver.analysis.estimate.offer import Offer
from roasolver.analysis.estimate.sample import Sample
from roasolver.problem.arrays import Floats
from roasolver.problem.market import sorted_within_groups

_STAGES = ((0.04, 4), (0.012, 2), (0.004, 1))
"""The smoothing, as a share of a buyer's typical utility, and one in how many of the sample's points it needs."""

_STEPS = 40
_MOST_VARIABLES = 200
"""The climb is a dense quasi-Newton method."""

_CANDIDATES, _JUDGES = 400, 2**11
"""Entries are picked among so many of the likeliest, by so many types."""


def polished(offer: Offer, sample: Sample, most_entries: int, grades: bool) -> Offer:
    values = offer.arranged(sample)
    entries = _few_entries(offer, sample, min(most_entries, _MOST_VARIABLES // offer.entries.shape[1]))
    utilities = (values @ entries[:, :-1].T - entries[:, -1]).max(axis=1, initial=0)
    if not (buyers := utilities > 0).any():
        return offer
    # In units of the typical utility, about the typical buyer, all the variables are of one size.
    weights = sample.weights * buyers
    unit, centre = _median(utilities, weights), np.array([_median(column, weights) for column in values.T])
    revenue = abs(_median(entries[(values @ entries[:, :-1].T - entries[:, -1]).argmax(axis=1), -1], weights))
    values, weights = (values - centre) / unit, sample.weights / weights.sum() / max(revenue / unit, 1)
    entries[:, -1] = (entries[:, -1] - entries[:, :-1] @ centre) / unit
    for smoothing, share in _STAGES:
        count = max(len(values) // share, 1)
        part = (values[:count], weights[:count] * share, centre / unit, smoothing)
        entries = _climbed(entries, part, _rows(offer, grades))
    allocation = sorted_within_groups(np.clip(entries[:, :-1], 0, 1), offer.group)
    if grades:
        allocation /= np.maximum(allocation.sum(axis=1, keepdims=True), 1)
    entries = np.column_stack([allocation, entries[:, -1] * unit + allocation @ centre])
    return replace(offer, entries=np.vstack([offer.entries[0], entries]))


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])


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


def _rows(offer: Offer, grades: bool) -> tuple[Floats, Floats]:
    """`rows @ entry ≤ limits`: an entry falls within each group, and holds at most one grade."""
    unit = np.eye(len(offer.group), len(offer.group) + 1)
    falling = np.diff(unit, axis=0)[np.diff(offer.group) == 0]
    rows = np.vstack([falling, unit.sum(axis=0)]) if grades else falling
    return rows, np.where(np.arange(len(rows)) < len(falling), 0.0, 1.0)


def _climbed(entries: Floats, arguments: tuple[Floats, Floats, Floats, float], rows: tuple[Floats, Floats]) -> Floats:
    count, width = entries.shape
    matrix, limits = np.kron(np.eye(count), rows[0]), np.tile(rows[1], count)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            _loss,
            entries.ravel(),
            arguments,
            method="SLSQP",
            jac=True,
            bounds=([(0, 1)] * (width - 1) + [(None, None)]) * count,
            constraints=[optimize.LinearConstraint(matrix, ub=limits)] if len(matrix) else [],
            options={"maxiter": _STEPS, "ftol": 1e-8},
        )
    return np.reshape(found.x, entries.shape) if np.isfinite(found.x).all() else entries


def _loss(flat: Floats, values: Floats, weights: Floats, centre: Floats, smoothing: float) -> tuple[float, Floats]:
    """Minus the smoothed revenue, and its gradient. An entry's last number is its price less its worth at `centre`."""
    entries = flat.reshape(-1, len(centre) + 1)
    prices = entries[:, -1] + entries[:, :-1] @ centre
    shares = (entries[:, :-1] / smoothing) @ values.T - entries[:, -1:] / smoothing
    best = shares.max(axis=0, initial=0)
    shares -= best
    np.exp(np.maximum(shares, -40, out=shares), out=shares)
    shares /= shares.sum(axis=0) + np.exp(-np.minimum(best, 40))
    paid, taken = prices @ shares, shares @ weights
    shares *= prices[:, None] - paid
    by_allocation = shares @ (values * weights[:, None]) / smoothing + np.outer(taken, centre)
    return -float(paid @ weights), -np.column_stack([by_allocation, taken - shares @ weights / smoothing]).ravel()
