"""The merging of menu entries that differ only by a solver's noise."""

import bisect

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows, run_starts, sums
from roasolver.clock import Clock
from roasolver.menus.menu import Menu

_MIN_RADIUS = 1e-7
"""Entries within this relative distance are always merged. It is a hundred times the simplex solvers' tolerance."""

_NOISE_FACTOR = 200
"""Near the reserve price an entry hardly moves the revenue, so even a likely one can be off by this multiple of the
noise. The value is a judgement.
"""

_MAX_RADIUS = 1e-2
"""Entries beyond this relative distance are never merged, however rare they are. The value is a judgement."""

_MAX_SNAP = 5e-5
"""A number is moved to a round one by at most this relative amount, which is less than four decimals show."""


def merged(entries: Menu, group: Ints, noise: float, clock: Clock) -> tuple[Menu, Ints]:
    """Replace each cluster of nearby entries by its mean. Also return the index of the mean that replaced each entry.

    A solution whose totals are off by `noise` can be off by `noise / p` in an entry that is taken with probability `p`.
    """
    rows = np.column_stack([entries.allocation, entries.profits])
    firsts, copy_of = distinct_rows(rows)
    rows = rows[firsts]
    probabilities = sums(copy_of, entries.probabilities, len(firsts))

    mean_sizes = probabilities @ np.abs(rows)
    allocation_unit = mean_sizes[:-1].max() or 1.0
    profit_unit = mean_sizes[-1] or 1.0
    units = np.append(np.full(len(group), allocation_unit), profit_unit)
    cluster = _clusters(rows / units, probabilities, noise, clock)
    leaders, label = np.unique(cluster, return_inverse=True)

    # Averaging the offsets from the leader keeps a number exact where the whole cluster agrees on it.
    totals = sums(label, probabilities, len(leaders))
    shares = probabilities / totals[label]
    means = rows[leaders]
    offsets = rows - means[label]
    np.add.at(means, label, shares[:, None] * offsets)

    uncertainty = noise * np.maximum(1 / totals, _NOISE_FACTOR)
    snap = np.clip(uncertainty, _MIN_RADIUS, _MAX_SNAP)
    allocation = evened(means[:, :-1], group, snap[:, None] * allocation_unit)
    is_free = np.abs(means[:, -1]) <= snap * profit_unit
    profits = np.where(is_free, 0.0, means[:, -1])
    return Menu(allocation, profits, totals), label[copy_of]


def evened(allocation: Floats, group: Ints, snap: Floats | float) -> Floats:
    """Snap probabilities that are within `snap` of 0, of 1 or of each other.

    Otherwise noise would multiply an entry's reorderings.
    """
    steps = np.abs(np.diff(allocation, axis=1, prepend=np.inf))
    starts_run = (steps > snap) | run_starts(group)
    run = np.cumsum(starts_run).reshape(allocation.shape) - 1
    firsts = allocation[starts_run]
    total_offsets = sums(run, allocation - firsts[run], 0)
    run_means = firsts + total_offsets / np.bincount(run.ravel())
    even = run_means[run]
    even_or_one = np.where(even >= 1 - snap, 1.0, even)
    return np.where(even <= snap, 0.0, even_or_one)


def _clusters(rows: Floats, probabilities: Floats, noise: float, clock: Clock) -> Ints:
    """Each row's leader. From the likeliest down, a row joins the nearest leader within its radius, or becomes one."""
    sizes = np.abs(rows).max(axis=1, initial=1.0)
    min_radii = max(_MIN_RADIUS, _NOISE_FACTOR * noise) * sizes
    radii = np.clip(noise / probabilities, min_radii, _MAX_RADIUS).tolist()
    prices = rows[:, -1].tolist()

    # The leaders are kept sorted by price, so that those nearby can be found by bisection.
    leaders: list[int] = []
    leader_prices: list[float] = []
    follows = np.arange(len(rows))
    for row in np.argsort(-probabilities, kind="stable").tolist():
        clock.check()
        price, radius = prices[row], radii[row]
        first = bisect.bisect_left(leader_prices, price - radius)
        last = bisect.bisect_right(leader_prices, price + radius)
        if near := leaders[first:last]:
            distances = np.abs(rows[near] - rows[row]).max(axis=1)
            if distances.min() <= radius:
                follows[row] = near[distances.argmin()]
                continue
        place = bisect.bisect(leader_prices, price)
        leader_prices.insert(place, price)
        leaders.insert(place, row)
    return follows
