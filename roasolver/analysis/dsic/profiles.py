"""A trial's type profiles, up to the symmetry of a class's bidders and of interchangeable items.

Against each profile of the others a bidder faces a *menu*, with one *entry* for each of its own types. The program is
convex, so some optimal mechanism is symmetric, and reordering the items changes nothing in it. Only one menu of each
orbit is listed. Entries of one orbit share a *seat*, which has one price, and their items share allocation *variables*.
A *good* is an orbit of what can be sold once: an item in a profile, or with grades the profile's one good.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from roasolver.analysis.dsic.crowd import Crowd
from roasolver.analysis.dsic.swaps import Swap, generators, orbit_labels
from roasolver.clock import Clock
from roasolver.problem.arrays import Floats, Ints, distinct_rows, sums
from roasolver.problem.market import Market

_MIN_WEIGHT = 1e-280
"""A rarer seat is rounded up to this, so that the flow through it does not underflow."""


@dataclass(frozen=True, eq=False)
class Profiles:
    menus: tuple[Market, ...]
    """For each class, its listed menus, as the classes of a market for one buyer. Their pairs are the entries."""
    values: Floats
    """(entries, items)"""
    variable: Ints
    """(entries, items)"""
    seat: Ints
    """(entries,)"""
    pair: Ints
    """(entries,): the pair of the trial's market whose type takes the entry."""
    weights: Floats
    """(seats,): how many bidders to expect in the seat."""
    good: Ints
    """(variables,)"""
    copies: Floats
    """(variables,): how many times the variable is handed out of its good."""

    @classmethod
    def of(cls, market: Market, bidders: Floats, clock: Clock) -> "Profiles":
        crowds = [Crowd.of(market, each, int(count)) for each, count in enumerate(bidders)]
        chances = reduce(lambda slow, fast: np.outer(slow, fast).ravel(), (crowd.chances for crowd in crowds))
        swaps = [Swap.of(crowds, order) for order in generators(market)]
        # A good is named by the least variable that is handed out of it.
        names = np.full((len(chances), 1 if market.grades else market.items), np.iinfo(np.int64).max)
        parts, before, taken = [], 1, 0
        for each, crowd in enumerate(crowds):
            clock.check()
            by_class = np.arange(len(chances)).reshape(before, len(crowd.chances), -1).transpose(0, 2, 1)
            profile = by_class[..., crowd.joined].reshape(-1, len(crowd.values))
            permutations = [swap.of_cells(each, profile) for swap in swaps]
            labels = orbit_labels(permutations, profile.size * market.items, clock)
            clock.check()
            variable = taken + labels.reshape(*profile.shape, market.items)
            np.minimum.at(names, profile, variable.min(axis=-1, keepdims=True) if market.grades else variable)
            parts.append(_Part.of(crowd, profile, variable, chances))
            before, taken = before * len(crowd.chances), int(variable.max()) + 1
        return cls._joined(parts, names, clock)

    @classmethod
    def _joined(cls, parts: list["_Part"], names: Ints, clock: Clock) -> "Profiles":
        clock.check()
        variable = np.vstack([part.variable for part in parts])
        seat = distinct_rows(variable.min(axis=1, keepdims=True))[1]
        name = np.empty(variable.max() + 1, dtype=np.int64)
        name[variable] = names[np.concatenate([part.profile for part in parts])]
        handed_out = np.concatenate([part.handed_out for part in parts]).repeat(variable.shape[1])
        weights = sums(seat, np.concatenate([part.weights for part in parts]), 0)
        clock.check()
        good = np.unique(name, return_inverse=True)[1]
        clock.check()
        return cls(
            menus=tuple(part.menus for part in parts),
            values=np.vstack([part.menus.values for part in parts]),
            variable=variable,
            seat=seat,
            pair=np.concatenate([part.pair for part in parts]),
            weights=np.maximum(weights, _MIN_WEIGHT),
            good=good,
            copies=sums(variable, handed_out, 0) / np.bincount(names.ravel())[name],
        )

    @cached_property
    def first_entry(self) -> Ints:
        """(seats,)"""
        return np.unique(self.seat, return_index=True)[1]

    @cached_property
    def seats(self) -> Market:
        """The seats as pairs, each menu a class, and weights for probabilities: what a flow runs on."""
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
        """(goods,)"""
        return sums(self.good, self.copies * allocation, 0)

    def by_class(self) -> Iterator[tuple[Market, slice]]:
        """Each class's menus, and where their entries stand."""
        start = 0
        for menus in self.menus:
            yield menus, slice(start, start + menus.pairs)
            start += menus.pairs


@dataclass(frozen=True, eq=False)
class _Part:
    """One class's listed menus. The arrays have a row an entry, which counts for its menu's whole orbit."""

    menus: Market
    variable: Ints
    profile: Ints
    pair: Ints
    handed_out: Floats
    """How many bidders take the entry, summed over profiles."""
    weights: Floats

    @classmethod
    def of(cls, crowd: Crowd, profile: Ints, variable: Ints, chances: Floats) -> "_Part":
        """From (menus, types) and (menus, types, items) tables of all the class's menus."""
        listed, alike = np.unique(variable.min(axis=(1, 2)), return_index=True, return_counts=True)[1:]
        handed_out = (alike[:, None] * (crowd.peers[listed % len(crowd.peers)] + 1.0)).ravel()
        profiles = profile[listed].ravel()
        return cls(
            menus=Market.of_table(crowd.values, np.tile(crowd.probabilities, (len(listed), 1))),
            variable=variable[listed].reshape(len(profiles), -1),
            profile=profiles,
            pair=np.tile(crowd.pair, len(listed)),
            handed_out=handed_out,
            weights=handed_out * chances[profiles],
        )
