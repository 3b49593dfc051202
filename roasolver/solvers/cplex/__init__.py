"""CPLEX, with Border's constraints added by a lazy-constraint callback."""
