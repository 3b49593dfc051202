"""The linear program of a solved trial, with the rows that are worth writing to a file."""

from dataclasses import dataclass

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints, gather
from roasolver.model import rows
from roasolver.problem.solution import MarketSolution, Solution, lift_of
from roasolver.theory import border, incentives
from roasolver.theory.tolerances import BINDING_SLACK, NEEDED_ROW_SHARE

_MAX_ARCS = 100_000
"""With more BIC rows than this, only those that carry the dual flow are kept, so that the file stays manageable."""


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
    reduced = lift_of(solution).reduced
    market, bidders = reduced.market, reduced.bidders
    keep_all = incentives.count_arcs(market) <= _MAX_ARCS
    arcs = incentives.all_arcs(market) if keep_all else (reduced.flow.sources, reduced.flow.targets)
    sets = _binding_sets(reduced, solution.upper_bound, solution.setting.name)
    border_rows = rows.border_rows(market, bidders, sets)
    return ExportedProgram(
        rows.revenue_row(market),
        arcs,
        rows.incentive_rows(market, arcs),
        rows.order_rows(market),
        rows.claim_rows(market, bidders),
        border_rows.times(1 / border_rows.limits),
        sets.family,
        border.ceilings(market, bidders),
    )


def _binding_sets(reduced: MarketSolution, upper_bound: float, name: str) -> border.Sets:
    """Return the prefixes of the ranking after which the virtual value falls. The bound is a weighted sum of these."""
    market, bidders = reduced.market, reduced.bidders
    ranking = border.rank(market, bidders, reduced.virtual_values)
    ranked_values = gather(market.highest_in_claim(reduced.virtual_values), ranking.claims)
    falls: Floats = -np.diff(np.maximum(ranked_values, 0), append=0)
    tight = ranking.ratios(reduced.auction.allocation * bidders[market.variable_class]) > 1 - BINDING_SLACK
    needed = falls * ranking.capacity > NEEDED_ROW_SHARE * upper_bound
    ends = (falls > 0) & (tight | needed)
    limits.LP_COEFFICIENTS.check(int(ends.sum()) * ends.shape[1], f"the LP of {name}")
    return ranking.prefixes(ends)
