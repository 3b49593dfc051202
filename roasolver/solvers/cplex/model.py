"""The docplex model: every BIC row, IR as bounds, and a lazy-constraint callback for Border's constraints."""

import os
import weakref
from collections.abc import Callable, Iterable

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import NO_LIMIT, Clock, TimeLimitError
from roasolver.errors import SolverError
from roasolver.model.program import COMMUNITY_LIMIT, model_size
from roasolver.model.rows import Rows
from roasolver.problem.market import Market
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.native import NativeModel
from roasolver.theory.tolerances import SIMPLEX_TOLERANCE

# CPLEX reads this when it is first imported. Its own handler would swallow a Ctrl-C that comes as a solve ends.
os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")

import cplex
from docplex.mp.model import Model

Separator = Callable[[Floats], Rows]
"""Returns rows that a point violates, or no rows if it is feasible."""

_RESTRICTED_VERSION = 1016  # CPLEX's error code for a model over the Community Edition's limit.


class SizeLimitError(Exception):
    """The Community Edition refused the model."""


class _LazyRows(cplex.callbacks.LazyConstraintCallback):  # type: ignore[misc]
    """CPLEX calls this on each point that it would accept."""

    separate: Separator
    failures: list[BaseException]

    def __call__(self) -> None:
        try:
            for columns, coefficients, limit in self.separate(_point(self.get_values())).each():
                self.add(cplex.SparsePair(columns, coefficients), "L", limit)
        except BaseException as error:
            # Returning with no row would tell CPLEX that the point is feasible.
            self.failures.append(error)
            self.abort()


class CplexModel:
    """Maximise `objective·z` over `lower ≤ z ≤ upper`, the given rows, and those that a separator adds."""

    def __init__(self, objective: Floats, lower: Floats, rows: Rows) -> None:
        model = Model("roasolver", checker="off", ignore_names=True)
        # The garbage collector would end CPLEX's parts in any order. At exit, another thread may still be solving.
        weakref.finalize(self, model.end).atexit = False
        columns = model.continuous_var_list(len(objective), lb=lower.tolist())
        # Lazy constraints exist only in a MIP, so, as in the thesis, one integer variable is fixed at 0.
        model.integer_var(lb=0, ub=0)
        model.maximize(model.scal_prod(columns, objective.tolist()))
        model.add_constraints_(
            model.scal_prod([columns[each] for each in its_columns], coefficients) <= limit
            for its_columns, coefficients, limit in rows.each()
        )
        engine = model.get_cplex()
        _configure(engine)
        self._callback = model.register_callback(_LazyRows)
        self._aborter = cplex.Aborter()
        self._native = NativeModel(model)

    def solve(self, upper: Floats, separate: Separator, clock: Clock) -> Floats:
        """The optimum. Raises `TimeLimitError` if the time runs out, and `AttemptFailedError` on any other status."""
        engine = self._native.get().get_cplex()
        statuses = engine.solution.status
        engine.variables.set_upper_bounds(list(enumerate(np.minimum(upper, cplex.infinity).tolist())))
        engine.parameters.timelimit.set(min(clock.seconds_left(), engine.parameters.timelimit.max()))
        failures: list[BaseException] = []
        try:
            self._native.run(lambda _: self._optimise(engine, separate, failures), self._aborter.abort, clock)
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] == _RESTRICTED_VERSION:
                raise SizeLimitError from None
            raise AttemptFailedError(f"CPLEX failed: {str(error).strip()}") from None
        if failures:
            failure = failures[0]
            if isinstance(failure, AttemptFailedError):
                raise failure
            raise SolverError(f"the separation oracle failed inside CPLEX's callback: {failure!r}") from failure
        status = engine.solution.get_status()
        if status in (statuses.MIP_abort_feasible, statuses.MIP_abort_infeasible):
            raise KeyboardInterrupt  # CPLEX's own handler is on if another module imported it first.
        if status in (statuses.MIP_time_limit_feasible, statuses.MIP_time_limit_infeasible):
            raise TimeLimitError
        if status not in (statuses.MIP_optimal, statuses.optimal_tolerance):
            raise AttemptFailedError(f"CPLEX ended with status {engine.solution.get_status_string()!r}")
        return _point(engine.solution.get_values())

    def _optimise(self, engine: cplex.Cplex, separate: Separator, failures: list[BaseException]) -> None:
        """The long call. It holds `self`, so an abandoned model is ended only once CPLEX has returned."""
        self._callback.separate, self._callback.failures = separate, failures
        try:
            engine.use_aborter(self._aborter)
            engine.solve()  # Not docplex's own solve, which prints errors and turns them into a missing solution.
        finally:
            engine.remove_aborter()  # Removing it after CPLEX's environment has closed is a segmentation fault.
            del self._callback.separate, self._callback.failures  # They lead back to `self`, and would keep it alive.


def check_licence(market: Market) -> None:
    """Refuse a market that this CPLEX would refuse. Asking costs less than building a large model."""
    if max(model_size(market)) > COMMUNITY_LIMIT and has_size_limit(COMMUNITY_LIMIT):
        raise too_large(market)


def has_size_limit(limit: int) -> bool:
    """Whether this CPLEX refuses more than `limit` variables."""
    zeros = np.zeros(limit)
    model = CplexModel(zeros, zeros, Rows.none())
    try:
        model.solve(zeros, lambda _: Rows.none(), NO_LIMIT)
    except SizeLimitError:
        return True
    return False


def too_large(market: Market) -> SolverError:
    variables, rows = model_size(market)
    return SolverError(
        f"the model has {variables:,} variables and {rows:,} rows, and CPLEX's Community Edition takes at most "
        f"{COMMUNITY_LIMIT:,} of each (error 1016); use --solver highs or --solver auto, or a licensed CPLEX"
    )


def _point(values: Iterable[float]) -> Floats:
    """Drop the integer variable. docplex patches CPLEX to return arrays that can be iterated but not sliced."""
    return np.array(list(values)[:-1])


def _configure(engine: cplex.Cplex) -> None:
    parameters = engine.parameters
    parameters.preprocessing.presolve.set(0)  # Presolve assumes that it sees all rows, but the lazy ones are missing.
    parameters.mip.tolerances.mipgap.set(0)
    parameters.mip.tolerances.absmipgap.set(0)
    parameters.simplex.tolerances.feasibility.set(SIMPLEX_TOLERANCE)
    parameters.simplex.tolerances.optimality.set(SIMPLEX_TOLERANCE)
    parameters.read.scale.set(-1)  # The program comes scaled.
    parameters.mip.strategy.heuristicfreq.set(-1)  # There is nothing to round.
    parameters.advance.set(0)  # The last trial's answer may oversell in this one.
    parameters.threads.set(1)
