"""Menu entries, and the merging of those that differ only by a solver's noise."""

import bisect
from dataclasses import dataclass

import numpy as np

from roasolver.clock import Clock
from roasolver.problem.arrays import Flags, Floats, Ints, distinct_rows, run_starts, sums
from roasolver.theory.tolerances import NOISE_DECIMALS

_SAME = 1e-7
"""Entries this close, relatively, are one: a hundred times the simplex codes' tolerance."""

_FLATNESS = 200
"""Near the reserve price an entry hardly moves the revenue, so even a likely one is off by so many noises."""

_DIFFERENT = 1e-2
"""Entries this far apart, relatively, are two, however rare they are."""

_BLURRED = 5e-5
"""The most by which a number of an entry is moved to a round one, relatively: less than text shows."""


@dataclass(frozen=True, eq=False)
class Entries:
    """One class's entries in a market's terms, falling within each group of items."""

    allocation: Floats
    """(entries, items)"""
    profits: Floats
    """(entries,): the price less the cost of the allocation."""
    probabilities: Floats
    """(entries,)"""

    def __len__(self) -> int:
        return len(self.profits)

    def __getitem__(self, which: Ints | Flags) -> "Entries":
        return Entries(self.allocation[which], self.profits[which], self.probabilities[which])

    def likeliest_first(self) -> Ints:
        """The order. Among equally likely entries, whatever their sums' rounding, the cheapest comes first."""
        fractions, exponents = np.frexp(self.probabilities)
        return np.lexsort((self.profits, -np.ldexp(fractions.round(NOISE_DECIMALS), exponents)))


def merged(entries: Entries, group: Ints, noise: float, clock: Clock) -> tuple[Entries, Ints]:
    """The means of entries that lie together, and which of those each entry became.

    A solution whose totals are off by `noise` can be off by `noise / p` in an entry that is taken with probability `p`.
    """
    rows = np.column_stack([entries.allocation, entries.profits])
    firsts, copy_of = distinct_rows(rows)
    rows, chances = rows[firsts], sums(copy_of, entries.probabilities, len(firsts))
    means = chances @ np.abs(rows)
    units = np.append(np.full(len(group), means[:-1].max() or 1.0), means[-1] or 1.0)
    sizes = np.abs(rows / units).max(axis=1, initial=1.0)
    reach = np.clip(noise / chances, max(_SAME, _FLATNESS * noise) * sizes, _DIFFERENT)
    follows = _leaders(rows / units, reach, np.argsort(-chances, kind="stable"), clock)
    leaders, label = np.unique(follows, return_inverse=True)

    totals, result = sums(label, chances, len(leaders)), rows[leaders]
    np.add.at(result, label, (chances / totals[label])[:, None] * (rows - rows[leaders][label]))
    blur = np.clip(noise * np.maximum(1 / totals, _FLATNESS), _SAME, _BLURRED)
    profits = np.where(np.abs(result[:, -1]) <= blur * units[-1], 0.0, result[:, -1])
    return Entries(evened(result[:, :-1], group, blur[:, None] * units[0]), profits, totals), label[copy_of]


def evened(allocation: Floats, group: Ints, blur: Floats | float) -> Floats:
    """Chances within `blur` of 0, of 1 or of each other, made so. Noise would multiply an entry's reorderings."""
    starts = (np.abs(np.diff(allocation, axis=1, prepend=np.inf)) > blur) | run_starts(group)
    runs, firsts = np.cumsum(starts).reshape(allocation.shape) - 1, allocation[starts]
    even = (firsts + sums(runs, allocation - firsts[runs], 0) / np.bincount(runs.ravel()))[runs]
    return np.where(even <= blur, 0.0, np.where(even >= 1 - blur, 1.0, even))


def _leaders(rows: Floats, reach: Floats, order: Ints, clock: Clock) -> Ints:
    """Each row in turn follows the nearest leader within its reach, or becomes one. Leaders are looked up by price."""
    prices: list[float] = []
    leaders: list[int] = []
    follows = np.arange(len(rows))
    for row, price, radius in zip(order.tolist(), rows[order, -1].tolist(), reach[order].tolist(), strict=True):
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
