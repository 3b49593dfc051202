"""Improving a menu on the continuous types."""
