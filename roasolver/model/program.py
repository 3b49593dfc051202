"""The linear program in units that a simplex code can trust.

No one unit of money suits values from 1 to 1e6 with probabilities down to 1e-12. So each supply is counted in
its own ceiling and each utility in the most that its type could gain. Every column then ranges over about
[0, 1], and a solver's absolute tolerances become relative ones.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.model import rows
from roasolver.model.rows import Rows
from roasolver.problem.arrays import Floats, sums
from roasolver.problem.market import Auction, Market
from roasolver.theory import border
from roasolver.theory.incentives import Arcs, count_arcs
from roasolver.theory.repair import feasible_auction

COMMUNITY_LIMIT = 1_000
"""The most variables, and the most rows, that the licence of the `cplex` wheel allows."""

MAX_CUTS_PER_FAMILY = 16
"""The most Border rows that an oracle call adds for each family."""

MAGNIFICATIONS = (1.0, 1e3, 1e5)
"""The units to try in turn. Finer ones resolve more digits, at the risk of a solver's giving up.

A solver on a budget tries only the first.
"""

SCALED_WELFARE = 100.0
"""The first-best welfare in the objective's units, which lifts rare types' costs over the dual tolerance."""

_REUSE_RANGE = (1 / 4, 128)
"""Units made for some numbers of bidders serve from this fraction of them to this multiple."""


@dataclass(frozen=True, eq=False)
class Program:
    market: Market
    reference: Floats
    """The numbers of bidders that the units were made for."""
    units: Floats
    """(columns,)"""
    money: float
    """The objective's unit."""
    magnification: float
    """Multiplies every row and bound, which divides the solver's tolerances by as much."""

    @classmethod
    def of(cls, market: Market, bidders: Floats, magnification: float = 1.0) -> "Program":
        ceilings = border.ceilings(market, bidders)
        welfare = border.expected_highest(market, bidders, market.variable_value) or 1.0
        gains = np.maximum(market.variable_value, 0) * market.variable_ties * ceilings
        utilities = sums(market.variable_pair, gains, market.pairs)
        # A large negative value, like −1e20, bounds the allocation, so the column gets a smaller unit. So does a common
        # one, because an optimal auction destroys no more value than the welfare.
        highest = max(market.values.max(), market.posted_price_revenue)
        losses = -market.variable_value * np.maximum(
            1 / highest, market.probabilities[market.variable_pair] * ceilings / welfare
        )
        supplies = ceilings / np.maximum(losses, 1)
        units = np.append(supplies, np.where(utilities > 0, utilities, welfare))
        return cls(market, bidders, units / magnification, welfare / SCALED_WELFARE / magnification**2, magnification)

    def suits(self, bidders: Floats) -> bool:
        """Whether a model built for the reference serves these bidders too. The claims' rows of grades do not."""
        ratios, (least, most) = bidders / self.reference, (1, 1) if self.market.grades else _REUSE_RANGE
        return bool(ratios.min() >= least and ratios.max() <= most)

    def objective(self) -> Floats:
        """(columns,), to maximise."""
        return rows.revenue_row(self.market) * self.units / self.money

    def upper_bounds(self, bidders: Floats) -> Floats:
        """(columns,): the Border sets of one variable each. All lower bounds are zero."""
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
    """The variables and rows of the whole model before any cut, as CPLEX gets it, with one integer variable."""
    pair_rows = (~market.opens_group).sum() + ((np.bincount(market.claim) > 1).sum() if market.grades else 0)
    return market.variables + market.pairs + 1, count_arcs(market) + int(pair_rows)
