"""A saved auction as a `Solution`: the file gives its tables, and a fresh solution of its trial gives the bound."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.analysis.audit import Audit
from roasolver.arrays import PADDING, Floats, Ints
from roasolver.clock import Clock
from roasolver.menus.trial import AuctionOutcome
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.arguments import UNIT_DEMAND
from roasolver.problem.market import PairFlow
from roasolver.problem.setting import Setting, trial_model
from roasolver.problem.solution import ClassTables, Flow, MarketSolution, Solution, largest_residual
from roasolver.theory.tolerances import AUDIT_SHARE


@dataclass(frozen=True, eq=False)
class LoadedLift:
    """A `Lift` that reduces nothing, since a file's auction need not be symmetric. Pickles name the fields."""

    reduced: MarketSolution
    market_class: Ints
    allocation: Floats
    """(classes, types, items)"""
    prices: Floats
    """(classes, types)"""
    virtual_values: Floats
    """(classes, types, items)"""
    bounding_flow: Flow

    @property
    def item_order(self) -> Ints:
        return np.arange(self.allocation.shape[2])

    @property
    def orbit_of_type(self) -> Ints:
        return np.arange(self.allocation.shape[1])

    def cells(self, types: slice, items: slice) -> Ints:
        return self.orbit_of_type[types, None] * len(self.item_order) + self.item_order[items]

    def tables(self, bidder_class: int) -> ClassTables:
        return ClassTables(self.allocation[bidder_class], self.virtual_values[bidder_class], self.prices[bidder_class])

    def flow(self) -> Flow:
        return self.bounding_flow


def loaded_solution(
    setting: Setting, stated_revenue: float, allocation: Floats, prices: Floats, options: Options
) -> Solution:
    """The solution with these tables, for a setting of one trial. It is certified if it passes `verify`."""
    trial = next(setting.trials())
    tolerance = options.tolerance
    clock = Clock(options.time_limit)
    fresh = solve_trial(setting, replace(options, tolerance=AUDIT_SHARE * tolerance), trial, clock)
    audit = Audit(setting, trial, allocation, prices, tolerance)
    residuals = audit.residuals(stated_revenue, fresh.upper_bound, clock)

    outcome = AuctionOutcome.of_tables(setting, trial, audit.revenue, allocation, prices)
    market = replace(outcome.market, unit_demand=trial_model(setting, trial) == UNIT_DEMAND)
    bidders = np.array(trial, dtype=np.float64)[outcome.market_class != PADDING]
    # The fresh flow runs between the types of another market, so this one has none of its own.
    reduced = MarketSolution(market, bidders, outcome.auction, PairFlow.none(), market.variable_value)
    return replace(
        fresh,
        revenue=audit.revenue + 0.0,
        residuals=residuals,
        certified=largest_residual(residuals) <= tolerance,
        _lift=LoadedLift(reduced, outcome.market_class, allocation, prices, fresh.virtual_values, fresh.flow),
    )
