"""What a grid's auction is worth when its menu is offered to the continuous types.

A lone buyer's payments are the revenue of a real mechanism. With several bidders, the choices may oversell an item.
So the estimate is the Lagrangian, in which the grid's virtual values are the prices of the supply constraints.
With `φ(r)` the virtual value and `X(r)` the allocation, each at rank `r` from the top,

    value = E[highest φ⁺] + Σ_classes n (E[price] − Σ_goods ∫ φ⁺(r) X(r) dr).

This Lagrangian is stationary at the optimum, so its error is of the second order in the cells' width.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.sample import Sample
from roasolver.analysis.menu.merge import Entries, evened
from roasolver.analysis.menu.rounding import roundings
from roasolver.problem.arrays import Floats, Ints, distinct_rows, sums
from roasolver.problem.market import sorted_within_groups
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.incentives import best_entries

_BLUR = 1e-6
"""Chances this close to 0, to 1 or to each other differ only by the noise of polishing."""


@dataclass(frozen=True, eq=False)
class Offer:
    """One class's menu. Items are in the market's order, and an entry may be taken in any order within a group."""

    entries: Floats
    """(entries, items + 1), with the prices last and net of cost. The first is to get nothing for nothing."""
    item_order: Ints
    group: Ints
    decimals: int | None = None
    """If the entries have been rounded, the decimals that show them whole."""

    @classmethod
    def of(cls, solution: Solution, bidder_class: int) -> "Offer":
        lift = lift_of(solution)
        market, auction = lift.reduced.market, lift.reduced.auction
        own = market.owner == lift.market_class[bidder_class]
        allocation = sorted_within_groups(auction.allocation[market.variable[own]], market.group)
        return cls.of_entries(np.column_stack([allocation, auction.prices[own]]), lift.item_order, market.group)

    @classmethod
    def of_entries(cls, entries: Floats, item_order: Ints | None = None, group: Ints | None = None) -> "Offer":
        """The distinct entries, after the empty one. By default the items are in order, and none is interchangeable."""
        entries, in_order = np.vstack([np.zeros(entries.shape[1]), entries]), np.arange(entries.shape[1] - 1)
        if item_order is None or group is None:
            item_order = group = in_order
        return cls(entries[distinct_rows(entries)[0]], item_order, group)

    def with_entries(self, entries: Floats) -> "Offer":
        return Offer.of_entries(entries, self.item_order, self.group)

    def reordered(self, item_order: Ints, group: Ints) -> "Offer":
        """A menu without groups, whose items are in order, as one that has every reordering of its entries."""
        allocation = sorted_within_groups(self.entries[:, item_order], group)
        return Offer.of_entries(np.column_stack([allocation, self.entries[:, -1]]), item_order, group)

    def rounded(self, layout: Layout, earns: Callable[["Offer"], float], target: float) -> tuple["Offer", float]:
        """The menu in as few decimals as let it earn the target, and what it then earns."""
        exact = Entries(self.entries[:, :-1], self.entries[:, -1], np.zeros(len(self.entries)))
        even = replace(exact, allocation=evened(exact.allocation, self.group, _BLUR))
        for decimals, entries in roundings(even, np.array(layout.costs)[self.item_order], layout.grades):
            offer = self.with_entries(np.column_stack([entries.allocation, entries.profits]))
            if (earned := earns(offer)) >= target:
                return replace(offer, decimals=decimals), earned
        return self, earns(self)

    def arranged(self, sample: Sample) -> Floats:
        """The sample's values, as the entries see them."""
        return sorted_within_groups(sample.values[:, self.item_order], self.group)

    def choices(self, sample: Sample) -> Ints:
        """(points,): the entry that each takes."""
        return best_entries(self.arranged(sample)[None], self.entries[None])[0].ravel()

    def taken(self, sample: Sample) -> Floats:
        """(entries,): the chance that each is chosen."""
        return sums(self.choices(sample), sample.weights, len(self.entries))

    def utilities(self, values: Floats) -> Floats:
        """What types with these values gain. Their last axis runs over the items in the menu's order."""
        types = sorted_within_groups(values.reshape(-1, len(self.group)), self.group)
        return best_entries(types[None], self.entries[None])[1].reshape(values.shape[:-1])

    def discounted(self, share: float) -> "Offer":
        """Lower prices in proportion, which turns the nearly indifferent to dearer entries."""
        return replace(self, entries=self.entries * np.append(np.ones(len(self.group)), 1 - share))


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
        """The derivatives of ∫ φ⁺ X by the (entries, columns) `shares`, and by the chances that entries are `taken`."""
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
    def of(cls, solution: Solution, bidder_class: int) -> "Charges":
        lift = lift_of(solution)
        market = lift.reduced.market
        own = market.owner == lift.market_class[bidder_class]
        virtual, chances = np.maximum(lift.reduced.virtual_values[market.variable[own]], 0), market.probabilities[own]
        if sum(solution.multiplicities) == 1:
            return cls([], market.grades)
        if market.grades:
            return cls([Good.of(np.arange(market.items), virtual.max(axis=1, keepdims=True), chances)], True)
        groups = (np.flatnonzero(market.group == group) for group in np.unique(market.group))
        return cls([Good.of(items, virtual[:, items], chances) for items in groups], False)

    def slopes(self, allocation: Floats, taken: Floats) -> tuple[Floats, Floats]:
        """The charge's derivatives by the allocation and by the chances. It is the first times the allocation."""
        by_allocation, by_taken = np.zeros(allocation.shape), np.zeros(len(taken))
        for good in self.goods:
            shares = allocation.sum(axis=1, keepdims=True) if self.grades else allocation[:, good.items]
            by_allocation[:, good.items], its_own = good.charge(shares, taken)
            by_taken += its_own
        return by_allocation, by_taken

    def margin(self, offer: Offer, sample: Sample) -> float:
        """What one bidder pays, less the charge for what it gets."""
        taken, allocation = offer.taken(sample), offer.entries[:, :-1]
        return float(taken @ offer.entries[:, -1] - (self.slopes(allocation, taken)[0] * allocation).sum())
