"""ADMM for `max c·z` with `z ≥ 0`, `A z ≤ 0` and the claims in Border's polytope, in Douglas–Rachford form.

Each column and row has a penalty. Within a round all are scaled by the penalties' square roots, so that every
norm is Euclidean, and one vector `v` holds the whole state: its projection `z` onto the constraint sets is
the primal point, and `v − z` is the dual one. A step reflects `v` in the sets, projects that onto the graph
`{(z, A z)}` with one sparse solve, and moves `v` by the difference.

With additive values the claims are the supplies' columns. With grades they are rows, each the sum of a pair's supplies.

Plain ADMM crawls over its last digits. Two things between rounds cure that on most markets: restarting from the round's
average, and raising the penalty of each entry whose dual moved further than its primal, while lowering the others'.
"""

import contextlib
import time
from collections.abc import Callable

import numpy as np

from roasolver.clock import TimeLimitError
from roasolver.model.rows import Rows, order_rows, revenue_row
from roasolver.problem.arrays import Flags, Floats
from roasolver.problem.market import Market
from roasolver.solvers.base import Context
from roasolver.solvers.splitting.graph import Graph
from roasolver.theory.projection import Projector

# The constants below were fitted on seed 0 of the benchmark's survey.
_OVER_RELAXATION = 1.7

_FIRST_PENALTY = 1.0
_PENALTY_RANGE = (1e-6, 1e6)
_SUPPLY_EMPHASIS = (1e-1, 1e2)
_IR_EMPHASIS = (1.0, 1e4)
_ROW_EMPHASIS = (1e-2, 1e2)
"""An entry's penalty is the common one times its weight and its emphasis. Wider ranges of emphasis take more steps."""

_PENALTY_CHANGE, _EMPHASIS_CHANGE = 3.0, 6.0
"""The largest factors by which the common penalty and an emphasis change in one round."""

_PENALTY_DAMPING = 0.35
"""The common penalty changes by this power of the imbalance, because the errors of one round are noisy."""

_CLAIM_WEIGHT = 3.0
"""A row of grades weighs as much as a few supplies, since it sums a few."""

_ROUNDING = 1e-13
"""An entry whose primal and dual both moved by less than this keeps its emphasis."""


class Admm:
    """The iteration, on a market whose values are at most 1 in size.

    Vectors run over the supplies, the utilities, the rows within a pair, and then the BIC rows.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._columns = market, market.variables + market.pairs
        self._gains = revenue_row(market)
        self._rows = Rows.none()
        probabilities = market.probabilities[market.variable_pair]
        self._weights = np.append(probabilities * market.variable_ties, market.probabilities)
        self._penalty, self._emphasis = _FIRST_PENALTY, np.ones(self._columns)
        self._primal, self._dual = np.zeros(self._columns), np.zeros(self._columns)
        self._claims = slice(market.variables)
        if market.grades:
            self._claims = slice(self._columns, self._columns + market.pairs)
            shares, ones = market.claim_share.astype(np.float64), np.ones(market.pairs)
            totals = Rows(np.bincount(market.claim), np.arange(market.variables), shares, ones, ones)
            self.add_rows(totals, _CLAIM_WEIGHT * market.probabilities)
        self.add_rows(order_rows(market), probabilities[~market.opens_group])
        self._first_arc = len(self._weights)
        self._dual_over_primal = np.ones(self._first_arc)
        """How much further each dual moved than its primal in the last round, after scaling."""

    def add_rows(self, rows: Rows, weights: Floats) -> None:
        self._rows += rows
        self._weights, self._emphasis = np.append(self._weights, weights), np.append(self._emphasis, np.ones(len(rows)))
        self._primal, self._dual = np.pad(self._primal, (0, len(rows))), np.pad(self._dual, (0, len(rows)))

    def keep_arcs(self, kept: Flags) -> None:
        places = np.append(np.ones(self._first_arc, dtype=bool), kept)
        self._rows = self._rows[places[self._columns :]]
        self._weights, self._emphasis = self._weights[places], self._emphasis[places]
        self._primal, self._dual = self._primal[places], self._dual[places]

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def run_round(self, project: Projector, max_steps: int, context: Context) -> float:
        """Returns the seconds that the factorisation took. When the time is up, the round ends early."""
        start = time.perf_counter()
        roots = np.sqrt(self._penalty * self._emphasis * self._weights)
        claim_roots, stiffness = roots[self._claims], self._penalty * self._emphasis[self._claims]
        scaled = self._rows.in_units(1 / roots[: self._columns]).times(roots[self._columns :])
        graph = Graph(self._market, scaled, self._gains / roots[: self._columns])
        seconds = time.perf_counter() - start

        def primal_of(state: Floats, project_claims: Callable[[Floats, Floats], Floats]) -> Floats:
            primal = np.empty_like(state)
            np.maximum(state[: self._columns], 0, out=primal[: self._columns])
            np.minimum(state[self._columns :], 0, out=primal[self._columns :])
            primal[self._claims] = project_claims(state[self._claims] / claim_roots, stiffness) * claim_roots
            return primal

        def move(state: Floats) -> Floats:
            # The point moves slowly, so the next steps finish a rough projection's work.
            primal = primal_of(state, project.roughly)
            return graph.nearest(2 * primal - state) - primal

        state = self._primal * roots + self._dual / roots
        total, steps = np.zeros_like(state), 0
        with contextlib.suppress(TimeLimitError):
            while steps < max_steps:
                state += _OVER_RELAXATION * move(state)
                total += state
                steps += 1
                context.clock.check()
        context.oracle_calls += steps
        state = min(state, total / steps, key=lambda each: float(np.linalg.norm(move(each))))
        scaled_primal = primal_of(state, project.exactly)
        primal, dual = scaled_primal / roots, (state - scaled_primal) * roots
        dual_moves, primal_moves = np.abs(dual - self._dual) / roots**2, np.abs(primal - self._primal)
        self._dual_over_primal = (dual_moves + _ROUNDING) / (primal_moves + _ROUNDING)
        self._primal, self._dual = primal, dual
        return seconds

    def read(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The supplies, the utilities, the duals of IR and the BIC rows' multipliers."""
        market, utilities = self._market, slice(self._market.variables, self._columns)
        supply = self._primal[: market.variables]
        if market.grades:  # Only the claims are sure to be feasible, so no pair's supplies may add up to more.
            claims, totals = self._primal[self._claims], market.claimed(supply)
            supply = supply * np.divide(claims, totals, out=np.ones_like(claims), where=totals > claims)[market.claim]
        return supply, self._primal[utilities], -self._dual[utilities], self._dual[self._first_arc :]

    def adapt(self, imbalance: float) -> None:
        """`imbalance` is the primal error over the dual one. A higher penalty favours the primal."""
        change = np.clip(imbalance**_PENALTY_DAMPING, 1 / _PENALTY_CHANGE, _PENALTY_CHANGE)
        self._penalty = float(np.clip(self._penalty * change, *_PENALTY_RANGE))
        if self._penalty == _PENALTY_RANGE[0]:  # The duals no longer move, so the gap that drove it here never closes.
            self._penalty = _FIRST_PENALTY
        changed = self._emphasis * np.clip(np.sqrt(self._dual_over_primal), 1 / _EMPHASIS_CHANGE, _EMPHASIS_CHANGE)
        supplies, utilities = slice(self._market.variables), slice(self._market.variables, self._columns)
        self._emphasis = np.clip(changed, *_ROW_EMPHASIS)
        for part, limits in (supplies, _SUPPLY_EMPHASIS), (self._claims, _SUPPLY_EMPHASIS), (utilities, _IR_EMPHASIS):
            self._emphasis[part] = np.clip(changed[part], *limits)
