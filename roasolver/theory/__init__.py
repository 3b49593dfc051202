"""The mathematics, with no solver and no I/O."""
