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
        types = order // virtual_values.shape[1]
        ranks = np.append(0, np.cumsum(probabilities[types]))
        return cls(items, ranks, virtual_values.ravel()[order])

    def charge(self, shares: Floats, taken: Floats) -> tuple[Floats, Floats]:
        """The derivatives of ∫ φ⁺ X by the (entries, columns) `shares`, and by how often entries are `taken`."""
        order = np.argsort(-shares, axis=None, kind="stable")
        entry = order // shares.shape[1]
        ends = np.cumsum(taken[entry])
        integrals = np.append(0, np.cumsum(self.virtual_values * np.diff(self.ranks)))
        integrals_at_ends = np.interp(ends, self.ranks, integrals)
        by_share = np.empty(shares.size)
        by_share[order] = np.diff(integrals_at_ends, prepend=0)

        # More takers of one share move the ends of that share and of all smaller ones.
        falls = -np.diff(shares.ravel()[order], append=0)
        virtual_values_at_ends = self.virtual_values[np.searchsorted(self.ranks[1:-1], ends)]
        by_end = falls * virtual_values_at_ends
        by_later_ends = np.cumsum(by_end[::-1])[::-1]
        return by_share.reshape(shares.shape), sums(entry, by_later_ends, len(taken))


@dataclass(frozen=True, eq=False)
class Charges:
    """What one bidder of a class is charged for its allocation. A lone buyer has no goods to be charged for."""

    goods: list[Good]
    grades: bool

    @classmethod
    def of(cls, solution: Solution, number: int) -> "Charges":
        lift = lift_of(solution)
        market = lift.reduced.market
        if sum(solution.multiplicities) == 1:
            return cls([], market.grades)
        own = market.owner == lift.market_class[number]
        probabilities = market.probabilities[own]
        virtual_values = np.maximum(lift.reduced.virtual_values[market.variable[own]], 0)
        if market.grades:
            best_grade = virtual_values.max(axis=1, keepdims=True)
            goods = [Good.of(np.arange(market.items), best_grade, probabilities)]
        else:
            groups = [np.flatnonzero(market.group == group) for group in np.unique(market.group)]
            goods = [Good.of(items, virtual_values[:, items], probabilities) for items in groups]
        return cls(goods, market.grades)

    def slopes(self, allocation: Floats, taken: Floats) -> tuple[Floats, Floats]:
        """The charge's derivatives by the allocation and by the probabilities. It is the first times the allocation."""
        by_allocation = np.zeros(allocation.shape)
        by_taken = np.zeros(len(taken))
        for good in self.goods:
            shares = allocation.sum(axis=1, keepdims=True) if self.grades else allocation[:, good.items]
            by_allocation[:, good.items], its_own = good.charge(shares, taken)
            by_taken += its_own
        return by_allocation, by_taken

    def margin(self, menu: ContinuousMenu, sample: Sample) -> float:
        """What one bidder pays, less the charge for what it gets."""
        taken = menu.taken(sample)
        allocation, prices = menu.entries[:, :-1], menu.entries[:, -1]
        by_allocation, _ = self.slopes(allocation, taken)
        charge = (by_allocation * allocation).sum()
        return float(taken @ prices - charge)
