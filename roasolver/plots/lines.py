"""Which results share a line of revenues: those whose settings differ only in their numbers of bidders."""

import contextlib
import functools
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.estimates.result import Estimate, details_of
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.lines import OTHER_FIGURES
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
    incentives: str
    rows: list[tuple[Trial, dict[str, float]]] = field(default_factory=list)
    """Each trial's figures, under the headings of a brief table."""

    def table(self) -> SavedTable:
        setting = self.setting
        return SavedTable.of_rows(self.rows, setting.name, setting.model, setting.costs, self.incentives)


class Lines:
    """Sorts results into lines as they come. It keeps only their figures, and the last result whole."""

    def __init__(self) -> None:
        self.last: Result | None = None
        self._lines: dict[Hashable, Line] = {}
        self._identity = functools.lru_cache(maxsize=1)(_identity)  # The trials of a sweep have one setting.

    def __iter__(self) -> Iterator[Line]:
        return iter(self._lines.values())

    def add(self, result: Result, comparison: Mapping[str, Any]) -> None:
        """`comparison` has the simple auctions' revenues that are to be drawn too."""
        if isinstance(result, Solution):
            setting = result.setting
            incentives = SavedTable.incentives
            figures = {"rev": float(result.revenue)}
        else:
            setting = details_of(result).setting
            incentives = result.incentives
            figures = {"estimate": result.estimate, "error": result.error, "certified": float(result.certified)}
        figures |= {key: float(comparison[key]) for key in OTHER_FIGURES if key in comparison}
        is_estimated = isinstance(result, Estimate)
        key = self._identity(setting, is_estimated), is_estimated, incentives
        line = self._lines.setdefault(key, Line(setting, incentives))
        line.rows.append((result.multiplicities, figures))
        self.last = result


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
