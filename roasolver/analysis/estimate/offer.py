"""What a grid's auction is worth when its menu is offered to the continuous types.

A lone buyer's payments are the revenue of a real mechanism. Several bidders may oversell the items, which is charged at
the grid's virtual values. With `φ(r)` the virtual value and `X(r)` the allocation, each at rank `r` from the top,

    value = E[highest φ⁺] + Σ_classes n (E[price] − Σ_goods ∫ φ⁺(r) X(r) dr).

This Lagrangian is stationary at the optimum, so its error is of the second order in the cells' width.
"""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.analysis.estimate.sample import Sample
from roasolver.problem.arrays import Floats, Ints, distinct_rows, sums
from roasolver.problem.market import sorted_within_groups
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.incentives import best_entries


@dataclass(frozen=True, eq=False)
class Offer:
    """One class's menu. Items are in the market's order, and an entry may be taken in any order within a group."""

    entries: Floats
    """(entries, items + 1), the prices last. The first is to get nothing for nothing."""
    item_order: Ints
    group: Ints

    @classmethod
    def of(cls, solution: Solution, bidder_class: int) -> "Offer":
        lift = lift_of(solution)
        market, auction = lift.reduced.market, lift.reduced.auction
        own = market.owner == lift.market_class[bidder_class]
        allocation = sorted_within_groups(auction.allocation[market.variable[own]], market.group)
        entries = np.vstack([np.zeros(market.items + 1), np.column_stack([allocation, auction.prices[own]])])
        return cls(entries[distinct_rows(entries)[0]], lift.item_order, market.group)

    def arranged(self, sample: Sample) -> Floats:
        """The sample's values, as the entries see them."""
        return sorted_within_groups(sample.values[:, self.item_order], self.group)

    def taken(self, sample: Sample) -> Floats:
        """(entries,): the chance that each is chosen."""
        choices = best_entries(self.arranged(sample)[None], self.entries[None])[0][0]
        return sums(choices, sample.weights, len(self.entries))

    def discounted(self, share: float) -> "Offer":
        """Lower prices in proportion, which turns the nearly indifferent to dearer entries."""
        return replace(self, entries=self.entries * np.append(np.ones(len(self.group)), 1 - share))

    def payment(self, sample: Sample) -> float:
        return float(self.taken(sample) @ self.entries[:, -1])


@dataclass(frozen=True, eq=False)
class Charges:
    """One class's virtual values on the grid."""

    virtual_values: Floats
    """(pairs, items), none below 0."""
    probabilities: Floats
    grades: bool

    @classmethod
    def of(cls, solution: Solution, bidder_class: int) -> "Charges":
        lift = lift_of(solution)
        market = lift.reduced.market
        own = market.owner == lift.market_class[bidder_class]
        virtual_values = np.maximum(lift.reduced.virtual_values[market.variable[own]], 0)
        return cls(virtual_values, market.probabilities[own], market.grades)

    def margin(self, offer: Offer, sample: Sample) -> float:
        """What one bidder pays, less the charge for what it gets."""
        taken, allocation = offer.taken(sample), offer.entries[:, :-1]
        if self.grades:
            goods = [(self.virtual_values.max(axis=1, keepdims=True), allocation.sum(axis=1, keepdims=True))]
        else:
            groups = (offer.group == group for group in np.unique(offer.group))
            goods = [(self.virtual_values[:, items], allocation[:, items]) for items in groups]
        charge = sum(_by_rank(prices, self.probabilities, shares, taken) for prices, shares in goods)
        return float(taken @ offer.entries[:, -1] - charge)


def _by_rank(first: Floats, first_chances: Floats, second: Floats, second_chances: Floats) -> float:
    """The integral of the product of two quantities, each ranked from the top with its columns pooled."""
    first, first_ends = _ranked(first, first_chances)
    second, second_ends = _ranked(second, second_chances)
    totals = np.cumsum(second * np.diff(second_ends))
    return float(first @ np.diff(np.interp(first_ends, second_ends, np.append(0, totals))))


def _ranked(table: Floats, chances: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-table, axis=None, kind="stable")
    return table.ravel()[order], np.append(0, np.cumsum(chances[order // table.shape[1]]))
