"""A solved trial. Its tables are lifted from the reduced market only when somebody asks for them.

The functions at the end are the internal interface: what the package's other modules may ask of a solution.
Pickles name the fields of these classes, so those keep their names, and a new field needs a default.
"""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from roasolver.problem.arrays import Floats, Ints, frozen
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.type_table import EVERY


@dataclass(frozen=True)
class Residuals:
    """The certificate's three relative errors. A solution is certified when none is over the tolerance."""

    feasibility: float
    """By how much the most oversold set of types is oversold."""
    incentives: float
    """The most that a type gains by misreporting or leaving."""
    gap: float
    """The distance between the revenue and its upper bound."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The dual flow that proves the upper bound. Types are named by their values."""

    bidder_class: Ints
    """(arcs,), from 0."""
    source: Floats
    """(arcs, items): the type that might lie."""
    target: Floats
    """(arcs, items): the type that it would report."""
    amount: Floats
    """(arcs,)"""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_refrozen(state))


@dataclass(frozen=True, eq=False)
class MarketSolution:
    """A solution as the solvers and the certificate see it."""

    market: Market
    bidders: Floats
    auction: Auction
    flow: PairFlow
    virtual_values: Floats


@dataclass(frozen=True, eq=False)
class Menu:
    """One class's part of a solution, for each type up to symmetry."""

    allocation: Floats
    """(orbits, items)"""
    virtual_values: Floats
    """(orbits, items)"""
    prices: Floats
    """(orbits,)"""


class Lift(Protocol):
    """A market's solution, seen as one of the trial that the market came from."""

    @property
    def reduced(self) -> MarketSolution: ...

    @property
    def market_class(self) -> Ints:
        """(classes,): the market's class that stands for each of the setting's, or `PADDING`."""

    @property
    def item_order(self) -> Ints:
        """(items,): the setting's item at each of the market's places."""

    @property
    def orbit_of_type(self) -> Ints:
        """(types,)"""

    def cells(self, types: slice, items: slice) -> Ints:
        """(types, items): where a block of the setting's types stands in a flattened table of a `Menu`."""

    def menu(self, bidder_class: int) -> Menu: ...

    def flow(self) -> Flow: ...


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One trial's auction, with the evidence that it is optimal. Types are those of `setting.values`."""

    setting: Setting
    multiplicities: Trial
    revenue: float
    upper_bound: float
    residuals: Residuals
    certified: bool
    solver: str
    oracle_calls: int
    seconds: float
    _lift: Lift
    _notes: tuple[str, ...] = ()
    """What went wrong on the way: attempts that failed, a time limit that ran out."""

    @cached_property
    def allocation(self) -> Floats:
        """(classes, types, items): the chance that a bidder of that class and type gets the item."""
        cells = self._lift.cells(EVERY, EVERY)
        return self._stacked(lambda menu: menu.allocation.take(cells))

    @cached_property
    def prices(self) -> Floats:
        """(classes, types): what such a bidder expects to pay."""
        return self._stacked(lambda menu: menu.prices[self._lift.orbit_of_type])

    @cached_property
    def virtual_values(self) -> Floats:
        """(classes, types, items), NaN for a type that no bidder of the class draws."""
        cells = self._lift.cells(EVERY, EVERY)
        return self._stacked(lambda menu: menu.virtual_values.take(cells))

    @cached_property
    def flow(self) -> Flow:
        """The flow that gives `virtual_values`."""
        return self._lift.flow()

    def _stacked(self, table: Callable[[Menu], Floats]) -> Floats:
        return frozen(np.stack([table(self._lift.menu(each)) for each in range(self.setting.classes)]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_refrozen(state))

    def __repr__(self) -> str:
        return (
            f"<Solution multiplicities={reprlib.repr(self.multiplicities)} revenue={float(self.revenue):.7g} "
            f"upper_bound={float(self.upper_bound):.7g} certified={self.certified} solver={self.solver!r}>"
        )


def _refrozen(state: dict[str, Any]) -> dict[str, Any]:
    """Pickling and copying lose an array's read-only flag."""
    return {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in state.items()}


def lift_of(solution: Solution) -> Lift:
    """The solution on its reduced market, and the way back to the setting's types."""
    return solution._lift


def notes_of(solution: Solution) -> tuple[str, ...]:
    """What went wrong on the way."""
    return solution._notes


def largest_residual(residuals: Residuals) -> float:
    return float(np.max([residuals.feasibility, residuals.incentives, residuals.gap]))  # Unlike max, it keeps a NaN.
