"""CPLEX with the Border oracle in a lazy-constraint callback, and the thesis's own way to run it."""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import TimeLimitError
from roasolver.errors import SolverError
from roasolver.model.program import COMMUNITY_LIMIT, MAGNIFICATIONS, MAX_CUTS_PER_FAMILY, Program, model_size
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, PairFlow
from roasolver.solvers.base import AttemptFailedError, Candidate, Context
from roasolver.solvers.cplex.model import CplexModel, SizeLimitError, has_size_limit
from roasolver.solvers.highs.relaxation import Relaxation
from roasolver.theory import border
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import all_arcs
from roasolver.theory.tolerances import BINDING_SLACK, CUT_SHARE

_MAX_FIRST_CALLS, _MAX_CALLS = 1_000, 200_000  # Safeguards against an endless loop of cuts. They are judgements.


class CplexSolver:
    """Solves the whole program with CPLEX."""

    def __init__(self, market: Market) -> None:
        self._market = market
        if max(model_size(market)) > COMMUNITY_LIMIT and has_size_limit(COMMUNITY_LIMIT):
            raise self._too_large()
        self._arcs = all_arcs(market)
        self._kept: tuple[Program, CplexModel] | None = None

    def candidates(self, context: Context) -> Iterator[Candidate]:
        magnifications = MAGNIFICATIONS[:1] if context.is_first_try else MAGNIFICATIONS
        for magnification in magnifications:
            try:
                program, model = self._model(context.bidders, magnification)
                oracle = _Oracle(self, program, context)
                point = model.solve(self.upper_bounds(program, context.bidders), oracle, context.clock)
                self._kept = program, model
                yield Candidate(program.auction(context.bidders, point), self._flow(program, oracle, point, context))
            except SizeLimitError:
                raise self._too_large() from None
            except AttemptFailedError as error:
                self._kept = None
                context.notes.append(str(error))

    def upper_bounds(self, program: Program, bidders: Floats) -> Floats:
        return program.upper_bounds(bidders)

    def cuts(self, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
        """The sets whose Border constraints should be added, and the largest ratio of supply to capacity."""
        ranking = border.shaded_ranking(self._market, bidders, supply)
        ratios = ranking.ratios(supply)
        return ranking.prefixes(border.spread(ratios, threshold, MAX_CUTS_PER_FAMILY)), float(ratios.max())

    def _model(self, bidders: Floats, magnification: float) -> tuple[Program, CplexModel]:
        """Take the kept model if it suits, or build a new one. The caller keeps it again only if it solves."""
        kept, self._kept = self._kept, None
        if kept is not None and kept[0].magnification == magnification and kept[0].suits(bidders):
            return kept
        program = Program.of(self._market, bidders, magnification)
        return program, CplexModel(program.objective(), program.incentive_rows(self._arcs) + program.pair_rows())

    def _flow(self, program: Program, oracle: "_Oracle", point: Floats, context: Context) -> PairFlow:
        """A MIP has no duals, so they come from one LP over the binding rows.

        With the cuts, those may be more than the Community Edition takes, so HiGHS solves it.
        """
        slack = BINDING_SLACK * program.magnification
        arcs = program.incentive_rows(self._arcs).slack(point) < slack
        sets = border.Sets.joined([border.whole_families(self._market), *oracle.added])
        sets = sets[program.border_rows(context.bidders, sets).slack(point) < slack]
        relaxation = Relaxation(program, context.bidders, (self._arcs[0][arcs], self._arcs[1][arcs]), sets)
        try:
            optimum = relaxation.solve(context.clock)
        except TimeLimitError:  # The auction is still worth having.
            return PairFlow.none()
        return conserved(self._market, optimum.rough_flow, optimum.sink)

    def _too_large(self) -> SolverError:
        variables, rows = model_size(self._market)
        return SolverError(
            f"the model has {variables:,} variables and {rows:,} rows, and CPLEX's Community Edition takes at most "
            f"{COMMUNITY_LIMIT:,} of each (error 1016); use --solver highs or --solver auto, or a licensed CPLEX"
        )


class ThesisSolver(CplexSolver):
    """The thesis's method: no reductions, `π ≤ 1` as the only bound, and only the first broken constraint per call."""

    def upper_bounds(self, program: Program, bidders: Floats) -> Floats:
        market = program.market
        return np.append(bidders[market.variable_class], np.full(market.pairs, np.inf)) / program.units

    def cuts(self, bidders: Floats, supply: Floats, threshold: float) -> tuple[border.Sets, float]:
        ranking, ends = border.shaded_levels(self._market, bidders, supply)
        ratios = ranking.ratios(supply)
        broken = ends & (ratios > threshold)
        first_broken = broken & (np.cumsum(broken).reshape(broken.shape) == 1)
        return ranking.prefixes(first_broken), float(ratios.max())


class _Oracle:
    """One solve's separator, which remembers the sets that it added."""

    def __init__(self, solver: CplexSolver, program: Program, context: Context) -> None:
        self._solver, self._program, self._context = solver, program, context
        self._last = np.empty(0)
        self.added: list[border.Sets] = []

    def __call__(self, point: Floats) -> Rows:
        program, context = self._program, self._context
        if np.array_equal(point, self._last):
            return Rows.none()  # The cuts were within CPLEX's tolerance. The certificate will judge.
        if len(self.added) >= (_MAX_FIRST_CALLS if context.is_first_try else _MAX_CALLS):
            raise AttemptFailedError(f"CPLEX did not finish within {len(self.added):,} oracle calls")
        self._last = point
        context.oracle_calls += 1
        sets, ratio = self._solver.cuts(context.bidders, program.supply(point), 1 + CUT_SHARE * context.tolerance)
        context.clock.gap = max(ratio - 1, 0.0)
        self.added.append(sets)
        return program.border_rows(context.bidders, sets)
