"""One run of a primal-dual interior-point method, with BIC and Border rows generated between its iterations.

Heavy tails cost the simplex method tens of thousands of pivots a round, and make splitting crawl. Newton's method does
not mind the scaling. Its answer lies in the middle of the optimal face, not at a vertex.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.clock import TimeLimitError
from roasolver.model.program import Program
from roasolver.problem.arrays import Flags, Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import largest_residual
from roasolver.solvers.base import MAX_BYTES, AttemptFailedError, Candidate, Context
from roasolver.solvers.interior.constraints import Constraints
from roasolver.solvers.interior.path import Step
from roasolver.theory import border, certificate, incentives
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, INTERIOR_AIM, INTERIOR_SHARE, MIN_INTERIOR_GAP

_NEIGHBOURS_AN_ITEM = 4

_MAX_LIARS_PER_ENTRY = 10
"""Per iteration. The rows of thousands of types that one entry tempts would make the Newton system dense."""

_FIRST_GAP = 0.5
"""Rows are generated once the relative gap is below this. Earlier points say nothing about the optimum."""

_PATIENCE = 40
"""The solver gives up when its error has not halved in so many iterations."""

_STEADY = 6
"""Once the error has not halved in so many iterations, no row is dropped: they may be leaving as fast as they come."""

_OVERSELLING_SHARE = 0.05
"""A set gets a row once it is oversold by this share of the gap. Smaller excesses often pass by themselves."""

_POLISHING = 6
"""The most iterations spent on a further digit, once an answer is within the tolerance."""

_QUICK_FLOW_TYPES = 3_000
"""Up to so many types a class, the flow is quick enough to be made after the time limit."""

_BYTES_AN_ENTRY = 100
"""For an entry of the supplies' blocks or of their coupling to the utilities, over all the copies that are made."""


class InteriorSolver:
    def __init__(self, market: Market) -> None:
        self._market = market

    def candidates(self, context: Context) -> Iterator[Candidate]:
        market = self._market
        if market.values.max() <= 0:  # Nothing earns more than no sale, and no gap is small relative to nothing.
            yield Candidate(Auction(np.zeros(market.variables), np.zeros(market.pairs)), PairFlow.none())
            return
        neighbours = min(_NEIGHBOURS_AN_ITEM * market.items, market.members.shape[1])
        width = int(np.bincount(market.variable_pair).max())
        spare = MAX_BYTES - _BYTES_AN_ENTRY * market.pairs * width * (width + neighbours)
        if spare < 0:
            raise AttemptFailedError("the interior solver's Newton system would not fit in memory")
        arcs = incentives.neighbour_arcs(market, neighbours, context.clock)
        context.clock.check()
        run = _InteriorRun(Constraints(Program.of(market, context.bidders), arcs), context, spare)
        try:
            yield from run.candidates()
        except TimeLimitError:
            yield run.best()
            raise
        except (ArithmeticError, AttemptFailedError) as error:
            context.notes.append(f"interior stopped: {error}")
        yield run.best()


class _InteriorRun:
    def __init__(self, constraints: Constraints, context: Context, spare_bytes: int) -> None:
        self._constraints, self._context, self._spare_bytes = constraints, context, spare_bytes
        self._program, self._market = constraints.program, constraints.program.market
        self._objective = self._program.objective()
        self._aim = max(INTERIOR_AIM * context.tolerance, MIN_INTERIOR_GAP)
        self._best: Candidate | None = None
        self._iterate = constraints.start()
        self._overselling = 0.0
        self._generator = np.random.default_rng(0)

    def candidates(self) -> Iterator[Candidate]:
        """An answer within the tolerance is held back for a few iterations, which usually add a digit."""
        context, least_gap, idle = self._context, np.inf, 0
        least_error, polishing = INTERIOR_SHARE * max(context.tolerance, DEFAULT_TOLERANCE), 0
        while idle < _PATIENCE:
            self._advance(may_drop=idle < _STEADY)
            context.clock.gap = gap = max(self._gap(), self._overselling)
            least_gap, idle = (gap, 0) if gap < least_gap / 2 else (least_gap, idle + 1)
            if gap < 2 * least_error and (error := self._error(candidate := self._candidate())) <= least_error:
                self._best, least_error = candidate, error
            polishing += self._best is not None and least_error <= INTERIOR_SHARE * context.tolerance
            if self._best is not None and (least_error <= self._aim or polishing > _POLISHING):
                yield self._best
                self._best, least_error, polishing = None, least_error / 2, 0

    def best(self) -> Candidate:
        """Making the duals a flow takes a sparse factorisation that cannot be stopped, which a large class forgoes."""
        if self._best is not None:
            return self._best
        if self._market.members.shape[1] <= _QUICK_FLOW_TYPES:
            return self._candidate()
        return Candidate(self._program.auction(self._context.bidders, self._iterate.point), PairFlow.none())

    def _candidate(self) -> Candidate:
        auction = self._program.auction(self._context.bidders, self._iterate.point)
        return Candidate(auction, self._constraints.flow(self._iterate.duals))

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _advance(self, may_drop: bool) -> None:
        """A gap below the overselling would only lead deeper into a corner that later rows cut off."""
        before = self._iterate
        step = Step(self._constraints, self._objective, before, self._context.clock, self._spare_bytes)
        self._iterate = step.taken(max(self._overselling, self._aim / 2) * self._revenue())
        if self._gap() < _FIRST_GAP or self._overselling:
            sets = slice(self._constraints.rows.shape[0], None)
            receding = self._iterate.slacks[sets] >= before.slacks[sets]
            self._generate(step.leverage(self._generator), receding & may_drop)

    def _generate(self, leverage: Floats, droppable: Flags) -> None:
        market, context, point = self._market, self._context, self._iterate.point
        threshold = self._aim / 4
        auction = self._program.auction(context.bidders, point)
        allowances = threshold * certificate.gain_scales(market, context.bidders, auction)
        arcs = incentives.tempting_arcs(market, auction, allowances, context.clock, _MAX_LIARS_PER_ENTRY)
        context.oracle_calls += 1
        supply = np.maximum(self._program.supply(point), 0)
        ranking = border.shaded_ranking(market, context.bidders, supply)
        ratios = ranking.ratios(supply)
        self._overselling = max(float(ratios.max()) - 1, 0.0)
        broken = (
            (ratios > 1 + max(threshold, _OVERSELLING_SHARE * self._gap()))
            & self._constraints.lacks(ranking)
            & (context.bidders.sum() > 1)
        )
        sets = ranking.prefixes(border.peaks(ratios, broken))
        self._iterate = self._constraints.renew(self._iterate, arcs, sets, leverage, droppable)

    def _revenue(self) -> float:
        return max(abs(float((self._objective * self._iterate.point).sum())), np.finfo(np.float64).eps)

    def _gap(self) -> float:
        return self._iterate.gap() / self._revenue()

    def _error(self, candidate: Candidate) -> float:
        market, bidders = self._market, self._context.bidders
        bound = certificate.bound_from(market, bidders, candidate.flow).revenue
        return largest_residual(certificate.residuals(market, bidders, candidate.auction, bound, self._context.clock))
