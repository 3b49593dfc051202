"""A menu that is offered to continuous types, who each take the entry that they like best."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.clock import NO_LIMIT, Clock
from roasolver.estimates.bounds.tolerances import STEP_ROUNDING
from roasolver.estimates.values.sample import Sample
from roasolver.problem.market import sorted_within_groups
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.incentives import best_entries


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
        market = lift.reduced.market
        auction = lift.reduced.auction
        own = market.owner == lift.market_class[number]
        allocation = sorted_within_groups(auction.allocation[market.variable[own]], market.group)
        entries = np.column_stack([allocation, auction.prices[own]])
        return cls.of_entries(entries, lift.item_order, market.group)

    @classmethod
    def of_entries(cls, entries: Floats, item_order: Ints | None = None, group: Ints | None = None) -> "ContinuousMenu":
        """The distinct entries, after the empty one. By default the items are in order, and none is interchangeable."""
        items = entries.shape[1] - 1
        if item_order is None or group is None:
            item_order = group = np.arange(items)
        entries = np.vstack([np.zeros(items + 1), entries])
        firsts, _ = distinct_rows(entries)
        return cls(entries[firsts], item_order, group)

    def with_entries(self, entries: Floats) -> "ContinuousMenu":
        return ContinuousMenu.of_entries(entries, self.item_order, self.group)

    def without(self, entry: Floats) -> "ContinuousMenu":
        is_other = (self.entries != entry).any(axis=1)
        return self.with_entries(self.entries[is_other])

    def reordered(self, item_order: Ints, group: Ints) -> "ContinuousMenu":
        """A menu without groups, whose items are in order, as one that has every reordering of its entries."""
        allocation = sorted_within_groups(self.entries[:, item_order], group)
        entries = np.column_stack([allocation, self.entries[:, -1]])
        return ContinuousMenu.of_entries(entries, item_order, group)

    def is_feasible(self, grades: bool = False) -> bool:
        """Whether a buyer may stay out, is never paid, and gets at most one of each item, or of all the grades."""
        allocation = self.entries[:, :-1]
        may_stay_out = not self.entries[0].any()
        is_in_range = self.entries.min() >= 0 and allocation.max() <= 1
        # Probabilities that are meant to sum to 1 may do so only up to rounding, which every floor allows for.
        max_total = 1 + STEP_ROUNDING * len(self.group) if grades else len(self.group)
        return bool(may_stay_out and is_in_range and allocation.sum(axis=1).max() <= max_total)

    def is_for(self, item_order: Ints, group: Ints) -> bool:
        """Whether its items are in this order, and in these groups."""
        return np.array_equal(self.item_order, item_order) and np.array_equal(self.group, group)

    def arranged(self, sample: Sample) -> Floats:
        """The sample's values, as the entries see them."""
        return sorted_within_groups(sample.values[:, self.item_order], self.group)

    def choices(self, sample: Sample, clock: Clock = NO_LIMIT) -> Ints:
        """(points,): the entry that each takes."""
        choices, _ = best_entries(self.arranged(sample)[None], self.entries[None], clock)
        return choices.ravel()

    def taken(self, sample: Sample, clock: Clock = NO_LIMIT) -> Floats:
        """(entries,): the probability that each is chosen."""
        return sums(self.choices(sample, clock), sample.weights, len(self.entries))

    def utilities(self, values: Floats) -> Floats:
        """What types with these values gain. Their last axis runs over the items in the menu's order."""
        types = sorted_within_groups(values.reshape(-1, len(self.group)), self.group)
        _, utilities = best_entries(types[None], self.entries[None])
        return utilities.reshape(values.shape[:-1])

    def discounted(self, share: float) -> "ContinuousMenu":
        """Lower prices in proportion, which turns the nearly indifferent to dearer entries."""
        factors = np.append(np.ones(len(self.group)), 1 - share)
        return replace(self, entries=self.entries * factors)
