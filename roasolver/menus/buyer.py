"""A lone buyer's choices from a menu. Each type takes the entry that it likes best, or nothing."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints, blocks, sums
from roasolver.clock import Clock
from roasolver.menus.menu import Menu
from roasolver.problem.market import Market
from roasolver.theory import certificate

NOTHING = 0
"""The index of the empty entry in a menu that is offered."""

_UTILITY_ROUNDING = 4e-15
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
            term_sizes = np.abs(values[part]) + np.abs(self.costs)
            rounding = _UTILITY_ROUNDING * (term_sizes @ menu.allocation.T)
            assured_utility = (utilities - rounding).max(axis=1, keepdims=True)
            may_be_best = utilities + rounding >= assured_utility
            chosen[part] = np.where(may_be_best, preference, -np.inf).argmax(axis=1)
        return chosen

    def offered(self, menu: Menu, ties_to_seller: bool = False) -> Menu:
        """The same menu, with the probabilities of the buyer's own choices."""
        chosen = self.choices(menu, ties_to_seller)
        probabilities = sums(chosen, self.market.probabilities, len(menu))
        return replace(menu, probabilities=probabilities)

    def revenue_gap(self, menu: Menu) -> float:
        """The relative distance between a menu's earnings and the revenue."""
        return certificate.gap(self.market, self.revenue, menu.earnings)


def with_nothing(menu: Menu) -> Menu:
    """The empty entry, followed by the entries that bring a profit."""
    profitable = menu[menu.profits > 0]
    allocation = np.pad(profitable.allocation, ((1, 0), (0, 0)))
    profits = np.append(0.0, profitable.profits)
    probabilities = np.append(0.0, profitable.probabilities)
    return Menu(allocation, profits, probabilities)
