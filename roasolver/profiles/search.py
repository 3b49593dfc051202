"""From a trial's Bayesian solution to its dominant-strategy revenue: solve, add the rows of the lies that pay, repeat.

Every dominant-strategy mechanism is a Bayesian one, so the solution's bound holds here too. From below, the search
starts with the best of Myerson's simple auctions, in which truth is dominant.
"""

from roasolver.clock import Clock, TimeLimitError
from roasolver.model.program import MAGNIFICATIONS
from roasolver.problem.market import Market
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution
from roasolver.profiles.certificate import Mechanism, bound_from, conserved_amounts
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import DsicRelaxation, downward_arcs
from roasolver.profiles.result import DsicRevenue
from roasolver.profiles.size import check_market, needs_profiles
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import AttemptFailedError, Context
from roasolver.theory.certificate import gap
from roasolver.theory.myerson import simple_auctions
from roasolver.theory.tolerances import CUT_SHARE

_TOLERANCE_SHARES = (1 / 2, CUT_SHARE)
"""Lies are ruled out to these shares of the tolerance in turn. The first gives a certificate if the second fails."""

_MAX_REFINEMENTS = 12
"""Each refinement gains about nine digits, and values can reach 1e100."""


def dsic_of(solution: Solution, tolerance: float, clock: Clock) -> tuple[DsicRevenue, tuple[str, ...]]:
    """Return the trial's dominant-strategy revenue, and notes on anything that went wrong in finding it."""
    setting, trial = solution.setting, solution.multiplicities
    if not needs_profiles(setting, trial):
        notes = () if solution.certified else ("it equals the Bayesian revenue",)
        return DsicRevenue(solution.revenue, max(solution.upper_bound, solution.revenue), solution.certified), notes
    # The solution's own market has no symmetry if the thesis's solver made it.
    reduction, bidders = Reducer(setting).apply(trial)
    check_market(reduction.market, bidders, trial_name(setting, trial))
    context = Context(bidders, tolerance, clock)
    search = _Search(reduction.market, context, solution.upper_bound)
    search.run()
    # Running a mechanism only part of the time earns any smaller revenue.
    revenue = min(search.revenue, solution.revenue) + 0.0  # Adding zero turns -0.0 into 0.0.
    certified = gap(reduction.market, revenue, search.bound) <= tolerance
    if revenue < search.revenue and not certified:
        context.notes.append("it is held down to the Bayesian revenue that was found")
    return DsicRevenue(revenue, max(search.bound, revenue), certified), tuple(dict.fromkeys(context.notes))


class _Search:
    """The lowest bound and the highest truthful revenue so far. Only the certificate updates them."""

    def __init__(self, market: Market, context: Context, bound: float) -> None:
        self._market, self._context = market, context
        simple = simple_auctions(market, context.bidders).values()
        self.revenue = max(auction.revenue(market, context.bidders) for auction in simple)
        self.bound = bound

    @property
    def gap(self) -> float:
        return gap(self._market, self.revenue, self.bound)

    def run(self) -> None:
        context = self._context
        if self.gap <= CUT_SHARE * context.tolerance:
            return
        context.clock.gap = self.gap
        try:
            profiles = Profiles.of(self._market, context.bidders, context.clock)
            for magnification in MAGNIFICATIONS:
                self._attempt(profiles, magnification)
                if self.gap <= context.tolerance:
                    return
            context.notes.append("highs did not reach the tolerance")
        except TimeLimitError as error:
            context.notes.append(str(error))

    def _attempt(self, profiles: Profiles, magnification: float) -> None:
        context, earlier = self._context, self.revenue
        revenue = earlier if earlier > 0 else self._market.posted_price_revenue
        revenue_per_bidder = revenue / float(context.bidders.sum())
        try:
            relaxation = DsicRelaxation(profiles, revenue, magnification, context.clock)
            relaxation.add(downward_arcs(profiles, context.clock))
            relaxation.solve()
            for share in _TOLERANCE_SHARES:
                mechanism = self._converge(relaxation, revenue_per_bidder, share * context.tolerance)
                if mechanism.is_sound(revenue_per_bidder, context.tolerance, context.clock):
                    self.revenue = max(earlier, mechanism.revenue)
        except AttemptFailedError as error:
            context.notes.append(str(error))
        except (ArithmeticError, RuntimeError) as error:  # An overflow, or a singular factor.
            context.notes.append(f"highs broke down: {error}")

    def _converge(self, relaxation: DsicRelaxation, revenue_per_bidder: float, threshold: float) -> Mechanism:
        """Add rows until no lie pays. This ends, because no row is dropped and the refinements are limited."""
        clock, refinements = self._context.clock, 0
        while True:
            mechanism = relaxation.mechanism
            amounts = conserved_amounts(mechanism.profiles, relaxation.arcs, relaxation.duals)
            self.bound = min(self.bound, bound_from(mechanism.profiles, relaxation.arcs, amounts))
            clock.gap = self.gap
            clock.check()
            allowances = mechanism.allowances(revenue_per_bidder, threshold)
            if relaxation.add(mechanism.tempting_arcs(allowances, clock)):
                relaxation.solve()
            elif refinements < _MAX_REFINEMENTS and relaxation.refine(allowances / 2):
                refinements += 1
            else:
                return mechanism
