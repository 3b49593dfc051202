"""The package's errors and warnings. Each message names its cause."""


class RoaSolverError(Exception):
    """The base class of `InputError`, `SolverError` and `OutputError`. Catch it to handle all three."""


class InputError(RoaSolverError, ValueError):
    """Raised when an input or argument is unreadable, malformed, of the wrong type or over a size limit."""


class SolverError(RoaSolverError):
    """Raised when a solver is missing, refuses the trial or breaks down, or when no exact answer is found.

    A solution that is merely not certified is returned instead, with `certified` false.
    """


class ClusterLostError(SolverError):
    """Raised when a cluster can solve no more trials."""


class OutputError(RoaSolverError):
    """Raised when a result cannot be written to a file, or cannot be plotted because matplotlib does not load."""


class InputWarning(UserWarning):
    """Issued when part of an input is ignored or approximated badly, or when samples could be read in two ways."""
