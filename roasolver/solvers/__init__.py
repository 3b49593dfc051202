"""One module or folder a solver, imported only when chosen. `base` is their common interface."""
