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
from roasolver.solvers.splitting.lowest_bound import lowest_bound
from roasolver.solvers.splitting.program import MarketProgram
from roasolver.solvers.splitting.tuning import Tuning
from roasolver.solvers.splitting.working_set import WorkingSet
from roasolver.theory import certificate, incentives
from roasolver.theory.certificate import Bound
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.projection import Projector
from roasolver.theory.repair import feasible_auction

_TARGET_SHARE = 1 / 2
"""An answer is offered within this share of the tolerance, so that it also passes `verify` against another bound."""

# The constants below were fitted on seed 0 of the benchmark's survey.
_NEIGHBOURS_PER_ITEM = 2
_DIAGONAL_NEIGHBOURS = 4
"""A type starts with BIC rows to its nearest types: the first number per item, plus the second.

Fewer rows would need more rounds, and more rows would make the factor dense.
"""

_SCATTERED_ITEMS = 3
_SCATTERED_TYPES = 2_000
_SCATTERED_EXTRA_NEIGHBOURS = 2
"""So many samples of so many items start with one neighbour per item, plus the last number.

Unlike a grid's, their neighbours are seldom mutual, so each one fills the factor more.
"""

_MIN_STEPS_PER_ITEM = 20
_MAX_COUNTED_ITEMS = 3
_MAX_STEPS = 250
"""The limits on a round's steps. With more items the factor is denser, so it must serve more steps."""

_OVERSELLING_SHARE = 0.025
"""A round's last projection may oversell by this share of the error. Being exact can cost more than the whole round."""

_TEMPTING_SHARE = 0.01
"""A lie that gains under this share of the largest known gain gets no row yet, since fixing that may fix it too."""

_MAX_LIARS_PER_ENTRY = 3
"""The limit per round. Early on, one entry can tempt thousands of types, whose rows would make the factor dense."""

_TEMPTING_WEIGHT = 6.0
"""The rows of lies that were found weigh this much more than those of neighbours, since they are known to bind."""

_MAX_LIE_FOR_CUTS = 100
_MAX_GAP_FOR_CUTS = 2
"""Prices are cut to remove lies once the largest lie, or the gap, is within so many times the target.

The gap may start above the target, because the lies themselves can inflate the revenue by that much.
"""
_MAX_LIE_RELIEF = 10
"""A lie that price cuts remove counts in the penalty as what the cuts cost, but as no less than itself over this."""

_DISCOUNTED_LIE = 0.99
"""After the cuts, a lie may gain this share of the target. It is below 1 because cuts also change the gain scales."""

_NEGLIGIBLE_ERRORS = 1_000
"""Errors this many times below the target are as good as equal, and do not move the penalty."""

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
        if self._rounds is None:
            scaled_market = replace(self._market, values=self._market.values / money)
            self._rounds = _Rounds(scaled_market, context.bidders)
        for found in self._rounds.run(context):
            if isinstance(found, Report):
                yield found
            else:
                prices = found.auction.prices * money
                yield replace(found, auction=replace(found.auction, prices=prices))


@dataclass(frozen=True, eq=False)
class _Reading:
    """Where a round ended, and how far that is from optimal, as far as the working set shows."""

    auction: Auction
    revenue: float
    bound: Bound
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
        self._market = market
        self._cost = FactorCost(market)
        self._tuning = Tuning.of(market)
        self._program = MarketProgram(market, bidders, self._tuning)
        self._working = WorkingSet(market)

    def run(self, context: Context) -> Iterator[Candidate | Report]:
        market = self._market
        bidders = context.bidders
        target = _TARGET_SHARE * context.tolerance
        project = Projector(market, bidders, self._program.claim_factors, self._tuning.steps_per_ranking)
        arcs = incentives.neighbour_arcs(market, _first_neighbours(market), context.clock)
        self._working.start_trial()

        best: _Reading | None = None
        truthful: _Reading | None = None  # The one nearest the bound of those with no known lie over the target.
        bound = certificate.bound_from(market, bidders, PairFlow.none())
        record = np.inf  # The error when it last halved.
        total_steps = 0
        idle_steps = 0
        try:
            while idle_steps <= _MAX_IDLE_STEPS:
                context.clock.check()
                emphasis = _TEMPTING_WEIGHT if total_steps else 1
                self._add(arcs, emphasis, context.clock)
                steps = self._round_steps(total_steps)
                project.slack = _OVERSELLING_SHARE * min(record / 2, 1)
                reading = self._run_round(project, steps, context)
                bound = lowest_bound(market, bidders, bound, reading.bound)
                latest = self._without_lies(reading, bidders, bound, target)
                truthful = self._preferred(latest, truthful, bound, target)
                if truthful is not None and self._gap(truthful, bound) <= target:
                    yield Candidate(truthful.auction, bound.flow)
                    truthful = None

                # If the caller rejected the offer, there are lies outside the working set. So progress is measured
                # on the reading before the price cuts.
                if best is None or reading.error < best.error:
                    best = reading
                total_steps += steps
                idle_steps += steps
                if reading.error < record / 2:
                    record = reading.error
                    idle_steps = 0
                yield Report(self._cost.work(steps), reading.error)

                context.clock.check()
                self._adapt_penalties(reading, latest, target)
                self._drop_idle_rows(reading)
                arcs = self._tempting_arcs(reading, target, context.clock)
        except (AttemptFailedError, TimeLimitError):
            if best is not None:
                yield Candidate(best.auction, bound.flow)
            raise
        if best is not None:
            yield Candidate(best.auction, bound.flow)

    def _add(self, arcs: Arcs, emphasis: float, clock: Clock) -> None:
        """Add the arcs that are new. Raise if their factor would take too much memory or time."""
        new, weights = self._working.add(arcs)
        self._program.add_arcs(new, emphasis * weights)
        seconds = self._cost.seconds(self._working.arcs)
        if seconds > clock.seconds_left() + _OVERRUN_SECONDS:
            raise AttemptFailedError("splitting has no time left for another factorisation")

    def _round_steps(self, total_steps: int) -> int:
        min_steps = _MIN_STEPS_PER_ITEM * min(self._market.items, _MAX_COUNTED_ITEMS)
        wanted = self._tuning.round_share * total_steps
        return int(np.clip(wanted, min_steps, _MAX_STEPS))

    def _run_round(self, project: Projector, steps: int, context: Context) -> _Reading:
        market = self._market
        bidders = context.bidders
        steps_taken, seconds = self._program.admm.run_round(project, steps, context.clock)
        context.oracle_calls += steps_taken
        self._cost.took(seconds)

        auction = feasible_auction(market, bidders, self._program.supply(), self._program.utilities())
        rough_flow = PairFlow.of_positive(*self._working.arcs, self._program.multipliers())
        flow = conserved(market, rough_flow, self._program.sink())
        bound = certificate.bound_from(market, bidders, flow)
        return self._reading(auction, bound, bidders)

    def _reading(self, auction: Auction, bound: Bound, bidders: Floats) -> _Reading:
        revenue = auction.revenue(self._market, bidders)
        gap = certificate.gap(self._market, revenue, bound.revenue)
        scales = certificate.gain_scales(self._market, bidders, auction)
        gains = self._working.gains(auction)
        liars, _ = self._working.arcs
        relative_gains = gains / scales[liars]
        lie = float(relative_gains.max(initial=0))
        return _Reading(auction, revenue, bound, gap, scales, gains, lie)

    def _gap(self, reading: _Reading, bound: Bound) -> float:
        return certificate.gap(self._market, reading.revenue, bound.revenue)

    def _without_lies(self, reading: _Reading, bidders: Floats, bound: Bound, target: float) -> _Reading | None:
        """The reading after price cuts that leave no known lie over the target, if such cuts are near."""
        if reading.lie <= target:
            return reading
        are_lies_small = reading.lie <= _MAX_LIE_FOR_CUTS * target
        is_gap_small = self._gap(reading, bound) <= _MAX_GAP_FOR_CUTS * target
        if not (are_lies_small or is_gap_small):
            return None
        allowances = _DISCOUNTED_LIE * target * reading.scales
        cuts = self._working.discounts(reading.gains, allowances)
        if cuts is None:
            return None
        cheaper = replace(reading.auction, prices=reading.auction.prices - cuts)
        discounted = self._reading(cheaper, reading.bound, bidders)
        return discounted if discounted.lie <= target else None

    def _preferred(self, new: _Reading | None, old: _Reading | None, bound: Bound, target: float) -> _Reading | None:
        """The reading nearer the bound. If both are near enough, the new one has met more lies, and is safer."""
        if new is None or old is None:
            return new or old
        is_near_enough = self._gap(new, bound) <= max(self._gap(old, bound), target)
        return new if is_near_enough else old

    def _adapt_penalties(self, reading: _Reading, discounted: _Reading | None, target: float) -> None:
        # Only lies can earn more than the bound.
        lie = reading.error if reading.revenue > reading.bound.revenue else reading.lie
        if discounted is not None:
            cost_of_cuts = certificate.gap(self._market, reading.revenue, discounted.revenue)
            lie = min(lie, max(cost_of_cuts, reading.lie / _MAX_LIE_RELIEF))
        negligible = target / _NEGLIGIBLE_ERRORS
        imbalance = max(lie, negligible) / max(reading.gap, negligible)
        self._program.admm.adapt(imbalance, self._tuning.max_penalty)

    def _drop_idle_rows(self, reading: _Reading) -> None:
        is_slack = reading.gains < 0
        kept = self._working.drop(self._program.multipliers(), is_slack, self._tuning.idle_rounds)
        self._program.admm.keep_last_rows(kept)

    def _tempting_arcs(self, reading: _Reading, target: float, clock: Clock) -> Arcs:
        threshold = max(target, _TEMPTING_SHARE * reading.lie)
        allowances = reading.scales * threshold / 2
        return incentives.tempting_arcs(self._market, reading.auction, allowances, clock, _MAX_LIARS_PER_ENTRY)


def _first_neighbours(market: Market) -> int:
    types = market.members.shape[1]
    if market.items >= _SCATTERED_ITEMS and types >= _SCATTERED_TYPES:
        distinct_values = len(np.unique(market.values[:, 0]))
        if distinct_values > types / 2:
            return market.items + _SCATTERED_EXTRA_NEIGHBOURS
    return _NEIGHBOURS_PER_ITEM * market.items + _DIAGONAL_NEIGHBOURS
