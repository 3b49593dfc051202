"""The grids that stand for continuous distributions in a setting."""
