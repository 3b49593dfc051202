"""Operator splitting for large type spaces: ADMM over a growing set of BIC rows.

Border's constraints are never written down: each step projects onto their polytope exactly.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.solvers import rows
from roasolver.solvers.admm import Admm
from roasolver.solvers.base import Candidate, Trial, feasible_auction
from roasolver.theory import certificate, incentives
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.projection import Projector
from roasolver.theory.tolerances import SPLITTING_SHARE

_NEIGHBOURS_AN_ITEM = 4
_STEPS_A_ROUND = 250

_NEAREST = 1e-5
"""Closer types count as this far apart, so that their rows do not ruin the factors."""

_PATIENCE = 100
"""The solver gives up when its error has not halved in so many rounds."""


class SplittingSolver:
    def __init__(self, market: Market) -> None:
        self._money = market.scale
        self._market = market = replace(market, values=market.values / self._money)
        self._arcs = incentives.neighbour_arcs(market, _NEIGHBOURS_AN_ITEM * market.items)
        self._orders = int((~market.opens_group).sum())
        order_weights = market.probabilities[market.variable_pair[~market.opens_group]]
        first_rows = rows.order_rows(market) + rows.incentive_rows(market, self._arcs)
        self._admm = Admm(market, first_rows, np.append(order_weights, self._weights(self._arcs)))

    def candidates(self, trial: Trial) -> Iterator[Candidate]:
        """Each trial starts from the rows, the factors and the point of the last."""
        market, bidders = self._market, trial.bidders
        project = Projector(market, bidders)
        record, idle = np.inf, 0
        while True:
            for _ in range(_STEPS_A_ROUND):
                self._admm.step(project)
                trial.oracle_calls += 1
                if trial.out_of_time():
                    break
            auction, flow = self._read(project, bidders)
            bound = certificate.bound_from(market, bidders, flow).revenue
            stakes = certificate.stakes(market, bidders, auction)
            trial.gap = certificate.gap(market, auction.revenue(market, bidders), bound)
            lie = self._worst_known_lie(auction, stakes)
            target = SPLITTING_SHARE * trial.tolerance
            # A lie that gains less than those of the known rows may vanish with them.
            arcs = self._new(incentives.tempting_arcs(market, auction, stakes * max(target, lie) / 2))

            error = max(trial.gap, lie)
            record, idle = (error, 0) if error < record / 2 else (record, idle + 1)
            last = idle >= _PATIENCE or trial.out_of_time()
            if last or error <= target:
                yield Candidate(Auction(auction.allocation, auction.prices * self._money), flow)
            if last:
                trial.notes += ["splitting stalled"] if idle >= _PATIENCE else []
                return
            self._admm.rebalance(project)
            if len(arcs[0]):
                self._arcs = np.append(self._arcs[0], arcs[0]), np.append(self._arcs[1], arcs[1])
                self._admm.add_rows(rows.incentive_rows(market, arcs), self._weights(arcs))

    def _read(self, project: Projector, bidders: Floats) -> tuple[Auction, PairFlow]:
        point, multipliers, sink = self._admm.read(project)
        supply, utilities = np.split(point, [self._market.variables])
        rough = PairFlow.of_positive(*self._arcs, multipliers[self._orders :])
        return feasible_auction(self._market, bidders, supply, utilities), conserved(self._market, rough, sink)

    def _worst_known_lie(self, auction: Auction, stakes: Floats) -> float:
        market, (sources, targets) = self._market, self._arcs
        lying = (market.values[sources] * auction.allocation[market.variable[targets]]).sum(axis=1)
        honest = market.worth(auction.allocation) - auction.prices
        gains = lying - auction.prices[targets] - honest[sources]
        return float((gains / stakes[sources]).max(initial=0))

    def _new(self, arcs: Arcs) -> Arcs:
        pairs = self._market.pairs
        new = ~np.isin(arcs[0] * pairs + arcs[1], self._arcs[0] * pairs + self._arcs[1])
        return arcs[0][new], arcs[1][new]

    def _weights(self, arcs: Arcs) -> Floats:
        """A BIC row counts as a slope between its two types, with the geometric mean of their probabilities."""
        market, (sources, targets) = self._market, arcs
        squares = ((market.values[sources] - market.values[targets]) ** 2).sum(axis=1)
        mass = np.sqrt(market.probabilities[sources]) * np.sqrt(market.probabilities[targets])
        weights: Floats = mass / np.maximum(squares, _NEAREST**2)
        return weights
