"""The dual values that the certificate needs. CPLEX has lazy constraints only in a MIP, and a MIP has no duals."""

import contextlib

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError, importing
from roasolver.model.program import Program
from roasolver.model.tolerances import BINDING_SLACK
from roasolver.problem.market import PairFlow
from roasolver.solvers.cplex.model import CplexModel, SizeLimitError
from roasolver.solvers.vertex import Vertex
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import all_arcs


def dual_flow(program: Program, model: CplexModel, point: Floats, clock: Clock) -> PairFlow:
    """Solve the model again as an LP with the cuts that bind at the optimal `point`, and make its duals a flow."""
    try:
        vertex = _solve_again(program, model, point, clock)
    except TimeLimitError:  # The auction is still worth having.
        return PairFlow.none()
    return flow_at(program, model, vertex)


def flow_at(program: Program, model: CplexModel, vertex: Vertex) -> PairFlow:
    """The flow of an LP's duals. The model's first rows are those of `all_arcs`."""
    liars, reports = all_arcs(program.market)
    row_duals = program.row_duals(model.rows, vertex.multipliers)
    rough_flow = PairFlow.of_positive(liars, reports, row_duals[: len(liars)])
    return conserved(program.market, rough_flow, program.sink(vertex.reduced_gains))


def _solve_again(program: Program, model: CplexModel, point: Floats, clock: Clock) -> Vertex:
    max_slack = BINDING_SLACK * program.magnification
    cuts = model.cuts[model.cuts.slack(point) < max_slack]
    with contextlib.suppress(SizeLimitError):
        return model.solve_with(cuts, clock)

    # The cuts took the LP over the Community Edition's limit, so HiGHS solves it.
    with importing():
        from roasolver.solvers.highs.model import HighsModel

    binds = model.rows.slack(point) < max_slack
    relaxation = HighsModel(program.objective(), program.lower_bounds(), model.upper)
    relaxation.add(model.rows[binds] + cuts)
    vertex = relaxation.solve(clock)
    multipliers = np.zeros(len(model.rows))
    multipliers[binds] = vertex.multipliers[: np.count_nonzero(binds)]
    return Vertex(vertex.point, multipliers, vertex.reduced_gains)
