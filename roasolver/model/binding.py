"""The Border rows that a solved trial's bound rests on, for a program that is written out."""

import numpy as np

from roasolver.problem import limits
from roasolver.problem.arrays import Floats, gather
from roasolver.problem.solution import MarketSolution
from roasolver.theory import border
from roasolver.theory.tolerances import BINDING_SLACK, NEEDED_ROW_SHARE


def binding_sets(reduced: MarketSolution, upper_bound: float, name: str) -> border.Sets:
    """The prefixes of the ranking by virtual value at which it falls. The bound is a weighted sum of these."""
    market, bidders = reduced.market, reduced.bidders
    ranking = border.rank(market, bidders, reduced.virtual_values)
    falls: Floats = -np.diff(
        np.maximum(gather(market.highest_in_claim(reduced.virtual_values), ranking.variables), 0), append=0
    )
    tight = ranking.ratios(reduced.auction.allocation * bidders[market.variable_class]) > 1 - BINDING_SLACK
    needed = falls * ranking.capacity > NEEDED_ROW_SHARE * upper_bound
    ends = (falls > 0) & (tight | needed)
    limits.LP_COEFFICIENTS.check(int(ends.sum()) * ends.shape[1], f"the LP of {name}")
    return ranking.prefixes(ends)
