"""Upper bounds on revenue from dual flows (Cai, Devanur and Weinberg, 2016).

Let each type `t` take in its probability `p_t` and send what it has to other types of its class or to a
sink. Such a flow `λ` gives the virtual values

    φ_s = v_s − Σ_t λ(t, s) (v_t − v_s) / p_s,

and no auction earns more than the sum over items of the expected highest non-negative virtual value.
"""

import numpy as np

from roasolver.arrays import Floats, blocks, sums
from roasolver.clock import importing
from roasolver.problem.market import Market, PairFlow
from roasolver.theory.ironing import iron
from roasolver.theory.tolerances import FLOW_ROUNDING

_LEAK = 1e-13
"""Each type sends at least this share of its flow to the sink, which keeps the flow's linear system nonsingular."""


def is_conserved(market: Market, flow: PairFlow) -> bool:
    """Whether it is a flow, equation (7) of docs/method.md: no pair sends more than it has, or outside its class."""
    is_valid_amount = np.isfinite(flow.amounts) & (flow.amounts >= 0)
    is_within_class = market.owner[flow.sources] == market.owner[flow.targets]
    sent = sums(flow.sources, flow.amounts, market.pairs)
    received = sums(flow.targets, flow.amounts, market.pairs)
    held = market.probabilities + received
    can_afford = sent <= held * (1 + FLOW_ROUNDING)
    return bool(is_valid_amount.all() and is_within_class.all() and can_afford.all())


def conserved(market: Market, rough: PairFlow, sink: Floats) -> PairFlow:
    """A true flow from a solver's duals, which conserve only roughly. `sink` holds the duals of IR.

    Each pair keeps its split between its arcs and the sink, and the amounts are solved for again.
    """
    if is_conserved(market, rough):
        return rough
    with importing():
        from scipy import sparse
        from scipy.sparse.linalg import splu

    sent_on_arcs = sums(rough.sources, rough.amounts, market.pairs)
    sent = sent_on_arcs + np.maximum(sink, 0)
    splits = rough.amounts / sent[rough.sources] * (1 - _LEAK)

    # What a pair holds is its probability plus its splits of what the others hold.
    shape = (market.pairs, market.pairs)
    passes = sparse.csc_array((splits, (rough.targets, rough.sources)), shape=shape)
    system = sparse.eye_array(market.pairs, format="csc") - passes
    # The diagonal dominates each column, so pivots stay on it and rare types keep their relative precision.
    factors = splu(system, diag_pivot_thresh=0, relax=1, panel_size=4)  # Small supernodes are quicker unpadded.
    held = factors.solve(market.probabilities)
    return PairFlow.of_positive(rough.sources, rough.targets, splits * held[rough.sources])


def virtual_values(market: Market, flow: PairFlow) -> Floats:
    """(variables,): `φ` of equation (8) of docs/method.md, averaged over the items that share a variable.

    Within a group they are then ironed to fall like the values. That is the best further flow between the
    reorderings of one type, which leaves every balance as it is.
    """
    if not len(flow.amounts):
        return market.variable_value
    rents = np.zeros(market.variables)
    for part in blocks(len(flow.amounts), market.items):
        sources = flow.sources[part]
        targets = flow.targets[part]
        value_gaps = market.values[sources] - market.values[targets]
        arc_rents = flow.amounts[part, None] * value_gaps
        rents += sums(market.variable[targets], arc_rents, market.variables)

    ties = market.variable_ties.astype(np.float64)
    probabilities = market.probabilities[market.variable_pair]
    totals = ties * market.variable_value - rents / probabilities
    each_alone = np.ones(market.variables, dtype=bool)
    ironed, _ = iron(totals, ties, market.opens_group, opens_pool=each_alone)
    return ironed
