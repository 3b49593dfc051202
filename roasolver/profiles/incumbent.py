"""The lowest bound and the best truthful mechanism so far in a trial. Only the certificate changes them."""

from roasolver.problem.market import Market
from roasolver.profiles import certificate
from roasolver.profiles.certificate import Multipliers
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.simple import best_simple_auction
from roasolver.solvers.base import Context
from roasolver.theory.certificate import gap


class ProfileIncumbent:
    """It starts with the best of Myerson's simple auctions, in which truth is dominant, and a bound that is given."""

    def __init__(self, market: Market, context: Context, bound: float) -> None:
        self.market = market
        self.context = context
        self.simple_form, self.simple_auction = best_simple_auction(market, context.bidders)
        self.simple_revenue = self.simple_auction.revenue(market, context.bidders)
        self.mechanism: Mechanism | None = None
        """None while the simple auction is the best."""
        self.bound = bound
        self.proof: tuple[Profiles, Multipliers] | None = None
        """What proves `bound`, or None while it is the given one."""
        self.solver = ""
        """The last solver that was tried."""

    @property
    def revenue(self) -> float:
        return self.simple_revenue if self.mechanism is None else self.mechanism.revenue

    @property
    def gap(self) -> float:
        return gap(self.market, self.revenue, self.bound)

    @property
    def certified(self) -> bool:
        return self.gap <= self.context.tolerance

    def prove(self, profiles: Profiles, multipliers: Multipliers) -> float:
        """Return the bound that the multipliers prove, and keep it if it is the lowest."""
        bound = certificate.bound_from(profiles, multipliers)
        if bound < self.bound:
            self.bound = bound
            self.proof = profiles, multipliers
        return bound

    def offer(self, mechanism: Mechanism) -> None:
        """Keep a mechanism that is sound and nearer to the bound. Of two that are near enough, keep the later."""
        tolerance = self.context.tolerance
        is_near = gap(self.market, mechanism.revenue, self.bound) <= max(self.gap, tolerance)
        is_better = is_near and mechanism.revenue > self.simple_revenue
        if is_better and certificate.is_sound(mechanism, tolerance, self.context.clock):
            self.mechanism = mechanism
