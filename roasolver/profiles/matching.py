"""The first best and the VCG auction for unit-demand bidders, from the best matching in each profile."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from roasolver.arrays import Floats, sums
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd
from roasolver.profiles.profiles import crowds_of, profile_probabilities
from roasolver.profiles.swaps import Swap, generators, orbit_labels


def vcg_and_welfare(market: Market, bidders: Floats, clock: Clock) -> tuple[float, float]:
    """The expected revenue of VCG, and the expected welfare. Nothing is sold below its cost."""
    crowds = crowds_of(market, bidders)
    probabilities = profile_probabilities(crowds)
    permutations = [Swap.of(crowds, order).profiles for order in generators(market)]
    orbit = orbit_labels(permutations, len(probabilities), clock)
    _, listed = np.unique(orbit, return_index=True)

    figures = np.empty((len(listed), 2))
    for index, bids in enumerate(_bids(crowds, listed.tolist(), market.items)):
        clock.check()
        figures[index] = _sale(bids)
    revenue, welfare = sums(orbit, probabilities, 0) @ figures
    return float(revenue), float(welfare)


def _bids(crowds: Sequence[Crowd], profiles: list[int], items: int) -> Iterator[Floats]:
    """The (bidders, items) non-negative values in each profile. One bidder more than there are items acts as many."""
    values = np.maximum(np.vstack([crowd.types.values for crowd in crowds]), 0)
    for profile in profiles:
        counts = []
        earlier = profile
        for crowd in reversed(crowds):
            earlier, multiset = divmod(earlier, crowd.multisets)
            counts.append(crowd.counts(multiset))
        counts.reverse()
        yield values.repeat(np.minimum(np.concatenate(counts), items + 1), axis=0)


def _sale(bids: Floats) -> tuple[float, float]:
    """VCG's revenue and the welfare. A winner pays what the others lose by its presence."""
    winners, items = linear_sum_assignment(bids, maximize=True)
    won = bids[winners, items].tolist()
    revenue = 0.0
    for place, winner in enumerate(winners):
        without = bids.copy()
        without[winner] = 0
        others_without = without[linear_sum_assignment(without, maximize=True)].tolist()
        others_with = won[:place] + won[place + 1 :]
        revenue += max(sum(others_without) - sum(others_with), 0.0)
    return revenue, sum(won)
