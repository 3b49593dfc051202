"""A single buyer's choices from a menu. Each type takes the entry that it likes best, or nothing."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints, blocks, sums
from roasolver.clock import Clock
from roasolver.menus.merge import Menu
from roasolver.problem.market import Market
from roasolver.theory import certificate

NOTHING = 0
"""The index of the empty entry in a menu that is offered."""

_ROUNDING = 4e-15
"""Utilities this close, relative to the terms that they sum, may come out in either order in floating point."""


@dataclass(frozen=True, eq=False)
class Buyer:
    market: Market
    costs: Floats
    """(items,), in the market's order."""
    revenue: float
    """The solution's revenue, which a menu should earn."""
    clock: Clock
    """It is checked whenever the buyer chooses, because that is where the work on a menu spends its time."""

    def choices(self, menu: Menu, ties_to_seller: bool = False, types: Ints | None = None) -> Ints:
        """The entry that each type takes. A tie goes to the least profitable entry, or with the flag to the most."""
        values = self.market.values if types is None else self.market.values[types]
        preference = menu.profits if ties_to_seller else -menu.profits
        chosen = np.empty(len(values), dtype=np.int64)
        for part in blocks(len(values), len(menu)):
            self.clock.check()
            utilities = values[part] @ menu.allocation.T - menu.profits
            rounding = _ROUNDING * ((np.abs(values[part]) + np.abs(self.costs)) @ menu.allocation.T)
            best = utilities + rounding >= (utilities - rounding).max(axis=1, keepdims=True)
            chosen[part] = np.where(best, preference, -np.inf).argmax(axis=1)
        return chosen

    def offered(self, menu: Menu, ties_to_seller: bool = False) -> Menu:
        """The same menu, with the probabilities of the buyer's own choices."""
        return replace(
            menu, probabilities=sums(self.choices(menu, ties_to_seller), self.market.probabilities, len(menu))
        )

    def revenue_gap(self, menu: Menu) -> float:
        """The relative distance between a menu's earnings and the revenue."""
        return certificate.gap(self.market, self.revenue, earnings(menu))


def earnings(menu: Menu) -> float:
    return float(menu.probabilities @ menu.profits)


def discounted(menu: Menu, share: float) -> Menu:
    """Giving up a share of every profit turns the types that are nearly indifferent to the more profitable entry."""
    return replace(menu, profits=menu.profits * (1 - share))


def with_nothing(menu: Menu) -> Menu:
    """The empty entry, followed by the entries that bring a profit."""
    menu = menu[menu.profits > 0]
    allocation = np.pad(menu.allocation, ((1, 0), (0, 0)))
    return Menu(allocation, np.append(0.0, menu.profits), np.append(0.0, menu.probabilities))
