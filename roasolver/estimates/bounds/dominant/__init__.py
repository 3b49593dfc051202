"""The bounds on the dominant-strategy revenue with continuous values."""
