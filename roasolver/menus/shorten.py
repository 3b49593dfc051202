"""Making a lone buyer's menu fit to print: drop the entries that it can do without, and then round its numbers.

What a menu earns, and what is enough, depend on the buyer: finite types, a sample, or a proved integral. Each of these
is a `Draft`. Plain rounding would not do, because a price that is rounded up can lose all of its takers.
"""

import contextlib
from typing import Protocol

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import TimeLimitError
from roasolver.menus.menu import Menu, Rounded

MIN_DECIMALS = 4
"""Tables print at least this many decimals."""

MAX_DECIMALS = 19
"""This many hold every digit of a float that `number_text` does not give an exponent."""

_ROUNDING_DISCOUNTS = (0, 1e-6, 1e-5, 3e-5)
"""These discounts are tried in turn before another decimal is added. All are well within what a menu may lose."""


class Draft(Protocol):
    """A menu that is being shortened, with the buyer who judges it."""

    costs: Floats
    """(items,), in the menu's order."""
    grades: bool

    def drop_an_entry(self) -> bool:
        """Drop an entry that the menu can do without, and say whether there was one."""

    def finish(self) -> Menu | None:
        """Make any last changes. Return the entries to round, or None if they are not to be rounded."""

    def earned_if_enough(self, printed: Menu) -> float | None:
        """What a rounded version of the finished menu earns, or None if that is too little."""


def shorten_and_round(draft: Draft) -> Rounded | None:
    """Shorten the draft while there is time. Return it in the fewest decimals at which it earns enough, if any do."""
    with contextlib.suppress(TimeLimitError):
        while draft.drop_an_entry():
            pass
    menu = draft.finish()
    if menu is None:
        return None
    for decimals in range(MIN_DECIMALS, MAX_DECIMALS):
        allocation = _rounded_allocation(menu.allocation, draft.grades, decimals)
        costs = allocation @ draft.costs
        for share in _ROUNDING_DISCOUNTS:
            prices = _rounded(menu.discounted(share).profits + costs, decimals)
            printed = Menu(allocation, prices - costs, menu.probabilities)
            earned = draft.earned_if_enough(printed)
            if earned is not None:
                return Rounded(printed, decimals, earned)
    return None


def number_text(number: float, decimals: int = MIN_DECIMALS) -> str:
    """Format a number, in scientific notation if plain decimals would lose it or make it long."""
    is_plain = number == 0 or 1e-3 <= abs(number) < 1e9
    notation = "f" if is_plain else "e"
    return f"{number + 0.0:.{decimals}{notation}}"


def _rounded_allocation(exact: Floats, grades: bool, decimals: int) -> Floats:
    allocation = _rounded(exact, decimals)
    if not grades:
        return allocation
    # Probabilities that sum to 1 can round to more. The last of the largest gives up the excess, to keep their order.
    entries, items = allocation.shape
    excess = (allocation.sum(axis=1) - 1).clip(0)
    last_largest = items - 1 - allocation[:, ::-1].argmax(axis=1)
    allocation[np.arange(entries), last_largest] -= excess
    return _rounded(allocation, decimals)


def _rounded(numbers: Floats, decimals: int) -> Floats:
    """The numbers that a reader gets from their text."""
    distinct, places = np.unique(numbers.ravel(), return_inverse=True)
    texts = [number_text(number, decimals) for number in distinct.tolist()]
    as_read = np.array([float(text) for text in texts])
    return as_read[places].reshape(numbers.shape)
