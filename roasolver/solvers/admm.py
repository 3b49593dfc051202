"""ADMM for `max c·z` with `A z ≤ 0` and `z` in the Border polytope × `{u ≥ 0}`, in Douglas–Rachford form.

Columns and rows are scaled by the square roots of their weights, so that every norm is Euclidean. One vector
`v` over columns and rows then holds the whole state: its projection `z` onto the constraint sets is the
primal point, and `penalty · (v − z)` is the dual one. A step reflects `v` in the sets, projects that onto the
graph `{(z, A z)}` with one sparse solve, and moves `v` by the difference.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.solvers.rows import Rows, revenue_row
from roasolver.theory.projection import Projector

_OVER_RELAXATION = 1.7
_FIRST_PENALTY = 2.0
_MOST_PENALTY_CHANGE = 2.0


class Admm:
    """The iteration, on a market whose values are at most 1 in size."""

    def __init__(self, market: Market, rows: Rows, weights: Floats) -> None:
        self._variables = market.variables
        masses = market.probabilities[market.variable_pair] * market.variable_ties
        self._roots = np.sqrt(np.append(masses, market.probabilities))
        self._columns = len(self._roots)
        self._gains = revenue_row(market) / self._roots
        self._penalty = _FIRST_PENALTY
        self._state = np.zeros(self._columns)
        self._matrix = sparse.csr_array((0, self._columns))
        self._row_roots = np.empty(0)
        self._last: tuple[Floats, Floats] | None = None
        self.add_rows(rows, weights)

    def add_rows(self, rows: Rows, weights: Floats) -> None:
        """Add rows, with the weights of their penalties, and factor again."""
        scaled = rows.in_units(1 / self._roots).times(np.sqrt(weights))
        more = sparse.csr_array((scaled.coefficients, scaled.columns, scaled.starts), (len(rows), self._columns))
        self._matrix = sparse.vstack([self._matrix, more], format="csr")
        self._transposed = self._matrix.T.tocsr()
        self._row_roots = np.append(self._row_roots, scaled.scales)
        self._state = np.append(self._state, np.zeros(len(rows)))
        system = (sparse.identity(self._columns) + self._transposed @ self._matrix).tocsc()
        self._factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def step(self, project: Projector) -> None:
        state, columns = self._state, self._columns
        primal = self._primal(project)
        reflected = 2 * primal - state
        target = self._gains / self._penalty + reflected[:columns] + self._transposed @ reflected[columns:]
        point = self._factors.solve(target)
        state[:columns] += _OVER_RELAXATION * (point - primal[:columns])
        state[columns:] += _OVER_RELAXATION * (self._matrix @ point - primal[columns:])

    def read(self, project: Projector) -> tuple[Floats, Floats, Floats]:
        """The (columns,) point, the rows' multipliers and the duals of IR, all unscaled."""
        primal = self._primal(project)
        dual = self._penalty * (self._state - primal)
        sink = -(dual[: self._columns] * self._roots)[self._variables :]
        return primal[: self._columns] / self._roots, dual[self._columns :] * self._row_roots, sink

    def rebalance(self, project: Projector) -> None:
        """Move the penalty towards the ratio of dual to primal movement. The factors do not depend on it."""
        primal = self._primal(project)
        dual = self._penalty * (self._state - primal)
        if self._last is not None:
            # Rows that were added since then started from zero.
            moves = [
                float(np.linalg.norm(now - np.pad(then, (0, len(now) - len(then)))))
                for now, then in zip((primal, dual), self._last, strict=True)
            ]
            if min(moves) > 0:
                change = np.sqrt(moves[1] / moves[0] / self._penalty)
                self._penalty *= float(np.clip(change, 1 / _MOST_PENALTY_CHANGE, _MOST_PENALTY_CHANGE))
                self._state = primal + dual / self._penalty
        self._last = primal, dual

    def _primal(self, project: Projector) -> Floats:
        state, variables, columns = self._state, self._variables, self._columns
        primal, roots = np.empty_like(state), self._roots[:variables]
        primal[:variables] = project(state[:variables] / roots) * roots
        np.maximum(state[variables:columns], 0, out=primal[variables:columns])
        np.minimum(state[columns:], 0, out=primal[columns:])
        return primal
