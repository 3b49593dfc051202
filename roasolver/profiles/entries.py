"""The menus among whose entries a bidder must prefer the truth.

- A *menu* is what a bidder faces. Under dominant strategies there is one for each profile of its rivals. Under Bayesian
  incentives there is one, the average over those profiles.
- An *entry* is what a menu gives to one of the bidder's own types.
- An *orbit* is a set of things that reorderings of interchangeable items turn into each other. Only one menu of each
  orbit is listed.
- A *seat* is an orbit of entries. They share one price, and their items share allocation *variables*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd

_MIN_WEIGHT = 1e-280
"""The weight of a rarer seat is rounded up to this, so that the flow through it does not underflow."""


@dataclass(frozen=True, eq=False)
class Entries:
    """The listed entries, crowd by crowd, then menu by menu, then type by type."""

    menus: tuple[Market, ...]
    """One single-buyer market per crowd. Its classes are the listed menus, and its pairs are their entries."""
    values: Floats
    """(entries, items)"""
    variable: Ints
    """(entries, items)"""
    seat: Ints
    """(entries,)"""
    pair: Ints
    """(entries,): the pair of the trial's market whose type takes the entry."""
    weights: Floats
    """(seats,): the expected number of bidders in the seat."""

    @classmethod
    def of(cls, crowds: Sequence[Crowd], variables: Sequence[Ints], weights: Sequence[Floats]) -> "Entries":
        """Join each crowd's (menus, types, items) variables and (menus, types) expected numbers of bidders."""
        markets = []
        pairs = []
        for crowd, table in zip(crowds, variables, strict=True):
            probabilities = np.tile(crowd.types.probabilities, (len(table), 1))
            markets.append(Market.of_table(crowd.types.values, probabilities))
            pairs.append(np.tile(crowd.types.pair, len(table)))
        values = np.vstack([market.values for market in markets])
        variable = np.concatenate(variables, axis=None).reshape(values.shape).astype(np.int64)
        _, seat = distinct_rows(variable.min(axis=1, keepdims=True))
        seat_weights = sums(seat, np.concatenate(weights, axis=None), 0)
        return cls(tuple(markets), values, variable, seat, np.concatenate(pairs), np.maximum(seat_weights, _MIN_WEIGHT))

    @cached_property
    def first_entry(self) -> Ints:
        """(seats,): the first entry that has each seat."""
        return np.unique(self.seat, return_index=True)[1]

    @cached_property
    def seat_variables(self) -> Ints:
        """(seats, items): the variables of each seat's first entry."""
        return self.variable[self.first_entry]

    @cached_property
    def seats(self) -> Market:
        """The market that a flow runs on. Its classes are the menus, and its pairs are the seats with their weights."""
        menu_sizes = np.concatenate([np.bincount(market.owner) for market in self.menus])
        menu_of_entry = np.repeat(np.arange(len(menu_sizes)), menu_sizes)
        first = self.first_entry
        return Market(menu_of_entry[first], self.weights, self.values[first], self.menus[0].group)

    @cached_property
    def variable_ties(self) -> Ints:
        """(variables,): how many of an entry's items share the variable."""
        return np.bincount(self.seat_variables.ravel())

    @property
    def variables(self) -> int:
        return len(self.variable_ties)

    @cached_property
    def variable_seat(self) -> Ints:
        """(variables,)"""
        seat = np.empty(self.variables, dtype=np.int64)
        seat[self.variable] = self.seat[:, None]
        return seat

    @cached_property
    def variable_value(self) -> Floats:
        """(variables,): what each of the variable's items is worth to its seat."""
        values = np.empty(self.variables)
        values[self.variable] = self.values
        return values

    @cached_property
    def variable_weight(self) -> Floats:
        """(variables,): the expected number of items that a unit of the variable hands out."""
        return self.weights[self.variable_seat] * self.variable_ties

    @cached_property
    def welfare(self) -> Floats:
        """(variables,): the expected value that a unit of the variable creates."""
        return sums(self.seat_variables, self.weights[:, None] * self.seats.values, 0)

    @cached_property
    def positive_values(self) -> Floats:
        """(seats,): the sum of each seat's positive values, which is the most that it can gain."""
        totals: Floats = np.maximum(self.seats.values, 0).sum(axis=1)
        return totals

    def worth(self, allocation: Floats) -> Floats:
        """(seats,): each seat's value for its own part of a (variables,) allocation."""
        worth: Floats = np.einsum("ij,ij->i", self.seats.values, allocation[self.seat_variables])
        return worth

    def won(self, allocation: Floats) -> Floats:
        """(seats,): the expected number of items that a bidder in the seat wins."""
        return sums(self.variable_seat, self.variable_ties * allocation, 0)

    def by_crowd(self) -> Iterator[tuple[Market, slice]]:
        """Each crowd's menus, and the slice of the entries that belongs to them."""
        start = 0
        for menus in self.menus:
            yield menus, slice(start, start + menus.pairs)
            start += menus.pairs
