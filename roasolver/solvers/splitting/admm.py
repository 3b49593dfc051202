"""ADMM for `max c·z` with `A z ≤ 0` and `z` in the Border polytope × `{u ≥ 0}`, in Douglas–Rachford form.

Each column and row has a penalty. Within a round all are scaled by the penalties' square roots, so that every
norm is Euclidean, and one vector `v` holds the whole state: its projection `z` onto the constraint sets is
the primal point, and `v − z` is the dual one. A step reflects `v` in the sets, projects that onto the graph
`{(z, A z)}` with one sparse solve, and moves `v` by the difference.

Plain ADMM crawls over its last digits. Two things between rounds cure that on most markets: restarting from
the round's average, and raising the penalties of the constraints that bind while lowering the others'.
"""

import contextlib
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver.clock import TimeLimitError
from roasolver.model.rows import Rows, revenue_row
from roasolver.problem.arrays import Flags, Floats
from roasolver.problem.market import Market
from roasolver.solvers.base import Context
from roasolver.theory.projection import Projector

_OVER_RELAXATION = 1.7

_PASSES_A_STEP = 3
"""An exact projection for several classes can take fifty. The point moves slowly, so the next steps finish the work."""

_FIRST_PENALTY = 1.0
_PENALTY_RANGE = (1e-6, 1e6)
_ROW_EMPHASIS = (1e-2, 1e2)
_IR_EMPHASIS = (1.0, 1e4)
_PENALTY_CHANGE, _EMPHASIS_CHANGE = 2.0, 4.0
"""The most that each factor of a penalty changes in a round."""


class Admm:
    """The iteration, on a market whose values are at most 1 in size. Vectors run over columns, then rows."""

    def __init__(self, market: Market) -> None:
        self._variables, self._columns = market.variables, market.variables + market.pairs
        self._gains = revenue_row(market)
        self._rows = Rows.none()
        # The projection needs the supplies' weights in proportion to their masses, so they get no emphasis.
        self._weights = np.append(
            market.probabilities[market.variable_pair] * market.variable_ties, market.probabilities
        )
        self._penalty, self._emphasis = _FIRST_PENALTY, np.ones(self._columns)
        self._primal, self._dual = np.zeros(self._columns), np.zeros(self._columns)

    def add_rows(self, rows: Rows, weights: Floats) -> None:
        self._rows += rows
        self._weights, self._emphasis = np.append(self._weights, weights), np.append(self._emphasis, np.ones(len(rows)))
        self._primal, self._dual = np.pad(self._primal, (0, len(rows))), np.pad(self._dual, (0, len(rows)))

    def keep_rows(self, kept: Flags) -> None:
        self._rows = self._rows[kept]
        places = np.append(np.ones(self._columns, dtype=bool), kept)
        self._weights, self._emphasis = self._weights[places], self._emphasis[places]
        self._primal, self._dual = self._primal[places], self._dual[places]

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def run_round(self, project: Projector, most_steps: int, context: Context) -> float:
        """Returns the seconds that the factorisation took. When the time is up, the round ends early."""
        start = time.perf_counter()
        roots = np.sqrt(self._penalty * self._emphasis * self._weights)
        operator = _Operator(self._rows, self._gains, roots, self._variables, project)
        seconds = time.perf_counter() - start
        state = self._primal * roots + self._dual / roots
        total, steps = np.zeros_like(state), 0
        with contextlib.suppress(TimeLimitError):
            while steps < most_steps:
                state += _OVER_RELAXATION * operator.move(state)
                total += state
                steps += 1
                context.clock.check()
        context.oracle_calls += steps
        state = min(state, total / steps, key=lambda each: float(np.linalg.norm(operator.move(each))))
        primal = operator.primal(state)
        self._primal, self._dual = primal / roots, (state - primal) * roots
        return seconds

    def read(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The supplies, the utilities, the duals of IR and the rows' multipliers."""
        supply, utilities, _ = np.split(self._primal, [self._variables, self._columns])
        _, sink, multipliers = np.split(self._dual, [self._variables, self._columns])
        return supply, utilities, -sink, multipliers

    def adapt(self, imbalance: float) -> None:
        """`imbalance` is the primal error over the dual one. A higher penalty favours the primal."""
        change = np.clip(imbalance**0.25, 1 / _PENALTY_CHANGE, _PENALTY_CHANGE)
        self._penalty = float(np.clip(self._penalty * change, *_PENALTY_RANGE))
        if self._penalty == _PENALTY_RANGE[0]:  # The duals no longer move, so the gap that drove it here never closes.
            self._penalty = _FIRST_PENALTY
        changed = self._emphasis * np.where(self._dual != 0, _EMPHASIS_CHANGE, 1 / _EMPHASIS_CHANGE)
        utilities, rows = slice(self._variables, self._columns), slice(self._columns, None)
        self._emphasis[utilities] = np.clip(changed[utilities], *_IR_EMPHASIS)
        self._emphasis[rows] = np.clip(changed[rows], *_ROW_EMPHASIS)


class _Operator:
    """One round's step, with its factorisation."""

    def __init__(self, rows: Rows, gains: Floats, roots: Floats, variables: int, project: Projector) -> None:
        self._variables, self._columns, self._project = variables, len(gains), project
        self._roots, self._gains = roots[:variables], gains / roots[: len(gains)]
        scaled = rows.in_units(1 / roots[: len(gains)]).times(roots[len(gains) :])
        columns, starts = scaled.columns.astype(np.int32), scaled.starts.astype(np.int32)
        self._matrix = sparse.csr_array((scaled.coefficients, columns, starts), (len(rows), len(gains)))
        self._transposed = self._matrix.T.tocsr()
        system = (sparse.identity(len(gains)) + self._transposed @ self._matrix).tocsc()
        # The supernodes are small, and SuperLU is faster when it does not pad them.
        self._factors = splu(
            system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options={"SymmetricMode": True}
        )

    def primal(self, state: Floats, exact: bool = True) -> Floats:
        variables, columns, primal = self._variables, self._columns, np.empty_like(state)
        point = state[:variables] / self._roots
        primal[:variables] = (self._project(point) if exact else self._project(point, _PASSES_A_STEP)) * self._roots
        np.maximum(state[variables:columns], 0, out=primal[variables:columns])
        np.minimum(state[columns:], 0, out=primal[columns:])
        return primal

    def move(self, state: Floats) -> Floats:
        primal = self.primal(state, exact=False)
        move = 2 * primal
        move -= state
        at_columns, at_rows = move[: self._columns], move[self._columns :]
        at_columns[:] = self._factors.solve(self._gains + at_columns + self._transposed @ at_rows)
        at_rows[:] = self._matrix @ at_columns
        move -= primal
        return move
