"""The linear program of a solved trial, with the rows that are worth writing to a file."""

from dataclasses import dataclass

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints, gather
from roasolver.model import rows
from roasolver.model.tolerances import BINDING_SLACK
from roasolver.problem.setting import refuse_unit_demand
from roasolver.problem.solution import MarketSolution, Solution, lift_of
from roasolver.theory import border, incentives

_MAX_ARCS = 100_000
"""With more BIC rows than this, only those that carry the dual flow are kept, so that the file stays manageable."""

_NEEDED_ROW_SHARE = 1e-12
"""A Border row that is not quite tight is kept if this share of the bound rests on it."""


@dataclass(frozen=True, eq=False)
class ExportedProgram:
    """A program with every row that the certificate's bound rests on, so its optimum is a certified trial's revenue."""

    objective: Floats
    arcs: tuple[Ints, Ints]
    """For each incentive row, the pair that might lie and the pair that it would report."""
    incentive_rows: rows.Rows
    order_rows: rows.Rows
    claim_rows: rows.Rows
    border_rows: rows.Rows
    border_families: Ints
    """The family of each Border row."""
    ceilings: Floats
    """The upper bound of each allocation variable."""


def exported_program(solution: Solution) -> ExportedProgram:
    refuse_unit_demand(solution.setting, solution.multiplicities, "--export-lp")
    reduced = lift_of(solution).reduced
    market = reduced.market
    bidders = reduced.bidders
    if incentives.count_arcs(market) <= _MAX_ARCS:
        arcs = incentives.all_arcs(market)
    else:
        arcs = reduced.flow.sources, reduced.flow.targets
    sets = _binding_sets(reduced, solution.upper_bound, solution.setting.name)
    border_rows = rows.border_rows(market, bidders, sets)
    return ExportedProgram(
        objective=rows.revenue_row(market),
        arcs=arcs,
        incentive_rows=rows.incentive_rows(market, arcs),
        order_rows=rows.order_rows(market),
        claim_rows=rows.claim_rows(market, bidders),
        border_rows=border_rows.times(1 / border_rows.limits),
        border_families=sets.family,
        ceilings=border.ceilings(market, bidders),
    )


def _binding_sets(reduced: MarketSolution, upper_bound: float, name: str) -> border.Sets:
    """Return the prefixes of the ranking after which the virtual value falls. The bound is a weighted sum of these."""
    market = reduced.market
    ranking = border.rank(market, reduced.bidders, reduced.virtual_values)
    claim_values = market.highest_in_claim(reduced.virtual_values)
    ranked_values = np.maximum(gather(claim_values, ranking.claims), 0)
    falls: Floats = -np.diff(ranked_values, append=0)

    supply = reduced.auction.allocation * reduced.bidders[market.variable_class]
    is_tight = ranking.ratios(supply) > 1 - BINDING_SLACK
    parts_of_bound = falls * ranking.capacity
    is_needed = parts_of_bound > _NEEDED_ROW_SHARE * upper_bound
    ends = (falls > 0) & (is_tight | is_needed)

    coefficients = int(ends.sum()) * ends.shape[1]
    limits.LP_COEFFICIENTS.check(coefficients, f"the LP of {name}")
    return ranking.prefixes(ends)
