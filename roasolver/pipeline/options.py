"""The caller's choice of solver, tolerance and time limit."""

from dataclasses import dataclass

from roasolver.errors import InputError
from roasolver.pipeline import choice
from roasolver.solvers.traits import TRAITS
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


@dataclass(frozen=True)
class Options:
    solver: str = choice.AUTO
    tolerance: float = DEFAULT_TOLERANCE
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.solver not in choice.SOLVERS:
            raise InputError(f"the solver must be one of {', '.join(choice.SOLVERS)}, not {self.solver!r}")
        if not 0 < self.tolerance < 1:
            raise InputError(f"the tolerance must lie between 0 and 1, not {self.tolerance!r}")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}")

    @property
    def merges(self) -> bool:
        """Whether the setting is shrunk by merging and symmetry before the solver gets it."""
        return self.solver == choice.AUTO or TRAITS[self.solver].merges
