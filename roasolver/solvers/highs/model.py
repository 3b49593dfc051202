"""A persistent HiGHS model, with every status checked. HiGHS reports a failure through nothing else."""

from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from roasolver.model.rows import Rows
from roasolver.problem.arrays import Flags, Floats
from roasolver.solvers.base import AttemptFailedError, Context
from roasolver.theory.tolerances import SIMPLEX_TOLERANCE, SMALLEST_COEFFICIENT

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",  # It would discard the basis between rounds.
    "solver": "simplex",
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights cost too much after each new row.
    "simplex_scale_strategy": 0,  # The program comes scaled, and its tolerances are meant in its own units.
    "primal_feasibility_tolerance": SIMPLEX_TOLERANCE,
    "dual_feasibility_tolerance": SIMPLEX_TOLERANCE,
    "small_matrix_value": SMALLEST_COEFFICIENT,
}

_PIVOTS_A_LINE = 100
"""A run is cycling once it has taken this many pivots for each row and column."""

_DUAL, _PRIMAL = 1, 4
_WIDE = 1_000
"""With so many columns a row, the dual simplex's first ratio tests take seconds. Zero is a start for the primal."""


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimal solution, with the rows' and the columns' duals."""

    point: Floats
    multipliers: Floats
    """(rows,), non-negative on `≤` rows."""
    reduced_gains: Floats
    """(columns,): the objective less what the rows charge."""


class HighsModel:
    """Maximise `objective·z` over `lower ≤ z ≤ upper` and the rows added so far."""

    def __init__(self, objective: Floats, lower: Floats, upper: Floats) -> None:
        self.objective, self.upper = objective, upper
        self.rows = Rows.none()
        self.pivots = 0
        """Those of the last `solve`."""
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call,unused-ignore]
        for option, value in _OPTIONS.items():
            self._set(option, value)
        self._columns = np.arange(len(objective), dtype=np.int32)
        check(self.highs.addVars(len(objective), lower, upper), "the columns")
        check(self.highs.changeColsCost(len(objective), self._columns, -objective), "the objective")

    def add(self, rows: Rows, equalities: bool = False) -> None:
        if not len(rows):
            return
        lower = rows.limits if equalities else np.full(len(rows), -np.inf)
        matrix = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32), rows.coefficients
        check(self.highs.addRows(len(rows), lower, rows.limits, len(rows.columns), *matrix), "some rows")
        self.rows += rows

    def delete(self, dropped: Flags) -> None:
        which = np.flatnonzero(dropped).astype(np.int32)
        check(self.highs.deleteRows(len(which), which), "to delete rows")
        self.rows = self.rows[~dropped]

    def change_bounds(self, upper: Floats, limits: Floats) -> None:
        check(self.highs.changeColsBounds(len(upper), self._columns, np.zeros_like(upper), upper), "the bounds")
        for row in np.flatnonzero(limits != self.rows.limits).tolist():
            check(self.highs.changeRowBounds(row, -np.inf, limits[row]), "a right-hand side")
        self.upper, self.rows = upper, replace(self.rows, limits=limits)

    def solve(self, context: Context, most_pivots: float = np.inf) -> Vertex | None:
        """The optimum, or None if the trial's time ran out."""
        self.pivots = 0
        most_pivots = min(most_pivots, _PIVOTS_A_LINE * (len(self.rows) + len(self.upper)), 2**31 - 1)
        outcome = self._run(context, int(most_pivots))
        if self.highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # Rounding has left small infeasibilities that HiGHS will not mend, until it starts afresh from that basis.
            basis = self.highs.getBasis()
            check(self.highs.clearSolver(), "to start afresh")
            check(self.highs.setBasis(basis), "its own basis")
            outcome = self._run(context, int(most_pivots))
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            context.expire()
            return None
        if outcome == highspy.HighsStatus.kError or status != highspy.HighsModelStatus.kOptimal:
            raise AttemptFailedError(f"HiGHS ended with status {self.highs.modelStatusToString(status)!r}")
        solution = self.highs.getSolution()
        return Vertex(np.array(solution.col_value), -np.array(solution.row_dual), -np.array(solution.col_dual))

    def _run(self, context: Context, most_pivots: int) -> Any:
        # HiGHS holds its limit against the time of all runs together.
        self._set("time_limit", self.highs.getRunTime() + context.seconds_left())
        self._set("simplex_iteration_limit", most_pivots)
        wide = not self.highs.getRunTime() and len(self.upper) > _WIDE * len(self.rows)
        self._set("simplex_strategy", _PRIMAL if wide else _DUAL)
        outcome = self._run_interruptibly(context)
        self.pivots += max(self.highs.getInfo().simplex_iteration_count, 0)
        return outcome

    def _run_interruptibly(self, context: Context) -> Any:
        stops: list[None] = []

        def poll(_kind: int, _message: str, _output: Any, control: Any, _data: None) -> None:
            if stops:
                control.user_interrupt = True

        check(self.highs.setCallback(poll, None), "the callback")
        check(self.highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt), "the callback")
        return context.run_native(self.highs.run, lambda: stops.append(None))

    def _set(self, option: str, value: object) -> None:
        check(self.highs.setOptionValue(option, value), f"the option {option}")


def check(status: Any, subject: str) -> None:
    """Raise on an error. A warning only says that coefficients below `SMALLEST_COEFFICIENT` were dropped."""
    if status == highspy.HighsStatus.kError:
        raise AttemptFailedError(f"HiGHS refused {subject}")
