"""One trial from start to end: reduce, solve, certify, lift. No solver's word is taken for anything."""

import math
import time

from roasolver.pipeline import choice
from roasolver.pipeline.incumbent import Incumbent
from roasolver.pipeline.options import Options
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import MarketSolution, Solution, largest_residual
from roasolver.reductions.classes import Reducer
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.base import Candidate, Context, Listener, Solver
from roasolver.theory.tolerances import RARE_SHARE


class TrialRunner:
    """Solves trials of one setting, keeping the reduction and each solver's model from one to the next."""

    def __init__(self, setting: Setting, options: Options, listener: Listener | None = None) -> None:
        self._setting, self._options, self._listener = setting, options, listener
        self._reducer: Reducer | None = None
        self._trimmed: Trimmed | None = None
        self._solvers: dict[str, Solver] = {}

    def solve(self, trial: Trial) -> Solution:
        start, options = time.perf_counter(), self._options
        if self._reducer is None:
            self._reducer = Reducer(self._setting, merge=options.solver != choice.THESIS)
        reduction, bidders = self._reducer.apply(trial)
        market = reduction.market
        trimmed, budget = self._trimmed, RARE_SHARE * options.tolerance
        if trimmed is None or trimmed.whole is not market or not trimmed.suits(bidders, budget):
            trimmed = self._trimmed = Trimmed.of(market, bidders, budget)
            self._solvers = {}

        context = Context(bidders, options.tolerance, start + (options.time_limit or math.inf), self._listener)
        incumbent = Incumbent(market, context)
        self._search(trimmed, context, incumbent)
        auction, residuals = incumbent.result()
        reduced = MarketSolution(market, bidders, auction, incumbent.bound.flow, incumbent.bound.virtual_values)
        return Solution(
            setting=self._setting,
            multiplicities=trial,
            revenue=auction.revenue(market, bidders) + 0.0,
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
        for name in choice.plan(trimmed, context.bidders, self._options.solver):
            incumbent.solver = incumbent.solver or name
            try:
                self._attempt(name, trimmed, context, incumbent)
            except (ArithmeticError, RuntimeError) as error:  # An overflow, or a singular factor.
                context.notes.append(f"{name} broke down: {error}")
            if incumbent.certified:
                return
            if context.out_of_time():
                context.notes.append("the time limit ran out")
                return
            context.notes.append(f"{name} did not reach the tolerance")

    def _attempt(self, name: str, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> None:
        is_trimmed = name in choice.WITHOUT_RARE_TYPES
        # A solver is put back only once it has stopped in good order.
        solver = self._solvers.pop(name, None) or choice.create(name, trimmed.market if is_trimmed else trimmed.whole)
        for found in solver.candidates(context):
            candidate = Candidate(*trimmed.invert(context.bidders, found.auction, found.flow)) if is_trimmed else found
            if incumbent.certifies(candidate, name) or context.out_of_time():
                break
        self._solvers[name] = solver
