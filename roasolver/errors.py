"""Everything the package raises or warns of. Each message names its cause."""


class RoaSolverError(Exception):
    """The base of all the package's errors."""


class InputError(RoaSolverError, ValueError):
    """An input that is unreadable, malformed or over a limit."""


class SolverError(RoaSolverError):
    """A solver that is missing, refuses the trial or broke down."""


class ClusterLostError(SolverError):
    """A cluster that will solve no more trials."""


class OutputError(RoaSolverError):
    """A result that could not be written."""


class InputWarning(UserWarning):
    """A part of an input that was ignored."""
