"""Upper bounds on revenue from dual flows (Cai, Devanur and Weinberg, 2016).

Let each type `t` take in its probability `p_t` and send what it has to other types of its class or to a
sink. Such a flow `λ` gives the virtual values

    φ_s = v_s − Σ_t λ(t, s) (v_t − v_s) / p_s,

and no auction earns more than the sum over items of the expected highest non-negative virtual value.
"""

import numpy as np

from roasolver.arrays import Floats, blocks, sums
from roasolver.problem.market import Market, PairFlow
from roasolver.theory.ironing import iron
from roasolver.theory.tolerances import FLOW_LEAK, FLOW_ROUNDING


def is_conserved(market: Market, flow: PairFlow) -> bool:
    """Whether the flow is one: non-negative, within classes, and no pair sends more than it has."""
    sent = sums(flow.sources, flow.amounts, market.pairs)
    held = market.probabilities + sums(flow.targets, flow.amounts, market.pairs)
    return bool(
        ((flow.amounts >= 0) & np.isfinite(flow.amounts)).all()
        and (market.owner[flow.sources] == market.owner[flow.targets]).all()
        and (sent <= held * (1 + FLOW_ROUNDING)).all()
    )


def conserved(market: Market, rough: PairFlow, sink: Floats) -> PairFlow:
    """A true flow from a solver's duals, which conserve only roughly. `sink` holds the duals of IR.

    Each pair keeps its split between its arcs and the sink, and the amounts are solved for again.
    """
    if is_conserved(market, rough):
        return rough
    from scipy import sparse
    from scipy.sparse.linalg import splu

    sent = sums(rough.sources, rough.amounts, market.pairs) + np.maximum(sink, 0)
    splits = rough.amounts / sent[rough.sources] * (1 - FLOW_LEAK)
    passes = sparse.csc_array((splits, (rough.targets, rough.sources)), shape=(market.pairs, market.pairs))
    # The diagonal dominates each column, so pivots stay on it and rare types keep their relative precision.
    system = sparse.identity(market.pairs, format="csc") - passes
    held = splu(system, diag_pivot_thresh=0).solve(market.probabilities)
    return PairFlow.of_positive(rough.sources, rough.targets, splits * held[rough.sources])


def virtual_values(market: Market, flow: PairFlow) -> Floats:
    """(variables,): `φ`, averaged over the items that share a variable.

    Within a group they are then ironed to fall like the values. That is the best further flow between the
    reorderings of one type, which leaves every balance as it is.
    """
    if not len(flow.amounts):
        return market.variable_value
    rents = np.zeros(market.variables)
    for part in blocks(len(flow.amounts), market.items):
        sources, targets = flow.sources[part], flow.targets[part]
        gaps = market.values[sources] - market.values[targets]
        rents += sums(market.variable[targets], flow.amounts[part, None] * gaps, market.variables)
    ties = market.variable_ties.astype(np.float64)
    totals = ties * market.variable_value - rents / market.probabilities[market.variable_pair]
    return iron(totals, ties, market.opens_group, np.ones(market.variables, dtype=bool))[0]
