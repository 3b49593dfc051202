"""A class's types with what each gets and pays, for one item or two."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.menus.menu import TrialMenu
from roasolver.plots.scales import number_text
from roasolver.problem import names
from roasolver.problem.market import fitted_to


@dataclass(frozen=True, eq=False)
class Types:
    label: str
    values: Floats
    """(types, items)"""
    allocation: Floats
    """(types, items)"""
    prices: Floats
    """(types,)"""

    @classmethod
    def of(cls, menu: TrialMenu, bidder_class: int, as_listed: bool) -> "Types":
        """Give each type its menu entry if `as_listed`, and otherwise its own allocation and price in the auction."""
        own = menu.classes[bidder_class]
        values = own.values
        if as_listed:
            entries = own.entries[own.taken]
            allocation = entries.allocation
        else:
            entries = own.unmerged
            allocation = fitted_to(values, entries.allocation, menu.group)
        profits = entries.profits

        if len(np.unique(menu.group)) < len(menu.group):  # The types fill one half of the plane.
            values = np.vstack([values[:, ::-1], values])
            allocation = np.vstack([allocation[:, ::-1], allocation])
            profits = np.tile(profits, 2)
        gross_values = values + menu.costs
        prices = profits + allocation @ menu.costs
        place_of_item = np.argsort(menu.item_order)
        label = names.bidders_label(menu.setting, bidder_class, menu.multiplicities[bidder_class])
        return cls(label, gross_values[:, place_of_item], allocation[:, place_of_item], prices)


def entry_text(allocation: Floats, price: float) -> str:
    """Format a menu entry like `(0.5, 1) for 8`."""
    if not allocation.any() and not price:
        return "nothing"
    probabilities = ", ".join(number_text(probability, 3) for probability in allocation.tolist())
    if len(allocation) > 1:
        probabilities = f"({probabilities})"
    return f"{probabilities} for {number_text(price)}"
