"""A mechanism over profiles: what each bidder gets in each of them, and what it pays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats
from roasolver.problem.market import Auction
from roasolver.profiles.profiles import Profiles


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A candidate. `certificate.py` says whether it is feasible and truthful."""

    profiles: Profiles
    allocation: Floats
    """(variables,)"""
    prices: Floats
    """(the seats of `profiles.offers`,), less the seller's costs."""

    @classmethod
    def feasible(cls, profiles: Profiles, allocation: Floats, utilities: Floats) -> "Mechanism":
        """Build the mechanism that leaves these utilities, scaled down until it is feasible.

        Scaling the allocation and the utilities by one factor preserves every incentive constraint.
        """
        allocation = np.maximum(allocation, 0)
        worth = profiles.offers.worth(profiles.offered(allocation))
        prices = worth - np.maximum(utilities, 0)
        excess = max(profiles.load(allocation), 1.0)
        return cls(profiles, allocation / excess, prices / excess)

    @cached_property
    def offered(self) -> Floats:
        """The allocation on the variables of `profiles.offers`."""
        return self.profiles.offered(self.allocation)

    @cached_property
    def utilities(self) -> Floats:
        """(seats,): what a bidder gains by telling the truth."""
        return self.profiles.offers.worth(self.offered) - self.prices

    @cached_property
    def revenue(self) -> float:
        return float(self.profiles.offers.weights @ self.prices)

    def interim(self) -> Auction:
        """What a bidder expects to get and to pay, on the variables and the seats of `profiles.interim`."""
        profiles = self.profiles
        if not profiles.dominant:
            return Auction(self.offered, self.prices)
        # A price is averaged like any one of its seat's variables.
        price_of_variable = self.prices[profiles.ex_post.variable_seat]
        expected_prices = profiles.averaged(price_of_variable)
        first_variables = profiles.interim.seat_variables[:, 0]
        return Auction(profiles.averaged(self.allocation), expected_prices[first_variables])
