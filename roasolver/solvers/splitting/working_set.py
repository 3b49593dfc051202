"""The BIC rows that splitting holds. They come when a type is tempted, and go when they have long been slack."""

import numpy as np

from roasolver.arrays import Flags, Floats
from roasolver.problem.market import Auction, Market
from roasolver.theory.incentives import Arcs

_NEAREST = 1e-5
"""Closer types count as this far apart, so that their rows do not ruin the factors."""

_DISCOUNT_PASSES = 30
"""Cuts that have not settled after this many passes are given up. The value is a judgement."""


class WorkingSet:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._keys = self._idle = self._dropped = np.empty(0, dtype=np.int64)

    @property
    def arcs(self) -> Arcs:
        return np.divmod(self._keys, self._market.pairs)

    def start_trial(self) -> None:
        self._dropped = self._dropped[:0]

    def add(self, arcs: Arcs) -> tuple[Arcs, Floats]:
        """Add the arcs that are new, and return them with their rows' weights.

        A row is weighed as a slope between its two types, times the geometric mean of their probabilities.
        """
        market = self._market
        sources, targets = arcs
        keys = sources * market.pairs + targets
        new = ~np.isin(keys, self._keys, assume_unique=True)
        sources = sources[new]
        targets = targets[new]
        self._keys = np.append(self._keys, keys[new])
        self._idle = np.append(self._idle, np.zeros_like(sources))

        value_gaps = market.values[sources] - market.values[targets]
        squared_distances = np.maximum((value_gaps**2).sum(axis=1), _NEAREST**2)
        mean_probabilities = np.sqrt(market.probabilities[sources] * market.probabilities[targets])
        return (sources, targets), mean_probabilities / squared_distances

    def drop(self, multipliers: Floats, slack: Flags, idle_rounds: int) -> Flags:
        """End a round, and say which arcs stay. An arc goes only once in a trial, which rules out cycles."""
        self._idle = np.where(multipliers > 0, 0, self._idle + 1)
        goes = slack & (self._idle >= idle_rounds)
        went_before = np.isin(self._keys[goes], self._dropped, assume_unique=True)
        goes[goes] = ~went_before
        stays = ~goes
        self._dropped = np.append(self._dropped, self._keys[goes])
        self._keys = self._keys[stays]
        self._idle = self._idle[stays]
        return stays

    def gains(self, auction: Auction) -> Floats:
        """(arcs,): what each lie gains."""
        market = self._market
        sources, targets = self.arcs
        values = market.values.take(sources, axis=0)
        allocations = auction.allocation[market.variable].take(targets, axis=0)
        lying_utilities = np.einsum("ij,ij->i", values, allocations) - auction.prices[targets]
        gains: Floats = lying_utilities - auction.utilities(market)[sources]
        return gains

    def discounts(self, gains: Floats, allowances: Floats) -> Floats | None:
        """(pairs,): the `price_cuts` for the arcs that are held."""
        return price_cuts(self.arcs, gains, allowances)


def price_cuts(arcs: Arcs, gains: Floats, allowances: Floats) -> Floats | None:
    """(pairs,): cuts in price that leave no lie with more than its liar's allowance, if a few passes find them.

    A cut keeps one type from lying, and may tempt others, as in Bellman and Ford's longest paths. The types that
    converge last are the rare ones, whose cuts cost almost no revenue.
    """
    sources, targets = arcs
    cuts = np.zeros(len(allowances))
    allowed = allowances[sources]
    for _ in range(_DISCOUNT_PASSES):
        excess = gains + cuts[targets] - allowed
        over = np.flatnonzero(excess > cuts[sources])
        if not len(over):
            return cuts
        # Cutting a little more than is needed ends the passes sooner.
        wanted_cuts = excess[over] + allowed[over] / 10
        np.maximum.at(cuts, sources[over], wanted_cuts)
    return None
