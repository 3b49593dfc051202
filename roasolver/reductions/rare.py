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
        # A pair's influence is at least its expected number of bidders, which is cheaper to compute.
        if (bidders[whole.owner] * whole.probabilities).min() > budget / _HEADROOM:
            return cls(whole, np.ones(whole.pairs, dtype=bool), whole)
        influence = _influence(whole, bidders)
        order = np.argsort(influence, kind="stable")
        kept = np.empty(whole.pairs, dtype=bool)
        kept[order] = np.cumsum(influence[order]) > budget / _HEADROOM
        if kept.all():
            return cls(whole, kept, whole)
        owner, chances = whole.owner[kept], whole.probabilities[kept]
        chances = chances / sums(owner, chances, whole.classes)[owner]
        return cls(whole, kept, replace(whole, owner=owner, probabilities=chances, values=whole.values[kept]))

    def suits(self, bidders: Floats, budget: float) -> bool:
        return self.market is self.whole or bool(_influence(self.whole, bidders)[~self.kept].sum() <= budget)

    def invert(self, bidders: Floats, auction: Auction, flow: PairFlow, clock: Clock) -> tuple[Auction, PairFlow]:
        whole, kept = self.whole, self.kept
        if self.market is whole:
            return auction, flow
        allocation, prices = np.zeros(whole.variables), np.zeros(whole.pairs)
        allocation[kept[whole.variable_pair]], prices[kept] = auction.allocation, auction.prices
        pairs = np.flatnonzero(kept)
        shrinkage = (whole.probabilities[kept] / self.market.probabilities)[flow.sources]
        return (
            repaired(whole, bidders, Auction(allocation, prices), np.where(kept, np.inf, 0), clock),
            PairFlow(pairs[flow.sources], pairs[flow.targets], flow.amounts * shrinkage),
        )


def _influence(market: Market, bidders: Floats) -> Floats:
    """(pairs,): the pair's expected number of bidders, scaled up if its values exceed the first-best welfare."""
    welfare = border.expected_highest(market, bidders, market.variable_value) or np.inf
    with np.errstate(over="ignore"):
        size = np.maximum(np.abs(market.values).sum(axis=1) / welfare, 1)
        influence: Floats = bidders[market.owner] * market.probabilities * size
    return influence
