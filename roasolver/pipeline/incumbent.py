"""The best auction and the best upper bound that the certificate has accepted so far in a trial."""

import contextlib
from dataclasses import dataclass, replace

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

_CHECKING_SECONDS = 2.0
"""How long past the time limit the certificate may work on what a solver has left."""


@dataclass(frozen=True, eq=False)
class _Checked:
    """An auction, and what the certificate found."""

    auction: Auction
    residuals: Residuals

    @property
    def error(self) -> float:
        return largest_residual(self.residuals)


class Incumbent:
    """The lowest bound and the best feasible auction so far. They may come from different candidates.

    An auction is dropped if its incentives cannot be checked in time.
    """

    def __init__(self, market: Market, context: Context) -> None:
        self._market = market
        self._context = context
        self._bidders = context.bidders
        self.bound = certificate.bound_from(market, context.bidders, PairFlow.none())
        self.solver = ""
        self._best: _Checked | None = None
        self._unfinished: dict[str, Auction] = {}
        """Each solver's last auction."""

    @property
    def clock(self) -> Clock:
        """The trial's clock, extended by the time allowed for checking."""
        return self._context.clock.extended(_CHECKING_SECONDS)

    @property
    def certified(self) -> bool:
        return self._best is not None and self._best.error <= self._context.tolerance

    def certifies(self, candidate: Candidate, solver: str) -> bool:
        """Keep whatever the candidate improves, and return whether the trial is now certified."""
        self._check_flow(candidate.flow)
        self._unfinished[solver] = candidate.auction
        with contextlib.suppress(TimeLimitError):
            self._check_auction(candidate.auction, solver)
            if not self.certified:
                self._check_auction(self._repaired(candidate.auction), solver)
        return self.certified

    def result(self) -> tuple[Auction, Residuals]:
        """The best auction. If none is certified, the simple auctions compete too, so there is always a result."""
        with contextlib.suppress(TimeLimitError):
            for solver, auction in self._unfinished.items():
                if not self.certified:
                    discounted = replace(auction, prices=auction.prices * (1 - _DISCOUNT))
                    self._check_auction(self._repaired(discounted), solver)
        if not self.certified:
            self._fall_back()
        assert self._best is not None
        return self._best.auction, self._best.residuals

    def _fall_back(self) -> None:
        """Take the best simple auction, if it earns more than the best so far."""
        auctions = simple_auctions(self._market, self._bidders)
        what_it_sells = max(auctions, key=lambda name: self._revenue(auctions[name]))
        auction = auctions[what_it_sells]
        if self._best is not None and self._revenue(self._best.auction) >= self._revenue(auction):
            return
        # It is feasible and truthful by construction, but only a finished check may certify it.
        gap = self._gap(auction)
        needs_check = gap <= self._context.tolerance
        unchecked = np.inf if needs_check else 0.0
        residuals = Residuals(unchecked, unchecked, gap)
        with contextlib.suppress(TimeLimitError):
            if needs_check or self.clock.seconds_left() > 0:
                residuals = self._residuals(auction)
        self._best = _Checked(auction, residuals)
        self._context.notes.append(f"the auction shown sells {what_it_sells}")

    def _check_flow(self, flow: PairFlow) -> None:
        """Keep the flow's bound if it is the lowest so far, and measure the best auction's gap again."""
        bound = certificate.bound_from(self._market, self._bidders, flow)
        if not bound.revenue < self.bound.revenue:
            return
        self.bound = bound
        if self._best is not None:
            auction = self._best.auction
            residuals = replace(self._best.residuals, gap=self._gap(auction))
            self._best = _Checked(auction, residuals)

    def _check_auction(self, auction: Auction, solver: str) -> None:
        """Make the auction the best, if it is feasible and nearer to a certificate than the best one."""
        residuals = self._residuals(auction)
        checked = _Checked(auction, residuals)
        slack = max(self._context.tolerance, DEFAULT_TOLERANCE)
        is_feasible = residuals.feasibility <= slack and residuals.incentives <= slack
        is_nearer = self._best is None or checked.error < self._best.error
        if is_feasible and is_nearer:
            self._best = checked
            self.solver = solver

    def _residuals(self, auction: Auction) -> Residuals:
        return certificate.residuals(self._market, self._bidders, auction, self.bound.revenue, self.clock)

    def _repaired(self, auction: Auction) -> Auction:
        scales = certificate.gain_scales(self._market, self._bidders, auction)
        allowances = scales * self._context.tolerance / 2
        return repaired(self._market, self._bidders, auction, allowances, self.clock)

    def _revenue(self, auction: Auction) -> float:
        return auction.revenue(self._market, self._bidders)

    def _gap(self, auction: Auction) -> float:
        return certificate.gap(self._market, self._revenue(auction), self.bound.revenue)
