"""Every tolerance, with its reason."""

DEFAULT_TOLERANCE = 1e-6
"""The certificate's ε. An auction within it also counts as feasible when a stricter ε cannot be met."""

CUT_SHARE = 1 / 200
"""LP solvers add rows broken by more than this share of ε, so that the fourth printed decimal is right."""

RARE_SHARE = 1 / 100
"""Types are left out of a solver's market while together they can move the result by under this share of ε."""

SIMPLEX_TOLERANCE = 1e-9
"""Feasibility and optimality of a scaled LP: the tightest that CPLEX accepts, and below the cuts' threshold."""

MIN_COEFFICIENT = 1e-12
"""The smallest `small_matrix_value` that HiGHS accepts. Columns are scaled to range over about [0, 1]."""

CANCELLED = 1e-12
"""A coefficient this much smaller than the terms that it sums is rounding error, and is left out of its row."""

BINDING_SLACK = 1e-6
"""A scaled row with less slack than this counts as binding. Counting a slack row does no harm."""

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

WHOLE_PERCENTAGE = 1e-9
"""A row that mixes percentages with plain weights must sum to 1 this closely."""

LOTTERY_RESIDUE = 1e-10
"""A lottery over rankings is complete when this little probability is left, which is far below the default ε."""


AUDIT_SHARE = 1 / 10
"""`verify` solves to this share of ε, so that its own bound's slack does not decide the verdict."""

LOTTERY_ROUNDING = 1e-13
"""The relative rounding error that one step of the decomposition into rankings may make."""

NOISE_DECIMALS = 11
"""Later decimals are a solver's noise, which must not break a tie or make 0.03125 round down."""
