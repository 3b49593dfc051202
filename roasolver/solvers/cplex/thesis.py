"""The thesis's own method, which `--solver thesis` runs on every type as listed, with no merging or symmetry.

CPLEX is given the objective, IR and every BIC constraint. Border's constraints are too many to list, so whenever CPLEX
would accept a point, a callback runs the separation oracle on it, and adds the constraint that the point violates.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import Floats, blocks
from roasolver.clock import Clock
from roasolver.model.program import Program, magnifications
from roasolver.model.rows import Rows
from roasolver.model.tolerances import CUT_SHARE
from roasolver.problem.market import Market
from roasolver.solvers.base import AttemptFailedError, Candidate, Context
from roasolver.solvers.cplex.duals import dual_flow
from roasolver.solvers.cplex.model import CplexModel, SizeLimitError
from roasolver.solvers.cplex.size import check_size, over_the_limit
from roasolver.theory import border
from roasolver.theory.incentives import all_arcs

_MAX_FIRST_CALLS = 1_000
_MAX_CALLS = 200_000
"""Safeguards against an endless loop of cuts, on a first try and otherwise. They are judgements."""


def build_model(program: Program, clock: Clock) -> CplexModel:
    """Give CPLEX the objective, IR and BIC: equations (1) to (3) of docs/method.md."""
    objective = program.objective()
    ir_bounds = program.lower_bounds()
    model = CplexModel(objective, ir_bounds)

    liars, reports = all_arcs(program.market)
    for block in blocks(len(liars), program.market.items + 2):
        clock.check()
        bic_rows = program.incentive_rows((liars[block], reports[block]))
        model.add(bic_rows)

    model.add(program.pair_rows())  # There are none without symmetry or grades.
    return model


def separation_oracle(market: Market, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
    """Find the first set `S` that violates Border's constraint, equation (4) of docs/method.md:

        Σ_S n_b p_bt π_bt  ≤  1 − Π_b (1 − p_b(S))^n_b.

    Item by item, it tries the sets of all pairs whose shaded value, equation (5), is at least some level. A set counts
    as violated if its ratio of left side to right side is over `threshold`. The largest ratio is returned too.
    """
    ranking, ends_level = border.shaded_levels(market, bidders, supply)
    ratios = ranking.ratios(supply)
    violated = ends_level & (ratios > threshold)
    violated_so_far = np.cumsum(violated).reshape(violated.shape)
    first_violated = violated & (violated_so_far == 1)
    return ranking.prefixes(first_violated), float(ratios.max())


class ThesisSolver:
    """Solves a market's trials. The numbers of bidders change only bounds and cuts, so one model serves several."""

    def __init__(self, market: Market) -> None:
        check_size(market)
        self._market = market
        self._kept: tuple[Program, CplexModel] | None = None

    def candidates(self, context: Context) -> Iterator[Candidate]:
        for magnification in magnifications(context.is_first_try):
            try:
                program, model = self._model(context, magnification)
                model.bound(self.upper_bounds(program, context.bidders))
                candidate = self.solve(program, model, context)
                if not model.abandoned:
                    self._kept = program, model
                yield candidate
            except SizeLimitError:
                raise over_the_limit(self._market) from None
            except AttemptFailedError as error:
                self._kept = None
                context.notes.append(str(error))

    def solve(self, program: Program, model: CplexModel, context: Context) -> Candidate:
        """Solve with the oracle in the callback, and then find the flow that the certificate needs."""
        callback = _BorderCallback(self, program, context)
        point = model.solve(callback, context.clock)
        auction = program.auction(context.bidders, point)
        flow = dual_flow(program, model, point, context.clock)
        return Candidate(auction, flow)

    def upper_bounds(self, program: Program, bidders: Floats) -> Floats:
        """(columns,): the only upper bound is `π ≤ 1`, or `x ≤ n`."""
        market = program.market
        supplies = bidders[market.variable_class]
        utilities = np.full(market.pairs, np.inf)
        return np.append(supplies, utilities) / program.units

    def oracle(self, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
        """The sets whose Border constraints should be added, and the largest ratio of supply to capacity."""
        return separation_oracle(self._market, bidders, supply, threshold)

    def _model(self, context: Context, magnification: float) -> tuple[Program, CplexModel]:
        """Take the kept model if it suits, or build a new one. The caller keeps it again only if it solves."""
        kept, self._kept = self._kept, None
        if kept is not None:
            program, model = kept
            if program.magnification == magnification and program.suits(context.bidders):
                return program, model
        program = Program.of(self._market, context.bidders, magnification)
        return program, build_model(program, context.clock)


class _BorderCallback:
    """What CPLEX's lazy-constraint callback does in one solve: run the oracle, and return the rows to add."""

    def __init__(self, solver: ThesisSolver, program: Program, context: Context) -> None:
        self._solver = solver
        self._program = program
        self._context = context
        self._last_point = np.empty(0)
        self._calls = 0

    def __call__(self, point: Floats) -> Rows:
        context = self._context
        if np.array_equal(point, self._last_point):
            return Rows.none()  # The cuts were within CPLEX's tolerance. The certificate will judge.
        max_calls = _MAX_FIRST_CALLS if context.is_first_try else _MAX_CALLS
        if self._calls >= max_calls:
            raise AttemptFailedError(f"CPLEX did not finish within {max_calls:,} oracle calls")
        self._last_point = point
        self._calls += 1
        context.oracle_calls += 1

        supply = self._program.supply(point)
        threshold = 1 + CUT_SHARE * context.tolerance
        violated, largest_ratio = self._solver.oracle(context.bidders, supply, threshold)
        context.clock.gap = max(largest_ratio - 1, 0.0)
        return self._program.border_rows(context.bidders, violated)
