"""Operator splitting for large type spaces: ADMM over a growing set of BIC rows.

Border's constraints are never written down: each step projects onto their polytope exactly.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roasolver.model import rows
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.solvers.base import Candidate, Context
from roasolver.solvers.splitting.admm import Admm
from roasolver.theory import certificate, incentives
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.projection import Projector
from roasolver.theory.repair import feasible_auction
from roasolver.theory.tolerances import SPLITTING_SHARE

_NEIGHBOURS_AN_ITEM = 4

_NEAREST = 1e-5
"""Closer types count as this far apart, so that their rows do not ruin the factors."""

_PATIENCE = 50
"""The solver gives up when its error has not halved in so many rounds."""


class SplittingSolver:
    def __init__(self, market: Market) -> None:
        self._money = market.scale
        self._market = market = replace(market, values=market.values / market.scale)
        self._admm = Admm(market)
        orders = rows.order_rows(market)
        self._orders = len(orders)
        self._admm.add_rows(orders, market.probabilities[market.variable_pair[~market.opens_group]])
        self._arcs: Arcs = (np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))
        self._add(incentives.neighbour_arcs(market, _NEIGHBOURS_AN_ITEM * market.items))

    def candidates(self, context: Context) -> Iterator[Candidate]:
        """Each trial starts from the rows, the penalties and the point of the last."""
        market, bidders, target = self._market, context.bidders, SPLITTING_SHARE * context.tolerance
        project = Projector(market, bidders)
        least_error, idle = np.inf, 0
        while True:
            self._admm.run_round(project, context)
            auction, flow = self._read(bidders)
            bound = certificate.bound_from(market, bidders, flow).revenue
            gain_scales = certificate.gain_scales(market, bidders, auction)
            context.gap = certificate.gap(market, auction.revenue(market, bidders), bound)
            lie = self._worst_known_lie(auction, gain_scales)
            error = max(context.gap, lie)
            least_error, idle = (error, 0) if error < least_error / 2 else (least_error, idle + 1)
            last = idle >= _PATIENCE or context.out_of_time()
            if last or error <= target:
                yield Candidate(Auction(auction.allocation, auction.prices * self._money), flow)
            if last:
                return
            # Errors far below the target are as good as equal.
            self._admm.adapt(max(lie, target / 1000) / max(context.gap, target / 1000))
            # A lie that gains less than those of the known rows may vanish with them.
            self._add(incentives.tempting_arcs(market, auction, gain_scales * max(target, lie) / 2))

    def _read(self, bidders: Floats) -> tuple[Auction, PairFlow]:
        supply, utilities, sink, multipliers = self._admm.read()
        rough = PairFlow.of_positive(*self._arcs, multipliers[self._orders :])
        return feasible_auction(self._market, bidders, supply, utilities), conserved(self._market, rough, sink)

    def _worst_known_lie(self, auction: Auction, gain_scales: Floats) -> float:
        market, (sources, targets) = self._market, self._arcs
        lying = (market.values[sources] * auction.allocation[market.variable[targets]]).sum(axis=1)
        honest = auction.utilities(market)
        gains = lying - auction.prices[targets] - honest[sources]
        return float((gains / gain_scales[sources]).max(initial=0))

    def _add(self, arcs: Arcs) -> None:
        """Add the new ones. Each weighs as a slope between its types, by the geometric mean of their probabilities."""
        market, known = self._market, self._arcs
        new = ~np.isin(arcs[0] * market.pairs + arcs[1], known[0] * market.pairs + known[1])
        sources, targets = arcs[0][new], arcs[1][new]
        squares = np.maximum(((market.values[sources] - market.values[targets]) ** 2).sum(axis=1), _NEAREST**2)
        weights = np.sqrt(market.probabilities[sources] * market.probabilities[targets]) / squares
        self._admm.add_rows(rows.incentive_rows(market, (sources, targets)), weights)
        self._arcs = np.append(known[0], sources), np.append(known[1], targets)
