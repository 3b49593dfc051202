"""The dual values that the certificate needs. CPLEX has lazy constraints only in a MIP, and a MIP has no duals."""

from roasolver.arrays import Floats
from roasolver.clock import TimeLimitError
from roasolver.model.program import Program
from roasolver.problem.market import PairFlow
from roasolver.solvers.base import Context
from roasolver.solvers.highs.relaxation import Relaxation
from roasolver.theory import border
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import all_arcs
from roasolver.theory.tolerances import BINDING_SLACK


def dual_flow(program: Program, cuts: list[border.Sets], point: Floats, context: Context) -> PairFlow:
    """Solve one LP over the rows that bind at the optimal `point`, and turn its duals into a flow.

    With the cuts, those rows may be more than the Community Edition takes, so HiGHS solves it.
    """
    market = program.market
    max_slack = BINDING_SLACK * program.magnification

    liars, reports = all_arcs(market)
    binds = program.incentive_rows((liars, reports)).slack(point) < max_slack
    binding_arcs = liars[binds], reports[binds]

    sets = border.Sets.joined([border.whole_families(market), *cuts])
    binds = program.border_rows(context.bidders, sets).slack(point) < max_slack
    binding_sets = sets[binds]

    relaxation = Relaxation(program, context.bidders, binding_arcs, binding_sets)
    try:
        optimum = relaxation.solve(context.clock)
    except TimeLimitError:  # The auction is still worth having.
        return PairFlow.none()
    return conserved(market, optimum.rough_flow, optimum.sink)
