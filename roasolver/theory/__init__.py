"""The mathematics that solving rests on, with no solver and no I/O."""
