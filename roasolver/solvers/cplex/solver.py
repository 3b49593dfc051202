"""`--solver cplex`: the thesis's method, with tighter bounds and many cuts per oracle call."""

from roasolver.arrays import Floats
from roasolver.model.program import MAX_CUTS_PER_FAMILY, Program
from roasolver.solvers.cplex.thesis import ThesisSolver
from roasolver.theory import border


class CplexSolver(ThesisSolver):
    def upper_bounds(self, program: Program, bidders: Floats) -> Floats:
        """(columns,): Border's constraint on each single variable, which saves the oracle from finding it."""
        return program.upper_bounds(bidders)

    def oracle(self, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
        """Find several violated sets for each item, spread along its ranking."""
        ranking = border.shaded_ranking(self._market, bidders, supply)
        ratios = ranking.ratios(supply)
        ends = border.spread(ratios, threshold, MAX_CUTS_PER_FAMILY)
        return ranking.prefixes(ends), float(ratios.max())
