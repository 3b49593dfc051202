"""The certificate of a dominant-strategy mechanism, recomputed with no solver.

Each menu is a one-buyer problem, so the duals of its incentive rows are a flow, with virtual values as in
`theory/flow.py` that depend on the others' types. No mechanism earns more than the expectation over profiles of each
good's highest non-negative virtual value.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, sums
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.profiles.profiles import Profiles
from roasolver.theory import incentives
from roasolver.theory.flow import conserved, is_conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.tolerances import CANCELLED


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
        """Build a mechanism, scaled down until no good is oversold.

        Scaling the allocation and the utilities by one factor preserves every incentive constraint.
        """
        allocation = np.maximum(allocation, 0)
        ratio = max(profiles.sold(allocation).max(), 1.0)
        return cls(profiles, allocation / ratio, (profiles.worth(allocation) - np.maximum(utilities, 0)) / ratio)

    @property
    def revenue(self) -> float:
        return float(self.profiles.weights @ self.prices)

    def allowances(self, revenue_per_bidder: float, tolerance: float) -> Floats:
        """(seats,): how much a type may gain by lying or by leaving.

        As in the Bayesian certificate, this is a share of the type's price or of the revenue per bidder. A rare type
        with a huge value can have a small price, so the rounding of that value is allowed too.
        """
        profiles, prices = self.profiles, np.abs(self.prices)
        pair = profiles.pair[profiles.first_entry]
        expected = sums(pair, profiles.weights * prices, 0)[pair] / sums(pair, profiles.weights, 0)[pair]
        rounding: Floats = CANCELLED * np.maximum(profiles.seats.values, 0).sum(axis=1)
        return np.maximum(tolerance * np.maximum(np.maximum(prices, expected), revenue_per_bidder), rounding)

    def is_sound(self, revenue_per_bidder: float, tolerance: float, clock: Clock = NO_LIMIT) -> bool:
        """Whether, within the tolerance, it is feasible and no type gains by a lie or by leaving, in any profile."""
        max_sold = 1 + max(tolerance, CANCELLED)
        is_feasible = self.allocation.min() >= 0 and self.profiles.sold(self.allocation).max() <= max_sold
        if not is_feasible:
            return False
        for menus, auction, allowed, _ in self._menus(self.allowances(revenue_per_bidder, tolerance)):
            _, best_utilities = incentives.best_lies(menus, auction, clock)
            if not (np.maximum(best_utilities, 0) - auction.utilities(menus) <= allowed).all():
                return False
        return True

    def tempting_arcs(self, allowances: Floats, clock: Clock = NO_LIMIT) -> Arcs:
        """The worst lies that gain more than the allowance, as arcs between entries."""
        arcs = [
            np.add(incentives.tempting_arcs(menus, auction, allowed, clock), start)
            for menus, auction, allowed, start in self._menus(allowances)
        ]
        sources, targets = np.hstack(arcs)
        return sources, targets

    def _menus(self, allowances: Floats) -> Iterator[tuple[Market, Auction, Floats, int]]:
        """Each class's menus, what they offer, their entries' allowances, and the number of their first entry."""
        profiles = self.profiles
        for menus, entries in profiles.by_class():
            seats = profiles.seat[entries]
            auction = Auction(self.allocation[profiles.variable[entries]].ravel(), self.prices[seats])
            yield menus, auction, allowances[seats], entries.start


def conserved_amounts(profiles: Profiles, arcs: Arcs, duals: Floats) -> Floats:
    """(arcs,): repair a solver's duals so that they form a flow.

    In a rare menu the duals are only noise. Each seat therefore passes to the sink only what the duals leave over. The
    amounts can then shrink but never grow, which they otherwise would around a cycle.
    """
    seats = profiles.seats
    rough = _on_seats(profiles, arcs, np.maximum(duals, 0))
    sent = sums(rough.sources, rough.amounts, seats.pairs)
    sink = seats.probabilities + sums(rough.targets, rough.amounts, seats.pairs) - sent
    repaired = conserved(seats, PairFlow.of_positive(rough.sources, rough.targets, rough.amounts), sink)
    kept = np.divide(
        sums(repaired.sources, repaired.amounts, seats.pairs), sent, out=np.zeros_like(sent), where=sent > 0
    )
    return rough.amounts * kept[rough.sources]


def bound_from(profiles: Profiles, arcs: Arcs, amounts: Floats) -> float:
    """The revenue bound that a flow between entries proves, or infinity if the amounts are not a flow."""
    if not is_conserved(profiles.seats, _on_seats(profiles, arcs, amounts)):
        return np.inf
    sources, targets = arcs
    gaps = profiles.values[sources] - profiles.values[targets]
    rents = sums(profiles.variable[targets], amounts[:, None] * gaps, len(profiles.good))
    gains = (profiles.welfare - rents) / profiles.copies
    # A large negative value magnifies the rounding of its virtual value. But a mechanism that earns anything destroys
    # less welfare than the first best, so it hands out only a capped share of a good at such a value.
    losses = -profiles.welfare / profiles.copies
    first_best = _highest(profiles, -losses).sum()
    caps = np.divide(first_best, losses, out=np.ones_like(losses), where=losses > first_best)
    uncapped = _highest(profiles, np.where(caps < 1, 0, gains))
    capped = sums(profiles.good, caps * np.maximum(gains - uncapped[profiles.good], 0), 0)
    return float(np.minimum(_highest(profiles, gains), uncapped + capped).sum())


def _highest(profiles: Profiles, gains: Floats) -> Floats:
    """(goods,): for each good, the highest gain among its variables, or zero if that is higher."""
    highest = np.zeros(profiles.good.max() + 1)
    np.maximum.at(highest, profiles.good, gains)
    return highest


def _on_seats(profiles: Profiles, arcs: Arcs, amounts: Floats) -> PairFlow:
    return PairFlow(profiles.seat[arcs[0]], profiles.seat[arcs[1]], amounts)
