"""The ceiling and the floor for one buyer with two or three independent items."""
