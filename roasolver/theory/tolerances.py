"""The tolerances that the certificate relies on. Those that only steer the solvers are in `model/tolerances.py`."""

DEFAULT_TOLERANCE = 1e-6
"""The certificate's ε. An auction within it also counts as feasible when a stricter ε cannot be met."""

CANCELLED = 1e-12
"""A coefficient this much smaller than the terms that it sums is rounding error, and is left out of its row."""

REVENUE_FLOOR = 1e-12
"""A revenue of zero is measured against this share of `Market.posted_price_revenue`, the size of rounding error.

A share of the largest value would excuse any error beside one huge value that is rare or negative.
"""

FLOW_ROUNDING = 1e-12
"""A type's outflow may exceed its inflow by this share, which allows for rounding in a sum of thousands of arcs."""

LEAD_ROUNDING = 1e-14
"""The relative rounding error allowed in a menu entry's lead, which may cancel a price far above a type's values."""

SAME_PROBABILITY = 1e-13
"""Probabilities within this relative distance count as equal, since the order of a product changes its last digits."""

NEGLIGIBLE_PROBABILITY = 1e-150
"""A rarer type counts as never drawn: dividing by its probability could overflow."""

# No bound rests on those below.
NOISE_DECIMALS = 11
"""Later decimals are a solver's noise, which must not break a tie or make 0.03125 round down."""

AUDIT_SHARE = 1 / 10
"""`verify` solves to this share of ε, so that its own bound's slack does not decide the verdict."""
