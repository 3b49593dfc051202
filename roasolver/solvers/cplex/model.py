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
from roasolver.solvers.cplex import engines
from roasolver.solvers.native import NativeModel
from roasolver.solvers.vertex import Vertex

Separator = Callable[[Floats], Rows]
"""Returns rows that a point violates, or no rows if it is feasible."""

_RESTRICTED_VERSION = 1016  # CPLEX's error code for a model over the Community Edition's limit.


class SizeLimitError(Exception):
    """The Community Edition refused the model."""


class _LazyRows(cplex.callbacks.LazyConstraintCallback):  # type: ignore[misc]
    """CPLEX calls this on each point that it would accept."""

    separate: Separator | None = None
    added: list[Rows]
    failures: list[BaseException]

    def __call__(self) -> None:
        try:
            assert self.separate is not None
            cuts = self.separate(_floats(self.get_values()))
            self.added.append(cuts)
            for columns, coefficients, limit in cuts.each():
                self.add([columns, coefficients], "L", limit)
        except BaseException as error:
            # Returning with no row would tell CPLEX that the point is feasible.
            self.failures.append(error)
            self.abort()

    def forget(self) -> None:
        """Let go of the last solve. Its separator leads back to the model, and would keep it alive."""
        self.separate = None
        self.added = []
        self.failures = []


class CplexModel:
    """Maximise `objective·z` over `lower ≤ z ≤ upper`, the rows added so far, and those that a separator adds.

    If CPLEX fails, a method raises `AttemptFailedError`, or `SizeLimitError` if the licence is the cause.
    """

    def __init__(self, objective: Floats, lower: Floats) -> None:
        self.rows = Rows.none()
        self.upper = np.full(len(objective), np.inf)
        self.cuts = Rows.none()
        """The rows that the separator added in the last `solve`."""
        self._integer_column = len(objective)
        with _cplex_errors():
            engine = engines.empty_engine()
            # The garbage collector would end CPLEX's parts in any order. At exit, another thread may still be solving.
            weakref.finalize(self, engines.put_away, engine).atexit = False
            engine.variables.add(obj=objective.tolist(), lb=lower.tolist())
            engine.variables.add(lb=[0.0], ub=[0.0])
            self._callback = engine.register_callback(_LazyRows)
        self._aborter = cplex.Aborter()
        self._native = NativeModel(engine)

    @property
    def abandoned(self) -> bool:
        """Whether a solve was left running. If so, every method raises."""
        return self._native.abandoned

    def add(self, rows: Rows) -> None:
        if len(rows):
            with _cplex_errors():
                _add_rows(self._native.get(), rows)
            self.rows += rows

    def bound(self, upper: Floats) -> None:
        """Set the columns' upper bounds."""
        finite_upper = np.minimum(upper, cplex.infinity)
        with _cplex_errors():
            self._native.get().variables.set_upper_bounds(list(enumerate(finite_upper.tolist())))
        self.upper = upper

    def solve(self, separate: Separator, clock: Clock) -> Floats:
        """The optimum, with the lazy-constraint callback. Raises `TimeLimitError` if the time runs out."""
        engine = self._native.get()
        added: list[Rows] = []
        failures: list[BaseException] = []
        with _cplex_errors():
            _keep_first_rows(engine, len(self.rows))
            # Lazy constraints exist only in a MIP, so, as in the thesis, one integer variable is fixed at 0.
            engine.variables.set_types(self._integer_column, engine.variables.type.integer)
            _limit_time(engine, clock)
            self._callback.separate = separate
            self._callback.added = added
            self._callback.failures = failures
            self._native.run(self._run, self._aborter.abort, clock)
        if failures:
            failure = failures[0]
            if isinstance(failure, AttemptFailedError):
                raise failure
            raise SolverError(f"the separation oracle failed inside CPLEX's callback: {failure!r}") from failure
        _check_status(engine)
        self.cuts = Rows.joined(added)
        return _floats(engine.solution.get_values())

    def solve_with(self, cuts: Rows, clock: Clock) -> Vertex:
        """The optimum of the LP with these cuts in place of the callback. Its multipliers are those of `rows`."""
        engine = self._native.get()
        with _cplex_errors():
            engine.set_problem_type(engine.problem_type.LP)
            _keep_first_rows(engine, len(self.rows))
            _add_rows(engine, cuts)
            _limit_time(engine, clock)
            if engines.is_small(engine):  # It ends within moments, and is not worth a thread.
                engines.optimise(engine)
            else:
                self._native.run(self._run, self._aborter.abort, clock)
            _check_status(engine)
            solution = engine.solution
            multipliers = list(solution.get_dual_values())
            return Vertex(
                point=_floats(solution.get_values()),
                multipliers=np.array(multipliers[: len(self.rows)]),
                reduced_gains=_floats(solution.get_reduced_costs()),
            )

    def _run(self, engine: cplex.Cplex) -> None:
        """The long call. It holds `self`, so an abandoned model is put away only once CPLEX has returned."""
        try:
            engine.use_aborter(self._aborter)
            engines.optimise(engine)
        finally:
            engine.remove_aborter()  # Removing it after CPLEX's environment has closed is a segmentation fault.
            self._callback.forget()


def _add_rows(engine: cplex.Cplex, rows: Rows) -> None:
    if len(rows):
        terms = [[columns, coefficients] for columns, coefficients, _ in rows.each()]
        engine.linear_constraints.add(terms, "L" * len(rows), rows.limits.tolist())


def _keep_first_rows(engine: cplex.Cplex, count: int) -> None:
    """Drop the cuts that an earlier LP was given."""
    rows = engine.linear_constraints
    if rows.get_num() > count:
        rows.delete(count, rows.get_num() - 1)


def _limit_time(engine: cplex.Cplex, clock: Clock) -> None:
    limit = engine.parameters.timelimit
    limit.set(min(clock.seconds_left(), limit.max()))


def _check_status(engine: cplex.Cplex) -> None:
    statuses = engine.solution.status
    status = engine.solution.get_status()
    if status in (statuses.MIP_time_limit_feasible, statuses.MIP_time_limit_infeasible, statuses.abort_time_limit):
        raise TimeLimitError
    if status not in (statuses.MIP_optimal, statuses.optimal_tolerance, statuses.optimal):
        raise AttemptFailedError(f"CPLEX ended with status {engine.solution.get_status_string()!r}")


@contextlib.contextmanager
def _cplex_errors() -> Iterator[None]:
    try:
        yield
    except cplex.exceptions.CplexError as error:
        if error.args[2:] == (_RESTRICTED_VERSION,):
            raise SizeLimitError from None
        raise AttemptFailedError(f"CPLEX failed: {str(error).strip()}") from None


def _floats(per_column: Iterable[float]) -> Floats:
    """Drop the integer variable. If the caller uses docplex, it has patched CPLEX to return arrays with no slices."""
    return np.array(list(per_column)[:-1])
