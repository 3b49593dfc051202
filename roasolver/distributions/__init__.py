"""One item's continuous distribution: the named families, SciPy's objects, and checks of their accuracy."""
