"""Narrowing the bracket for additive bidders with any number of independent items."""
