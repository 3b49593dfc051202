"""What a trial's candidates have proved so far, by the certificate alone."""

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import Residuals, largest_residual
from roasolver.solvers.base import Candidate
from roasolver.theory import certificate
from roasolver.theory.myerson import SeparateSales
from roasolver.theory.repair import repaired
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_DISCOUNT = 1e-3
"""Taken off an unfinished auction's prices, so that a type that is nearly indifferent moves to a dearer entry."""


class Incumbent:
    """The lowest bound and the best feasible auction so far. They may come from different candidates."""

    def __init__(self, market: Market, bidders: Floats, tolerance: float) -> None:
        self._market, self._bidders, self._tolerance = market, bidders, tolerance
        self._slack = max(tolerance, DEFAULT_TOLERANCE)
        self.bound = certificate.bound_from(market, bidders, PairFlow.none())
        self.solver = ""
        self._best: tuple[Auction, Residuals] | None = None
        self._last: tuple[Auction, str] | None = None

    @property
    def certified(self) -> bool:
        return self._best is not None and largest_residual(self._best[1]) <= self._tolerance

    def certifies(self, candidate: Candidate, solver: str) -> bool:
        bound = certificate.bound_from(self._market, self._bidders, candidate.flow)
        if bound.revenue < self.bound.revenue:
            self.bound = bound
        self._last = candidate.auction, solver
        self._keep(candidate.auction, solver)
        if not self.certified:
            self._keep(self._repaired(candidate.auction), solver)
        return self.certified

    def result(self, notes: list[str]) -> tuple[Auction, Residuals]:
        """Short of a certificate, selling separately competes too, so that there is always a feasible auction."""
        if not self.certified and self._last is not None:
            auction, solver = self._last
            self._keep(self._repaired(Auction(auction.allocation, auction.prices * (1 - _DISCOUNT))), solver)
        if not self.certified:
            separate = SeparateSales.of(self._market, self._bidders).auction()
            if self._keep(separate, self.solver, trusted=True):
                notes.append("the auction shown sells the items separately")
        assert self._best is not None
        return self._best

    def _repaired(self, auction: Auction) -> Auction:
        gain_scales = certificate.gain_scales(self._market, self._bidders, auction)
        return repaired(self._market, self._bidders, auction, gain_scales * self._tolerance / 2)

    def _keep(self, auction: Auction, solver: str, trusted: bool = False) -> bool:
        """Make the auction the best, if it is feasible and nearer to a certificate than the best one."""
        market, bidders = self._market, self._bidders
        if self._best is not None:
            best, old = self._best
            gap = certificate.gap(market, best.revenue(market, bidders), self.bound.revenue)
            self._best = best, Residuals(old.feasibility, old.incentives, gap)
        new = certificate.residuals(market, bidders, auction, self.bound.revenue)
        feasible = trusted or (new.feasibility <= self._slack and new.incentives <= self._slack)
        better = feasible and (self._best is None or largest_residual(new) < largest_residual(self._best[1]))
        if better:
            self._best, self.solver = (auction, new), solver
        return better
