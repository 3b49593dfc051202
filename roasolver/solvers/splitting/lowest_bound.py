"""The best bound among the mixtures of a run's flows.

A mixture of flows is a flow, and the bound is convex in it. Each round's flow errs in its own way, so a mixture often
proves a bound several times as close as any of them.
"""

import numpy as np

from roasolver.arrays import Floats, sums
from roasolver.problem.market import Market, PairFlow
from roasolver.theory import border, certificate
from roasolver.theory.certificate import Bound

_SHARES = (0.1, 0.3, 0.6)
"""The shares of the new flow that are tried, besides none and all."""

_MAX_MIXED_GAIN = 1e-3
"""Bounds that are further apart than this share are not mixed, since the run is still far from its end."""


def lowest_bound(market: Market, bidders: Floats, old: Bound, new: Bound) -> Bound:
    """The lower of two bounds, or that of a mixture of their flows if it is lower still."""
    lower = new if new.revenue <= old.revenue else old
    if not abs(new.revenue - old.revenue) < _MAX_MIXED_GAIN * lower.revenue:
        return lower

    def revenue_at(share: float) -> float:
        virtual_values = share * new.virtual_values + (1 - share) * old.virtual_values
        return border.expected_highest(market, bidders, virtual_values)

    revenues = {share: revenue_at(share) for share in _SHARES}
    share = min(revenues, key=revenues.__getitem__)
    if revenues[share] >= lower.revenue:
        return lower
    flow = _mixture(market, old.flow, new.flow, share)
    mixed = certificate.bound_from(market, bidders, flow)
    return mixed if mixed.revenue < lower.revenue else lower


def _mixture(market: Market, old: PairFlow, new: PairFlow, share: float) -> PairFlow:
    sources = np.append(old.sources, new.sources)
    targets = np.append(old.targets, new.targets)
    amounts = np.append((1 - share) * old.amounts, share * new.amounts)
    keys, arc = np.unique(sources * market.pairs + targets, return_inverse=True)
    sources, targets = np.divmod(keys, market.pairs)
    return PairFlow(sources, targets, sums(arc, amounts, len(keys)))
