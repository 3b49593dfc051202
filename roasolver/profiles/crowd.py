"""The bidders of one class. They are alike, so all that matters is how many of them have each type.

The multisets of `n` types are numbered by the combinatorial number system. One with `S_j` bidders among the types
`0 … j` has the number `Σ_j C(S_j + j, j + 1)`, over all types but the last.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from roasolver.arrays import Floats, Ints, distinct_rows, run_starts, sums
from roasolver.problem.market import Market


@dataclass(frozen=True, eq=False)
class Crowd:
    """A class's types in every order of the items, and their multisets. *Peers* are a bidder's classmates."""

    values: Floats
    """(types, items)"""
    probabilities: Floats
    """(types,)"""
    pair: Ints
    """(types,): the market's pair that the type is a reordering of."""
    peers: Ints
    """(multisets of peers, types): how many of the peers have the type."""
    joined: Ints
    """(multisets of peers, types): the whole class's multiset, once a bidder of the type has joined the peers."""
    chances: Floats
    """(multisets of the whole class,): the probability of each multiset."""
    terms: Ints
    """(types − 1, bidders + 1): `C(S + j, j + 1)` in row `j` and column `S`."""

    @classmethod
    def of(cls, market: Market, bidder_class: int, bidders: int) -> "Crowd":
        values, pair, probabilities = _reorderings(market, np.flatnonzero(market.owner == bidder_class))
        terms = _terms(len(values), bidders)
        peers = _multisets(terms, bidders - 1)
        below = np.cumsum(peers[:, :-1], axis=1)
        # The bidder who joins raises S_j for each j from its own type on.
        rises = _looked_up(terms, below + 1) - _looked_up(terms, below)
        steps = np.column_stack([rises, np.arange(len(peers))])
        joined = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
        # The chances are multinomial, and are computed as logarithms to avoid overflow.
        logs = np.log(probabilities)
        log_peer_chances = peers @ logs + (gammaln(bidders) - gammaln(peers + 1).sum(axis=1))
        chances = np.empty(joined.max() + 1)
        chances[joined] = np.exp(log_peer_chances[:, None] + logs + np.log(bidders / (peers + 1)))
        return cls(values, probabilities, pair, peers, joined, chances / chances.sum(), terms)

    def images(self, order: Ints) -> tuple[Ints, Ints]:
        """What each type, and each multiset of the whole class, becomes when the items are put in this order."""
        types = distinct_rows(np.vstack([self.values, self.values[:, order]]))[1][len(self.values) :]
        peers = _looked_up(self.terms, np.cumsum(self.peers[:, np.argsort(types)[:-1]], axis=1)).sum(axis=1)
        multisets = np.empty(len(self.chances), dtype=np.int64)
        multisets[self.joined] = self.joined[np.ix_(peers, types)]
        return types, multisets


def _reorderings(market: Market, pairs: Ints) -> tuple[Floats, Ints, Floats]:
    """Every distinct order of each pair's values within the groups: the values, their pair and their probability."""
    values, places = market.values[pairs], np.arange(market.items)
    for place, end in enumerate(np.cumsum(market.group_sizes)[market.group]):
        # Each other value still to come moves up to this place, and the rest stay sorted behind it.
        rows, steps = np.nonzero(run_starts(values[:, place:end])[:, 1:])
        if len(rows):
            chosen = place + 1 + steps[:, None]
            order = np.where(places == place, chosen, places - ((place < places) & (places <= chosen)))
            values = np.vstack([values, np.take_along_axis(values[rows], order, axis=1)])
            pairs = np.append(pairs, pairs[rows])
    # Values that differ only before a cost is taken off are one type.
    firsts, labels = distinct_rows(values)
    return values[firsts], pairs[firsts], sums(labels, market.probabilities[pairs] / np.bincount(pairs)[pairs], 0)


def _terms(types: int, bidders: int) -> Ints:
    """Build `Crowd.terms` from Pascal's triangle. With one type it is empty, however many bidders there are."""
    terms = np.empty((types - 1, bidders + 1), dtype=np.int64)
    for row in range(types - 1):
        terms[row] = np.cumsum(terms[row - 1]) if row else np.arange(bidders + 1)
    return terms


def _multisets(terms: Ints, size: int) -> Ints:
    """(multisets, types): the counts of each multiset of this size, in the order of their numbers."""
    left = np.arange(terms[:, size].sum() + 1 if len(terms) else 1)
    below = np.empty((len(left), len(terms)), dtype=np.int64)
    for row in reversed(range(len(terms))):
        below[:, row] = np.searchsorted(terms[row], left, side="right") - 1
        left -= terms[row, below[:, row]]
    return np.diff(below, prepend=0, append=size)


def _looked_up(terms: Ints, below: Ints) -> Ints:
    return terms[np.arange(len(terms)), below]
