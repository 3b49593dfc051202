"""The continuous distributions that a setting remembers, and the grids that approximate them."""

import functools
import io
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roasolver import limits
from roasolver.clock import NO_LIMIT
from roasolver.distributions.density import Density, NoMassError, combinations
from roasolver.distributions.laws import Law
from roasolver.errors import InputError
from roasolver.problem.grids.discretisation import Grid, discretise, misfit
from roasolver.problem.populations import Finite, Population, table_cells

Independent = tuple[Law | Finite, ...]
"""A class's distribution for each item."""

Described = Independent | Finite | Density
"""One class's distribution of types."""


class Description:
    """Each class's distribution.

    It may hold a caller's own functions, which must not keep a setting from reaching a worker. So it is pickled apart,
    unpickled only when it is used, and left behind if it cannot be pickled.
    """

    def __init__(self, classes: Sequence[Described]) -> None:
        self._classes: Sequence[Described] | bytes = tuple(classes)

    def classes(self) -> Sequence[Described]:
        if not isinstance(self._classes, bytes):
            return self._classes
        try:
            classes: Sequence[Described] = _Unpickler(io.BytesIO(self._classes)).load()
        except (pickle.UnpicklingError, EOFError, AttributeError, ImportError):
            raise InputError("the setting's distributions did not survive pickling: build the setting anew") from None
        self._classes = classes
        return classes

    def __getstate__(self) -> tuple[bytes]:
        try:
            return (self._classes if isinstance(self._classes, bytes) else pickle.dumps(self._classes),)
        except (pickle.PicklingError, AttributeError, TypeError):
            return (b"",)

    def __setstate__(self, state: tuple[bytes]) -> None:
        (self._classes,) = state

    def __deepcopy__(self, _: object) -> "Description":
        return self


class _Unpickler(pickle.Unpickler):
    """Pickle calls `__new__` with no arguments, and SciPy's `Normal.__new__` then makes a standard normal."""

    def find_class(self, module: str, name: str) -> object:
        from scipy import stats

        found = super().find_class(module, name)
        if not (isinstance(found, type) and issubclass(found, getattr(stats, "Normal", ()))):
            return found

        class Maker:
            def __new__(cls, *arguments: object, **keywords: object) -> Any:
                return found(*arguments, **keywords) if arguments or keywords else object.__new__(found)

        return Maker


class Gridded(NamedTuple):
    populations: list[Population]
    description: Description | None
    """None if the populations are the distributions themselves."""
    warnings: list[str]


def on_grids(classes: Sequence[Described], grids: Sequence[Grid], option: str) -> Gridded:
    """Cut every continuous distribution into its item's grid. `option` formats warnings, as for `misfit`."""
    _check_size(classes, grids)
    warnings = []

    @functools.cache
    def cut(law: Law | Finite, grid: Grid) -> Finite:
        if isinstance(law, Finite):
            return law
        cells = discretise(law, grid)
        warnings.append(misfit(law, grid, option))
        return Finite(cells.values, cells.weights)

    populations: list[Population] = []
    for each in classes:
        if isinstance(each, Density):
            populations.append(_density_grid(each, grids))
        elif isinstance(each, Finite):
            populations.append(each)
        else:
            populations.append(tuple(map(cut, each, grids)))
    distinct_warnings = dict.fromkeys(filter(None, warnings))
    return Gridded(populations, _description(classes), list(distinct_warnings))


def without_grids(classes: Sequence[Described], items: int) -> Gridded:
    """For an estimate, which makes its own grids. Each continuous distribution is stood in for by one usual value."""

    @functools.cache
    def usual(law: Law | Finite) -> Finite:
        return law if isinstance(law, Finite) else Finite(np.array([law.for_grids.usual_value]), np.ones(1))

    stand_ins = [tuple(map(usual, each)) if isinstance(each, tuple) else each for each in classes]
    populations = on_grids(stand_ins, [Grid(1)] * items, "").populations
    return Gridded(populations, _description(classes), [])


def _description(classes: Sequence[Described]) -> Description | None:
    is_approximate = any(is_continuous(each) or cut_distributions(each) for each in classes)
    return Description(classes) if is_approximate else None


def _check_size(classes: Sequence[Described], grids: Sequence[Grid]) -> None:
    """Refuse tables that would be too large, before any grid is built."""
    type_classes = 0
    supports: dict[Finite | tuple[Law, Grid], int] = {}
    for each in classes:
        if isinstance(each, tuple):
            type_classes += 1
            pairs = dict.fromkeys(zip(each, grids, strict=True))
            supports |= {law: len(law.weights) for law, _ in pairs if isinstance(law, Finite)}
            supports |= {(law, grid): grid.points for law, grid in pairs if isinstance(law, Law)}
        elif isinstance(each, Finite):
            type_classes += len(each.weights)
        else:
            type_classes += limits.product(grid.points for grid in grids)
    cells = table_cells(len(classes), len(grids), type_classes, len(supports), sum(supports.values()))
    limits.TABLE_CELLS.check(cells, "the setting")


def is_continuous(described: Described) -> bool:
    if isinstance(described, tuple):
        return any(isinstance(law, Law) for law in described)
    return isinstance(described, Density)


def cut_distributions(described: Described) -> list[Finite]:
    """The items whose discrete distribution could not be listed exactly."""
    items = described if isinstance(described, tuple) else ()
    return [each for each in items if isinstance(each, Finite) and (each.cut_mean or each.doubt)]


def _density_grid(density: Density, grids: Sequence[Grid]) -> Finite:
    from scipy import stats

    axes = []
    for (low, high), grid in zip(density.box.tolist(), grids, strict=True):
        side = Law("the box", stats.uniform(low, high - low), low, high)
        axes.append(discretise(side, grid))
    edges = [axis.edges for axis in axes]
    try:
        probabilities = density.probabilities(edges)
    except NoMassError:  # Even steps can miss a narrow peak in a wide box.
        from roasolver.distributions.joint.survey import surveyed

        probabilities = surveyed(density, NO_LIMIT).probabilities(edges)
    return Finite(combinations([axis.values for axis in axes]), probabilities.ravel())
