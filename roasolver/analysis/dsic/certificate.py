"""The certificate of a dominant-strategy mechanism, recomputed with no solver.

Each menu is a one-buyer problem, so the duals of its incentive rows are a flow, with virtual values as in
`theory/flow.py` that depend on the others' types. No mechanism earns more than the expectation over profiles of each
good's highest non-negative virtual value.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.analysis.dsic.profiles import Profiles
from roasolver.problem.arrays import Floats, sums
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.theory import incentives
from roasolver.theory.flow import conserved, is_conserved
from roasolver.theory.incentives import Arcs, Stop


@dataclass(frozen=True, eq=False)
class Mechanism:
    """What a bidder gets and pays in every profile."""

    profiles: Profiles
    allocation: Floats
    """(variables,)"""
    prices: Floats
    """(seats,)"""

    @classmethod
    def feasible(cls, profiles: Profiles, allocation: Floats, utilities: Floats) -> "Mechanism":
        """Scaled down until no good is oversold. Scaling allocation and utilities alike keeps every incentive."""
        allocation = np.maximum(allocation, 0)
        ratio = max(profiles.sold(allocation).max(), 1.0)
        return cls(profiles, allocation / ratio, (profiles.worth(allocation) - np.maximum(utilities, 0)) / ratio)

    @property
    def revenue(self) -> float:
        return float(self.profiles.weights @ self.prices)

    def residual(self, revenue_a_bidder: float, stop: Stop = None) -> float:
        """The most by which a good is oversold, or that a type gains by misreporting or leaving, relatively."""
        if not (np.isfinite(self.prices).all() and self.allocation.min() >= 0):
            return np.inf
        gains = [
            (np.maximum(incentives.best_lies(menus, auction, stop)[1], 0) - auction.utilities(menus)) / scales
            for menus, auction, scales, _ in self._menus(revenue_a_bidder)
        ]
        return float(np.concatenate([self.profiles.sold(self.allocation) - 1, *gains]).max(initial=0))

    def tempting_arcs(self, revenue_a_bidder: float, threshold: float, stop: Stop = None) -> Arcs:
        """The worst lies that gain over the threshold, from entry to entry."""
        arcs = [
            np.add(incentives.tempting_arcs(menus, auction, threshold * scales, stop), start)
            for menus, auction, scales, start in self._menus(revenue_a_bidder)
        ]
        sources, targets = np.hstack(arcs)
        return sources, targets

    def _menus(self, revenue_a_bidder: float) -> Iterator[tuple[Market, Auction, Floats, int]]:
        """Each class's menus, with what their gains are measured against, and their first entry."""
        profiles, sizes = self.profiles, np.abs(self.prices)
        pair = profiles.pair[profiles.first_entry]
        expected = sums(pair, profiles.weights * sizes, 0)[pair] / sums(pair, profiles.weights, 0)[pair]
        scales = np.maximum(np.maximum(sizes, expected), revenue_a_bidder)
        for menus, entries in profiles.by_class():
            seats = profiles.seat[entries]
            auction = Auction(self.allocation[profiles.variable[entries]].ravel(), self.prices[seats])
            yield menus, auction, scales[seats], entries.start


def conserved_amounts(profiles: Profiles, arcs: Arcs, duals: Floats) -> Floats:
    """(arcs,): a true flow from a solver's duals.

    In a rare menu these are noise. A seat therefore passes to the sink only what the duals leave over, which lets the
    amounts shrink but never grow, as they would around a cycle.
    """
    seats, rough = profiles.seats, _on_seats(profiles, arcs, np.maximum(duals, 0))
    sent = sums(rough.sources, rough.amounts, seats.pairs)
    sink = seats.probabilities + sums(rough.targets, rough.amounts, seats.pairs) - sent
    true = conserved(seats, PairFlow.of_positive(rough.sources, rough.targets, rough.amounts), sink)
    kept = np.divide(sums(true.sources, true.amounts, seats.pairs), sent, out=np.zeros_like(sent), where=sent > 0)
    return rough.amounts * kept[rough.sources]


def bound_from(profiles: Profiles, arcs: Arcs, amounts: Floats) -> float:
    """The bound that a flow between entries proves: infinite, if it is no flow."""
    if not is_conserved(profiles.seats, _on_seats(profiles, arcs, amounts)):
        return np.inf
    sources, targets = arcs
    gaps = profiles.values[sources] - profiles.values[targets]
    rents = sums(profiles.variable[targets], amounts[:, None] * gaps, len(profiles.good))
    highest = np.zeros(profiles.good.max() + 1)
    np.maximum.at(highest, profiles.good, (profiles.welfare - rents) / profiles.copies)
    return float(highest.sum())


def _on_seats(profiles: Profiles, arcs: Arcs, amounts: Floats) -> PairFlow:
    return PairFlow(profiles.seat[arcs[0]], profiles.seat[arcs[1]], amounts)
