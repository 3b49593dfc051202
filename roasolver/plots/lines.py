"""Which results share a line of revenues: those whose settings differ only in their numbers of bidders."""

import contextlib
import functools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.estimates.result import Estimate, details_of
from roasolver.problem.setting import Setting, Trial, class_weights, continuous_of, type_classes_of
from roasolver.problem.solution import Solution

if TYPE_CHECKING:
    from roasolver.distributions.laws import Law
    from roasolver.problem.grids.description import Described

Result = Solution | Estimate

_PROBED_POINTS = 16
"""Functions cannot be compared, so two distributions count as the same if they agree at this many points."""


@dataclass(frozen=True, eq=False)
class Line:
    setting: Setting
    trials: list[Trial] = field(default_factory=list)
    revenues: list[float] = field(default_factory=list)


def lines_of(results: Iterable[Result]) -> tuple[list[Line], Result]:
    """Sort the results into lines, keeping only their revenues. Also return the last result."""
    lines: dict[Hashable, Line] = {}
    identity = functools.lru_cache(maxsize=1)(_identity)  # The trials of a sweep have one setting.
    for result in results:
        if isinstance(result, Solution):
            setting, revenue = result.setting, float(result.revenue)
        elif isinstance(result, Estimate):
            setting, revenue = details_of(result).setting, result.estimate
        else:
            raise InputError(f"plot takes a Solution or several, or estimates, not a {type(result).__name__}")
        line = lines.setdefault(identity(setting, isinstance(result, Estimate)), Line(setting))
        line.trials.append(result.multiplicities)
        line.revenues.append(revenue)
    if not lines:
        raise InputError("plot needs at least one solution")
    return list(lines.values()), result


def _identity(setting: Setting, is_estimated: bool) -> Hashable:
    """A solution is of the setting's grid, and an estimate is of the distributions behind that grid."""
    table = type_classes_of(setting)
    arrays: list[NDArray[Any]] = [
        class_weights(setting),
        table.constants,
        table.draws,
        table.distributions,
        table.support,
    ]
    description = continuous_of(setting)
    if is_estimated and description is not None:
        with contextlib.suppress(InputError):  # If the distributions were lost in pickling, the grid must do.
            arrays = [array for described in description.classes() for array in _probed(described)]
    numbers = tuple((array.shape, array.tobytes()) for array in arrays)
    return setting.name, setting.model, setting.costs, numbers


def _probed(described: "Described | Law") -> list[Floats]:
    """Numbers that tell a class's or an item's distribution from others."""
    from roasolver.distributions.density import Density
    from roasolver.distributions.laws import Law

    generator = np.random.default_rng(0)
    if isinstance(described, tuple):
        return [array for item in described for array in _probed(item)]
    if isinstance(described, Law):
        with np.errstate(all="ignore"):
            quantiles = np.asarray(described.whole.ppf(generator.random(_PROBED_POINTS)))
        return [np.array([described.low, described.high, described.keeps_tail]), quantiles]
    if isinstance(described, Density):
        lows, highs = described.box.T
        points = generator.uniform(lows, highs, (_PROBED_POINTS, len(lows)))
        return [described.box, described.at(points)]
    return [described.values, described.weights]
