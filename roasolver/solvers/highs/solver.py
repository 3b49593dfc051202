"""Cutting planes on HiGHS: solve a relaxation, add the BIC and Border rows that its answer breaks, repeat."""

from collections.abc import Generator, Iterator

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import TimeLimitError
from roasolver.model.program import MAX_CUTS_PER_FAMILY, Program, magnifications
from roasolver.model.tolerances import CUT_SHARE
from roasolver.problem.market import Market
from roasolver.solvers.base import MAX_BYTES, AttemptFailedError, Candidate, Context, Report
from roasolver.solvers.highs.model import PivotLimitError
from roasolver.solvers.highs.relaxation import Optimum, Relaxation
from roasolver.theory import border, certificate, incentives
from roasolver.theory.flow import conserved

# The values of these constants are judgements.
_SMOOTHING = 0.7  # The weight of the past in the running average of supplies. Cuts made at the average zigzag less.
_FEW_TYPES = 12  # With up to this many types per class, the model starts with every BIC row,
_MANY_CLASSES = 100  # or with none if there are this many classes. Most then win nothing, and their rows waste pivots.
_MAX_ROUNDS = 5_000  # This ends an attempt that does not converge.
_PIVOTS_PER_ROW = 4  # A round's first turn ends after this many pivots per row, and each further one is twice as long.
_PIVOTS_PER_ROUND = 50  # Finding and adding a round's rows counts as this many pivots.
_WORK_PER_COEFFICIENT = 5e-9  # The work of a pivot, which predicts time to a factor of two.
_BYTES_PER_COLUMN = 500  # This and the next count both our copy of the model and HiGHS's.
_BYTES_PER_COEFFICIENT = 100
_FIRST_MEMORY_SHARE = 0.25  # On a first try, the model stays in memory during the other solvers' turns.


def _check_memory(market: Market, coefficients: int, context: Context) -> None:
    share = _FIRST_MEMORY_SHARE if context.is_first_try else 1
    columns = market.variables + market.pairs
    needed_bytes = _BYTES_PER_COLUMN * columns + _BYTES_PER_COEFFICIENT * coefficients
    if needed_bytes > share * MAX_BYTES:
        raise AttemptFailedError("HiGHS's model would not fit in memory")


def _first_neighbours(market: Market) -> int:
    if market.members.shape[1] > _FEW_TYPES:
        return 2 * market.items + 2
    return _FEW_TYPES if market.classes < _MANY_CLASSES else 0


def _work(relaxation: Relaxation) -> float:
    pivots = relaxation.model.pivots + _PIVOTS_PER_ROUND
    coefficients = len(relaxation.model.rows.columns)
    return _WORK_PER_COEFFICIENT * pivots * coefficients


class HighsSolver:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._kept: Relaxation | None = None

    def candidates(self, context: Context) -> Iterator[Candidate | Report]:
        """Try the last trial's model, whose basis is often a few pivots from the optimum, and then fresh models."""
        kept, self._kept = self._kept, None
        if kept is not None and kept.program.suits(context.bidders):
            kept.retarget(context.bidders)
            yield from self._attempt(kept, context)
        market = self._market
        for magnification in magnifications(context.is_first_try):
            self._kept = None
            _check_memory(market, 0, context)
            arcs = incentives.neighbour_arcs(market, _first_neighbours(market), context.clock)
            context.clock.check()
            program = Program.of(market, context.bidders, magnification)
            relaxation = Relaxation(program, context.bidders, arcs, border.whole_families(market))
            yield from self._attempt(relaxation, context)

    def _attempt(self, relaxation: Relaxation, context: Context) -> Iterator[Candidate | Report]:
        """Yield the last round's answer, even after a failure, because its flow still proves a bound."""
        optimum = None
        timed_out = False
        try:
            for found in self._rounds(relaxation, context):
                if isinstance(found, Report):
                    yield found
                else:
                    optimum = found
            self._kept = relaxation
        except TimeLimitError:
            self._kept = None if relaxation.model.abandoned else relaxation
            timed_out = True
        except AttemptFailedError as error:
            context.notes.append(str(error))
        if optimum is not None:
            flow = conserved(self._market, optimum.rough_flow, optimum.sink)
            auction = relaxation.program.auction(context.bidders, optimum.point)
            yield Candidate(auction, flow)
        if timed_out:
            raise TimeLimitError

    def _rounds(self, relaxation: Relaxation, context: Context) -> Iterator[Optimum | Report]:
        market = self._market
        program = relaxation.program
        bidders = context.bidders
        threshold = CUT_SHARE * context.tolerance
        average = None
        lowest_objective = np.inf
        for _ in range(_MAX_ROUNDS):
            optimum = yield from self._solve(relaxation, context)
            yield optimum

            auction = program.auction(bidders, optimum.point)
            allowances = threshold * certificate.gain_scales(market, bidders, auction)
            arcs = incentives.tempting_arcs(market, auction, allowances, context.clock)
            context.clock.check()

            supply = program.supply(optimum.point)
            average = supply if average is None else _SMOOTHING * average + (1 - _SMOOTHING) * supply
            context.oracle_calls += 1
            sets = self._oversold(bidders, supply, average, 1 + threshold)

            old_coefficients = len(relaxation.model.rows.columns)
            new_coefficients = len(arcs[0]) * market.items + sets.inside.size
            _check_memory(market, old_coefficients + new_coefficients, context)
            new_rows = relaxation.add_arcs(arcs) + relaxation.add_sets(sets)
            if not new_rows:
                return

            # Overselling shows in the gap, and lies show in how much the last rows lowered the objective.
            gap = certificate.gap(market, auction.revenue(market, bidders), optimum.revenue)
            fall = certificate.gap(market, optimum.revenue, lowest_objective)
            yield Report(_work(relaxation), max(gap, fall))

            # Dropping rows only after the objective has fallen rules out cycles.
            has_fallen = optimum.revenue < lowest_objective * (1 - threshold)
            relaxation.age(optimum.point, may_drop=has_fallen)
            lowest_objective = min(lowest_objective, optimum.revenue)

    def _solve(self, relaxation: Relaxation, context: Context) -> Generator[Report, None, Optimum]:
        max_pivots = _PIVOTS_PER_ROW * len(relaxation.model.rows) + _PIVOTS_PER_ROUND
        while True:
            try:
                return relaxation.solve(context.clock, max_pivots)
            except PivotLimitError:
                max_pivots *= 2
            yield Report(_work(relaxation), np.inf)

    def _oversold(self, bidders: Floats, supply: Floats, average: Floats, threshold: float) -> border.Sets:
        """Find sets that the supply oversells. In each family, prefer those that the average oversells too."""
        smooth = border.shaded_ranking(self._market, bidders, average)
        ratios = np.minimum(smooth.ratios(supply), smooth.ratios(average))
        smooth_ends = border.spread(ratios, threshold, MAX_CUTS_PER_FAMILY)
        sharp = border.shaded_ranking(self._market, bidders, supply)
        sharp_ends = border.spread(sharp.ratios(supply), threshold, MAX_CUTS_PER_FAMILY)
        sharp_ends[smooth_ends.any(axis=1)] = False
        return border.Sets.joined([smooth.prefixes(smooth_ends), sharp.prefixes(sharp_ends)])
