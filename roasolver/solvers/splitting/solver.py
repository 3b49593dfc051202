"""Operator splitting for large type spaces: ADMM over a changing set of BIC rows.

Border's constraints are never written down. Each step projects onto their polytope approximately, and each round of
steps ends with a nearly exact one. The working set is the BIC rows currently in use, and "the factor" is the matrix
factorisation that each round computes for them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.solvers.base import AttemptFailedError, Candidate, Context, Report
from roasolver.solvers.splitting.cost import FactorCost
from roasolver.solvers.splitting.program import MarketProgram
from roasolver.solvers.splitting.tuning import Tuning
from roasolver.solvers.splitting.working_set import WorkingSet
from roasolver.theory import certificate, incentives
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.projection import Projector
from roasolver.theory.repair import feasible_auction
from roasolver.theory.tolerances import SPLITTING_SHARE

# The constants below were fitted on seed 0 of the benchmark's survey.
_NEIGHBOURS_PER_ITEM, _DIAGONAL_NEIGHBOURS = 2, 4
"""A type starts with BIC rows to its nearest types: the first number per item, plus the second.

Fewer rows would need more rounds, and more rows would make the factor dense.
"""

_MIN_STEPS_PER_ITEM, _MAX_COUNTED_ITEMS, _MAX_STEPS = 20, 3, 250
"""The limits on a round's steps. With more items the factor is denser, so it must serve more steps."""

_OVERSELLING_SHARE = 0.025
"""A round's last projection may oversell by this share of the error. Being exact can cost more than the whole round."""

_TEMPTING_SHARE = 0.01
"""A lie that gains under this share of the largest known gain gets no row yet, since fixing that may fix it too."""

_MAX_LIARS_PER_ENTRY = 3
"""The limit per round. Early on, one entry can tempt thousands of types, whose rows would make the factor dense."""

_TEMPTING_WEIGHT = 6.0
"""The rows of lies that were found weigh this much more than those of neighbours, since they are known to bind."""

_MAX_GAP_FOR_CUTS = 2
"""Prices are cut to remove lies once the gap is within this many times the target.

The gap may start above the target, because the lies themselves can inflate the revenue by that much.
"""

_DISCOUNTED_LIE = 0.99
"""After the cuts, a lie may gain this share of the target. It is below 1 because cuts also change the gain scales."""

_MAX_IDLE_STEPS = 12_500
"""The solver gives up when its error has not halved in this many steps. It is a judgement."""

_OVERRUN_SECONDS = 2.0
"""A factorisation is not started if it might end later than this after the time limit."""


class SplittingSolver:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._rounds: _Rounds | None = None

    def candidates(self, context: Context) -> Iterator[Candidate | Report]:
        """Each trial starts from the rows, the penalties and the point of the last."""
        money = self._market.scale
        self._rounds = self._rounds or _Rounds(
            replace(self._market, values=self._market.values / money), context.bidders
        )
        for found in self._rounds.run(context):
            if isinstance(found, Report):
                yield found
            else:
                yield Candidate(Auction(found.auction.allocation, found.auction.prices * money), found.flow)


@dataclass(frozen=True, eq=False)
class _Reading:
    """Where a round ended, and how far that is from optimal, as far as the working set shows."""

    auction: Auction
    flow: PairFlow
    bound: float
    gap: float
    scales: Floats
    """(pairs,): the certificate's `gain_scales`."""
    gains: Floats
    """(arcs,): what each lie gains."""
    lie: float
    """The largest gain over its liar's scale."""

    @property
    def error(self) -> float:
        return max(self.gap, self.lie)


class _Rounds:
    """The solver, on a market whose values are at most 1 in size."""

    def __init__(self, market: Market, bidders: Floats) -> None:
        self._market, self._cost, self._tuning = market, FactorCost(market), Tuning.of(market)
        self._program, self._working = MarketProgram(market, bidders, self._tuning), WorkingSet(market)

    def run(self, context: Context) -> Iterator[_Reading | Report]:
        market, bidders, target = self._market, context.bidders, SPLITTING_SHARE * context.tolerance
        project = Projector(market, bidders, self._program.claim_factors, self._tuning.steps_per_ranking)
        neighbours = _NEIGHBOURS_PER_ITEM * market.items + _DIAGONAL_NEIGHBOURS
        arcs = incentives.neighbour_arcs(market, neighbours, context.clock)
        min_steps = _MIN_STEPS_PER_ITEM * min(market.items, _MAX_COUNTED_ITEMS)
        self._working.start_trial()
        best: _Reading | None = None
        total_steps, idle_steps, record = 0, 0, np.inf
        try:
            while idle_steps <= _MAX_IDLE_STEPS:
                context.clock.check()
                self._add(arcs, _TEMPTING_WEIGHT if total_steps else 1, context.clock)
                steps = int(np.clip(self._tuning.round_share * total_steps, min_steps, _MAX_STEPS))
                project.slack = _OVERSELLING_SHARE * min(record / 2, 1)
                taken, seconds = self._program.admm.run_round(project, steps, context.clock)
                context.oracle_calls += taken
                self._cost.took(seconds)
                reading = self._read(bidders)
                offer = self._discounted(reading, bidders, target)
                if offer.error <= target:
                    yield offer
                # If the caller rejected the offer, there are lies outside the working set. So progress is measured
                # on the reading before the price cuts.
                best = reading if best is None or reading.error < best.error else best
                total_steps, idle_steps = total_steps + steps, idle_steps + steps
                if reading.error < record / 2:
                    record, idle_steps = reading.error, 0
                yield Report(self._cost.work(steps), reading.error)
                context.clock.check()
                arcs = self._adapt(reading, context, target)
        except (AttemptFailedError, TimeLimitError):
            if best is not None:
                yield best
            raise
        if best is not None:
            yield best

    def _add(self, arcs: Arcs, emphasis: float, clock: Clock) -> None:
        """Add the arcs that are new. Raise if their factor would take too much memory or time."""
        new, weights = self._working.add(arcs)
        self._program.add_arcs(new, emphasis * weights)
        if self._cost.seconds(self._working.arcs) > clock.seconds_left() + _OVERRUN_SECONDS:
            raise AttemptFailedError("splitting has no time left for another factorisation")

    def _read(self, bidders: Floats) -> _Reading:
        market, (supply, utilities, sink, multipliers) = self._market, self._program.read()
        flow = conserved(market, PairFlow.of_positive(*self._working.arcs, multipliers), sink)
        auction = feasible_auction(market, bidders, supply, utilities)
        return self._reading(auction, flow, certificate.bound_from(market, bidders, flow).revenue, bidders)

    def _reading(self, auction: Auction, flow: PairFlow, bound: float, bidders: Floats) -> _Reading:
        gap = certificate.gap(self._market, auction.revenue(self._market, bidders), bound)
        scales, gains = certificate.gain_scales(self._market, bidders, auction), self._working.gains(auction)
        lie = float((gains / scales[self._working.arcs[0]]).max(initial=0))
        return _Reading(auction, flow, bound, gap, scales, gains, lie)

    def _discounted(self, reading: _Reading, bidders: Floats, target: float) -> _Reading:
        """If the gap is small but lies remain, cut prices to remove them. Keep the cuts only if the error falls."""
        if not (reading.gap <= _MAX_GAP_FOR_CUTS * target and reading.lie > target):
            return reading
        cuts = self._working.discounts(reading.gains, _DISCOUNTED_LIE * target * reading.scales)
        if cuts is None:
            return reading
        cheaper = Auction(reading.auction.allocation, reading.auction.prices - cuts)
        return min(reading, self._reading(cheaper, reading.flow, reading.bound, bidders), key=lambda each: each.error)

    def _adapt(self, reading: _Reading, context: Context, target: float) -> Arcs:
        """Change the penalties, drop the rows that are not needed, and find the next ones."""
        lie, gap = reading.lie, reading.gap
        if reading.auction.revenue(self._market, context.bidders) > reading.bound:  # Only lies can earn that.
            lie = max(lie, gap)
        # Errors far below the target are as good as equal.
        self._program.admm.adapt(max(lie, target / 1000) / max(gap, target / 1000), self._tuning.max_penalty)
        kept = self._working.drop(self._program.read()[-1], reading.gains < 0, self._tuning.idle_rounds)
        self._program.admm.keep_last_rows(kept)
        allowances = reading.scales * max(target, _TEMPTING_SHARE * reading.lie) / 2
        return incentives.tempting_arcs(self._market, reading.auction, allowances, context.clock, _MAX_LIARS_PER_ENTRY)
