"""Branch and bound over a lone buyer's prices, which is much faster than over its types' choices if bundles are few.

A node is a set of price lists, given by a limit on each difference: `p_a − p_b ≤ limits[a, b]`. Bundle 0 is empty and
free. The limits are kept as tight as they imply each other to be, so `limits[:, 0]` is the node's dearest price list.
No list in the node leaves a type less utility than that one, which gives the bound of equation (1) of
docs/deterministic.md. A node is split at the difference of two prices at which some type changes its mind.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import BLOCK_CELLS, Floats, Ints, sums
from roasolver.clock import Clock

_LIMIT_ROUNDING = 4 * np.finfo(np.float64).eps
"""A limit sums at most one difference of worths per bundle. Each adds at most this share of the top worth as error."""

_MAX_BATCH = 512
"""So many nodes are taken at a time. More would hide little more overhead, and make the search less deep."""


@dataclass(frozen=True, eq=False)
class _Judged:
    """What each type does in a batch of nodes."""

    bounds: Floats
    """(nodes,)"""
    revenues: Floats
    """(nodes,): what the dearest price list earns."""
    hoped_for: Ints
    """(nodes, types): the most valuable bundle that the type takes at some prices in the node."""
    favourite: Ints
    """(nodes, types): the bundle that it likes best at the dearest prices."""
    worth_if_best: Floats
    """(nodes, bundles, types): the worth of those that it likes as well up to rounding, and −1 for the others."""
    shortfalls: Floats
    """(nodes, types): its part of the bound, less its part of the revenue."""


class PriceTree:
    """The search, depth first. `bound` holds whenever it is stopped."""

    def __init__(self, worth: Floats, probabilities: Floats, gap: float) -> None:
        """`worth` is (types, bundles). A node is closed once it cannot beat the best revenue by the relative `gap`."""
        # No price below 0 is of use, so a negative worth may as well be 0.
        self._worth = np.maximum(worth, 0).T.copy()
        self._probabilities = probabilities
        self._gap = gap
        self._rounding = _LIMIT_ROUNDING * len(self._worth) * float(self._worth.max())
        self._closed_bound = 0.0
        self._batch = int(np.clip(BLOCK_CELLS // worth.size, 1, _MAX_BATCH))

        # Lowering each price until some type is indifferent to its bundle changes no choice, and meets these limits.
        differences = self._worth[:, None] - self._worth[None]
        root = differences.max(axis=-1)
        self._open: list[tuple[Floats, Floats]] = [(root[None], np.array([np.inf]))]
        """Batches of (nodes, bundles, bundles) limits, each with the (nodes,) bounds of their parents."""
        self.nodes = 0

    @property
    def bound(self) -> float:
        """No price list earns more than this."""
        open_bounds = [float(bounds.max()) for _, bounds in self._open]
        return max([self._closed_bound, *open_bounds])

    def search(self, revenue: float, improve: Callable[[Ints], float], clock: Clock) -> None:
        """Close every node. `improve` gets the types' bundles if they beat the revenue, and returns the new one."""
        while self._open:
            clock.check()
            limits = self._next_batch()
            judged = self._judged(limits)
            self.nodes += len(limits)
            best = int(judged.revenues.argmax())
            if judged.revenues[best] > revenue * (1 + self._gap / 2):
                revenue = improve(judged.worth_if_best[best].argmax(axis=0))

            is_open = (judged.bounds > revenue * (1 + self._gap)) & judged.shortfalls.any(axis=1)
            self._closed_bound = float(judged.bounds.max(initial=self._closed_bound, where=~is_open))
            children = self._children(limits, judged, np.flatnonzero(is_open))
            self._open.pop()
            if len(children):
                bounds = np.tile(judged.bounds[is_open], 2)
                best_last = np.argsort(bounds, kind="stable")
                self._open.append((children[best_last], bounds[best_last]))

    def _next_batch(self) -> Floats:
        """Regroup the open nodes so that the last batch is full, and return it. It stays open until it is split."""
        limits, bounds = self._open.pop()
        while len(bounds) < self._batch and self._open:
            earlier_limits, earlier_bounds = self._open.pop()
            limits = np.concatenate([earlier_limits, limits])
            bounds = np.concatenate([earlier_bounds, bounds])
        if len(bounds) > self._batch:
            self._open.append((limits[: -self._batch], bounds[: -self._batch]))
        self._open.append((limits[-self._batch :], bounds[-self._batch :]))
        return limits[-self._batch :]

    def _judged(self, limits: Floats) -> _Judged:
        worth = self._worth
        utilities = worth - limits[:, :, :1]
        min_utilities = utilities.max(axis=1)
        is_best = utilities >= min_utilities[:, None] - 3 * self._rounding
        worth_if_best = np.where(is_best, worth, -1)

        # A type can take bundle b if, against each rival c, the node lets c be dear enough: w_c − limits[c, b] ≤ w_b.
        needed_worth = worth[0] - limits[:, 0, :, None]
        for rival in range(1, len(worth)):
            np.maximum(needed_worth, worth[rival] - limits[:, rival, :, None], out=needed_worth)
        is_possible = is_best | (worth + self._rounding >= needed_worth)
        worth_if_possible = np.where(is_possible, worth, -1)

        max_payments = worth_if_possible.max(axis=1) - min_utilities
        payments = worth_if_best.max(axis=1) - min_utilities
        return _Judged(
            bounds=max_payments @ self._probabilities + self._rounding,
            revenues=payments @ self._probabilities,
            hoped_for=worth_if_possible.argmax(axis=1),
            favourite=utilities.argmax(axis=1),
            worth_if_best=worth_if_best,
            shortfalls=(max_payments - payments) * self._probabilities,
        )

    def _children(self, limits: Floats, judged: _Judged, nodes: Ints) -> Floats:
        """Split each node on the two bundles whose types fall shortest, in the middle of those types' thresholds."""
        bundles = len(self._worth)
        rows = np.arange(len(nodes))
        shortfalls = judged.shortfalls[nodes]
        disputes = judged.hoped_for[nodes] * bundles + judged.favourite[nodes]
        totals = sums(rows[:, None] * bundles**2 + disputes, shortfalls, len(nodes) * bundles**2)
        dispute = totals.reshape(len(nodes), bundles**2).argmax(axis=1)
        hoped_for, favourite = np.divmod(dispute, bundles)

        thresholds = self._worth[hoped_for] - self._worth[favourite]
        weights = shortfalls * (disputes == dispute[:, None])
        middles = (weights * thresholds).sum(axis=1) / weights.sum(axis=1)
        distances = np.where(weights > 0, np.abs(thresholds - middles[:, None]), np.inf)
        # Just past the threshold, the type counts as indifferent in one child, and cannot hope in the other.
        cuts = thresholds[rows, distances.argmin(axis=1)] + 2 * self._rounding
        cheaper = _tightened(limits[nodes], hoped_for, favourite, cuts)
        dearer = _tightened(limits[nodes], favourite, hoped_for, -cuts)
        return np.concatenate([cheaper, dearer])


def _tightened(limits: Floats, first: Ints, second: Ints, new_limits: Floats) -> Floats:
    """Add `p_first − p_second ≤ new limit` to each node, with all that it implies."""
    nodes = np.arange(len(limits))
    up_to_first = limits[nodes, :, first]
    from_second = limits[nodes, second, :]
    implied = up_to_first[:, :, None] + new_limits[:, None, None] + from_second[:, None, :]
    tightened: Floats = np.minimum(limits, implied)
    return tightened
