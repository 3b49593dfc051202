"""What one class is offered, and which offer each bid takes."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Hashes, Ints, mixed
from roasolver.theory.incentives import best_entries

SAME_VALUE = 1e-12
"""Values this close, relatively, differ only by rounding, like a grid's 0.30000000000000004 and a bid of 0.3."""

_MAX_COMPENSATION = 10
"""A bid that is no type gets nothing if it expects to lose more on some items than so many times the dearest price.

Its payments would be huge and cancel on average, so any error in its probabilities of winning would let it lie at a
profit as large as it liked.
"""

_MAX_LONE_COMPENSATION = 1e9
"""The same for a lone buyer with continuous values, whose probabilities are off only by rounding."""


@dataclass(frozen=True, eq=False)
class Offers:
    """One class's interim offers. Values and prices are net of the seller's costs.

    Pickles and saved auctions name the fields, so those keep their names, and a new field needs a default.
    """

    allocation: Floats
    """(offers, items): the probability of winning each item."""
    prices: Floats
    """(offers,): the expected payment."""
    probabilities: Floats | None = None
    """(offers,): how likely a bidder is to take each. A lone buyer's menu needs none."""
    types: Floats | None = None
    """(offers, items): the type that each offer is meant for, if there are finitely many."""

    def choices(self, values: Floats, costs: Floats) -> tuple[Ints, Flags, Flags]:
        """For (bids, items) values: each bid's offer, whether it is that offer's type, and whether it accepts it.

        A type has its own offer. Any other bid has the one that it likes best, or the dearer of two that tie.
        """
        chosen = np.full(len(values), PADDING) if self.types is None else self._index.find(values, costs)
        is_type = chosen != PADDING
        accepts = is_type.copy()
        strangers = np.flatnonzero(~is_type)
        if len(strangers):
            menu = np.column_stack([self.allocation, self.prices * (1 - SAME_VALUE)])
            favourites, utilities = best_entries(values[None, strangers], menu[None])
            chosen[strangers] = favourites[0]
            accepts[strangers] = utilities[0] >= 0
            accepts[self._too_averse(values, costs, strangers, chosen)] = False
        return chosen, is_type, accepts

    def _too_averse(self, values: Floats, costs: Floats, strangers: Ints, chosen: Ints) -> Ints:
        """Those of the strangers whose compensation for the items that they dislike would be out of all proportion."""
        dislikes = -np.minimum(values[strangers] + np.maximum(costs, 0), 0)
        factor = _MAX_LONE_COMPENSATION if self.probabilities is None and self.types is None else _MAX_COMPENSATION
        limit = factor * np.abs(self.prices).max()
        if dislikes.max() * len(costs) <= limit:
            return strangers[:0]
        expected = np.einsum("si,si->s", dislikes, self.allocation[chosen[strangers]])
        averse: Ints = strangers[expected > limit]
        return averse

    @cached_property
    def _index(self) -> "_TypeIndex":
        assert self.types is not None
        return _TypeIndex(self.types)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


class _TypeIndex:
    """Finds bids among the types. Each value is moved to the nearest one that a type has, and the row is hashed."""

    def __init__(self, types: Floats) -> None:
        self._types = types
        levels = [np.unique(column) for column in types.T]
        self._borders = [each[:-1] / 2 + each[1:] / 2 for each in levels]
        for borders, each in zip(self._borders, levels, strict=True):
            np.minimum(borders, np.nextafter(each[1:], -np.inf), out=borders)  # Neighbouring floats have no midpoint.
        self._salts = mixed(np.arange(types.shape[1]))
        keys = self._keys(types)
        self._order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[self._order]

    def find(self, values: Floats, costs: Floats) -> Ints:
        """(bids,): the first type that has each bid's values, or `PADDING`."""
        places = np.searchsorted(self._sorted_keys, self._keys(values))
        candidates = self._order.take(places, mode="clip")
        is_equal = np.ones(len(values), dtype=bool)
        for bids, column, cost in zip(values.T, self._types.T, costs, strict=True):
            is_equal &= np.abs(bids - column[candidates]) <= SAME_VALUE * (np.abs(bids) + abs(cost))
        return np.where(is_equal, candidates, PADDING)

    def _keys(self, values: Floats) -> Hashes:
        keys = np.zeros(len(values), dtype=np.uint64)
        for borders, column, salt in zip(self._borders, values.T, self._salts, strict=True):
            level_keys = mixed(np.arange(len(borders) + 1, dtype=np.uint64) + salt)
            keys += level_keys[np.searchsorted(borders, column)]
        return keys
