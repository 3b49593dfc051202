"""Reorderings of interchangeable items, and the orbits into which they divide a crowd's menus.

The reorderings are never listed, because ten items have 3,628,800 of them. Two per group generate all the others, and
the orbits are the connected components under those generators.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Ints
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd


@dataclass(frozen=True, eq=False)
class Swap:
    """The images of the items, of each crowd's types and of the profiles under one reordering of the items."""

    items: Ints
    types: tuple[Ints, ...]
    profiles: Ints

    @classmethod
    def of(cls, crowds: Sequence[Crowd], order: Ints) -> "Swap":
        types = []
        profiles = np.zeros(1, dtype=np.int64)
        for crowd in crowds:
            its_types, multisets = crowd.images(order)
            types.append(its_types)
            profiles = np.add.outer(profiles * crowd.multisets, multisets).ravel()
        return cls(np.argsort(order), tuple(types), profiles)

    def of_cells(self, crowd: int, profile: Ints) -> Ints:
        """The image of each (menu, type, item) of a crowd, given the (menus, types) table of their profiles."""
        types = self.types[crowd]
        # A menu is identified by the profile that it makes with any one type.
        menu_of_profile = np.empty_like(self.profiles)
        menu_of_profile[profile[:, types[0]]] = np.arange(len(profile))
        menus = menu_of_profile[self.profiles[profile[:, 0]]]
        entries = np.add.outer(menus * len(types), types)
        cells: Ints = np.add.outer(entries * len(self.items), self.items)
        return cells.ravel().astype(np.int32)


def generators(market: Market) -> Iterator[Ints]:
    """Orders of the items that together make all the others: in each group, a swap and a rotation."""
    group_starts = np.cumsum(market.group_sizes) - market.group_sizes
    for start, size in zip(group_starts, market.group_sizes, strict=True):
        if size == 1:
            continue
        for length in sorted({2, size}):
            rotated = slice(start, start + length)
            order = np.arange(market.items)
            order[rotated] = np.roll(order[rotated], 1)
            yield order


def orbit_labels(permutations: list[Ints], count: int, clock: Clock) -> Ints:
    """(count,): label each element with the number of its orbit, from 0.

    Each element points to the lowest one known to be in its orbit, until no permutation reveals a lower one. SciPy's
    `connected_components` gives the same labels, but in one call of several seconds that cannot be interrupted.
    """
    lowest = np.arange(count, dtype=np.int32)
    while not all(np.array_equal(lowest, lowest[permutation]) for permutation in permutations):
        for permutation in permutations:
            clock.check()
            lowest = np.minimum(lowest, lowest[permutation])
            lowest[permutation] = np.minimum(lowest, lowest[permutation])
            lowest = lowest[lowest]
    opens_orbit = lowest == np.arange(count)
    orbit: Ints = np.cumsum(opens_orbit, dtype=np.int64) - 1
    return orbit[lowest]
