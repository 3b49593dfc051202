"""The linear program of a solved trial, with the rows that are worth writing to a file."""

from dataclasses import dataclass

from roasolver.model import rows
from roasolver.model.binding import binding_sets
from roasolver.problem.arrays import Floats, Ints
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory import border, incentives

_MAX_ARCS = 100_000
"""With more BIC rows than this, only those that carry the dual flow are kept, so that the file stays manageable."""


@dataclass(frozen=True, eq=False)
class ExportedProgram:
    """Its optimum is a certified trial's revenue, because it has every row that the certificate's bound rests on."""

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
    sets = binding_sets(reduced, solution.upper_bound, solution.setting.name)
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
