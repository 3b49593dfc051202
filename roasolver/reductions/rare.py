"""Leaving out the types that are too rare to matter, like the far tails of a normal distribution.

Their probabilities, down to 1e-150, ruin a solver's conditioning. Afterwards each takes its favourite entry of the
menu and sends its flow to the sink. The certificate is computed on the whole market, with them in it.
"""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Flags, Floats, sums
from roasolver.clock import Clock
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.theory import border
from roasolver.theory.repair import repaired

_HEADROOM = 16
"""Trimming uses only 1/16 of its budget, so that the market also serves a sweep's next trials. It is a judgement."""


@dataclass(frozen=True, eq=False)
class Trimmed:
    whole: Market
    kept: Flags
    """(the whole market's pairs,)"""
    market: Market

    @classmethod
    def of(cls, whole: Market, bidders: Floats, budget: float) -> "Trimmed":
        """Leave out pairs whose relative effect on the revenue, the bound and feasibility is within about `budget`."""
        allowed = budget / _HEADROOM
        kept = np.ones(whole.pairs, dtype=bool)
        # A pair's influence is at least its expected number of bidders, which is cheaper to compute.
        if _expected_bidders(whole, bidders).min() <= allowed:
            influence = _influence(whole, bidders)
            order = np.argsort(influence, kind="stable")
            kept[order] = np.cumsum(influence[order]) > allowed
        if kept.all():
            return cls(whole, kept, whole)

        owner = whole.owner[kept]
        probabilities = whole.probabilities[kept]
        class_totals = sums(owner, probabilities, whole.classes)
        rescaled = probabilities / class_totals[owner]
        market = replace(whole, owner=owner, probabilities=rescaled, values=whole.values[kept])
        return cls(whole, kept, market)

    def suits(self, bidders: Floats, budget: float) -> bool:
        """Whether the pairs that were left out are within the budget for these bidders too."""
        if self.market is self.whole:
            return True
        influence = _influence(self.whole, bidders)
        return bool(influence[~self.kept].sum() <= budget)

    def invert(self, bidders: Floats, auction: Auction, flow: PairFlow, clock: Clock) -> tuple[Auction, PairFlow]:
        """Lift an auction and a flow to the whole market."""
        whole = self.whole
        kept = self.kept
        if self.market is whole:
            return auction, flow
        allocation = np.zeros(whole.variables)
        allocation[kept[whole.variable_pair]] = auction.allocation
        prices = np.zeros(whole.pairs)
        prices[kept] = auction.prices
        allowances = np.where(kept, np.inf, 0)  # Only the pairs that were left out may move.
        whole_auction = repaired(whole, bidders, Auction(allocation, prices), allowances, clock)

        pairs = np.flatnonzero(kept)
        shrinkage = whole.probabilities[kept] / self.market.probabilities
        amounts = flow.amounts * shrinkage[flow.sources]
        return whole_auction, PairFlow(pairs[flow.sources], pairs[flow.targets], amounts)


def _expected_bidders(market: Market, bidders: Floats) -> Floats:
    """(pairs,): how many bidders are expected to be of each pair."""
    return bidders[market.owner] * market.probabilities


def _influence(market: Market, bidders: Floats) -> Floats:
    """(pairs,): the pair's expected number of bidders, scaled up if its values exceed the first-best welfare."""
    welfare = border.expected_highest(market, bidders, market.variable_value) or np.inf
    with np.errstate(over="ignore"):
        total_values = np.abs(market.values).sum(axis=1)
        size = np.maximum(total_values / welfare, 1)
        influence: Floats = _expected_bidders(market, bidders) * size
    return influence
