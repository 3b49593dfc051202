"""What an estimate reports. Importing this costs nothing."""

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

from roasolver.errors import InputError
from roasolver.problem.setting import Setting, Trial

if TYPE_CHECKING:
    from roasolver.analysis.comparisons import Comparison, GradeComparison
    from roasolver.estimates.bounds.dominant.auction import DominantAuction
    from roasolver.estimates.bounds.offer import ContinuousMenu
    from roasolver.problem.solution import Solution


class _Default(float):
    """A number that the caller did not give, and so can be told from an equal one that it did."""


ESTIMATE_TOLERANCE: float = _Default(1e-4)
DSIC_ESTIMATE_TOLERANCE = 1e-2
ESTIMATE_SECONDS = 60.0

NEEDED_GRIDS = 3
"""No error can be judged from fewer."""


def chosen_tolerance(tolerance: float, dsic: bool) -> float:
    """Dominant strategies have a default of their own."""
    if not isinstance(tolerance, _Default):
        return tolerance
    return DSIC_ESTIMATE_TOLERANCE if dsic else float(tolerance)


@dataclass(frozen=True)
class SolvedGrid:
    """One of the finite problems that an estimate solved.

    Attributes
    ----------
    points : int
        The number of cells along the most finely cut item, or 0 where nothing is continuous.
    types : int
        The number of types after symmetry, over all classes.
    revenue : float
        That problem's own optimum. For several items, it is a ceiling if the estimate has an `upper_bound`.
    """

    points: int
    types: int
    revenue: float


@dataclass(frozen=True)
class Estimate:
    """One trial's optimal revenue with continuous values, as `estimate` returns it.

    Attributes
    ----------
    multiplicities : tuple of int
        The number of bidders in each class.
    estimate, error : float
        The optimal revenue lies within ``estimate ± error``: by proof if `certified`, and otherwise as judged
        from samples and from the trend of coarser grids.
    lower_bound : float or None
        An auction that was found earns at least this: by proof if `certified`, and otherwise by a sample with a
        margin of eight standard errors. None if a check failed, or if several bidders' revenue comes only from grids.
    converged : bool
        Whether the error is within the tolerance, relative to the estimate.
    grids : tuple of SolvedGrid
        The finite problems that were solved, coarsest first.
    seconds : float
        The time taken.
    upper_bound : float or None
        It is proved that no auction earns more than this. None if the setting allows no such proof.
    certified : bool
        Whether ``estimate ± error`` is a proved bracket.
    reason : str or None
        Why it is not certified, if a check of the distributions or of the result failed.
    incentives : {"bayesian", "dominant"}
        Whether truth must be best on average over the other bidders' types, or whatever they report.
    lower_method, upper_method : str or None
        Under dominant strategies, what gave each end of the interval. docs/dsic-estimates.md lists the names.
    """

    multiplicities: Trial
    estimate: float
    error: float
    lower_bound: float | None
    converged: bool
    grids: tuple[SolvedGrid, ...]
    seconds: float
    upper_bound: float | None = None
    certified: bool = False
    reason: str | None = None
    incentives: str = "bayesian"
    lower_method: str | None = None
    upper_method: str | None = None
    _details: InitVar["EstimateDetails | None"] = None  # `replace` passes this on, and `asdict` leaves it out.

    def __post_init__(self, _details: "EstimateDetails | None") -> None:
        object.__setattr__(self, "_details", _details)


@dataclass(frozen=True, eq=False)
class EstimateDetails:
    """What `compare`, `menu` and `plot` need of an estimate."""

    setting: Setting
    comparison: "Comparison | GradeComparison"
    menu: "ContinuousMenu | Solution | None"
    """For one buyer, what earns the lower bound. It is a solution where nothing is continuous."""
    class_menus: "tuple[ContinuousMenu, ...]" = ()
    """For several bidders, a menu for each class that has some, unless a simple auction earns the lower bound."""
    auction: "DominantAuction | None" = None
    """Under dominant strategies, for several bidders and several items, what earns the lower bound."""


def details_of(estimate: Estimate) -> EstimateDetails:
    details: EstimateDetails | None = getattr(estimate, "_details", None)
    if details is None:
        raise InputError("this estimate holds only its figures, as those of version 1.0.0 do: call estimate again")
    return details


@dataclass(frozen=True, eq=False)
class Interval:
    """What one method has found out about the revenue."""

    estimate: float
    error: float
    lower_bound: float | None = None
    menu: "ContinuousMenu | None" = None
    """For one buyer, what earns the lower bound."""
    grids: tuple[SolvedGrid, ...] = ()
    upper_bound: float | None = None
    """It is always proved."""
    reason: str | None = None
    """Which check failed, if that is why it is not certified."""
    class_menus: "tuple[ContinuousMenu, ...]" = ()
    """For several bidders, what earns the lower bound, unless a simple auction does."""
    certified: bool = False
    """Whether the lower bound is proved too."""
    auction: "DominantAuction | None" = None
    lower_method: str | None = None
    upper_method: str | None = None
    """These three are set only under dominant strategies."""

    @classmethod
    def between(
        cls,
        lower: float,
        upper: float,
        grids: tuple[SolvedGrid, ...],
        menu: "ContinuousMenu | None",
        class_menus: "tuple[ContinuousMenu, ...]" = (),
        certified: bool = True,
    ) -> "Interval":
        lower, upper = float(lower), float(upper)
        middle = (lower + upper) / 2
        return cls(middle, max(upper - middle, middle - lower), lower, menu, grids, upper, None, class_menus, certified)

    def is_within(self, tolerance: float) -> bool:
        return bool(self.error <= tolerance * abs(self.estimate))
