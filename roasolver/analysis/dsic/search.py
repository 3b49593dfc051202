"""From a trial's Bayesian solution to its dominant-strategy revenue: solve, add the rows of the lies that pay, repeat.

Every dominant-strategy mechanism is a Bayesian one, so the solution's bound holds here too. From below, the search
starts with the best of Myerson's simple auctions, in which truth is dominant.
"""

import math
import time

from roasolver.analysis.dsic import certificate
from roasolver.analysis.dsic.profiles import Profiles
from roasolver.analysis.dsic.program import Relaxation, downward_arcs
from roasolver.analysis.dsic.result import DsicRevenue
from roasolver.analysis.dsic.size import check_market, needs_profiles
from roasolver.model.program import MAGNIFICATIONS
from roasolver.pipeline.options import Options
from roasolver.problem.market import Market
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import AttemptFailedError, Context, Listener
from roasolver.theory.certificate import gap
from roasolver.theory.incentives import ScanStoppedError
from roasolver.theory.myerson import simple_auctions
from roasolver.theory.tolerances import CUT_SHARE, DEFAULT_TOLERANCE


def dsic_of(
    solution: Solution, options: Options, listener: Listener | None = None
) -> tuple[DsicRevenue, tuple[str, ...]]:
    """The figure, and what went wrong on the way. The time that the solution took counts against the limit."""
    setting, trial = solution.setting, solution.multiplicities
    if not needs_profiles(setting, trial):
        notes = () if solution.certified else ("it equals the Bayesian revenue",)
        return DsicRevenue(solution.revenue, max(solution.upper_bound, solution.revenue), solution.certified), notes
    deadline = time.perf_counter() + (options.time_limit or math.inf) - solution.seconds
    # The solution's own market has no symmetry if the thesis's solver made it.
    reduction, bidders = Reducer(setting).apply(trial)
    check_market(reduction.market, bidders, trial_name(setting, trial))
    context = Context(bidders, options.tolerance, deadline, listener)
    search = _Search(reduction.market, context, solution.upper_bound)
    search.run()
    # Running a mechanism only part of the time earns any smaller revenue.
    revenue = min(search.revenue, solution.revenue) + 0.0
    certified = search.certified and gap(reduction.market, revenue, search.bound) <= options.tolerance
    if search.certified and not certified:
        context.notes.append("it is held down to the Bayesian revenue that was found")
    return DsicRevenue(revenue, max(search.bound, revenue), certified), tuple(dict.fromkeys(context.notes))


class _Search:
    """The lowest bound and the best truthful mechanism so far, by the certificate alone."""

    def __init__(self, market: Market, context: Context, bound: float) -> None:
        self._market, self._context = market, context
        simple = simple_auctions(market, context.bidders).values()
        self.revenue = max(auction.revenue(market, context.bidders) for auction in simple)
        self.bound = bound
        self._residual = 0.0
        """The best mechanism's overselling or temptation, whichever is larger."""

    @property
    def certified(self) -> bool:
        return max(self._gap, self._residual) <= self._context.tolerance

    @property
    def _gap(self) -> float:
        return gap(self._market, self.revenue, self.bound)

    def run(self) -> None:
        context = self._context
        if self._gap <= CUT_SHARE * context.tolerance:
            return
        try:
            self._pause()
            profiles = Profiles.of(self._market, context.bidders, self._pause)
            for magnification in MAGNIFICATIONS:
                self._attempt(profiles, magnification)
                if self.certified:
                    return
            context.notes.append("highs did not reach the tolerance")
        except ScanStoppedError:
            context.notes.append("the time limit ran out")

    def _attempt(self, profiles: Profiles, magnification: float) -> None:
        try:
            self._keep(self._converge(profiles, magnification))
        except AttemptFailedError as error:
            self._context.notes.append(str(error))
        except (ArithmeticError, RuntimeError) as error:  # An overflow, or a singular factor.
            self._context.notes.append(f"highs broke down: {error}")

    def _converge(self, profiles: Profiles, magnification: float) -> certificate.Mechanism:
        """It ends, because each round adds a row and none is dropped."""
        context = self._context
        relaxation = Relaxation(profiles, self._revenue_scale, magnification)
        relaxation.add(downward_arcs(profiles, self._pause))
        while not self._pause() and (optimum := relaxation.solve(context)):
            mechanism, duals = optimum
            amounts = certificate.conserved_amounts(profiles, relaxation.arcs, duals)
            self.bound = min(self.bound, certificate.bound_from(profiles, relaxation.arcs, amounts))
            threshold = CUT_SHARE * context.tolerance
            if not relaxation.add(mechanism.tempting_arcs(self._revenue_a_bidder, threshold, self._pause)):
                return mechanism
        raise ScanStoppedError

    def _keep(self, mechanism: certificate.Mechanism) -> None:
        """Make the mechanism the best, if it is truthful and nearer to a certificate than the best one."""
        residual = mechanism.residual(self._revenue_a_bidder, self._pause)
        distance = max(gap(self._market, mechanism.revenue, self.bound), residual)
        if residual <= max(self._context.tolerance, DEFAULT_TOLERANCE) and distance < max(self._gap, self._residual):
            self.revenue, self._residual = mechanism.revenue, residual

    @property
    def _revenue_scale(self) -> float:
        return self.revenue if self.revenue > 0 else self._market.posted_price_revenue

    @property
    def _revenue_a_bidder(self) -> float:
        return self._revenue_scale / float(self._context.bidders.sum())

    def _pause(self) -> bool:
        """Give the listener its turn. Unlike the scans' other callers, we have no use for half a scan."""
        self._context.gap = self._gap
        if self._context.out_of_time():
            raise ScanStoppedError
        return False
