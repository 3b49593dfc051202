"""A solved trial. Its tables are lifted from the reduced market only when somebody asks for them.

The functions at the end are the internal interface: what the package's other modules may ask of a solution.
Pickles name the fields of these classes, so those keep their names, and a new field needs a default.
"""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from roasolver.arrays import Floats, Ints, frozen
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.type_table import EVERY


@dataclass(frozen=True)
class Residuals:
    """The three relative errors of a solution. It is certified when none of them is over the tolerance.

    Attributes
    ----------
    feasibility : float
        The largest share by which a set of types wins an item more often than one of them is present.
    incentives : float
        The largest gain of a type from misreporting or leaving, relative to the larger of its price and the revenue
        per bidder.
    gap : float
        The relative distance between the revenue and its upper bound.
    """

    feasibility: float
    incentives: float
    gap: float


@dataclass(frozen=True, eq=False)
class Flow:
    """The dual flow that proves a solution's upper bound. Each arc is an incentive constraint between two types.

    With interchangeable items, the arcs join sorted types that stand for all their reorderings, unless the solution
    is exact.

    Attributes
    ----------
    bidder_class : ndarray of shape (arcs,)
        The class of each arc, counting from 0.
    source : ndarray of shape (arcs, items)
        The values of the type that might lie.
    target : ndarray of shape (arcs, items)
        The values of the type that it would report.
    amount : ndarray of shape (arcs,)
        The flow on each arc.
    """

    bidder_class: Ints
    source: Floats
    target: Floats
    amount: Floats

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(_refrozen(state))


@dataclass(frozen=True, eq=False)
class MarketSolution:
    """A solution as the solvers and the certificate see it."""

    market: Market
    bidders: Floats
    auction: Auction
    flow: PairFlow
    virtual_values: Floats
    profile_allocation: Floats | None = None
    """With unit demand, the allocation over whole profiles. It is None if the winner's favourite item is sold."""


@dataclass(frozen=True, eq=False)
class Answer:
    """The best that was found for a trial's market, as the certificate has measured it."""

    reduced: MarketSolution
    upper_bound: float
    residuals: Residuals
    solver: str


@dataclass(frozen=True, eq=False)
class ClassTables:
    """One class's part of a solution, for each type up to symmetry."""

    allocation: Floats
    """(orbits, items)"""
    virtual_values: Floats
    """(orbits, items)"""
    prices: Floats
    """(orbits,)"""


class Lift(Protocol):
    """The solution of a reduced market, and the mapping back to the types and items of the original trial."""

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
        """(types,): each type's row in a `ClassTables`. An orbit is a type with all its symmetric reorderings."""

    def cells(self, types: slice, items: slice) -> Ints:
        """(types, items): where a block of the setting's types stands in a flattened table of a `ClassTables`."""

    def tables(self, bidder_class: int) -> ClassTables: ...

    def flow(self) -> Flow: ...


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One trial's auction, with the evidence that it is optimal, as `solve` and `solve_all` return it.

    A solution is immutable, and its arrays are read-only and computed when first used. Their types are the rows of
    ``setting.values``. With ``exact=True``, the revenue, the bound and the arrays hold Fractions.

    Attributes
    ----------
    setting : Setting
        The setting that was solved.
    multiplicities : tuple of int
        The number of bidders in each class.
    revenue : float
        The auction's expected revenue, less the seller's costs if there are any.
    upper_bound : float
        No feasible, individually rational and Bayesian incentive compatible auction earns more. This holds even if
        the solution is not certified.
    residuals : Residuals
        The relative errors in feasibility, incentives and optimality.
    certified : bool
        Whether every residual is within the tolerance.
    solver : str
        The solver that found the auction, or one that was tried if a simple auction had to be used instead.
    oracle_calls : int
        The number of calls to the separation oracle for Border's constraints. For "splitting", it counts projections.
    seconds : float
        The time taken.
    allocation : ndarray of shape (classes, types, items)
        The probability that a bidder of each class and type wins each item.
    prices : ndarray of shape (classes, types)
        The expected payment of such a bidder.
    virtual_values : ndarray of shape (classes, types, items)
        The virtual values behind the upper bound. They are NaN where no bidder of the class has the type.
    flow : Flow
        The dual flow that gives the virtual values.
    """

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
        """The probability that a bidder wins each item, as a (classes, types, items) array."""
        cells = self._lift.cells(EVERY, EVERY)
        return self._stacked(lambda tables: tables.allocation.take(cells))

    @cached_property
    def prices(self) -> Floats:
        """A bidder's expected payment, as a (classes, types) array."""
        return self._stacked(lambda tables: tables.prices[self._lift.orbit_of_type])

    @cached_property
    def virtual_values(self) -> Floats:
        """The virtual values, as a (classes, types, items) array with NaN where no bidder has the type."""
        cells = self._lift.cells(EVERY, EVERY)
        return self._stacked(lambda tables: tables.virtual_values.take(cells))

    @cached_property
    def flow(self) -> Flow:
        """The flow that gives `virtual_values`."""
        return self._lift.flow()

    def _stacked(self, table: Callable[[ClassTables], Floats]) -> Floats:
        return frozen(np.stack([table(self._lift.tables(each)) for each in range(self.setting.classes)]))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(_refrozen(state))

    def __repr__(self) -> str:
        return (
            f"<Solution multiplicities={reprlib.repr(self.multiplicities)} revenue={float(self.revenue):.7g} "
            f"upper_bound={float(self.upper_bound):.7g} certified={self.certified} solver={self.solver!r}>"
        )

    def _repr_html_(self) -> str:
        """Return the HTML tables that a notebook shows."""
        from roasolver.formats.write.notebook import solution_html

        return solution_html(self)


def _refrozen(state: dict[str, object]) -> dict[str, object]:
    """Make the arrays read-only again, because pickling and copying lose that flag."""
    return {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in state.items()}


def lift_of(solution: Solution) -> Lift:
    """The solution on its reduced market, and the way back to the setting's types."""
    return solution._lift


def notes_of(solution: Solution) -> tuple[str, ...]:
    """Messages about attempts that failed, or a time limit that ran out."""
    return solution._notes


def largest_residual(residuals: Residuals) -> float:
    return float(np.max([residuals.feasibility, residuals.incentives, residuals.gap]))  # Unlike max, it keeps a NaN.
