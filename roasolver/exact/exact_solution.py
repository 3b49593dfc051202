"""Turn a proof into a `Solution`: in fractions for the Python API, and rounded for the code that reads floats.

Where several auctions are optimal, the exact one may differ from the decimal one that it started from. Tables, menus
and pictures must then show the exact auction, so it replaces the decimal one.
"""

import time
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Ints, frozen, scatter, sums
from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import InputError, SolverError
from roasolver.exact.answer import solve_exactly
from roasolver.exact.proof import Fractions, Proof
from roasolver.problem.market import Auction, PairFlow
from roasolver.problem.solution import Flow, MarketSolution, Residuals, Solution
from roasolver.problem.type_table import EVERY
from roasolver.reductions.classes import Lifted, Reducer
from roasolver.theory.flow import virtual_values

_IN_FRACTIONS = ("revenue", "upper_bound", "allocation", "prices", "virtual_values", "flow")


@dataclass(frozen=True, eq=False, repr=False)
class ExactSolution(Solution):
    """A solution whose numbers are Fractions. Its flow runs between the listed types."""

    _proof: Proof = field(kw_only=True)

    @classmethod
    def of(cls, rounded: Solution, proof: Proof) -> "ExactSolution":
        inherited = {each.name: getattr(rounded, each.name) for each in fields(Solution)}
        return cls(**inherited, _proof=proof)

    def __post_init__(self) -> None:
        revenue = self._proof.revenue
        vars(self).update(revenue=revenue, upper_bound=revenue)

    @cached_property
    def allocation(self) -> Fractions:  # type: ignore[override]
        return self._proof.allocation

    @cached_property
    def prices(self) -> Fractions:  # type: ignore[override]
        return self._proof.prices

    @cached_property
    def virtual_values(self) -> Fractions:  # type: ignore[override]
        return self._proof.virtual_values

    @cached_property
    def flow(self) -> Flow:
        arcs = np.array(self._proof.flow, dtype=object).reshape(-1, 4)
        classes, sources, targets = arcs[:, :3].T.astype(np.int64)
        values = self._proof.values
        tables: list[Any] = [classes, values[sources], values[targets], arcs[:, 3]]  # `Flow` is declared for floats.
        return Flow(*map(frozen, tables))

    def __getstate__(self) -> dict[str, object]:
        """Leave out the Fractions. Python 3.10 cannot pickle long ones, and the proof holds them all as text."""
        return {name: value for name, value in vars(self).items() if name not in _IN_FRACTIONS}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()


def proof_of(solution: Solution) -> Proof | None:
    return vars(solution).get("_proof")


def proved(solution: Solution, clock: Clock) -> tuple[Solution, Proof]:
    """Solve a solution's trial exactly. Return the optimum rounded to floats, and its proof."""
    start = time.perf_counter() - solution.seconds
    clock.gap = solution.residuals.gap
    try:
        proof = solve_exactly(solution, clock)
    except (SolverError, InputError, TimeLimitError, MemoryError, ArithmeticError) as error:
        reason = "out of memory" if isinstance(error, MemoryError) else error
        status = "certified" if solution.certified else "not certified"
        known = f"the revenue in decimals is {solution.revenue:.10g}, {status}"
        raise SolverError(f"no exact answer was found ({reason}); {known}") from None
    # The reductions see floats, so they may merge numbers that differ as written. In that case, do not merge.
    lift = _lifted(solution, proof, merge=True) or _lifted(solution, proof, merge=False)
    assert lift is not None
    revenue = float(proof.revenue)
    exact = replace(solution, revenue=revenue, upper_bound=revenue, residuals=Residuals(0.0, 0.0, 0.0), certified=True)
    return replace(exact, seconds=time.perf_counter() - start, _lift=lift), proof


def _lifted(solution: Solution, proof: Proof, merge: bool) -> Lifted | None:
    """Put the proof's auction and flow on the trial's market. Return None if it merges types that they tell apart."""
    setting = solution.setting
    trial = solution.multiplicities
    reduction, bidders = Reducer(setting, merge).apply(trial)
    market = reduction.market
    orbits = reduction.orbits
    pair = reduction.pair[reduction.market_class][:, orbits.orbit_of_type]
    has_bidders = np.array(trial) > 0
    drawn: Flags = (pair != PADDING) & (setting.probabilities > 0) & has_bidders[:, None]
    _, drawn_types = np.nonzero(drawn)
    drawn_pairs = pair[drawn]
    places = orbits.cells(EVERY, EVERY)[drawn_types] % setting.items
    variables = market.variable[drawn_pairs[:, None], places]

    exact_allocation = proof.allocation[drawn]
    exact_profits = proof.prices[drawn] - exact_allocation @ proof.costs
    allocation = exact_allocation.astype(float)
    profits = exact_profits.astype(float)
    market_allocation = scatter(allocation, variables, market.variables)
    market_profits = scatter(profits, drawn_pairs, market.pairs)
    auction = Auction(market_allocation, market_profits)
    merges_allocations = (auction.allocation[variables] != allocation).any()
    merges_prices = (auction.prices[drawn_pairs] != profits).any()
    if merges_allocations or merges_prices:
        return None
    flow = _flow(proof, np.where(drawn, pair, PADDING), reduction.market_class)
    on_market = MarketSolution(market, bidders, auction, flow, virtual_values(market, flow))
    return reduction.invert(on_market)


def _flow(proof: Proof, pair: Ints, market_class: Ints) -> PairFlow:
    """The flow between the pairs in a (classes, types) table. Merged classes use the flow of their first one."""
    present = np.flatnonzero((pair != PADDING).any(axis=1))
    arcs = np.array(proof.flow, dtype=object).reshape(-1, 4)
    classes = arcs[:, 0].astype(np.int64)
    types = arcs[:, 1:3].astype(np.int64)
    ends = pair[classes[:, None], types]
    _, firsts = np.unique(market_class[present], return_index=True)
    is_of_first_class = np.isin(classes, present[firsts])
    joins_two_pairs = (ends != PADDING).all(axis=1) & (ends[:, 0] != ends[:, 1])
    kept = is_of_first_class & joins_two_pairs
    distinct, arc = np.unique(ends[kept], axis=0, return_inverse=True)
    amounts: Floats = sums(arc.ravel(), arcs[kept, 3].astype(float), len(distinct))
    return PairFlow.of_positive(distinct[:, 0], distinct[:, 1], amounts)
