"""The tolerances that solvers share. They tune speed and digits, and cannot make a certificate false."""

CUT_SHARE = 1 / 200
"""LP solvers add rows broken by more than this share of ε, so that the fourth printed decimal is right."""

RARE_SHARE = 1 / 100
"""Types are left out of a solver's market while together they can move the result by under this share of ε."""

SIMPLEX_TOLERANCE = 1e-9
"""Feasibility and optimality of a scaled LP: the tightest that CPLEX accepts, and below the cuts' threshold."""

BINDING_SLACK = 1e-6
"""A scaled row with less slack than this counts as binding. Counting a slack row does no harm."""
