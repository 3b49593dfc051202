"""Estimates of the solvers' work from sizes alone, in a common unit: about one second on the benchmark's machine.

No clock is read, so a budget ends at the same point in every run. The constants are fitted to the benchmark's survey.
"""

import math

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market


def of_interior(market: Market, bidders: Floats) -> float:
    """Predict the work of about fifty iterations, which each factor a matrix over a class's types and Border rows."""
    border_rows = market.claims / 2 if bidders.sum() > 1 else 0
    return float(0.3 + 1e-3 * market.variables + 3e-10 * (market.members.shape[1] + border_rows) ** 3)


def for_highs(work: float) -> float:
    """Convert work into the unit of HiGHS's budget, which is pivots times coefficients."""
    return work / 5e-9


def for_splitting(market: Market, work: float) -> float:
    """Convert work into the unit of splitting's budget, which is steps."""
    return work / (1e-4 + 2e-7 * market.variables * math.sqrt(market.classes))
