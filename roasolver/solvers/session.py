"""One trial from start to end: reduce, solve, certify, lift. No solver's word is taken for anything."""

import math
import time
from dataclasses import dataclass

from roasolver.errors import InputError
from roasolver.problem.setting import Profile, Setting
from roasolver.problem.solution import MarketSolution, Solution
from roasolver.reductions.classes import Reducer
from roasolver.reductions.rare import Core
from roasolver.solvers import choice
from roasolver.solvers.base import Candidate, Listener, Solver, Trial
from roasolver.solvers.record import Record
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, RARE_SHARE


@dataclass(frozen=True)
class Options:
    solver: str = choice.AUTO
    tolerance: float = DEFAULT_TOLERANCE
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.solver not in choice.SOLVERS:
            raise InputError(f"the solver must be one of {', '.join(choice.SOLVERS)}, not {self.solver!r}")
        if not 0 < self.tolerance < 1:
            raise InputError(f"the tolerance must lie between 0 and 1, not {self.tolerance!r}")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}")


class Session:
    """Solves trials of one setting, keeping the reduction and each solver's model from one to the next."""

    def __init__(self, setting: Setting, options: Options, listener: Listener | None = None) -> None:
        self._setting, self._options, self._listener = setting, options, listener
        self._reducer: Reducer | None = None
        self._core: Core | None = None
        self._solvers: dict[str, Solver] = {}

    def solve(self, profile: Profile) -> Solution:
        start, options = time.perf_counter(), self._options
        if self._reducer is None:
            self._reducer = Reducer(self._setting, merge=options.solver != choice.THESIS)
        reduction, bidders = self._reducer.apply(profile)
        market = reduction.market
        core, budget = self._core, RARE_SHARE * options.tolerance
        if core is None or core.whole is not market or not core.suits(bidders, budget):
            core = self._core = Core.of(market, bidders, budget)
            self._solvers = {}

        trial = Trial(bidders, options.tolerance, start + (options.time_limit or math.inf), self._listener)
        record = Record(market, bidders, options.tolerance)
        self._search(core, trial, record)
        auction, residuals = record.result(trial.notes)
        reduced = MarketSolution(market, bidders, auction, record.bound.flow, record.bound.virtual_values)
        return Solution(
            setting=self._setting,
            multiplicities=profile,
            revenue=auction.revenue(market, bidders) + 0.0,
            upper_bound=record.bound.revenue,
            residuals=residuals,
            certified=residuals._largest() <= options.tolerance,
            solver=record.solver,
            oracle_calls=trial.oracle_calls,
            seconds=time.perf_counter() - start,
            _lift=reduction.invert(reduced),
            _notes=tuple(dict.fromkeys(trial.notes)),
        )

    def _search(self, core: Core, trial: Trial, record: Record) -> None:
        for name in choice.plan(core, trial.bidders, self._options.solver):
            record.solver = record.solver or name
            try:
                self._attempt(name, core, trial, record)
            except (ArithmeticError, RuntimeError) as error:  # An overflow, or a singular factor.
                trial.notes.append(f"{name} broke down: {error}")
            if record.certified:
                return
            if trial.out_of_time():
                trial.notes.append("the time limit ran out")
                return
            trial.notes.append(f"{name} did not reach the tolerance")

    def _attempt(self, name: str, core: Core, trial: Trial, record: Record) -> None:
        trimmed = name in choice.ON_THE_CORE
        # A solver is put back only once it has stopped in good order.
        solver = self._solvers.pop(name, None) or choice.create(name, core.market if trimmed else core.whole)
        for found in solver.candidates(trial):
            candidate = Candidate(*core.invert(trial.bidders, found.auction, found.flow)) if trimmed else found
            if record.certifies(candidate, name) or trial.out_of_time():
                break
        self._solvers[name] = solver
