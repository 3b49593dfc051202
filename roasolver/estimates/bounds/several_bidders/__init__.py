"""The ceiling and the floor for additive bidders with any number of independent items."""
