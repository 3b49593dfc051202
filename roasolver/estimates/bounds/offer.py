"""A menu that is offered to continuous types, who each take the entry that they like best."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.clock import NO_LIMIT, Clock
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import Sample
from roasolver.menus.merge import Menu, evened
from roasolver.menus.rounding import in_fewest_decimals
from roasolver.problem.market import sorted_within_groups
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.incentives import best_entries

_BLUR = 1e-6
"""Probabilities this close to 0, to 1 or to each other differ only by the noise of polishing."""


@dataclass(frozen=True, eq=False)
class ContinuousMenu:
    """One class's menu. Items are in the market's order, and an entry may be taken in any order within a group."""

    entries: Floats
    """(entries, items + 1), with the prices last and net of cost. The first is to get nothing for nothing."""
    item_order: Ints
    group: Ints
    decimals: int | None = None
    """If the entries have been rounded, the decimals that show them whole."""

    @classmethod
    def of(cls, solution: Solution, number: int) -> "ContinuousMenu":
        lift = lift_of(solution)
        market, auction = lift.reduced.market, lift.reduced.auction
        own = market.owner == lift.market_class[number]
        allocation = sorted_within_groups(auction.allocation[market.variable[own]], market.group)
        return cls.of_entries(np.column_stack([allocation, auction.prices[own]]), lift.item_order, market.group)

    @classmethod
    def of_entries(cls, entries: Floats, item_order: Ints | None = None, group: Ints | None = None) -> "ContinuousMenu":
        """The distinct entries, after the empty one. By default the items are in order, and none is interchangeable."""
        entries, in_order = np.vstack([np.zeros(entries.shape[1]), entries]), np.arange(entries.shape[1] - 1)
        if item_order is None or group is None:
            item_order = group = in_order
        return cls(entries[distinct_rows(entries)[0]], item_order, group)

    def with_entries(self, entries: Floats) -> "ContinuousMenu":
        return ContinuousMenu.of_entries(entries, self.item_order, self.group)

    def without(self, entry: Floats) -> "ContinuousMenu":
        return self.with_entries(self.entries[(self.entries != entry).any(axis=1)])

    def reordered(self, item_order: Ints, group: Ints) -> "ContinuousMenu":
        """A menu without groups, whose items are in order, as one that has every reordering of its entries."""
        allocation = sorted_within_groups(self.entries[:, item_order], group)
        return ContinuousMenu.of_entries(np.column_stack([allocation, self.entries[:, -1]]), item_order, group)

    def rounded(
        self, buyer: BidderClass, earns: Callable[["ContinuousMenu"], float], target: float
    ) -> tuple["ContinuousMenu", float]:
        """The menu in as few decimals as let it earn the target, and what it then earns."""
        exact = Menu(self.entries[:, :-1], self.entries[:, -1], np.zeros(len(self.entries)))
        even = replace(exact, allocation=evened(exact.allocation, self.group, _BLUR))

        def offered(printed: Menu) -> ContinuousMenu:
            return self.with_entries(np.column_stack([printed.allocation, printed.profits]))

        def earned_if_enough(printed: Menu) -> float | None:
            return earned if (earned := earns(offered(printed))) >= target else None

        found = in_fewest_decimals(even, np.array(buyer.costs)[self.item_order], buyer.grades, earned_if_enough)
        if found is None:
            return self, earns(self)
        return replace(offered(found.entries), decimals=found.decimals), found.earnings

    def arranged(self, sample: Sample) -> Floats:
        """The sample's values, as the entries see them."""
        return sorted_within_groups(sample.values[:, self.item_order], self.group)

    def choices(self, sample: Sample, clock: Clock = NO_LIMIT) -> Ints:
        """(points,): the entry that each takes."""
        return best_entries(self.arranged(sample)[None], self.entries[None], clock)[0].ravel()

    def taken(self, sample: Sample, clock: Clock = NO_LIMIT) -> Floats:
        """(entries,): the probability that each is chosen."""
        return sums(self.choices(sample, clock), sample.weights, len(self.entries))

    def utilities(self, values: Floats) -> Floats:
        """What types with these values gain. Their last axis runs over the items in the menu's order."""
        types = sorted_within_groups(values.reshape(-1, len(self.group)), self.group)
        return best_entries(types[None], self.entries[None])[1].reshape(values.shape[:-1])

    def discounted(self, share: float) -> "ContinuousMenu":
        """Lower prices in proportion, which turns the nearly indifferent to dearer entries."""
        return replace(self, entries=self.entries * np.append(np.ones(len(self.group)), 1 - share))
