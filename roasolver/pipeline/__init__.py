"""A trial from setting to certified solution: the choice of solver, the best answer so far, and sweeps."""
