"""A class's types with what each gets and pays, for one item or two."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.menus.trial import TrialMenu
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
        outcome = menu.outcome
        market, owner = outcome.market, outcome.market_class[bidder_class]
        pairs = np.flatnonzero(market.owner == owner)
        entries = menu.entries[owner][menu.taken[pairs]] if as_listed else outcome.entries()[pairs]
        values, allocation, profits = market.values[pairs], entries.allocation, entries.profits
        if not as_listed:
            allocation = fitted_to(values, allocation, market.group)
        if len(market.group_sizes) < market.items:  # The market holds one half of the plane.
            values, allocation = np.vstack([values[:, ::-1], values]), np.vstack([allocation[:, ::-1], allocation])
            profits = np.tile(profits, 2)
        places = np.argsort(outcome.item_order)
        label = names.bidders_label(outcome.setting, bidder_class, outcome.multiplicities[bidder_class])
        prices = profits + allocation @ outcome.costs
        return cls(label, (values + outcome.costs)[:, places], allocation[:, places], prices)


def entry_text(allocation: Floats, price: float) -> str:
    """Format a menu entry like `(0.5, 1) for 8`."""
    if not allocation.any() and not price:
        return "nothing"
    chances = ", ".join(number_text(chance, 3) for chance in allocation.tolist())
    if len(allocation) > 1:
        chances = f"({chances})"
    return f"{chances} for {number_text(price)}"
