"""One trial from start to end: reduce, solve, certify and lift. Only the certificate decides whether it is solved."""

import math
import time

import numpy as np

from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import SolverError
from roasolver.pipeline import choice
from roasolver.pipeline.choice import UnavailableError
from roasolver.pipeline.incumbent import Incumbent
from roasolver.pipeline.options import Options
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import MarketSolution, Solution, largest_residual
from roasolver.reductions.classes import Reducer
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.base import AttemptFailedError, Candidate, Context, Solver
from roasolver.theory.tolerances import RARE_SHARE


class TrialRunner:
    """Solves trials of one setting, keeping the reduction and the last solver's model from one to the next."""

    def __init__(self, setting: Setting, options: Options) -> None:
        self._setting, self._options = setting, options
        self._reducer: Reducer | None = None
        self._trimmed: Trimmed | None = None
        self._kept: tuple[str, Solver] | None = None
        self._failed: set[str] = set()

    def solve(self, trial: Trial, clock: Clock) -> Solution:
        """The time limit is the clock's, which the caller starts and may go on using for the trial's later stages."""
        start = time.perf_counter()
        options = self._options
        if self._reducer is None:
            self._reducer = Reducer(self._setting, merge=options.solver != choice.THESIS)
        reduction, bidders = self._reducer.apply(trial)
        market = reduction.market
        trimmed = self._trimmed
        budget = RARE_SHARE * options.tolerance
        if trimmed is None or trimmed.whole is not market or not trimmed.suits(bidders, budget):
            trimmed = self._trimmed = Trimmed.of(market, bidders, budget)
            self._kept = None
            self._failed.clear()

        context = Context(bidders, options.tolerance, clock)
        incumbent = Incumbent(market, context)
        try:
            self._search(trimmed, context, incumbent)
        except TimeLimitError as error:
            context.notes.append(str(error))
        auction, residuals = incumbent.result()
        reduced = MarketSolution(market, bidders, auction, incumbent.bound.flow, incumbent.bound.virtual_values)
        return Solution(
            setting=self._setting,
            multiplicities=trial,
            revenue=auction.revenue(market, bidders) + 0.0,  # This turns -0.0 into 0.0.
            upper_bound=incumbent.bound.revenue,
            residuals=residuals,
            certified=largest_residual(residuals) <= options.tolerance,
            solver=incumbent.solver,
            oracle_calls=context.oracle_calls,
            seconds=time.perf_counter() - start,
            _lift=reduction.invert(reduced),
            _notes=tuple(dict.fromkeys(context.notes)),
        )

    def _search(self, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> None:
        attempts = choice.plan(trimmed, context.bidders, self._options.solver, self._setting.trial_count)
        for attempt in attempts:
            if attempt.budget < math.inf and attempt.solver in self._failed:
                continue  # It failed in an earlier trial of this market, and is likely to again.
            name = attempt.solver
            context.budget = attempt.budget
            incumbent.solver = incumbent.solver or name
            try:
                self._attempt(name, trimmed, context, incumbent)
            except UnavailableError as error:
                if self._options.solver != choice.AUTO:
                    raise SolverError(f"--solver {name} is not available here ({error}); use --solver auto") from None
                context.notes.append(f"{name} is not available here ({error})")
            except AttemptFailedError as error:
                context.notes.append(str(error))
            except MemoryError:
                context.notes.append(f"{name} ran out of memory")
            except (ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:  # An overflow or a bad factor.
                context.notes.append(f"{name} broke down: {error}")
            if incumbent.certified:
                self._failed.discard(name)
                return
            context.clock.check()
            self._failed.add(name)
            context.notes.append(f"{name} did not reach the tolerance")

    def _attempt(self, name: str, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> None:
        is_trimmed = name in choice.WITHOUT_RARE_TYPES
        # The solver is kept for the next trial unless it fails. A different kept solver is dropped, to free memory.
        solver = self._kept[1] if self._kept is not None and self._kept[0] == name else None
        self._kept = None
        solver = solver or choice.create(name, trimmed.market if is_trimmed else trimmed.whole)
        try:
            for found in solver.candidates(context):
                auction, flow = found.auction, found.flow
                if is_trimmed:
                    auction, flow = trimmed.invert(context.bidders, auction, flow, incumbent.clock)
                if incumbent.certifies(Candidate(auction, flow), name):
                    break
                context.clock.check()
        except TimeLimitError:
            self._kept = name, solver
            raise
        self._kept = name, solver
