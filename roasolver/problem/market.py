"""The form of a trial that the mathematics and the solvers work on.

A *pair* is a bidder class with one of its types. Items come in *groups* of interchangeable ones, which
stand side by side, and a pair's values fall within each group. A pair has one allocation *variable* for each
distinct value in each group.
With no symmetry every group is a single item, and there is a variable for each pair and item.

Border's constraints bound *claims*, a pair's probabilities of winning a good, and come in one *family* per good. With
additive values each variable is a claim, and each group a family. When the items are the grades of one good, a pair's
variables add up to one claim, and there is one family.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, blocks, gather, index_table, run_starts, sums

_MAX_UNSPLIT_CELLS = 1_000_000
"""A market with more values is ranked in parts. Ranking ten million at once took 2.7 GB."""


@dataclass(frozen=True, eq=False)
class Market:
    """Pairs and items. The numbers of bidders are passed beside it, so that one market serves a sweep."""

    owner: Ints
    """(pairs,): each pair's class, in rising order."""
    probabilities: Floats
    """(pairs,), summing to 1 over each class."""
    values: Floats
    """(pairs, items), less the seller's costs."""
    group: Ints
    """(items,): each item's group, in rising order."""
    grades: bool = False
    """Whether the items are the grades of one good, so that at most one of them is sold."""
    unit_demand: bool = False
    """Whether each of several bidders wins at most one item. Border's constraints then do not describe the supply."""

    @classmethod
    def of_table(cls, values: Floats, probabilities: Floats, grades: bool = False) -> "Market":
        """Pair every class with every type, given (types, items) values and (classes, types) probabilities."""
        classes, types = probabilities.shape
        owner = np.repeat(np.arange(classes), types)
        pair_values = np.tile(values, (classes, 1))
        own_groups = np.arange(values.shape[1])
        return cls(owner, probabilities.ravel(), pair_values, own_groups, grades)

    @property
    def classes(self) -> int:
        return int(self.owner[-1]) + 1

    @property
    def pairs(self) -> int:
        return len(self.owner)

    @property
    def items(self) -> int:
        return len(self.group)

    @property
    def variables(self) -> int:
        return len(self._first_cell)

    @cached_property
    def scale(self) -> float:
        """The largest absolute value. When every value is zero, any positive scale will do."""
        return float(np.abs(self.values).max()) or 1.0

    @cached_property
    def posted_price_revenue(self) -> float:
        """A revenue that one posted price is sure to earn or, if that is 0, the smallest nonzero absolute value."""
        best_values = self.values.max(axis=1)
        sure_revenue = (self.probabilities * best_values).max()
        if sure_revenue > 0:
            return float(sure_revenue)
        nonzero_values = self.values[self.values != 0]
        return float(np.abs(nonzero_values).min(initial=self.scale))

    @cached_property
    def group_sizes(self) -> Ints:
        """(groups,)"""
        return np.bincount(self.group)

    @cached_property
    def members(self) -> Ints:
        """(classes, types of the largest class): each class's pairs, followed by `PADDING`."""
        return index_table(self.owner, self.classes)

    @cached_property
    def opens_variable(self) -> Flags:
        """(pairs, items): whether the item is the first of those that share its variable."""
        return run_starts(self.values) | run_starts(self.group)

    @cached_property
    def variable(self) -> Ints:
        """(pairs, items): the variable that allocates the item to the pair."""
        return np.cumsum(self.opens_variable).reshape(self.values.shape) - 1

    @cached_property
    def _first_cell(self) -> Ints:
        return np.flatnonzero(self.opens_variable)

    @cached_property
    def variable_pair(self) -> Ints:
        """(variables,)"""
        return self._first_cell // self.items

    @cached_property
    def variable_item(self) -> Ints:
        """(variables,): the first of the variable's items."""
        return self._first_cell % self.items

    @cached_property
    def variable_class(self) -> Ints:
        """(variables,)"""
        return self.owner[self.variable_pair]

    @cached_property
    def variable_group(self) -> Ints:
        """(variables,)"""
        return self.group[self.variable_item]

    @cached_property
    def variable_value(self) -> Floats:
        """(variables,): what each of the variable's items is worth to its pair."""
        return self.values.ravel()[self._first_cell]

    @cached_property
    def variable_ties(self) -> Ints:
        """(variables,): how many items share the variable."""
        return np.diff(self._first_cell, append=self.values.size)

    @cached_property
    def opens_group(self) -> Flags:
        """(variables,): whether it is its pair's first variable in a group. Later ones may not exceed earlier ones."""
        return run_starts(self.group)[self.variable_item]

    @cached_property
    def claim(self) -> Ints:
        """(variables,): the claim that each variable is a part of."""
        return self.variable_pair if self.grades else np.arange(self.variables)

    @cached_property
    def claim_pair(self) -> Ints:
        """(claims,)"""
        return np.arange(self.pairs) if self.grades else self.variable_pair

    @cached_property
    def claim_class(self) -> Ints:
        """(claims,)"""
        return self.owner[self.claim_pair]

    @property
    def claims(self) -> int:
        return len(self.claim_pair)

    @cached_property
    def claim_share(self) -> Ints:
        """(variables,): how many times the variable counts in its claim."""
        return self.variable_ties if self.grades else np.ones(self.variables, dtype=np.int64)

    @cached_property
    def mass(self) -> Floats:
        """(claims,): the probability that a given good of the family goes by this claim, for one bidder."""
        if self.grades:
            return self.probabilities
        share = self.variable_ties / self.group_sizes[self.variable_group]
        return self.probabilities[self.variable_pair] * share

    @cached_property
    def family_goods(self) -> Ints:
        """(families,): how many goods each family stands for."""
        return np.ones(1, dtype=np.int64) if self.grades else self.group_sizes

    @cached_property
    def families(self) -> Ints:
        """(families, classes, width): each family's claims, class by class, followed by `PADDING`."""
        if self.grades:
            return self.members[None]
        groups = len(self.group_sizes)
        table = index_table(self.variable_group * self.classes + self.variable_class, groups * self.classes)
        return table.reshape(groups, self.classes, -1)

    @cached_property
    def family_mass(self) -> Floats:
        """`mass` laid out like `families`, with zeros for padding."""
        return gather(self.mass, self.families)

    def parts(self) -> Iterator[tuple["Market", Ints | slice]]:
        """Split a huge market into parts of a few families. Yield each part and the indices of its variables."""
        if self.grades or self.values.size <= _MAX_UNSPLIT_CELLS:
            yield self, slice(None)
            return
        block_starts = [block.start for block in blocks(self.items, self.pairs)]
        starts = np.unique(np.searchsorted(self.group, self.group[block_starts]))  # No group may be split.
        for items in map(slice, starts, [*starts[1:], self.items]):
            values = np.ascontiguousarray(self.values[:, items])
            group = self.group[items] - self.group[items.start]
            part = Market(self.owner, self.probabilities, values, group)
            yield part, self.variable[:, items][part.opens_variable]

    def claimed(self, allocation: Floats) -> Floats:
        """(claims,): what a (variables,) allocation or supply adds up to."""
        return sums(self.claim, allocation * self.claim_share, self.claims) if self.grades else allocation

    def highest_in_claim(self, scores: Floats) -> Floats:
        """(claims,): the highest of each claim's (variables,) scores."""
        return np.maximum.reduceat(scores, self.variable[:, 0]) if self.grades else scores

    def worth(self, allocation: Floats) -> Floats:
        """(pairs,): each pair's value for its own part of a (variables,) allocation."""
        worth: Floats = (self.values * allocation[self.variable]).sum(axis=1)
        return worth


@dataclass(frozen=True, eq=False)
class Auction:
    """A reduced form on a market: what one bidder of each pair expects to get and to pay."""

    allocation: Floats
    """(variables,)"""
    prices: Floats
    """(pairs,)"""

    def utilities(self, market: Market) -> Floats:
        """(pairs,): what each pair expects to gain by telling the truth."""
        return market.worth(self.allocation) - self.prices

    def revenue(self, market: Market, bidders: Floats) -> float:
        expected_bidders = bidders[market.owner] * market.probabilities
        return float((expected_bidders * self.prices).sum())


@dataclass(frozen=True, eq=False)
class PairFlow:
    """Amounts on arcs between pairs. What a pair does not send on goes to the sink."""

    sources: Ints
    targets: Ints
    amounts: Floats

    @classmethod
    def none(cls) -> "PairFlow":
        """The flow straight to the sink, whose bound is the first-best welfare."""
        return cls(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))

    @classmethod
    def of_positive(cls, sources: Ints, targets: Ints, amounts: Floats) -> "PairFlow":
        used = amounts > 0
        return cls(sources[used], targets[used], amounts[used])


def sorted_within_groups(rows: Floats, group: Ints) -> Floats:
    """Sort each row of a (rows, items) array in decreasing order within each group of items."""
    if group[-1] + 1 == len(group):
        return rows
    order = np.lexsort((-rows, np.broadcast_to(group, rows.shape)), axis=-1)
    return np.take_along_axis(rows, order, axis=-1)


def fitted_to(values: Floats, entries: Floats, group: Ints) -> Floats:
    """Sort each menu entry in the order of its type's values, and average it over items whose values tie.

    The result is a lottery over an entry's reorderings, all of them on the menu, so it tempts no other type.
    """
    opens_tie = run_starts(values) | run_starts(group)
    ties: Ints = np.cumsum(opens_tie).reshape(values.shape) - 1
    totals = sums(ties, sorted_within_groups(entries, group), 0)
    means: Floats = totals / np.bincount(ties.ravel())
    return means[ties]
