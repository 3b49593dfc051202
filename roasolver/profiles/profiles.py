"""A trial's type profiles, up to the symmetry of a class's bidders and of interchangeable items.

The program is convex and unchanged by reordering interchangeable items, so some optimal mechanism is symmetric. An
*orbit* is a set of things that such reorderings turn into each other. This package uses these terms:

- A *menu* is what a bidder faces against one profile of the others. Only one menu of each orbit is listed.
- An *entry* is what a menu gives to one of the bidder's own types.
- A *seat* is an orbit of entries. They share one price, and their items share allocation *variables*.
- A *good* is an orbit of what can be sold once: an item in a profile, or with grades the profile's one good.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd
from roasolver.profiles.swaps import Swap, generators, orbit_labels

_MIN_WEIGHT = 1e-280
"""The weight of a rarer seat is rounded up to this, so that the flow through it does not underflow."""


@dataclass(frozen=True, eq=False)
class Profiles:
    menus: tuple[Market, ...]
    """One single-buyer market per bidder class. Its classes are the listed menus, and its pairs are their entries."""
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
    good: Ints
    """(variables,)"""
    copies: Floats
    """(variables,): how many times the variable is handed out of its good."""

    @classmethod
    def of(cls, market: Market, bidders: Floats, clock: Clock) -> "Profiles":
        crowds = [Crowd.of(market, each, int(count)) for each, count in enumerate(bidders)]
        chances = reduce(lambda slow, fast: np.outer(slow, fast).ravel(), (crowd.chances for crowd in crowds))
        swaps = [Swap.of(crowds, order) for order in generators(market)]
        # Each good is labelled with the lowest variable that is handed out of it.
        good_labels = np.full((len(chances), 1 if market.grades else market.items), np.iinfo(np.int64).max)
        parts = []
        earlier_multisets, variables_used = 1, 0
        for each, crowd in enumerate(crowds):
            clock.check()
            by_class = np.arange(len(chances)).reshape(earlier_multisets, len(crowd.chances), -1).transpose(0, 2, 1)
            profile = by_class[..., crowd.joined].reshape(-1, len(crowd.values))
            permutations = [swap.of_cells(each, profile) for swap in swaps]
            labels = orbit_labels(permutations, profile.size * market.items, clock)
            clock.check()
            variable = variables_used + labels.reshape(*profile.shape, market.items)
            np.minimum.at(good_labels, profile, variable.min(axis=-1, keepdims=True) if market.grades else variable)
            parts.append(_ClassMenus.of(crowd, profile, variable, chances))
            earlier_multisets *= len(crowd.chances)
            variables_used = int(variable.max()) + 1
        return cls._joined(parts, good_labels, clock)

    @classmethod
    def _joined(cls, parts: list["_ClassMenus"], good_labels: Ints, clock: Clock) -> "Profiles":
        clock.check()
        variable = np.vstack([part.variable for part in parts])
        seat = distinct_rows(variable.min(axis=1, keepdims=True))[1]
        label_of_variable = np.empty(variable.max() + 1, dtype=np.int64)
        label_of_variable[variable] = good_labels[np.concatenate([part.profile for part in parts])]
        handed_out = np.concatenate([part.handed_out for part in parts]).repeat(variable.shape[1])
        weights = sums(seat, np.concatenate([part.weights for part in parts]), 0)
        clock.check()
        good = np.unique(label_of_variable, return_inverse=True)[1]
        clock.check()
        return cls(
            menus=tuple(part.menus for part in parts),
            values=np.vstack([part.menus.values for part in parts]),
            variable=variable,
            seat=seat,
            pair=np.concatenate([part.pair for part in parts]),
            weights=np.maximum(weights, _MIN_WEIGHT),
            good=good,
            copies=sums(variable, handed_out, 0) / np.bincount(good_labels.ravel())[label_of_variable],
        )

    @cached_property
    def first_entry(self) -> Ints:
        """(seats,): the first entry that has each seat."""
        return np.unique(self.seat, return_index=True)[1]

    @cached_property
    def seats(self) -> Market:
        """The market that a flow runs on. Its classes are the menus, and its pairs are the seats with their weights."""
        menu_sizes = np.concatenate([np.bincount(market.owner) for market in self.menus])
        menu = np.repeat(np.arange(len(menu_sizes)), menu_sizes)[self.first_entry]
        return Market(menu, self.weights, self.values[self.first_entry], self.menus[0].group)

    @cached_property
    def welfare(self) -> Floats:
        """(variables,): the expected value that a unit of the variable creates."""
        return sums(self.variable[self.first_entry], self.weights[:, None] * self.seats.values, 0)

    def worth(self, allocation: Floats) -> Floats:
        """(seats,): each seat's value for its own part of a (variables,) allocation."""
        worth: Floats = (self.seats.values * allocation[self.variable[self.first_entry]]).sum(axis=1)
        return worth

    def sold(self, allocation: Floats) -> Floats:
        """(goods,): how much of each good an allocation sells."""
        return sums(self.good, self.copies * allocation, 0)

    def by_class(self) -> Iterator[tuple[Market, slice]]:
        """Each class's menus, and the slice of the entries that belongs to them."""
        start = 0
        for menus in self.menus:
            yield menus, slice(start, start + menus.pairs)
            start += menus.pairs


@dataclass(frozen=True, eq=False)
class _ClassMenus:
    """One class's listed menus. The arrays have one row per entry, which counts for its menu's whole orbit."""

    menus: Market
    variable: Ints
    profile: Ints
    pair: Ints
    handed_out: Floats
    """How many bidders take the entry, summed over profiles."""
    weights: Floats

    @classmethod
    def of(cls, crowd: Crowd, profile: Ints, variable: Ints, chances: Floats) -> "_ClassMenus":
        """Keep one menu per orbit, given the (menus, types) profiles and (menus, types, items) variables of all."""
        _, listed, orbit_sizes = np.unique(variable.min(axis=(1, 2)), return_index=True, return_counts=True)
        handed_out = (orbit_sizes[:, None] * (crowd.peers[listed % len(crowd.peers)] + 1.0)).ravel()
        profiles = profile[listed].ravel()
        return cls(
            menus=Market.of_table(crowd.values, np.tile(crowd.probabilities, (len(listed), 1))),
            variable=variable[listed].reshape(len(profiles), -1),
            profile=profiles,
            pair=np.tile(crowd.pair, len(listed)),
            handed_out=handed_out,
            weights=handed_out * chances[profiles],
        )
