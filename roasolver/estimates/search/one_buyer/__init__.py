"""Narrowing the bracket for one buyer with two or three independent items."""
