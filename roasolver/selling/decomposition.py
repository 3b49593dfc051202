"""One item's reduced form as a lottery over priority rankings, by Carathéodory's method.

The vertices of the Border polytope are the priority rules. Take a vertex on the smallest face that holds the
point, give it the largest weight that leaves the rest feasible, and repeat with the rest. The shaded ranking
names such a vertex, because every tight set is one of its prefixes. Each step makes one more set tight or one
more pair's share zero.
"""

import numpy as np

from roasolver.arrays import PADDING, Floats, Ints
from roasolver.problem.market import Market
from roasolver.theory import border

LOTTERY_RESIDUE = 1e-10
"""A lottery over rankings is complete when this little probability is left, which is far below the default ε."""

LOTTERY_ROUNDING = 1e-13
"""The relative rounding error that one step of a decomposition into rankings or matchings may make."""

# Both limits are generous judgements that only stop rounding from causing an endless loop. In exact arithmetic, about
# one step per pair is enough. The caller checks the lottery that results.
_MAX_STEPS_PER_PAIR = 10
_MAX_NEWTON_STEPS = 100


def decompose(market: Market, bidders: Floats, supply: Floats) -> list[tuple[float, Ints]]:
    """Probabilities and rankings of pairs that induce a feasible supply `n π`, on a market of one item."""
    negligible = LOTTERY_ROUNDING * border.ceilings(market, bidders)
    rest = supply.copy()  # The supply that the lottery has yet to cover,
    left = 1.0  # and the probability that it has left for that.
    slack = 0.0
    lottery: dict[tuple[int, ...], float] = {}
    for _ in range(_MAX_STEPS_PER_PAIR * (market.pairs + 1)):
        rest[rest <= negligible] = 0
        ranking = border.shaded_ranking(market, bidders, rest)
        vertex = np.where(rest > 0, ranking.supply(), 0)
        # Rounding leaves tight sets a little oversold, by more with each step.
        slack += LOTTERY_ROUNDING
        weight = _largest_weight(market, bidders, rest, left, vertex, slack)
        pairs = ranking.claims[ranking.claims != PADDING]
        winning_pairs = tuple(pairs[vertex[pairs] > 0].tolist())
        lottery[winning_pairs] = lottery.get(winning_pairs, 0.0) + weight
        rest = rest - weight * vertex
        left -= weight
        if left <= LOTTERY_RESIDUE:
            break
    kept = {key: weight for key, weight in lottery.items() if weight > LOTTERY_ROUNDING}
    total = sum(kept.values())
    return [(weight / total, np.array(key, dtype=np.int64)) for key, weight in kept.items()]


def _largest_weight(market: Market, bidders: Floats, rest: Floats, left: float, vertex: Floats, slack: float) -> float:
    """The largest `w` for which `rest − w·vertex` lies in `left − w` times the polytope, by Newton's method."""
    can_run_out = vertex > rest
    exhausting_weights = rest[can_run_out] / vertex[can_run_out]
    weight = float(exhausting_weights.min(initial=left))
    for _ in range(_MAX_NEWTON_STEPS):
        after = np.maximum(rest - weight * vertex, 0)
        ranking = border.shaded_ranking(market, bidders, after)
        ratios = ranking.ratios(after)[0]
        worst = int(ratios.argmax())
        excess = ratios[worst] - (left - weight)
        room = 1 - ranking.ratios(vertex)[0, worst]
        if excess <= slack or room <= 0:
            break
        # Make the set tight, or, if it already was, go as far as rounding's allowance lets it.
        exact = weight - excess / room
        allowed = weight - (excess - slack + LOTTERY_ROUNDING / 2) / room
        weight = exact if exact > LOTTERY_RESIDUE else max(allowed, 0.0)
    return float(weight)
