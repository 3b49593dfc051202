"""The tolerances that decide whether a distribution can be trusted. Certified estimates rely on all of them.

Constants that only choose among valid answers, or limit the work, stand beside the code that they tune.
"""

import math

AGREEMENT = 1e-12
"""A CDF is accurate if each panel's probability is right within this share of the probability from there upwards."""

COMPLEMENT_NOISE = 2.0**-46
"""The rounding error that is allowed for in 1 minus a CDF. SciPy's formulas reach about a third of it."""

SMALLEST_COMPLEMENT = 2.0**-54
"""A positive probability under this cannot have been computed as 1 minus another."""

MAX_CDF_NOISE = 1e-6
"""A CDF with a larger rounding error is not trusted."""

MAX_CDF_FALL = 1e-12
"""A CDF that falls by more than this is wrong, and not merely rounded."""

MIN_INTERVAL_MASS = 1e-200
"""In an interval with less probability, differences of the CDF have too few digits."""

MIN_SHARE_OF_TAIL = 1e-7
"""So they have in an interval with a smaller share of its tail's probability."""

MAX_DISAGREEMENT = 1e-6
"""With more probability in dispute between the CDF and the density, nothing is certified."""

MAX_DOUBT = 1e-3
"""Nor is anything, with more probability in doubt altogether."""

MAX_HIDDEN_PEAK = 1e-10
"""A density that stands alone can hide a far peak as likely as its integral's error. This is the limit."""

LOG_LAST_TAIL = math.log(1e-40)
"""An unbounded tail is followed until it is this rare, which even the largest crowd never sees."""

RAREST_CHECKED_HIGH = 1e-55
"""The upper tail is checked until it is this rare, so that it has all its digits as far as it is followed."""

RAREST_CHECKED_LOW = 1e-18
"""The lower tail is checked until it no longer shows beside 1."""

LOG_ROUNDING = 1e-9
"""Logarithms of probabilities that are this close differ only by rounding."""

FLAT_REVENUE = 1e-13
"""Revenues of posted prices that are this close, relatively, differ only by rounding."""

SAMPLES = 12
"""A sampled figure comes from so many independent samples, whose spread shows its error."""

BOUND_ERRORS = 8
"""A sampled bound leaves a margin of so many standard errors."""

MAX_POINT_WEIGHT = 2e-3
"""If one point of a joint density's samples counts for more than this, their spread does not show their error."""

MAX_POLE = 0.99
"""A pole of one item's density is taken to be no steeper than `x` to minus this power. At 1 it has no integral."""
