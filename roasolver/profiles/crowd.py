"""The bidders of one class. They are alike, so all that matters is how many of them have each type.

The multisets of `n` types are numbered by the combinatorial number system. One with `S_j` bidders among the types
`0 … j` has the number `Σ_j C(S_j + j, j + 1)`, over all types but the last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from roasolver.arrays import Floats, Ints, distinct_rows, run_starts, sums
from roasolver.problem.market import Market


@dataclass(frozen=True, eq=False)
class ClassTypes:
    """A class's types in every order of the interchangeable items. The market itself lists only the sorted ones."""

    values: Floats
    """(types, items)"""
    probabilities: Floats
    """(types,)"""
    pair: Ints
    """(types,): the market's pair that the type is a reordering of."""

    @classmethod
    def of(cls, market: Market, bidder_class: int) -> "ClassTypes":
        pairs = np.flatnonzero(market.owner == bidder_class)
        values = market.values[pairs]
        places = np.arange(market.items)
        group_ends = np.cumsum(market.group_sizes)[market.group]
        for place, end in enumerate(group_ends):
            # Each other value still to come moves up to this place, and the rest stay sorted behind it.
            is_new_value = run_starts(values[:, place:end])
            rows, steps = np.nonzero(is_new_value[:, 1:])
            if len(rows):
                chosen = place + 1 + steps[:, None]
                moves_back = (place < places) & (places <= chosen)
                order = np.where(places == place, chosen, places - moves_back)
                reordered = np.take_along_axis(values[rows], order, axis=1)
                values = np.vstack([values, reordered])
                pairs = np.append(pairs, pairs[rows])
        orders_of_pair = np.bincount(pairs)[pairs]
        shares = market.probabilities[pairs] / orders_of_pair
        # Pairs with equal values, such as those that differ only before a cost is taken off, are one type.
        firsts, labels = distinct_rows(values)
        return cls(values[firsts], sums(labels, shares, 0), pairs[firsts])

    def __len__(self) -> int:
        return len(self.values)

    def find(self, values: Floats) -> Ints:
        """For each row of values, the number of that type, or `len(self)` or more if the class has no such type."""
        _, labels = distinct_rows(np.vstack([self.values, values]))
        return labels[len(self) :]

    def market_variables(self, market: Market) -> Ints:
        """(types, items): the market's variable that allocates the item to the type."""
        groups = np.broadcast_to(market.group, self.values.shape)
        falling = np.lexsort((-self.values, groups), axis=-1)
        place_when_sorted = np.argsort(falling, axis=-1)
        return np.take_along_axis(market.variable[self.pair], place_when_sorted, axis=-1)


@dataclass(frozen=True, eq=False)
class Crowd:
    """The multisets of some alike bidders' types. A bidder's *peers* are the others in its crowd."""

    bidder_class: int
    """The market's class."""
    bidders: int
    types: ClassTypes
    peers: Ints
    """(multisets of peers, types): how many of the peers have the type."""
    joined: Ints
    """(multisets of peers, types): the whole crowd's multiset, once a bidder of the type has joined the peers."""
    probabilities: Floats
    """(multisets of the whole crowd,)"""
    terms: Ints
    """(types − 1, bidders + 1): `C(S + j, j + 1)` in row `j` and column `S`."""

    @classmethod
    def of(cls, market: Market, bidder_class: int, bidders: int) -> "Crowd":
        types = ClassTypes.of(market, bidder_class)
        terms = _terms(len(types), bidders)
        peers = _multisets(terms, bidders - 1)

        # The bidder who joins raises S_j for each j from its own type on.
        below = np.cumsum(peers[:, :-1], axis=1)
        rises = _looked_up(terms, below + 1) - _looked_up(terms, below)
        steps = np.column_stack([rises, np.arange(len(peers))])
        joined = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]

        # The probabilities are multinomial, and are computed as logarithms to avoid overflow.
        log_types = np.log(types.probabilities)
        log_arrangements = gammaln(bidders) - gammaln(peers + 1).sum(axis=1)
        log_peers = peers @ log_types + log_arrangements
        log_joined = log_peers[:, None] + log_types + np.log(bidders / (peers + 1))
        probabilities = np.empty(joined.max() + 1)
        probabilities[joined] = np.exp(log_joined)
        return cls(bidder_class, bidders, types, peers, joined, probabilities / probabilities.sum(), terms)

    @property
    def multisets(self) -> int:
        return len(self.probabilities)

    def counts(self, multiset: int) -> Ints:
        """(types,): how many bidders have each type."""
        peers, joiner = divmod(int(self._first_join[multiset]), len(self.types))
        counts: Ints = self.peers[peers].copy()
        counts[joiner] += 1
        return counts

    @cached_property
    def _first_join(self) -> Ints:
        """(multisets,): where the multiset first stands in the flattened `joined`."""
        return np.unique(self.joined, return_index=True)[1]

    def images(self, order: Ints) -> tuple[Ints, Ints]:
        """What each type, and each multiset of the whole crowd, becomes when the items are put in this order."""
        types = self.types.find(self.types.values[:, order])
        counts = self.peers[:, np.argsort(types)]
        below = np.cumsum(counts[:, :-1], axis=1)
        peers = _looked_up(self.terms, below).sum(axis=1)
        multisets = np.empty(self.multisets, dtype=np.int64)
        multisets[self.joined] = self.joined[np.ix_(peers, types)]
        return types, multisets

    def numbers(self, types: Ints) -> tuple[Ints, Ints]:
        """For (sales, bidders) types, the number of each sale's multiset, and that of each bidder's peers.

        The bidder with the `k`-th lowest type raises `S_j` from `k − 1` to `k`, for each `j` from that type on.
        """
        rises = np.diff(self.terms, axis=1)
        added = np.zeros((len(self.types), self.bidders), dtype=np.int64)
        added[:-1] = np.cumsum(rises[::-1], axis=0)[::-1]

        order = np.argsort(types, axis=1)
        rising = np.take_along_axis(types, order, axis=1)
        rank = np.arange(self.bidders)
        at_own_rank = added[rising, rank]
        one_rank_lower = added[rising, np.maximum(rank - 1, 0)]
        # Without a bidder, those below it keep their ranks, and those above it move down by one.
        from_lower = np.cumsum(at_own_rank, axis=1) - at_own_rank
        from_higher = one_rank_lower.sum(axis=1, keepdims=True) - np.cumsum(one_rank_lower, axis=1)
        peers = np.empty_like(order)
        np.put_along_axis(peers, order, from_lower + from_higher, axis=1)
        return at_own_rank.sum(axis=1), peers


def _terms(types: int, bidders: int) -> Ints:
    """Build `Crowd.terms` from Pascal's triangle. With one type it is empty, however many bidders there are."""
    terms = np.empty((types - 1, bidders + 1), dtype=np.int64)
    for row in range(types - 1):
        terms[row] = np.cumsum(terms[row - 1]) if row else np.arange(bidders + 1)
    return terms


def _multisets(terms: Ints, size: int) -> Ints:
    """(multisets, types): the counts of each multiset of this size, in the order of their numbers."""
    last_number = terms[:, size].sum() if len(terms) else 0
    left = np.arange(last_number + 1)
    below = np.empty((len(left), len(terms)), dtype=np.int64)
    for row in reversed(range(len(terms))):
        below[:, row] = np.searchsorted(terms[row], left, side="right") - 1
        left -= terms[row, below[:, row]]
    return np.diff(below, prepend=0, append=size)


def _looked_up(terms: Ints, below: Ints) -> Ints:
    return terms[np.arange(len(terms)), below]
