"""Round a single buyer's menu to the fewest decimals at which it still earns the revenue.

Plain rounding is not enough, because a price that is rounded up can lose all of its takers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.menus.buyer import Buyer, discounted, earnings
from roasolver.menus.merge import Menu
from roasolver.menus.shorten import MENU_TOLERANCE

MIN_DECIMALS, _MAX_DECIMALS = 4, 19
"""Tables print four decimals, and nineteen hold every digit of a float that `written` does not give an exponent."""

_DISCOUNTS = (0, 1e-6, 1e-5, 3e-5)
"""These discounts are tried in turn before another decimal is added. All are well within `MENU_TOLERANCE`."""


@dataclass(frozen=True, eq=False)
class Rounded:
    entries: Menu
    decimals: int
    earnings: float
    """What the rounded entries earn when an indifferent buyer takes the more profitable one."""


def number_text(number: float, decimals: int = MIN_DECIMALS) -> str:
    """Format a number, in scientific notation if plain decimals would lose it or make it long."""
    notation = "f" if number == 0 or 1e-3 <= abs(number) < 1e9 else "e"
    return f"{number + 0.0:.{decimals}{notation}}"


def rounded(buyer: Buyer, menu: Menu) -> Rounded:
    allowed = max(buyer.revenue_gap(menu), MENU_TOLERANCE / 2) + MENU_TOLERANCE / 4

    def earned_if_close(printed: Menu) -> float | None:
        offered = buyer.offered(printed, ties_to_seller=True)
        return earnings(offered) if buyer.revenue_gap(offered) <= allowed else None

    found = in_fewest_decimals(menu, buyer.costs, buyer.market.grades, earned_if_close)
    return found or Rounded(menu, _MAX_DECIMALS, earnings(menu))


def in_fewest_decimals(
    menu: Menu, item_costs: Floats, grades: bool, earned_if_enough: Callable[[Menu], float | None]
) -> Rounded | None:
    """Try more and more decimals, each with a few small discounts, until the rounded menu earns enough."""
    for decimals in range(MIN_DECIMALS, _MAX_DECIMALS):
        allocation = _rounded(menu.allocation, decimals)
        if grades:  # Chances that sum to 1 can round to more. Take the excess from the last of the largest.
            largest = np.arange(len(menu)), allocation.shape[1] - 1 - allocation[:, ::-1].argmax(axis=1)
            allocation[largest] -= (allocation.sum(axis=1) - 1).clip(0)
            allocation = _rounded(allocation, decimals)
        costs = allocation @ item_costs
        for share in _DISCOUNTS:
            profits = _rounded(discounted(menu, share).profits + costs, decimals) - costs
            printed = Menu(allocation, profits, menu.probabilities)
            if (earned := earned_if_enough(printed)) is not None:
                return Rounded(printed, decimals, earned)
    return None


def _rounded(numbers: Floats, decimals: int) -> Floats:
    distinct, places = np.unique(numbers.ravel(), return_inverse=True)
    return np.array([float(number_text(number, decimals)) for number in distinct.tolist()])[places].reshape(
        numbers.shape
    )
