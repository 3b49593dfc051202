"""The linear program in units that a simplex code can trust.

No one unit of money suits values from 1 to 1e6 with probabilities down to 1e-12. So each supply is counted in
its own ceiling and each utility in the most that its type could gain. Every column then ranges over about
[0, 1], and a solver's absolute tolerances become relative ones.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, sums
from roasolver.model import rows
from roasolver.model.rows import Rows
from roasolver.problem.market import Auction, Market
from roasolver.theory import border
from roasolver.theory.incentives import Arcs, count_arcs
from roasolver.theory.repair import feasible_auction

COMMUNITY_LIMIT = 1_000
"""The licence of the `cplex` wheel allows this many variables, and this many rows."""

MAX_CUTS_PER_FAMILY = 16
"""An oracle call adds up to this many Border rows per family. It is a judgement: more rows, but fewer rounds."""

MAGNIFICATIONS = (1.0, 1e3, 1e5)
"""Larger ones resolve more digits, but may fail."""

SCALED_WELFARE = 100.0
"""The first-best welfare in the objective's units, which lifts rare types' costs over the dual tolerance."""

_REUSE_RANGE = (1 / 4, 128)
"""Units are reused while the numbers of bidders stay within these multiples of the reference. It is a judgement."""


@dataclass(frozen=True, eq=False)
class Program:
    market: Market
    reference: Floats
    """The numbers of bidders that the units were made for."""
    units: Floats
    """(columns,): the unit in which each column is counted."""
    money: float
    """The objective's unit."""
    magnification: float
    """The factor on every row and bound. In effect, it divides the solver's tolerances."""

    @classmethod
    def of(cls, market: Market, bidders: Floats, magnification: float = 1.0) -> "Program":
        ceilings = border.ceilings(market, bidders)
        welfare = border.expected_highest(market, bidders, market.variable_value) or 1.0
        supply_units = _supply_units(market, ceilings, welfare)
        utility_units = _utility_units(market, ceilings, welfare)
        units = np.append(supply_units, utility_units) / magnification
        money = welfare / SCALED_WELFARE / magnification**2
        return cls(market, bidders, units, money, magnification)

    def suits(self, bidders: Floats) -> bool:
        """Whether a model built for the reference serves these bidders too. With grades, its rows depend on them."""
        low, high = (1, 1) if self.market.grades else _REUSE_RANGE
        ratios = bidders / self.reference
        return bool(ratios.min() >= low and ratios.max() <= high)

    def objective(self) -> Floats:
        """(columns,): the coefficients of the revenue, which is maximised."""
        return rows.revenue_row(self.market) * self.units / self.money

    def lower_bounds(self) -> Floats:
        """(columns,): no supply is negative, and IR bounds the utilities."""
        supplies = np.zeros(self.market.variables)
        utilities = rows.participation_bounds(self.market)
        return np.append(supplies, utilities) / self.units

    def upper_bounds(self, bidders: Floats) -> Floats:
        """(columns,): the bounds that Border's constraints put on each variable alone."""
        supplies = border.ceilings(self.market, bidders)
        utilities = np.full(self.market.pairs, np.inf)
        return np.append(supplies, utilities) / self.units

    def incentive_rows(self, arcs: Arcs) -> Rows:
        """The BIC rows of these arcs."""
        return self._balanced(rows.incentive_rows(self.market, arcs))

    def pair_rows(self) -> Rows:
        """The rows among one pair's own variables, which every solver holds from the start."""
        if self.market.opens_group.all() and not self.market.grades:
            return Rows.none()
        order_rows = rows.order_rows(self.market)
        claim_rows = rows.claim_rows(self.market, self.reference)
        return self._balanced(order_rows + claim_rows)

    def border_rows(self, bidders: Floats, sets: border.Sets) -> Rows:
        """The Border rows of these sets, each divided by its capacity."""
        unscaled = rows.border_rows(self.market, bidders, sets)
        in_units = unscaled.in_units(self.units)
        return in_units.times(self.magnification / in_units.limits)

    def supply(self, point: Floats) -> Floats:
        """(variables,): the supplies `x` at a solver's point."""
        columns = point * self.units
        return columns[: self.market.variables]

    def auction(self, bidders: Floats, point: Floats) -> Auction:
        """The auction at a solver's point."""
        columns = point * self.units
        supply = columns[: self.market.variables]
        utilities = columns[self.market.variables :]
        return feasible_auction(self.market, bidders, supply, utilities)

    def row_duals(self, scaled: Rows, multipliers: Floats) -> Floats:
        """(rows,): the duals of the rows as they were before scaling, from a solver's multipliers."""
        return multipliers * scaled.scales * self.money

    def sink(self, reduced_gains: Floats) -> Floats:
        """(pairs,): the duals of IR, from a solver's (columns,) reduced gains."""
        bound_duals = -reduced_gains * self.money / self.units
        return bound_duals[self.market.variables :]

    def _balanced(self, unscaled: Rows) -> Rows:
        """Rewrite rows in the program's units, with a largest coefficient of 1 in each."""
        in_units = unscaled.in_units(self.units)
        return in_units.times(1 / in_units.largest())


def magnifications(is_first_try: bool) -> tuple[float, ...]:
    """The magnifications that a simplex solver tries in turn. On a first try, it leaves failures to other solvers."""
    return MAGNIFICATIONS[:1] if is_first_try else MAGNIFICATIONS


def model_size(market: Market) -> tuple[int, int]:
    """Count the variables and rows that CPLEX gets before any cut. Its model has one extra, integer variable."""
    variables = market.variables + market.pairs + 1
    order_rows = np.count_nonzero(~market.opens_group)
    claim_sizes = np.bincount(market.claim)
    claim_rows = np.count_nonzero(claim_sizes > 1)
    return variables, count_arcs(market) + int(order_rows + claim_rows)


def _supply_units(market: Market, ceilings: Floats, welfare: float) -> Floats:
    """(variables,): each supply's ceiling, or less if its value is negative.

    A large negative value, like −1e20, limits the allocation. So does a likely negative value, because an optimal
    auction destroys no more value than the welfare.
    """
    highest = max(market.values.max(), market.posted_price_revenue)
    probabilities = market.probabilities[market.variable_pair]
    welfare_shares = probabilities * ceilings / welfare
    relative_losses = -market.variable_value * np.maximum(1 / highest, welfare_shares)
    units: Floats = ceilings / np.maximum(relative_losses, 1)
    return units


def _utility_units(market: Market, ceilings: Floats, welfare: float) -> Floats:
    """(pairs,): the most that each pair could gain, or the welfare if it can gain nothing."""
    positive_values = np.maximum(market.variable_value, 0)
    gains = positive_values * market.variable_ties * ceilings
    max_utilities = sums(market.variable_pair, gains, market.pairs)
    return np.where(max_utilities > 0, max_utilities, welfare)
