"""Rounding a lone buyer's menu, so that the menu that is printed is the one that earns the floor."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.values.bidders import BidderClass
from roasolver.menus.merge import Menu, evened
from roasolver.menus.rounding import in_fewest_decimals

_BLUR = 1e-6
"""Probabilities this close to 0, to 1 or to each other differ only by the noise of polishing."""


def rounded(
    menu: ContinuousMenu, buyer: BidderClass, earns: Callable[[ContinuousMenu], float], target: float
) -> tuple[ContinuousMenu, float]:
    """The menu in as few decimals as let it earn the target, and what it then earns."""
    exact = Menu(menu.entries[:, :-1], menu.entries[:, -1], np.zeros(len(menu.entries)))
    even = replace(exact, allocation=evened(exact.allocation, menu.group, _BLUR))

    def offered(printed: Menu) -> ContinuousMenu:
        return menu.with_entries(np.column_stack([printed.allocation, printed.profits]))

    def earned_if_enough(printed: Menu) -> float | None:
        return earned if (earned := earns(offered(printed))) >= target else None

    found = in_fewest_decimals(even, np.array(buyer.costs)[menu.item_order], buyer.grades, earned_if_enough)
    if found is None:
        return menu, earns(menu)
    return replace(offered(found.entries), decimals=found.decimals), found.earnings
