"""Continuous distributions of values, and the grids that stand for them in a setting."""
