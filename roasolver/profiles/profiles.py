"""A trial's profiles of types, and what can be sold in each.

A linear program is convex, so it has an optimum that treats a class's bidders alike, and interchangeable items too.
Profiles that such reorderings turn into each other then share their variables. `entries.py` defines most terms. A
*good* is an orbit of what can be sold once: an item in a profile, or with grades the profile's one good.

A pickled mechanism holds one number per variable and per seat, so the order of those must never change.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, sums
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd
from roasolver.profiles.entries import Entries
from roasolver.profiles.swaps import Swap, generators, orbit_labels


@dataclass(frozen=True, eq=False)
class Profiles:
    """The variables of a mechanism, the limits on supply, and the menus in which incentives must hold."""

    market: Market
    bidders: Floats
    """(the market's classes,)"""
    symmetric: bool
    """If not, each bidder is a crowd of its own, and each item of each entry has its own variable."""
    dominant: bool
    """Whether incentives must hold in each profile, or only on average."""
    crowds: tuple[Crowd, ...]
    cells: tuple[Ints, ...]
    """For each crowd, the (menus, types, items) variables of all its menus, whether or not they are listed."""
    ex_post: Entries
    """What a bidder faces against each profile of its rivals."""
    good: Ints
    """(variables,)"""
    copies: Floats
    """(variables,): how many times the variable is handed out of its good."""

    @classmethod
    def of(
        cls, market: Market, bidders: Floats, clock: Clock, *, symmetric: bool = True, dominant: bool = True
    ) -> "Profiles":
        crowds = crowds_of(market, bidders, symmetric)
        swaps = [Swap.of(crowds, order) for order in generators(market)] if symmetric else []
        probabilities = profile_probabilities(crowds)
        # Each good is labelled with the lowest variable that is handed out of it.
        goods_per_profile = 1 if market.grades else market.items
        good_labels = np.full((len(probabilities), goods_per_profile), np.iinfo(np.int64).max)
        cells = []
        listings = []
        variables = 0
        for index, crowd in enumerate(crowds):
            clock.check()
            profile = _profile_table(crowds, index)
            permutations = [swap.of_cells(index, profile) for swap in swaps]
            labels = orbit_labels(permutations, profile.size * market.items, clock)
            clock.check()
            variable = variables + labels.reshape(*profile.shape, market.items)
            variables = int(variable.max()) + 1
            lowest_in_good = variable.min(axis=-1, keepdims=True) if market.grades else variable
            np.minimum.at(good_labels, profile, lowest_in_good)
            cells.append(variable)
            listings.append(_Listing.of(crowd, profile, variable))

        clock.check()
        weights = [listing.takers * probabilities[listing.profile] for listing in listings]
        ex_post = Entries.of(crowds, [listing.variable for listing in listings], weights)
        clock.check()
        good, copies = _goods(ex_post, listings, good_labels)
        clock.check()
        return cls(market, bidders, symmetric, dominant, crowds, tuple(cells), ex_post, good, copies)

    @property
    def variables(self) -> int:
        return len(self.good)

    @cached_property
    def goods(self) -> int:
        return int(self.good.max()) + 1

    @property
    def offers(self) -> Entries:
        """The entries that have prices, and among which a bidder must prefer the truth."""
        return self.ex_post if self.dominant else self.interim

    def offered(self, allocation: Floats) -> Floats:
        """A (variables,) allocation on the variables of `offers`."""
        return allocation if self.dominant else self.averaged(allocation)

    def sold(self, allocation: Floats) -> Floats:
        """(goods,): how much of each good a (variables,) allocation sells."""
        return sums(self.good, self.copies * allocation, 0)

    def load(self, allocation: Floats) -> float:
        """The most that any good is sold or, with unit demand, that any bidder wins. It is at most 1 if feasible."""
        loads = self.sold(allocation)
        if self.market.unit_demand:
            loads = np.append(loads, self.ex_post.won(allocation))
        return float(loads.max())

    @cached_property
    def interim(self) -> Entries:
        """What a bidder faces before it knows its rivals' types: one menu per crowd."""
        # Two items of two types share an interim variable exactly if they share variables in some menus.
        lowest = [cells.min(axis=0, keepdims=True) for cells in self.cells]
        labels = np.unique(np.concatenate(lowest, axis=None))
        variables = [np.searchsorted(labels, table) for table in lowest]
        weights = [crowd.bidders * crowd.types.probabilities for crowd in self.crowds]
        return Entries.of(self.crowds, variables, weights)

    @cached_property
    def interim_variable(self) -> Ints:
        """(variables,): the interim variable whose average each variable is a part of."""
        interim_variable = np.empty(self.variables, dtype=np.int64)
        for cells, (_, entries) in zip(self.cells, self.interim.by_crowd(), strict=True):
            interim_variable[cells] = self.interim.variable[entries]
        return interim_variable

    @cached_property
    def interim_share(self) -> Floats:
        """(variables,): each variable's weight in that average, which is the probability of its rivals' types."""
        weights = self.ex_post.variable_weight
        totals = sums(self.interim_variable, weights, 0)
        return weights / totals[self.interim_variable]

    def averaged(self, allocation: Floats) -> Floats:
        """(interim variables,): the expectation of a (variables,) allocation over the rivals' types."""
        return sums(self.interim_variable, self.interim_share * allocation, 0)

    def variables_at(self, types: Sequence[Ints]) -> list[Ints]:
        """Given each crowd's (sales, bidders) types, return its (sales, bidders, items) variables."""
        numbers = [crowd.numbers(its_types) for crowd, its_types in zip(self.crowds, types, strict=True)]
        profile = np.zeros(len(types[0]), dtype=np.int64)
        for crowd, (multiset, _) in zip(self.crowds, numbers, strict=True):
            profile = profile * crowd.multisets + multiset

        variables = []
        for index, (crowd, (_, peers)) in enumerate(zip(self.crowds, numbers, strict=True)):
            later_profiles = _count(self.crowds[index + 1 :])
            earlier = profile // (crowd.multisets * later_profiles)
            other_crowds = earlier * later_profiles + profile % later_profiles
            menu = other_crowds[:, None] * len(crowd.peers) + peers
            variables.append(self.cells[index][menu, types[index]])
        return variables


def crowds_of(market: Market, bidders: Floats, symmetric: bool = True) -> tuple[Crowd, ...]:
    """One crowd per class or, with no symmetry, one per bidder, in the order of their classes."""
    crowds: list[Crowd] = []
    for bidder_class, count in enumerate(map(int, bidders)):
        if symmetric:
            crowds.append(Crowd.of(market, bidder_class, count))
        else:
            crowds += [Crowd.of(market, bidder_class, 1)] * count
    return tuple(crowds)


def profile_probabilities(crowds: Sequence[Crowd]) -> Floats:
    """(profiles,): a profile is one multiset from each crowd, and the first crowd's varies slowest."""
    probabilities = np.ones(1)
    for crowd in crowds:
        probabilities = np.outer(probabilities, crowd.probabilities).ravel()
    return probabilities


def _count(crowds: Sequence[Crowd]) -> int:
    """The number of these crowds' profiles."""
    return math.prod(crowd.multisets for crowd in crowds)


def _profile_table(crowds: Sequence[Crowd], index: int) -> Ints:
    """(menus, types): the profile that each type of one crowd makes with each profile of its rivals.

    The earlier crowds' multisets vary slowest, then the later crowds', and then the peers'.
    """
    crowd = crowds[index]
    profiles = np.arange(_count(crowds)).reshape(_count(crowds[:index]), crowd.multisets, -1)
    own_multiset_last = profiles.transpose(0, 2, 1)
    return own_multiset_last[..., crowd.joined].reshape(-1, len(crowd.types))


@dataclass(frozen=True, eq=False)
class _Listing:
    """One menu from each orbit of a crowd's menus."""

    variable: Ints
    """(listed menus, types, items)"""
    profile: Ints
    """(listed menus, types)"""
    takers: Floats
    """(listed menus, types): how many bidders take the entry, summed over the profiles of the menu's whole orbit."""

    @classmethod
    def of(cls, crowd: Crowd, profile: Ints, variable: Ints) -> "_Listing":
        """Choose among all menus, given their (menus, types) profiles and (menus, types, items) variables."""
        orbit_label = variable.min(axis=(1, 2))
        _, listed, orbit_sizes = np.unique(orbit_label, return_index=True, return_counts=True)
        peers_of_same_type = crowd.peers[listed % len(crowd.peers)]
        takers = orbit_sizes[:, None] * (peers_of_same_type + 1.0)
        return cls(variable[listed], profile[listed], takers)


def _goods(ex_post: Entries, listings: list[_Listing], good_labels: Ints) -> tuple[Ints, Floats]:
    """Each variable's good, and how many times it is handed out of it, given the labels of each profile's goods."""
    profile = np.concatenate([listing.profile for listing in listings], axis=None)
    label_of_variable = np.empty(ex_post.variables, dtype=np.int64)
    label_of_variable[ex_post.variable] = good_labels[profile]
    _, good = np.unique(label_of_variable, return_inverse=True)

    takers = np.concatenate([listing.takers for listing in listings], axis=None)
    items = ex_post.values.shape[1]
    times_handed_out = sums(ex_post.variable, takers.repeat(items), 0)
    goods_in_orbit = np.bincount(good_labels.ravel())
    return good, times_handed_out / goods_in_orbit[label_of_variable]
