"""All that a proof of a bound rests on. Nothing here imports a solver or a search."""
