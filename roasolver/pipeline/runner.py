"""One trial from start to end: reduce, solve, certify and lift. Only the certificate decides whether it is solved."""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError, working_seconds
from roasolver.errors import SolverError
from roasolver.model.tolerances import RARE_SHARE
from roasolver.pipeline import choice
from roasolver.pipeline.choice import UnavailableError
from roasolver.pipeline.incumbent import Incumbent
from roasolver.pipeline.options import Options
from roasolver.pipeline.turns import take_turns
from roasolver.problem.arguments import UNIT_DEMAND
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial, refuse_unit_demand, trial_model
from roasolver.problem.solution import Answer, MarketSolution, Solution, largest_residual
from roasolver.reductions.classes import Reducer
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.base import AttemptFailedError, Candidate, Context, Report, Solver
from roasolver.solvers.threads import on_one_thread
from roasolver.solvers.traits import TRAITS


def check_solvable(setting: Setting, trial: Trial, options: Options) -> None:
    """Refuse several unit-demand bidders if they have too many profiles, or the chosen solver cannot serve them."""
    if trial_model(setting, trial) != UNIT_DEMAND:
        return
    from roasolver.profiles.size import check_profiles

    if options.solver != choice.AUTO and not TRAITS[options.solver].serves_profiles:
        refuse_unit_demand(setting, trial, f"the solver {options.solver}")
    check_profiles(setting, trial)


class TrialRunner:
    """Solves trials of one setting, keeping the reduction and the last solvers' models from one to the next."""

    def __init__(self, setting: Setting, options: Options) -> None:
        self._setting = setting
        self._options = options
        self._reducer: Reducer | None = None
        self._trimmed: Trimmed | None = None
        self._kept: dict[str, Solver] = {}
        self._losers: set[str] = set()
        """The solvers whose last attempt on this market did not certify."""

    def solve(self, trial: Trial, clock: Clock) -> Solution:
        """The time limit is the clock's, which the caller starts and may go on using for the trial's later stages."""
        start = working_seconds()
        tolerance = self._options.tolerance
        check_solvable(self._setting, trial, self._options)
        if self._reducer is None:
            self._reducer = Reducer(self._setting, merge=self._options.merges)
        reduction, bidders = self._reducer.apply(trial)
        market = reduction.market
        context = Context(bidders, tolerance, clock)
        answer = self._over_profiles(market, context) if market.unit_demand else self._by_border(market, context)
        return Solution(
            setting=self._setting,
            multiplicities=trial,
            revenue=answer.reduced.auction.revenue(market, bidders) + 0.0,  # This turns -0.0 into 0.0.
            upper_bound=answer.upper_bound,
            residuals=answer.residuals,
            certified=largest_residual(answer.residuals) <= tolerance,
            solver=answer.solver,
            oracle_calls=context.oracle_calls,
            seconds=working_seconds() - start,
            _lift=reduction.invert(answer.reduced),
            _notes=tuple(dict.fromkeys(context.notes)),
        )

    def _by_border(self, market: Market, context: Context) -> Answer:
        """Solve for the reduced form alone, as the thesis does."""
        trimmed = self._trim(market, context.bidders)
        incumbent = Incumbent(market, context)
        try:
            self._search(trimmed, context, incumbent)
        except TimeLimitError as error:
            context.notes.append(str(error))

        auction, residuals = incumbent.result()
        bound = incumbent.bound
        reduced = MarketSolution(market, context.bidders, auction, bound.flow, bound.virtual_values)
        return Answer(reduced, bound.revenue, residuals, incumbent.solver)

    def _over_profiles(self, market: Market, context: Context) -> Answer:
        """Border's theorem does not cover several unit-demand bidders, so solve for the allocation in each profile."""
        from roasolver.profiles.unit_demand import solve_over_profiles

        solver = self._options.solver
        return solve_over_profiles(market, context, None if solver == choice.AUTO else solver)

    def _trim(self, market: Market, bidders: Floats) -> Trimmed:
        """The market without its rare types. If the last trial's does not serve, nor do the solvers kept for it."""
        budget = RARE_SHARE * self._options.tolerance
        last = self._trimmed
        if last is not None and last.whole is market and last.suits(bidders, budget):
            return last
        self._kept.clear()
        self._losers.clear()
        self._trimmed = Trimmed.of(market, bidders, budget)
        return self._trimmed

    def _search(self, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> None:
        """Go through the plan's stages until the trial is certified."""
        stages = choice.plan(trimmed, context.bidders, self._options.solver, self._setting.trial_count)
        for stage in stages:
            names = self._entrants(stage)
            if not names:
                continue
            self._kept = {name: self._kept[name] for name in names if name in self._kept}  # This frees memory.
            context.is_first_try = stage.is_first_try
            attempts = [self._attempt(name, trimmed, context, incumbent) for name in names]
            for _ in take_turns(attempts, stage.head_start, context):
                if incumbent.certified:
                    return
            context.clock.check()

    def _entrants(self, stage: choice.Stage) -> list[str]:
        """The stage's solvers. Those that lost last time go last, or miss a first try if they would fail again."""
        others = [name for name in stage.solvers if name not in self._losers]
        losers = [name for name in stage.solvers if name in self._losers]
        if stage.is_first_try:
            losers = [name for name in losers if not TRAITS[name].fails_repeatedly]
        return others + losers

    def _attempt(self, name: str, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> Iterator[Report]:
        """Run a solver, and note why it failed. When the time is up, each attempt ends by handing in its best."""
        incumbent.solver = incumbent.solver or name
        try:
            yield from self._reports(name, trimmed, context, incumbent)
        except TimeLimitError as error:
            context.notes.append(str(error))
            return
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
        if not incumbent.certified:
            self._kept.pop(name, None)
            context.notes.append(f"{name} did not reach the tolerance")

    def _reports(self, name: str, trimmed: Trimmed, context: Context, incumbent: Incumbent) -> Iterator[Report]:
        """Pass on the solver's reports, and check its candidates until one is certified."""
        is_trimmed = TRAITS[name].omits_rare_types
        market = trimmed.market if is_trimmed else trimmed.whole
        self._losers.add(name)
        if name not in self._kept:
            self._kept[name] = choice.create(name, market)
        steps = self._kept[name].candidates(context)
        if TRAITS[name].wants_one_thread:
            steps = on_one_thread(steps)
        for found in steps:
            if isinstance(found, Report):
                yield found
                continue
            auction, flow = found.auction, found.flow
            if is_trimmed:
                auction, flow = trimmed.invert(context.bidders, auction, flow, incumbent.clock)
            if incumbent.certifies(Candidate(auction, flow), name):
                self._losers.discard(name)
                return
            context.clock.check()
