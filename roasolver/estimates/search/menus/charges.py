"""What a grid's auction is worth when its menu is offered to the continuous types.

A lone buyer's payments are the revenue of a real mechanism. With several bidders, the choices may oversell an item.
So the estimate is the Lagrangian, in which the grid's virtual values are the prices of the supply constraints.
With `φ(r)` the virtual value and `X(r)` the allocation, each at rank `r` from the top,

    value = E[highest φ⁺] + Σ_classes n (E[price] − Σ_goods ∫ φ⁺(r) X(r) dr).

This Lagrangian is stationary at the optimum, so its error is of the second order in the cells' width.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, sums
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.values.sample import Sample
from roasolver.problem.solution import Solution, lift_of


@dataclass(frozen=True, eq=False)
class Good:
    """Items that are ranked together, and the integral of their virtual value from the top rank down."""

    items: Ints
    ranks: Floats
    virtual_values: Floats
    """Falling, one between each two ranks."""

    @classmethod
    def of(cls, items: Ints, virtual_values: Floats, probabilities: Floats) -> "Good":
        order = np.argsort(-virtual_values, axis=None, kind="stable")
        ranks = np.append(0, np.cumsum(probabilities[order // virtual_values.shape[1]]))
        return cls(items, ranks, virtual_values.ravel()[order])

    def charge(self, shares: Floats, taken: Floats) -> tuple[Floats, Floats]:
        """The derivatives of ∫ φ⁺ X by the (entries, columns) `shares`, and by how often entries are `taken`."""
        order = np.argsort(-shares, axis=None, kind="stable")
        entry = order // shares.shape[1]
        ends = np.cumsum(taken[entry])
        totals = np.append(0, np.cumsum(self.virtual_values * np.diff(self.ranks)))
        by_share = np.empty(shares.size)
        by_share[order] = np.diff(np.interp(ends, self.ranks, totals), prepend=0)
        steps = -np.diff(shares.ravel()[order], append=0) * self.virtual_values[np.searchsorted(self.ranks[1:-1], ends)]
        return by_share.reshape(shares.shape), sums(entry, np.cumsum(steps[::-1])[::-1], len(taken))


@dataclass(frozen=True, eq=False)
class Charges:
    """What one bidder of a class is charged for its allocation. A lone buyer has no goods to be charged for."""

    goods: list[Good]
    grades: bool

    @classmethod
    def of(cls, solution: Solution, number: int) -> "Charges":
        lift = lift_of(solution)
        market = lift.reduced.market
        own = market.owner == lift.market_class[number]
        virtual, probabilities = (
            np.maximum(lift.reduced.virtual_values[market.variable[own]], 0),
            market.probabilities[own],
        )
        if sum(solution.multiplicities) == 1:
            return cls([], market.grades)
        if market.grades:
            return cls([Good.of(np.arange(market.items), virtual.max(axis=1, keepdims=True), probabilities)], True)
        groups = (np.flatnonzero(market.group == group) for group in np.unique(market.group))
        return cls([Good.of(items, virtual[:, items], probabilities) for items in groups], False)

    def slopes(self, allocation: Floats, taken: Floats) -> tuple[Floats, Floats]:
        """The charge's derivatives by the allocation and by the probabilities. It is the first times the allocation."""
        by_allocation, by_taken = np.zeros(allocation.shape), np.zeros(len(taken))
        for good in self.goods:
            shares = allocation.sum(axis=1, keepdims=True) if self.grades else allocation[:, good.items]
            by_allocation[:, good.items], its_own = good.charge(shares, taken)
            by_taken += its_own
        return by_allocation, by_taken

    def margin(self, menu: ContinuousMenu, sample: Sample) -> float:
        """What one bidder pays, less the charge for what it gets."""
        taken, allocation = menu.taken(sample), menu.entries[:, :-1]
        return float(taken @ menu.entries[:, -1] - (self.slopes(allocation, taken)[0] * allocation).sum())
