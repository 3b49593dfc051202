"""One run of a primal-dual interior-point method, with BIC and Border rows generated between its iterations.

Heavy tails cost the simplex method tens of thousands of pivots per round, and make splitting very slow. Newton's method
is not affected by such scaling. Its answer lies in the middle of the optimal face, not at a vertex.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import Flags, Floats
from roasolver.clock import TimeLimitError
from roasolver.model.program import Program
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import largest_residual
from roasolver.solvers.base import MAX_BYTES, AttemptFailedError, Candidate, Context, Report
from roasolver.solvers.interior.constraints import Constraints
from roasolver.solvers.interior.path import NewtonStep
from roasolver.theory import border, certificate, incentives
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_OFFER_SHARE = 1 / 2
"""An answer is offered within this share of the tolerance, so that it also passes `verify` against another bound."""

_AIM_SHARE = 1 / 20
"""The solver aims at this share of the tolerance, which costs a few iterations and makes the seventh digit right."""

_FIRST_AIM_SHARE = 1 / 2
"""On a first try it aims at this share instead, since the solvers that it races offer no more digits."""

_MIN_AIM = 1e-12
"""It aims at no smaller gap, because its Newton systems are not accurate to more digits."""

# The values of these constants are judgements.
_NEIGHBOURS_PER_ITEM = 4
"""Each type starts with BIC rows to this many of its nearest types per item, because short arcs imply long ones."""

_MAX_LIARS_PER_ENTRY = 10
"""An iteration adds rows for this many liars per menu entry. Thousands would make the Newton system dense."""

_FIRST_GAP = 0.5
"""Rows are generated once the relative gap is below this. Earlier points say nothing about the optimum."""

_MAX_IDLE_ITERATIONS = 40
"""The solver gives up when its error has not halved in this many iterations."""

_MAX_IDLE_FOR_DROPPING = 6
"""After this many such iterations no row is dropped, because rows may be leaving as fast as they are added."""

_OVERSELLING_SHARE = 0.05
"""A set gets a row once it is oversold by this share of the gap. Smaller excesses often vanish by themselves."""

_MAX_POLISHING_ITERATIONS = 6
"""An answer within the tolerance is held back for up to this many iterations, which usually add a digit."""

_QUICK_FLOW_TYPES = 3_000
"""With up to this many types per class, the flow is quick enough to be computed after the time limit."""

_BYTES_PER_ENTRY = 100
"""The memory per entry of the supplies' blocks or of their coupling to the utilities, counting all copies."""


class InteriorSolver:
    def __init__(self, market: Market) -> None:
        self._market = market

    def candidates(self, context: Context) -> Iterator[Candidate | Report]:
        market = self._market
        if market.values.max() <= 0:  # Selling nothing is optimal, and a gap relative to zero could never close.
            no_sale = Auction(np.zeros(market.variables), np.zeros(market.pairs))
            yield Candidate(no_sale, PairFlow.none())
            return
        neighbours = min(_NEIGHBOURS_PER_ITEM * market.items, market.members.shape[1])
        width = int(np.bincount(market.variable_pair).max())
        entries = market.pairs * width * (width + neighbours)
        spare_bytes = MAX_BYTES - _BYTES_PER_ENTRY * entries
        if spare_bytes < 0:
            raise AttemptFailedError("the interior solver's Newton system would not fit in memory")
        arcs = incentives.neighbour_arcs(market, neighbours, context.clock)
        context.clock.check()
        program = Program.of(market, context.bidders)
        run = _InteriorRun(Constraints(program, arcs), context, spare_bytes)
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
        self._constraints = constraints
        self._context = context
        self._spare_bytes = spare_bytes
        self._program = constraints.program
        self._market = constraints.program.market
        self._objective = self._program.objective()
        aim_share = _FIRST_AIM_SHARE if context.is_first_try else _AIM_SHARE
        self._aim = max(aim_share * context.tolerance, _MIN_AIM)
        self._best: Candidate | None = None
        self._iterate = constraints.start()
        self._overselling = 0.0
        self._generator = np.random.default_rng(0)

    def candidates(self) -> Iterator[Candidate | Report]:
        """Iterate until progress stops, and yield ever more accurate answers that are within the tolerance."""
        context = self._context
        max_error = _OFFER_SHARE * max(context.tolerance, DEFAULT_TOLERANCE)
        record_gap = np.inf  # The gap when it last halved.
        idle = 0
        polishing = 0
        while idle < _MAX_IDLE_ITERATIONS:
            work = self._advance(may_drop=idle < _MAX_IDLE_FOR_DROPPING)
            gap = max(self._gap(), self._overselling)
            idle += 1
            if gap < record_gap / 2:
                record_gap = gap
                idle = 0
            if gap < 2 * max_error:
                candidate = self._candidate()
                error = self._error(candidate)
                if error <= max_error:
                    self._best = candidate
                    max_error = error
            yield Report(work, gap)
            context.clock.check()

            if self._best is None:
                continue
            if max_error <= _OFFER_SHARE * context.tolerance:
                polishing += 1
            if max_error <= self._aim or polishing > _MAX_POLISHING_ITERATIONS:
                yield self._best
                self._best = None
                polishing = 0
                max_error /= 2

    def best(self) -> Candidate:
        """Return the best answer so far. A large class gets no flow, because computing one cannot be interrupted."""
        if self._best is not None:
            return self._best
        if self._market.members.shape[1] <= _QUICK_FLOW_TYPES:
            return self._candidate()
        return Candidate(self._program.auction(self._context.bidders, self._iterate.point), PairFlow.none())

    def _candidate(self) -> Candidate:
        auction = self._program.auction(self._context.bidders, self._iterate.point)
        return Candidate(auction, self._constraints.flow(self._iterate.duals))

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _advance(self, may_drop: bool) -> float:
        """Take one step, and then add and drop rows. Return the work done."""
        before = self._iterate
        step = NewtonStep(self._constraints, self._objective, before, self._context.clock, self._spare_bytes)
        # A gap below the overselling would only lead deeper into a corner that later rows cut off.
        min_gap = max(self._overselling, self._aim / 2)
        self._iterate = step.next_iterate(min_gap * self._revenue())
        if self._gap() < _FIRST_GAP or self._overselling:
            sets = slice(self._constraints.rows.shape[0], None)
            receding = self._iterate.slacks[sets] >= before.slacks[sets]
            self._update_rows(step.leverage(self._generator), receding & may_drop)
        return step.work

    def _update_rows(self, leverage: Floats, droppable: Flags) -> None:
        market = self._market
        context = self._context
        bidders = context.bidders
        point = self._iterate.point
        threshold = self._aim / 4

        auction = self._program.auction(bidders, point)
        allowances = threshold * certificate.gain_scales(market, bidders, auction)
        arcs = incentives.tempting_arcs(market, auction, allowances, context.clock, _MAX_LIARS_PER_ENTRY)

        context.oracle_calls += 1
        supply = np.maximum(self._program.supply(point), 0)
        ranking = border.shaded_ranking(market, bidders, supply)
        ratios = ranking.ratios(supply)
        self._overselling = max(float(ratios.max()) - 1, 0.0)
        oversold = ratios > 1 + max(threshold, _OVERSELLING_SHARE * self._gap())
        several_bidders = bidders.sum() > 1  # A lone bidder needs no Border rows.
        needs_row = oversold & self._constraints.lacks(ranking) & several_bidders
        sets = ranking.prefixes(border.peaks(ratios, needs_row))
        self._iterate = self._constraints.renew(self._iterate, arcs, sets, leverage, droppable)

    def _revenue(self) -> float:
        """The size of the objective, to which the gap is relative."""
        objective = float((self._objective * self._iterate.point).sum())
        return max(abs(objective), np.finfo(np.float64).eps)

    def _gap(self) -> float:
        return self._iterate.gap() / self._revenue()

    def _error(self, candidate: Candidate) -> float:
        bidders = self._context.bidders
        bound = certificate.bound_from(self._market, bidders, candidate.flow)
        residuals = certificate.residuals(self._market, bidders, candidate.auction, bound.revenue, self._context.clock)
        return largest_residual(residuals)
