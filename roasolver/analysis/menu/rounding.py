"""A lone buyer's menu in as few decimals as let it earn the revenue. Rounding a price up can lose all of its takers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.analysis.menu.buyer import Buyer, discounted, earnings
from roasolver.analysis.menu.merge import Entries
from roasolver.analysis.menu.shorten import PROMISED
from roasolver.problem.arrays import Floats

MIN_DECIMALS, _MAX_DECIMALS = 4, 19

_DISCOUNTS = (0, 1e-6, 1e-5, 3e-5)
"""Tried in turn before another decimal is added. All are well inside the promise."""


@dataclass(frozen=True, eq=False)
class Rounded:
    entries: Entries
    decimals: int
    earnings: float
    """From these very numbers, when an indifferent buyer takes the more profitable entry."""


def written(number: float, decimals: int = MIN_DECIMALS) -> str:
    """In scientific notation where plain decimals would lose the number, or make it long."""
    return f"{number + 0.0:.{decimals}{'f' if number == 0 or 1e-3 <= abs(number) < 1e9 else 'e'}}"


def rounded(buyer: Buyer, menu: Entries) -> Rounded:
    allowed = max(buyer.miss(menu), PROMISED / 2) + PROMISED / 4
    for decimals, printed in roundings(menu, buyer.costs, buyer.market.grades):
        if buyer.miss(offered := buyer.offered(printed, obliging=True)) <= allowed:
            return Rounded(printed, decimals, earnings(offered))
    return Rounded(menu, _MAX_DECIMALS, earnings(menu))


def roundings(menu: Entries, item_costs: Floats, grades: bool) -> Iterator[tuple[int, Entries]]:
    """The menu in more and more decimals, each with a few small discounts."""
    for decimals in range(MIN_DECIMALS, _MAX_DECIMALS):
        allocation = _rounded(menu.allocation, decimals)
        if grades:  # Chances that sum to 1 can round to more.
            largest = np.arange(len(menu)), allocation.shape[1] - 1 - allocation[:, ::-1].argmax(axis=1)
            allocation[largest] -= (allocation.sum(axis=1) - 1).clip(0)
            allocation = _rounded(allocation, decimals)
        costs = allocation @ item_costs
        for share in _DISCOUNTS:
            profits = _rounded(discounted(menu, share).profits + costs, decimals) - costs
            yield decimals, Entries(allocation, profits, menu.probabilities)


def _rounded(numbers: Floats, decimals: int) -> Floats:
    distinct, places = np.unique(numbers.ravel(), return_inverse=True)
    return np.array([float(written(number, decimals)) for number in distinct.tolist()])[places].reshape(numbers.shape)
