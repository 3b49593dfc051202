"""The constants on which the truth of a bound depends. No other constant in this package does.

The one exception is `SUM_ROUNDING`, the error of a sum over a whole table, which is defined with the tables.
"""

STEP_ROUNDING = 2**-51
"""Covers the relative floating-point error of a few operations."""

TERM_ROUNDING = 1e-13
"""Covers the floating-point error of a sum of a few hundred terms, as a share of the sum of their sizes."""

PREFERENCE_MARGIN = 1e-14
"""A type surely prefers an entry if it does so by this share of its values and the price, well over their rounding."""

RARE_SALE = 1e-25
"""A table ends at a probability of 1e-40. The prices beyond it cannot matter unless sales are rarer than this."""

TIE_DISCOUNT = 1e-10
"""The share taken off a simple auction's prices, so that a buyer whose value equals the price buys."""
