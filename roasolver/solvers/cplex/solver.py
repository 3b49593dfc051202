"""`--solver cplex`: the thesis's method, with tighter bounds and many cuts per oracle call."""

from roasolver.arrays import Floats
from roasolver.model.program import MAX_CUTS_PER_FAMILY, Program
from roasolver.model.rows import Rows
from roasolver.solvers.base import Candidate, Context
from roasolver.solvers.cplex.duals import flow_at
from roasolver.solvers.cplex.model import CplexModel
from roasolver.solvers.cplex.thesis import ThesisSolver
from roasolver.theory import border


class CplexSolver(ThesisSolver):
    def solve(self, program: Program, model: CplexModel, context: Context) -> Candidate:
        if context.bidders.sum() > 1:
            return super().solve(program, model, context)
        # A lone bidder's Border constraints are just the upper bounds, so one LP does it all.
        vertex = model.solve_with(Rows.none(), context.clock)
        auction = program.auction(context.bidders, vertex.point)
        return Candidate(auction, flow_at(program, model, vertex))

    def upper_bounds(self, program: Program, bidders: Floats) -> Floats:
        """(columns,): Border's constraint on each single variable, which saves the oracle from finding it."""
        return program.upper_bounds(bidders)

    def oracle(self, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
        """Find several violated sets for each item, spread along its ranking."""
        ranking = border.shaded_ranking(self._market, bidders, supply)
        ratios = ranking.ratios(supply)
        ends = border.spread(ratios, threshold, MAX_CUTS_PER_FAMILY)
        return ranking.prefixes(ends), float(ratios.max())
