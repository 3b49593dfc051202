"""What an estimate reports. Importing this costs nothing."""

from dataclasses import dataclass

from roasolver.problem.setting import Trial

ESTIMATE_TOLERANCE = 1e-4
ESTIMATE_SECONDS = 60.0

NEEDED_GRIDS = 3
"""No error can be judged from fewer."""


@dataclass(frozen=True)
class SolvedGrid:
    points: int
    """Cells an item, or 0 where nothing is continuous."""
    types: int
    """After symmetry, over all classes."""
    revenue: float


@dataclass(frozen=True)
class Estimate:
    """One trial's optimal revenue, which lies within `error` of `estimate` by judgement and not by proof."""

    multiplicities: Trial
    estimate: float
    error: float
    lower_bound: float | None
    """For one buyer, what a menu that was found earns from the continuous types."""
    converged: bool
    """Whether the error is within the tolerance, relative to the estimate."""
    grids: tuple[SolvedGrid, ...]
    seconds: float
