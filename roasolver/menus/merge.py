"""Menu entries, and the merging of those that differ only by a solver's noise."""

import bisect
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, distinct_rows, run_starts, sums
from roasolver.clock import Clock
from roasolver.theory.tolerances import NOISE_DECIMALS

_MIN_RADIUS = 1e-7
"""Menu within this relative distance are always merged. It is a hundred times the simplex solvers' tolerance."""

_NOISE_FACTOR = 200
"""Near the reserve price an entry hardly moves the revenue, so even a likely one can be off by this multiple of the
noise. The value is a judgement.
"""

_MAX_RADIUS = 1e-2
"""Menu beyond this relative distance are never merged, however rare they are. The value is a judgement."""

_MAX_SNAP = 5e-5
"""A number is moved to a round one by at most this relative amount, which is less than four decimals show."""


@dataclass(frozen=True, eq=False)
class Menu:
    """One class's entries in a market's terms. Each allocation is in falling order within each group of items."""

    allocation: Floats
    """(entries, items)"""
    profits: Floats
    """(entries,): the price less the cost of the allocation."""
    probabilities: Floats
    """(entries,)"""

    def __len__(self) -> int:
        return len(self.profits)

    def __getitem__(self, which: Ints | Flags) -> "Menu":
        return Menu(self.allocation[which], self.profits[which], self.probabilities[which])

    def likeliest_first(self) -> Ints:
        """The indices by falling probability. Among entries that tie up to rounding, the cheapest comes first."""
        fractions, exponents = np.frexp(self.probabilities)
        return np.lexsort((self.profits, -np.ldexp(fractions.round(NOISE_DECIMALS), exponents)))


def merged(entries: Menu, group: Ints, noise: float, clock: Clock) -> tuple[Menu, Ints]:
    """Replace each cluster of nearby entries by its mean. Also return the index of the mean that replaced each entry.

    A solution whose totals are off by `noise` can be off by `noise / p` in an entry that is taken with probability `p`.
    """
    rows = np.column_stack([entries.allocation, entries.profits])
    firsts, copy_of = distinct_rows(rows)
    rows = rows[firsts]
    chances = sums(copy_of, entries.probabilities, len(firsts))
    means = chances @ np.abs(rows)
    units = np.append(np.full(len(group), means[:-1].max() or 1.0), means[-1] or 1.0)
    sizes = np.abs(rows / units).max(axis=1, initial=1.0)
    radii = np.clip(noise / chances, max(_MIN_RADIUS, _NOISE_FACTOR * noise) * sizes, _MAX_RADIUS)
    follows = _leaders(rows / units, radii, np.argsort(-chances, kind="stable"), clock)
    leaders, label = np.unique(follows, return_inverse=True)

    totals = sums(label, chances, len(leaders))
    result = rows[leaders]
    np.add.at(result, label, (chances / totals[label])[:, None] * (rows - rows[leaders][label]))
    snap = np.clip(noise * np.maximum(1 / totals, _NOISE_FACTOR), _MIN_RADIUS, _MAX_SNAP)
    profits = np.where(np.abs(result[:, -1]) <= snap * units[-1], 0.0, result[:, -1])
    return Menu(evened(result[:, :-1], group, snap[:, None] * units[0]), profits, totals), label[copy_of]


def evened(allocation: Floats, group: Ints, snap: Floats | float) -> Floats:
    """Snap chances that are within `snap` of 0, of 1 or of each other. Noise would multiply an entry's reorderings."""
    starts = (np.abs(np.diff(allocation, axis=1, prepend=np.inf)) > snap) | run_starts(group)
    runs = np.cumsum(starts).reshape(allocation.shape) - 1
    firsts = allocation[starts]
    even = (firsts + sums(runs, allocation - firsts[runs], 0) / np.bincount(runs.ravel()))[runs]
    return np.where(even <= snap, 0.0, np.where(even >= 1 - snap, 1.0, even))


def _leaders(rows: Floats, radii: Floats, order: Ints, clock: Clock) -> Ints:
    """Cluster the rows. Each in turn joins the nearest leader within its radius, or else becomes a leader."""
    prices: list[float] = []  # The leaders are kept sorted by price, so that those nearby can be found by bisection.
    leaders: list[int] = []
    follows = np.arange(len(rows))
    for row, price, radius in zip(order.tolist(), rows[order, -1].tolist(), radii[order].tolist(), strict=True):
        clock.check()
        if near := leaders[bisect.bisect_left(prices, price - radius) : bisect.bisect_right(prices, price + radius)]:
            distances = np.abs(rows[near] - rows[row]).max(axis=1)
            if distances.min() <= radius:
                follows[row] = near[distances.argmin()]
                continue
        place = bisect.bisect(prices, price)
        prices.insert(place, price)
        leaders.insert(place, row)
    return follows
