"""One trial from start to end: reduce, solve, certify, lift. No solver's word is taken for anything."""

import math
import time
from dataclasses import dataclass

from roasolver.errors import InputError
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.setting import Profile, Setting
from roasolver.problem.solution import MarketSolution, Residuals, Solution
from roasolver.reductions.classes import Reducer
from roasolver.solvers import choice
from roasolver.solvers.base import Candidate, Listener, Solver, Trial
from roasolver.theory import certificate
from roasolver.theory.myerson import SeparateSales
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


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
        self._market: Market | None = None
        self._solvers: dict[str, Solver] = {}

    def solve(self, profile: Profile) -> Solution:
        start, options = time.perf_counter(), self._options
        if self._reducer is None:
            self._reducer = Reducer(self._setting, merge=options.solver != choice.THESIS)
        reduction, bidders = self._reducer.apply(profile)
        market = reduction.market
        if market is not self._market:
            self._market, self._solvers = market, {}

        trial = Trial(bidders, options.tolerance, start + (options.time_limit or math.inf), self._listener)
        record = _Record(market, bidders, options.tolerance)
        self._search(market, trial, record)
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

    def _search(self, market: Market, trial: Trial, record: "_Record") -> None:
        for name in choice.plan(market, trial.bidders, self._options.solver):
            # A solver is put back only once it has stopped in good order.
            solver = self._solvers.pop(name, None) or choice.create(name, market)
            record.solver = record.solver or name
            for candidate in solver.candidates(trial):
                if record.certifies(candidate, name) or trial.out_of_time():
                    break
            self._solvers[name] = solver
            if record.certified:
                return
            if trial.out_of_time():
                trial.notes.append("the time limit ran out")
                return
            trial.notes.append(f"{name} did not reach the tolerance")


class _Record:
    """The lowest bound and the best feasible auction so far. They may come from different candidates."""

    def __init__(self, market: Market, bidders: Floats, tolerance: float) -> None:
        self._market, self._bidders, self._tolerance = market, bidders, tolerance
        self.bound = certificate.bound_from(market, bidders, PairFlow.none())
        self.solver = ""
        self.certified = False
        self._best: tuple[Auction, Residuals] | None = None

    def certifies(self, candidate: Candidate, solver: str) -> bool:
        bound = certificate.bound_from(self._market, self._bidders, candidate.flow)
        if bound.revenue < self.bound.revenue:
            self.bound = bound
        if self._keep(candidate.auction):
            self.solver = solver
        self.certified = self._best is not None and self._best[1]._largest() <= self._tolerance
        return self.certified

    def result(self, notes: list[str]) -> tuple[Auction, Residuals]:
        """Short of a certificate, selling separately competes too, so that there is always a feasible auction."""
        if not self.certified and self._keep(SeparateSales.of(self._market, self._bidders).auction(), trusted=True):
            notes.append("the auction shown sells the items separately")
        assert self._best is not None
        return self._best

    def _keep(self, auction: Auction, trusted: bool = False) -> bool:
        """Make the auction the best, if it is feasible and nearer to a certificate than the best one."""
        market, bidders = self._market, self._bidders
        if self._best is not None:
            best, old = self._best
            gap = certificate.gap(market, best.revenue(market, bidders), self.bound.revenue)
            self._best = best, Residuals(old.feasibility, old.incentives, gap)
        new = certificate.residuals(market, bidders, auction, self.bound.revenue)
        feasible = trusted or max(new.feasibility, new.incentives) <= max(self._tolerance, DEFAULT_TOLERANCE)
        better = feasible and (self._best is None or new._largest() < self._best[1]._largest())
        if better:
            self._best = auction, new
        return better
