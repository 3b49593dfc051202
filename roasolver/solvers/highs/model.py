"""A persistent HiGHS model, with every status checked. HiGHS reports a failure through nothing else."""

import threading
from dataclasses import replace

import highspy
import numpy as np

from roasolver.arrays import Flags, Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.model.rows import Rows
from roasolver.model.tolerances import SIMPLEX_TOLERANCE
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.native import NativeModel
from roasolver.solvers.vertex import Vertex as Vertex

_MIN_COEFFICIENT = 1e-12
"""The smallest `small_matrix_value` that HiGHS accepts. Columns are scaled to range over about [0, 1]."""

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",  # It would discard the basis between rounds.
    "solver": "simplex",
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights cost too much after each new row.
    "simplex_scale_strategy": 0,  # The program comes scaled, and its tolerances are meant in its own units.
    "primal_feasibility_tolerance": SIMPLEX_TOLERANCE,
    "dual_feasibility_tolerance": SIMPLEX_TOLERANCE,
    "small_matrix_value": _MIN_COEFFICIENT,
}

_MAX_PIVOTS_PER_ROW_OR_COLUMN = 100
"""A run is cycling once it has taken this many pivots for each row and column."""

_MAX_PIVOTS = 2**31 - 1  # HiGHS counts them in 32 bits.

_BASIC = highspy.HighsBasisStatus.kBasic
_LOWER = highspy.HighsBasisStatus.kLower
_UPPER = highspy.HighsBasisStatus.kUpper

# HiGHS's codes for an edge weight strategy and for two simplex strategies.
_STEEPEST_EDGE = 2
_DUAL = 1
_PRIMAL = 4

_WIDE_COLUMNS_PER_ROW = 1_000
"""A wider model is first solved by the primal simplex from zero, because the dual's first ratio tests take seconds."""


class PivotLimitError(AttemptFailedError):
    """A solve reached the caller's limit. The next one continues from its basis."""


class HighsModel:
    """Maximise `objective·z` over `lower ≤ z ≤ upper` and the rows added so far."""

    def __init__(self, objective: Floats, lower: Floats, upper: Floats) -> None:
        self.upper = upper
        self.rows = Rows.none()
        self.pivots = 0
        """The number of pivots in the last `solve`."""
        self._native = NativeModel(highspy.Highs())  # type: ignore[no-untyped-call,unused-ignore]
        for option, value in _OPTIONS.items():
            self._set(option, value)
        self._columns = np.arange(len(objective), dtype=np.int32)
        check_status(self._highs.addVars(len(objective), lower, upper), "the columns")
        self.change_objective(objective)

    @property
    def abandoned(self) -> bool:
        """Whether a solve was left running. If so, every method raises."""
        return self._native.abandoned

    @property
    def _highs(self) -> highspy.Highs:
        return self._native.get()

    def use_steepest_edge(self) -> None:
        self._set("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE)

    def change_objective(self, objective: Floats) -> None:
        check_status(self._highs.changeColsCost(len(objective), self._columns, -objective), "the objective")
        self.objective = objective

    def add(self, rows: Rows, equalities: bool = False) -> None:
        if not len(rows):
            return
        lower = rows.limits if equalities else np.full(len(rows), -np.inf)
        starts = rows.starts[:-1].astype(np.int32)
        columns = rows.columns.astype(np.int32)
        status = self._highs.addRows(len(rows), lower, rows.limits, len(columns), starts, columns, rows.coefficients)
        check_status(status, "some rows")
        self.rows += rows

    def delete(self, dropped: Flags) -> None:
        which = np.flatnonzero(dropped).astype(np.int32)
        check_status(self._highs.deleteRows(len(which), which), "to delete rows")
        self.rows = self.rows[~dropped]

    def change_bounds(self, upper: Floats, limits: Floats) -> None:
        """Give the columns the range from 0 to `upper`, and the rows new right-hand sides."""
        self._bound_columns(np.zeros_like(upper), upper)
        changed = np.flatnonzero(limits != self.rows.limits)
        for row in changed.tolist():
            self._bound_row(row, -np.inf, limits[row])
        self.upper = upper
        self.rows = replace(self.rows, limits=limits)

    def override_bounds(self, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats) -> None:
        """Give HiGHS other bounds on all columns and rows. `upper` and `rows` keep the program's own."""
        self._bound_columns(lower, upper)
        ranges = zip(row_lower.tolist(), row_upper.tolist(), strict=True)
        for row, (low, high) in enumerate(ranges):
            self._bound_row(row, low, high)

    def nonbasic(self) -> frozenset[int] | None:
        """The nonbasic variables, numbered over the columns and then the rows. None if HiGHS has no basis."""
        basis = self._highs.getBasis()
        if not basis.valid:
            return None
        statuses = basis.col_status + basis.row_status
        return frozenset(k for k, status in enumerate(statuses) if status != _BASIC)

    def start_from(self, nonbasic: frozenset[int]) -> None:
        """Set the basis in which these columns are at their lower bounds, and these rows at their upper ones."""
        columns = range(len(self.upper))
        rows = range(columns.stop, columns.stop + len(self.rows))
        basis = highspy.HighsBasis()
        basis.col_status = [_LOWER if k in nonbasic else _BASIC for k in columns]
        basis.row_status = [_UPPER if k in nonbasic else _BASIC for k in rows]
        check_status(self._highs.setBasis(basis), "the basis")

    def solve(self, clock: Clock, max_pivots: float = np.inf) -> Vertex:
        """The optimum. Raises `TimeLimitError` if the time runs out, and `AttemptFailedError` on any other status."""
        statuses = highspy.HighsModelStatus
        size = len(self.rows) + len(self.upper)
        cycling = min(_MAX_PIVOTS_PER_ROW_OR_COLUMN * size, _MAX_PIVOTS)
        max_pivots = int(min(max_pivots, cycling))

        self.pivots = 0
        outcome = self._run(clock, max_pivots)
        if self._highs.getModelStatus() == statuses.kUnknown:
            # Rounding has left small infeasibilities, which HiGHS removes only if it starts afresh from that basis.
            basis = self._highs.getBasis()
            check_status(self._highs.clearSolver(), "to start afresh")
            check_status(self._highs.setBasis(basis), "its own basis")
            outcome = self._run(clock, max_pivots)

        status = self._highs.getModelStatus()
        if status == statuses.kTimeLimit:
            raise TimeLimitError
        if outcome == highspy.HighsStatus.kError or status != statuses.kOptimal:
            can_resume = status == statuses.kIterationLimit and max_pivots < cycling
            error = PivotLimitError if can_resume else AttemptFailedError
            raise error(f"HiGHS ended with status {self._highs.modelStatusToString(status)!r}")

        # HiGHS minimises the negated objective, so its duals have the opposite sign.
        solution = self._highs.getSolution()
        return Vertex(
            point=np.array(solution.col_value),
            multipliers=-np.array(solution.row_dual),
            reduced_gains=-np.array(solution.col_dual),
        )

    def _bound_columns(self, lower: Floats, upper: Floats) -> None:
        status = self._highs.changeColsBounds(len(upper), self._columns, lower, upper)
        check_status(status, "the bounds")

    def _bound_row(self, row: int, lower: float, upper: float) -> None:
        status = self._highs.changeRowBounds(row, lower, upper)
        check_status(status, "a right-hand side")

    def _run(self, clock: Clock, max_pivots: int) -> highspy.HighsStatus:
        clock.check()
        # HiGHS compares its limit with the total time of all runs.
        self._set("time_limit", self._highs.getRunTime() + clock.seconds_left())
        self._set("simplex_iteration_limit", max_pivots)
        is_first_run = self._highs.getRunTime() == 0
        is_wide = len(self.upper) > _WIDE_COLUMNS_PER_ROW * len(self.rows)
        self._set("simplex_strategy", _PRIMAL if is_first_run and is_wide else _DUAL)
        outcome = self._run_interruptibly(clock)
        self.pivots += max(self._highs.getInfo().simplex_iteration_count, 0)
        return outcome

    def _run_interruptibly(self, clock: Clock) -> highspy.HighsStatus:
        stopped = threading.Event()

        def poll(
            _kind: object, _message: str, _output: object, control: "highspy.cb.HighsCallbackInput", _data: object
        ) -> None:
            if stopped.is_set():
                control.user_interrupt = True

        check_status(self._highs.setCallback(poll, None), "the callback")
        check_status(self._highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt), "the callback")
        return self._native.run(highspy.Highs.run, stopped.set, clock)

    def _set(self, option: str, value: bool | int | float | str) -> None:
        check_status(self._highs.setOptionValue(option, value), f"the option {option}")


def check_status(status: highspy.HighsStatus, subject: str) -> None:
    """Raise on an error. A warning only says that coefficients below `_MIN_COEFFICIENT` were dropped."""
    if status == highspy.HighsStatus.kError:
        raise AttemptFailedError(f"HiGHS refused {subject}")
