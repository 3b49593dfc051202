"""The best auction without lotteries so far, and the lowest bound. Only an auction that passes the check is kept."""

from collections.abc import Iterable

import numpy as np

from roasolver.profiles import certificate
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.solvers.base import Context
from roasolver.theory.certificate import gap
from roasolver.theory.tolerances import CANCELLED

BRANCHING_SHARE = 1 / 2
"""Branch and bound closes the gap to this share of the tolerance. The rest allows for its own rounding."""


def is_deterministic_and_sound(mechanism: Mechanism, context: Context) -> bool:
    """Whether it has no lottery, is feasible, and is truthful up to rounding. No solver takes part.

    The trial's tolerance does not apply. Without lotteries, a small gain from lying could be worth a whole sale.
    """
    is_whole = bool(np.isin(mechanism.allocation, (0, 1)).all())
    return is_whole and certificate.is_sound(mechanism, CANCELLED, context.clock.extended(np.inf))


class DeterministicIncumbent:
    """It starts with the auction that sells nothing, and a bound that is given."""

    def __init__(self, profiles: Profiles, context: Context, bound: float) -> None:
        self.profiles = profiles
        self.context = context
        self.bound = bound
        self.mechanism = Mechanism(profiles, np.zeros(profiles.variables), np.zeros(len(profiles.ex_post.weights)))

    @property
    def revenue(self) -> float:
        return self.mechanism.revenue

    @property
    def gap(self) -> float:
        return gap(self.profiles.market, self.revenue, max(self.bound, self.revenue))

    @property
    def is_certified(self) -> bool:
        return self.gap <= self.context.tolerance

    @property
    def is_done(self) -> bool:
        """Whether branch and bound would close no more of the gap."""
        return self.gap <= BRANCHING_SHARE * self.context.tolerance

    def offer(self, mechanism: Mechanism) -> None:
        if mechanism.revenue > self.revenue and is_deterministic_and_sound(mechanism, self.context):
            self.mechanism = mechanism
            self.context.clock.gap = self.gap

    def offer_each(self, mechanisms: Iterable[Mechanism]) -> None:
        for mechanism in mechanisms:
            self.offer(mechanism)

    def tighten_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self.context.clock.gap = self.gap
