"""A model in CPLEX, with a lazy-constraint callback for the rows that are too many to list."""

import contextlib
import weakref
from collections.abc import Callable, Iterable, Iterator

import cplex
import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.errors import SolverError
from roasolver.model.rows import Rows
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.native import NativeModel
from roasolver.theory.tolerances import SIMPLEX_TOLERANCE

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
            point = _point(self.get_values())
            for columns, coefficients, limit in self.separate(point).each():
                self.add([columns, coefficients], "L", limit)
        except BaseException as error:
            # Returning with no row would tell CPLEX that the point is feasible.
            self.failures.append(error)
            self.abort()


class CplexModel:
    """Maximise `objective·z` over `lower ≤ z ≤ upper`, the rows added so far, and those that a separator adds.

    If CPLEX fails, a method raises `AttemptFailedError`, or `SizeLimitError` if the licence is the cause.
    """

    def __init__(self, objective: Floats, lower: Floats) -> None:
        with _cplex_errors():
            engine = cplex.Cplex()
            # The garbage collector would end CPLEX's parts in any order. At exit, another thread may still be solving.
            weakref.finalize(self, engine.end).atexit = False
            _configure(engine)
            engine.objective.set_sense(engine.objective.sense.maximize)
            engine.variables.add(obj=objective.tolist(), lb=lower.tolist())
            # Lazy constraints exist only in a MIP, so, as in the thesis, one integer variable is fixed at 0.
            engine.variables.add(lb=[0.0], ub=[0.0], types="I")
            self._callback = engine.register_callback(_LazyRows)
        self._aborter = cplex.Aborter()
        self._native = NativeModel(engine)

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        terms = [[columns, coefficients] for columns, coefficients, _ in rows.each()]
        with _cplex_errors():
            self._native.get().linear_constraints.add(terms, "L" * len(rows), rows.limits.tolist())

    def solve(self, upper: Floats, separate: Separator, clock: Clock) -> Floats:
        """The optimum. Raises `TimeLimitError` if the time runs out."""
        engine = self._native.get()
        failures: list[BaseException] = []
        with _cplex_errors():
            finite_upper = np.minimum(upper, cplex.infinity)
            engine.variables.set_upper_bounds(list(enumerate(finite_upper.tolist())))
            time_limit = engine.parameters.timelimit
            time_limit.set(min(clock.seconds_left(), time_limit.max()))
            self._native.run(lambda _: self._run(engine, separate, failures), self._aborter.abort, clock)
        if failures:
            failure = failures[0]
            if isinstance(failure, AttemptFailedError):
                raise failure
            raise SolverError(f"the separation oracle failed inside CPLEX's callback: {failure!r}") from failure

        statuses = engine.solution.status
        status = engine.solution.get_status()
        if status in (statuses.MIP_time_limit_feasible, statuses.MIP_time_limit_infeasible):
            raise TimeLimitError
        if status not in (statuses.MIP_optimal, statuses.optimal_tolerance):
            raise AttemptFailedError(f"CPLEX ended with status {engine.solution.get_status_string()!r}")
        return _point(engine.solution.get_values())

    def _run(self, engine: cplex.Cplex, separate: Separator, failures: list[BaseException]) -> None:
        """The long call. It holds `self`, so an abandoned model is ended only once CPLEX has returned."""
        self._callback.separate = separate
        self._callback.failures = failures
        try:
            engine.use_aborter(self._aborter)
            optimise(engine)
        finally:
            engine.remove_aborter()  # Removing it after CPLEX's environment has closed is a segmentation fault.
            del self._callback.separate, self._callback.failures  # They lead back to `self`, and would keep it alive.


def optimise(engine: cplex.Cplex) -> None:
    """Do what `Cplex.solve` does for a MIP, but leave Ctrl-C to Python.

    `Cplex.solve` installs a handler for the whole process, which swallows a Ctrl-C that comes as a solve ends. Its only
    public switch is an environment variable, which would also take the handler from the caller's own models.
    """
    internal = cplex._internal  # noqa: SLF001
    environment = engine._env._e  # noqa: SLF001
    engine._setup_callbacks()  # noqa: SLF001
    status = internal._pycplex.CPXXmipopt(environment, engine._lp)  # noqa: SLF001
    internal._procedural.check_status(environment, status)  # noqa: SLF001


@contextlib.contextmanager
def _cplex_errors() -> Iterator[None]:
    try:
        yield
    except cplex.exceptions.CplexError as error:
        if error.args[2:] == (_RESTRICTED_VERSION,):
            raise SizeLimitError from None
        raise AttemptFailedError(f"CPLEX failed: {str(error).strip()}") from None


def _point(values: Iterable[float]) -> Floats:
    """Drop the integer variable. If the caller uses docplex, it has patched CPLEX to return arrays with no slices."""
    return np.array(list(values)[:-1])


def _configure(engine: cplex.Cplex) -> None:
    engine.set_results_stream(None)
    engine.set_log_stream(None)
    engine.set_warning_stream(None)
    engine.set_error_stream(None)  # Errors are raised too.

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
