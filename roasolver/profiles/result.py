"""The public result of `roasolver.dsic`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DsicRevenue:
    """The optimal revenue under dominant-strategy incentives and ex-post participation.

    Attributes
    ----------
    revenue : float
        What the best such auction that was found earns. It is never above the trial's Bayesian revenue.
    upper_bound : float
        No such auction earns more than this.
    certified : bool
        Whether `revenue` and `upper_bound` are within the tolerance of each other.
    """

    revenue: float
    upper_bound: float
    certified: bool
