"""Narrowing the bracket on the dominant-strategy revenue."""
