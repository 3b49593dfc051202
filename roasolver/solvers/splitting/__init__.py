"""Operator splitting, with an exact projection onto Border's polytope."""
