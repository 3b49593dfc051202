"""One module a solver, imported only when chosen, and one place that chooses and certifies."""
