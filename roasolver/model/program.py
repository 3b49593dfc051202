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
"""Solvers try these in turn, or only the first on a first try. Larger ones resolve more digits, but may fail."""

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
        gains = np.maximum(market.variable_value, 0) * market.variable_ties * ceilings
        utilities = sums(market.variable_pair, gains, market.pairs)
        # A large negative value, like −1e20, limits the allocation, so its column gets a smaller unit. So does a likely
        # negative value, because an optimal auction destroys no more value than the welfare.
        highest = max(market.values.max(), market.posted_price_revenue)
        welfare_shares = market.probabilities[market.variable_pair] * ceilings / welfare
        losses = -market.variable_value * np.maximum(1 / highest, welfare_shares)
        supplies = ceilings / np.maximum(losses, 1)
        units = np.append(supplies, np.where(utilities > 0, utilities, welfare))
        return cls(market, bidders, units / magnification, welfare / SCALED_WELFARE / magnification**2, magnification)

    def suits(self, bidders: Floats) -> bool:
        """Whether a model built for the reference serves these bidders too. With grades, its rows depend on them."""
        low, high = (1, 1) if self.market.grades else _REUSE_RANGE
        ratios = bidders / self.reference
        return bool(ratios.min() >= low and ratios.max() <= high)

    def objective(self) -> Floats:
        """(columns,): the coefficients of the revenue, which is maximised."""
        return rows.revenue_row(self.market) * self.units / self.money

    def upper_bounds(self, bidders: Floats) -> Floats:
        """(columns,): the bounds that Border's constraints put on each variable alone. All lower bounds are zero."""
        return np.append(border.ceilings(self.market, bidders), np.full(self.market.pairs, np.inf)) / self.units

    def incentive_rows(self, arcs: Arcs) -> Rows:
        return self._balanced(rows.incentive_rows(self.market, arcs))

    def pair_rows(self) -> Rows:
        """The rows among one pair's own variables, which every solver holds from the start."""
        return self._balanced(rows.order_rows(self.market) + rows.claim_rows(self.market, self.reference))

    def border_rows(self, bidders: Floats, sets: border.Sets) -> Rows:
        unscaled = rows.border_rows(self.market, bidders, sets).in_units(self.units)
        return unscaled.times(self.magnification / unscaled.limits)

    def supply(self, point: Floats) -> Floats:
        return (point * self.units)[: self.market.variables]

    def auction(self, bidders: Floats, point: Floats) -> Auction:
        supply, utilities = np.split(point * self.units, [self.market.variables])
        return feasible_auction(self.market, bidders, supply, utilities)

    def _balanced(self, unscaled: Rows) -> Rows:
        in_units = unscaled.in_units(self.units)
        return in_units.times(1 / in_units.largest())


def model_size(market: Market) -> tuple[int, int]:
    """Count the variables and rows that CPLEX gets before any cut. Its model has one extra, integer variable."""
    order_rows = (~market.opens_group).sum()
    claim_rows = (np.bincount(market.claim) > 1).sum() if market.grades else 0
    return market.variables + market.pairs + 1, count_arcs(market) + int(order_rows + claim_rows)
