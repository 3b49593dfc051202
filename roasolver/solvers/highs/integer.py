"""HiGHS's branch and bound, with its status checked and a bound that allows for its tolerances."""

import threading

import highspy
import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.model.rows import Rows
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import check_status
from roasolver.solvers.native import NativeModel

INTEGER_TOLERANCE = 1e-8
"""How far a row may be broken, and a whole column be from whole. HiGHS's 1e-6 would show in the bound."""

_DUAL_TOLERANCE = 1e-7
"""A relaxation may stop while a column could still gain this much per unit. It is HiGHS's default."""

_OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": INTEGER_TOLERANCE,
    "dual_feasibility_tolerance": _DUAL_TOLERANCE,
    "mip_abs_gap": 0.0,
}

_CALLBACKS = highspy.cb.HighsCallbackType


class IntegerModel:
    """Maximise `objective·z` over `0 ≤ z ≤ upper ≤ 1` and the rows, with the first `whole_columns` whole numbers."""

    def __init__(self, objective: Floats, upper: Floats, whole_columns: int, rows: Rows) -> None:
        self.point: Floats | None = None
        """The best solution so far. It is kept up to date, since a solve may be abandoned."""
        self.bound = np.inf
        """No solution is worth more."""
        self._size = len(objective) + len(rows)
        self._native = NativeModel(highspy.Highs())  # type: ignore[no-untyped-call,unused-ignore]
        for option, value in _OPTIONS.items():
            self._set(option, value)

        highs = self._native.get()
        count = len(objective)
        columns = np.arange(count, dtype=np.int32)
        check_status(highs.addVars(count, np.zeros(count), upper), "the columns")
        check_status(highs.changeColsCost(count, columns, -objective), "the objective")  # HiGHS minimises.
        kinds = np.full(whole_columns, highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        check_status(highs.changeColsIntegrality(whole_columns, columns[:whole_columns], kinds), "the whole numbers")
        lower = np.full(len(rows), -np.inf)
        starts = rows.starts[:-1].astype(np.int32)
        terms = rows.columns.astype(np.int32)
        status = highs.addRows(len(rows), lower, rows.limits, len(terms), starts, terms, rows.coefficients)
        check_status(status, "the rows")

    def solve(self, start: Floats, relative_gap: float, clock: Clock) -> None:
        """Search from a feasible point. After a `TimeLimitError`, `point` and `bound` say how far it got."""
        highs = self._native.get()
        self._set("mip_rel_gap", relative_gap)
        self._set("time_limit", clock.seconds_left())
        columns = np.arange(len(start), dtype=np.int32)
        check_status(highs.setSolution(len(start), columns, start), "the first solution")
        stopped = threading.Event()

        def follow(
            kind: "highspy.cb.HighsCallbackType",
            _message: str,
            progress: "highspy.cb.HighsCallbackOutput",
            control: "highspy.cb.HighsCallbackInput",
            _data: object,
        ) -> None:
            if int(kind) == int(_CALLBACKS.kCallbackMipImprovingSolution):
                self.point = np.array(progress.mip_solution)
                return
            self._note_bound(-progress.mip_dual_bound, -progress.mip_primal_bound, relative_gap)
            clock.gap = min(clock.gap, progress.mip_gap)
            if stopped.is_set():
                control.user_interrupt = True

        check_status(highs.setCallback(follow, None), "the callback")
        for kind in (_CALLBACKS.kCallbackMipInterrupt, _CALLBACKS.kCallbackMipImprovingSolution):
            check_status(highs.startCallback(kind), "the callback")
        outcome = self._native.run(highspy.Highs.run, stopped.set, clock)

        status = highs.getModelStatus()
        statuses = highspy.HighsModelStatus
        if outcome == highspy.HighsStatus.kError or status not in (statuses.kOptimal, statuses.kTimeLimit):
            raise AttemptFailedError(f"HiGHS ended with status {highs.modelStatusToString(status)!r}")
        info = highs.getInfo()
        solution = highs.getSolution()
        if solution.value_valid:
            self.point = np.array(solution.col_value)
        self._note_bound(-info.mip_dual_bound, -info.objective_function_value, relative_gap)
        if status == statuses.kTimeLimit:
            raise TimeLimitError

    def _note_bound(self, dual_bound: float, best_value: float, relative_gap: float) -> None:
        """HiGHS drops the nodes that are within the gap of its best value, and solves the others to a tolerance."""
        dropped = best_value + relative_gap * abs(best_value) if np.isfinite(best_value) else -np.inf
        hidden = _DUAL_TOLERANCE * self._size
        if np.isfinite(dual_bound):
            self.bound = max(dual_bound, dropped) + hidden

    def _set(self, option: str, value: bool | int | float) -> None:
        check_status(self._native.get().setOptionValue(option, value), f"the option {option}")
