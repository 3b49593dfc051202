"""Cutting planes on HiGHS: solve a relaxation, add the BIC and Border rows that its answer breaks, repeat."""

from collections.abc import Iterator

import numpy as np

from roasolver.model.program import CUTS_AN_ITEM, MAGNIFICATIONS, Program
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.solvers.base import AttemptFailedError, Candidate, Context
from roasolver.solvers.highs.relaxation import Optimum, Relaxation
from roasolver.theory import border, certificate, incentives
from roasolver.theory.flow import conserved
from roasolver.theory.tolerances import CUT_SHARE

_MEMORY = 0.7
"""The weight of the past in the running average of iterates. Cuts made there zigzag less."""

_FEW_TYPES = 12
"""Up to here, the model starts with every BIC row."""

_MANY_CLASSES = 100
"""From here, it starts with none: most classes win nothing, and their rows would only cost pivots."""

_MOST_ROUNDS = 5_000


def _first_neighbours(market: Market) -> int:
    if market.members.shape[1] > _FEW_TYPES:
        return 2 * market.items + 2
    return _FEW_TYPES if market.classes < _MANY_CLASSES else 0


class HighsSolver:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._first_arcs = incentives.neighbour_arcs(market, _first_neighbours(market))
        self._kept: Relaxation | None = None

    def candidates(self, context: Context) -> Iterator[Candidate]:
        """First from the last trial's model, whose basis is often a few pivots away, then from fresh ones."""
        if self._kept is not None and self._kept.program.suits(context.bidders):
            yield from self._attempt(context, None)
        for magnification in MAGNIFICATIONS:
            yield from self._attempt(context, magnification)

    def _attempt(self, context: Context, magnification: float | None) -> Iterator[Candidate]:
        relaxation, self._kept = self._kept, None
        try:
            if relaxation is not None and magnification is None:
                relaxation.retarget(context.bidders)
            else:
                program = Program.of(self._market, context.bidders, magnification or 1.0)
                relaxation = Relaxation(program, context.bidders, self._first_arcs, border.whole_families(self._market))
            optimum = self._converge(relaxation, context)
        except AttemptFailedError as error:
            context.notes.append(str(error))
            return
        if optimum is not None:
            self._kept = relaxation
            flow = conserved(self._market, optimum.rough_flow, optimum.sink)
            yield Candidate(relaxation.program.auction(context.bidders, optimum.point), flow)

    def _converge(self, relaxation: Relaxation, context: Context) -> Optimum | None:
        market, program, bidders = self._market, relaxation.program, context.bidders
        threshold = CUT_SHARE * context.tolerance
        optimum, average, lowest = None, None, np.inf
        for _ in range(_MOST_ROUNDS):
            latest = relaxation.solve(context)
            if latest is None:
                break
            optimum = latest
            supply = program.supply(optimum.point)
            average = supply if average is None else _MEMORY * average + (1 - _MEMORY) * supply
            auction = program.auction(bidders, optimum.point)
            context.gap = certificate.gap(market, auction.revenue(market, bidders), optimum.revenue)
            arcs = incentives.tempting_arcs(
                market, auction, threshold * certificate.gain_scales(market, bidders, auction)
            )
            context.oracle_calls += 1
            sets = self._oversold(bidders, supply, average, 1 + threshold)
            if not relaxation.add_arcs(arcs) + relaxation.add_sets(sets) or context.out_of_time():
                break
            # Dropping rows only after the objective has fallen rules out cycles.
            relaxation.age(optimum.point, may_drop=optimum.revenue < lowest * (1 - threshold))
            lowest = min(lowest, optimum.revenue)
        return optimum

    def _oversold(self, bidders: Floats, supply: Floats, average: Floats, threshold: float) -> border.Sets:
        """Sets that the supply oversells: the average's own where it has any, else the supply's."""
        smooth = border.shaded_ranking(self._market, bidders, average)
        ratios = np.minimum(smooth.ratios(supply), smooth.ratios(average))
        smooth_ends = border.spread(ratios, threshold, CUTS_AN_ITEM)
        sharp = border.shaded_ranking(self._market, bidders, supply)
        sharp_ends = border.spread(sharp.ratios(supply), threshold, CUTS_AN_ITEM)
        sharp_ends[smooth_ends.any(axis=1)] = False
        return border.Sets.joined([smooth.prefixes(smooth_ends), sharp.prefixes(sharp_ends)])
