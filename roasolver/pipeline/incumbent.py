"""The best auction and the best upper bound that the certificate has accepted so far in a trial."""

import contextlib
from dataclasses import replace

import numpy as np

from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import Residuals, largest_residual
from roasolver.solvers.base import Candidate, Context
from roasolver.theory import certificate
from roasolver.theory.myerson import simple_auctions
from roasolver.theory.repair import repaired
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_DISCOUNT = 1e-3
"""The share taken off an unfinished auction's prices, so that a nearly indifferent type moves to a dearer entry.

Its size is a judgement: it gives up about 0.1% of the revenue.
"""

_GRACE_SECONDS = 2.0
"""How long past the time limit the certificate may work on what a solver has left."""


class Incumbent:
    """The lowest bound and the best feasible auction so far. They may come from different candidates.

    An auction is dropped if its incentives cannot be checked in time.
    """

    def __init__(self, market: Market, context: Context) -> None:
        self._market, self._context, self._bidders = market, context, context.bidders
        self._slack = max(context.tolerance, DEFAULT_TOLERANCE)
        self.bound = certificate.bound_from(market, context.bidders, PairFlow.none())
        self.solver = ""
        self._best: tuple[Auction, Residuals] | None = None
        self._unfinished: dict[str, Auction] = {}
        """Each solver's last auction."""

    @property
    def clock(self) -> Clock:
        """The trial's clock, extended by the grace period for checking."""
        return self._context.clock.extended(_GRACE_SECONDS)

    @property
    def certified(self) -> bool:
        return self._best is not None and largest_residual(self._best[1]) <= self._context.tolerance

    def certifies(self, candidate: Candidate, solver: str) -> bool:
        """Keep whatever the candidate improves, and return whether the trial is now certified."""
        bound = certificate.bound_from(self._market, self._bidders, candidate.flow)
        if bound.revenue < self.bound.revenue:
            self.bound = bound
            if self._best is not None:
                self._best = self._best[0], replace(self._best[1], gap=self._gap(self._best[0]))
        self._unfinished[solver] = candidate.auction
        with contextlib.suppress(TimeLimitError):
            self._check(candidate.auction, solver)
            if not self.certified:
                self._check(self._repaired(candidate.auction), solver)
        return self.certified

    def result(self) -> tuple[Auction, Residuals]:
        """The best auction. If none is certified, the simple auctions compete too, so there is always a result."""
        with contextlib.suppress(TimeLimitError):
            for solver, auction in self._unfinished.items():
                if not self.certified:
                    self._check(self._repaired(replace(auction, prices=auction.prices * (1 - _DISCOUNT))), solver)
        if not self.certified:
            self._fall_back()
        assert self._best is not None
        return self._best

    def _fall_back(self) -> None:
        market, bidders = self._market, self._bidders
        auctions = simple_auctions(market, bidders)
        what_it_sells = max(auctions, key=lambda name: auctions[name].revenue(market, bidders))
        auction = auctions[what_it_sells]
        if self._best is not None and self._best[0].revenue(market, bidders) >= auction.revenue(market, bidders):
            return
        # It is feasible and truthful by construction, but only a finished check may certify it.
        gap = self._gap(auction)
        needs_check = gap <= self._context.tolerance
        residuals = Residuals(np.inf, np.inf, gap) if needs_check else Residuals(0.0, 0.0, gap)
        with contextlib.suppress(TimeLimitError):
            if needs_check or self.clock.seconds_left() > 0:
                residuals = self._residuals(auction)
        self._best = auction, residuals
        self._context.notes.append(f"the auction shown sells {what_it_sells}")

    def _check(self, auction: Auction, solver: str) -> None:
        """Make the auction the best, if it is feasible and nearer to a certificate than the best one."""
        new = self._residuals(auction)
        feasible = new.feasibility <= self._slack and new.incentives <= self._slack
        if feasible and (self._best is None or largest_residual(new) < largest_residual(self._best[1])):
            self._best, self.solver = (auction, new), solver

    def _residuals(self, auction: Auction) -> Residuals:
        return certificate.residuals(self._market, self._bidders, auction, self.bound.revenue, self.clock)

    def _repaired(self, auction: Auction) -> Auction:
        allowances = certificate.gain_scales(self._market, self._bidders, auction) * self._context.tolerance / 2
        return repaired(self._market, self._bidders, auction, allowances, self.clock)

    def _gap(self, auction: Auction) -> float:
        return certificate.gap(self._market, auction.revenue(self._market, self._bidders), self.bound.revenue)
