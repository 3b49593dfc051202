"""What the question of dominant strategies is answered with. Pickles name this class and its fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DsicRevenue:
    """The optimal revenue under dominant-strategy incentives and ex-post participation."""

    revenue: float
    """What such an auction earns. It is never above the trial's Bayesian revenue."""
    upper_bound: float
    """No such auction earns more."""
    certified: bool
    """Whether the two are within the tolerance of each other."""
