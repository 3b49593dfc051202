"""ADMM for `max c·z` with `z ≥ 0`, rows `a·z ≤ 0` or `a·z = 0`, and the claims in a convex set.

The claims are some of the columns, or some of the rows, and their set is known only by a projection onto it.

Each column and row has a penalty. Within a round all are scaled by the penalties' square roots, so that every
norm is Euclidean, and one vector `v` holds the whole state: its projection `z` onto the constraint sets is
the primal point, and `v − z` is the dual one. A step reflects `v` in the sets, projects that onto the graph
`{(z, A z)}` with one sparse solve, and moves `v` by the difference. This is the Douglas–Rachford form.

Plain ADMM crawls over its last digits. Two things between rounds cure that on most markets: restarting from the round's
average, and raising the penalty of each entry whose dual moved further than its primal, while lowering the others'.
"""

import contextlib
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock, TimeLimitError
from roasolver.model.rows import Rows
from roasolver.solvers.splitting.graph import Graph, Sparsity

# The constants below were fitted on seed 0 of the benchmark's survey.
_OVER_RELAXATION = 1.7

_FIRST_PENALTY = 1.0
_MIN_PENALTY = 1e-6
_MAX_PENALTY = 1e6

_PENALTY_CHANGE = 3.0
_EMPHASIS_CHANGE = 6.0
"""The largest factors by which the common penalty and an emphasis change in one round."""

_PENALTY_DAMPING = 0.35
"""The common penalty changes by this power of the imbalance, because the errors of one round are noisy."""

_NEGLIGIBLE_MOVE = 1e-13
"""An entry whose primal and dual both moved by less than this keeps its emphasis."""


class Projection(Protocol):
    """The nearest point of the claims' set, in a norm that weighs each claim by its weight times its `stiffness`."""

    def roughly(self, point: Floats, stiffness: Floats) -> Floats: ...
    def exactly(self, point: Floats, stiffness: Floats) -> Floats: ...


class Admm:
    """The iteration. An entry is a column or a row, and vectors run over the columns and then the rows.

    An entry's penalty is the common one, times the entry's fixed weight, times an emphasis that adapts within a range.
    """

    def __init__(
        self, gains: Floats, weights: Floats, emphasis_ranges: Floats, claims: slice | Ints, sparsity: Sparsity
    ) -> None:
        """`gains`, `weights` and the (columns, 2) `emphasis_ranges` describe the columns. `claims` picks entries."""
        columns = len(gains)
        self._gains = gains
        self._claims = claims
        self._sparsity = sparsity
        self._rows = Rows.none()
        self._is_equality = np.empty(0, dtype=bool)

        self._penalty = _FIRST_PENALTY
        self._weights = weights
        self._emphasis = np.ones(columns)
        self._emphasis_ranges = emphasis_ranges

        self.primal = np.zeros(columns)
        self.dual = np.zeros(columns)
        self._dual_over_primal = np.ones(columns)
        """How much further each dual moved than its primal in the last round, after scaling."""

    def add_rows(self, rows: Rows, weights: Floats, emphasis_range: tuple[float, float], equal: bool = False) -> None:
        count = len(rows)
        ranges = np.tile(emphasis_range, (count, 1))
        self._rows += rows
        self._is_equality = np.append(self._is_equality, np.full(count, equal))
        self._weights = np.append(self._weights, weights)
        self._emphasis = np.append(self._emphasis, np.ones(count))
        self._emphasis_ranges = np.vstack([self._emphasis_ranges, ranges])
        self.primal = np.append(self.primal, np.zeros(count))
        self.dual = np.append(self.dual, np.zeros(count))

    def keep_last_rows(self, kept: Flags) -> None:
        """Drop those of the last `len(kept)` rows that are not flagged. None of them may be a claim."""
        earlier = np.ones(len(self._weights) - len(kept), dtype=bool)
        entries = np.append(earlier, kept)
        rows = entries[len(self._gains) :]
        self._rows = self._rows[rows]
        self._is_equality = self._is_equality[rows]
        self._weights = self._weights[entries]
        self._emphasis = self._emphasis[entries]
        self._emphasis_ranges = self._emphasis_ranges[entries]
        self.primal = self.primal[entries]
        self.dual = self.dual[entries]

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def run_round(self, project: Projection, max_steps: int, clock: Clock) -> tuple[int, float]:
        """Return the steps taken, and the factorisation's seconds. When the time is up, the round ends early."""
        start = time.perf_counter()
        columns = len(self._gains)
        roots = np.sqrt(self._penalty * self._emphasis * self._weights)
        column_roots = roots[:columns]
        row_roots = roots[columns:]
        scaled_rows = self._rows.in_units(1 / column_roots).times(row_roots)
        graph = Graph(scaled_rows, self._gains / column_roots, self._sparsity)
        seconds = time.perf_counter() - start

        claim_roots = roots[self._claims]
        stiffness = self._penalty * self._emphasis[self._claims]
        equalities = columns + np.flatnonzero(self._is_equality)

        def primal_of(state: Floats, project_claims: Callable[[Floats, Floats], Floats]) -> Floats:
            """The projection of the state onto the constraint sets."""
            primal = np.empty_like(state)
            np.maximum(state[:columns], 0, out=primal[:columns])
            np.minimum(state[columns:], 0, out=primal[columns:])
            primal[equalities] = 0
            claims = state[self._claims] / claim_roots
            primal[self._claims] = project_claims(claims, stiffness) * claim_roots
            return primal

        def move(state: Floats) -> Floats:
            # The point moves slowly, so the next steps finish a rough projection's work.
            primal = primal_of(state, project.roughly)
            reflection = 2 * primal - state
            return graph.nearest(reflection) - primal

        def residual(state: Floats) -> float:
            return float(np.linalg.norm(move(state)))

        state = self.primal * roots + self.dual / roots
        total = np.zeros_like(state)
        steps = 0
        with contextlib.suppress(TimeLimitError):
            while steps < max_steps:
                state += _OVER_RELAXATION * move(state)
                total += state
                steps += 1
                clock.check()

        average = total / steps
        state = min(state, average, key=residual)
        scaled_primal = primal_of(state, project.exactly)
        scaled_dual = state - scaled_primal
        self._move_to(scaled_primal / roots, scaled_dual * roots, penalties=roots**2)
        return steps, seconds

    def adapt(
        self, imbalance: float = 1.0, max_penalty: float = _MAX_PENALTY, min_penalty: float = _MIN_PENALTY
    ) -> None:
        """Change the penalties after a round. `imbalance` is the primal error over the dual one.

        A higher penalty favours the primal.
        """
        change = np.clip(imbalance**_PENALTY_DAMPING, 1 / _PENALTY_CHANGE, _PENALTY_CHANGE)
        self._penalty = float(np.clip(self._penalty * change, min_penalty, max_penalty))
        if self._penalty == min_penalty:  # The duals no longer move, so the gap that drove it here never closes.
            self._penalty = _FIRST_PENALTY

        wanted_changes = np.sqrt(self._dual_over_primal)
        changes = np.clip(wanted_changes, 1 / _EMPHASIS_CHANGE, _EMPHASIS_CHANGE)
        lowest, highest = self._emphasis_ranges.T
        self._emphasis = np.clip(self._emphasis * changes, lowest, highest)

    def _move_to(self, primal: Floats, dual: Floats, penalties: Floats) -> None:
        """Take a round's result, and note how far each entry's dual and primal moved."""
        dual_moves = np.abs(dual - self.dual) / penalties
        primal_moves = np.abs(primal - self.primal)
        self._dual_over_primal = (dual_moves + _NEGLIGIBLE_MOVE) / (primal_moves + _NEGLIGIBLE_MOVE)
        self.primal = primal
        self.dual = dual
