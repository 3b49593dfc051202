"""Menus as values. `TrialMenu` is what every writer lists and every picture draws, whatever produced it."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock
from roasolver.problem.setting import Setting, Trial, item_costs
from roasolver.theory.tolerances import NOISE_DECIMALS

MAX_PRINTED = 30
"""Text output shows at most this many entries per class, which is about a screenful."""


@dataclass(frozen=True, eq=False)
class Menu:
    """One class's entries in a market's terms. Each allocation is in falling order within each group of items."""

    allocation: Floats
    """(entries, items)"""
    profits: Floats
    """(entries,): the price less the cost of the allocation."""
    probabilities: Floats
    """(entries,)"""

    def __len__(self) -> int:
        return len(self.profits)

    def __getitem__(self, which: Ints | Flags) -> "Menu":
        return Menu(self.allocation[which], self.profits[which], self.probabilities[which])

    @property
    def earnings(self) -> float:
        return float(self.probabilities @ self.profits)

    def discounted(self, share: float) -> "Menu":
        """Give up a share of every profit. Types that are nearly indifferent then take the more profitable entry."""
        return Menu(self.allocation, self.profits * (1 - share), self.probabilities)

    def likeliest_first(self) -> Ints:
        """The indices by falling probability. Among entries that tie up to rounding, the cheapest comes first."""
        fractions, exponents = np.frexp(self.probabilities)
        without_noise = np.ldexp(fractions.round(NOISE_DECIMALS), exponents)
        return np.lexsort((self.profits, -without_noise))


@dataclass(frozen=True, eq=False)
class Rounded:
    """A lone buyer's entries, with numbers that text shows whole."""

    entries: Menu
    decimals: int
    earnings: float
    """What the rounded entries earn when an indifferent buyer takes the more profitable one."""


@dataclass(frozen=True, eq=False)
class ClassMenu:
    """One class's menu, and the types that a picture shows it on."""

    entries: Menu
    """The likeliest comes first."""
    values: Floats
    """(types, items), less the seller's costs, and in falling order within each group of items."""
    taken: Ints
    """(types,): each type's place among the entries."""
    unmerged: Menu
    """What each type gets and pays in the auction itself, before entries are merged or dropped."""

    @classmethod
    def of(cls, entries: Menu, values: Floats, taken: Ints, unmerged: Menu | None = None) -> "ClassMenu":
        """Sort the entries. By default, each type gets and pays just what its entry says."""
        order = entries.likeliest_first()
        new_place = np.argsort(order)
        if unmerged is None:
            unmerged = entries[taken]
        return cls(entries[order], values, new_place[taken], unmerged)


@dataclass(frozen=True, eq=False)
class TrialMenu:
    """A trial's menus, ready to be shown."""

    setting: Setting
    multiplicities: Trial
    revenue: float
    """What the auction earns."""
    item_order: Ints
    """(items,): the setting's item at each of the menus' places."""
    group: Ints
    """(items,): each place's group of interchangeable items, in rising order."""
    classes: dict[int, ClassMenu]
    """The menu of each of the setting's classes that has bidders."""
    clock: Clock
    """The clock for listing the entries, which can take as long as finding them."""
    rounded: Rounded | None = None
    """A lone buyer's entries as text shows them, if it shows them all."""
    missed: float | None = None
    """What a lone buyer's menu earns, if that is not the revenue."""
    is_deterministic: bool = False
    """Whether it is the best menu without lotteries, in place of the best of all."""

    @property
    def costs(self) -> Floats:
        """(items,), in the menus' order."""
        return np.array(item_costs(self.setting))[self.item_order]

    @property
    def has_lone_buyer(self) -> bool:
        return sum(self.multiplicities) == 1


def present_classes(trial: Trial) -> list[int]:
    """The setting's classes that have bidders."""
    return [bidder_class for bidder_class, count in enumerate(trial) if count]
