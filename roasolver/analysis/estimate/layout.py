"""A trial's bidder classes, each with a spacing of cells that is finest where the winning values fall."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.analysis.estimate.table import Marginal, cell_chances
from roasolver.errors import InputError
from roasolver.problem.arguments import GRADES
from roasolver.problem.arrays import Floats, normalised
from roasolver.problem.continuous.density import Density, combinations
from roasolver.problem.continuous.description import Described
from roasolver.problem.continuous.histogram import INSET, Histogram, Spacing
from roasolver.problem.continuous.laws import Law
from roasolver.problem.populations import Finite, Population
from roasolver.problem.setting import Setting, Trial, continuous_of, item_costs, trial_name


@dataclass(frozen=True, eq=False)
class Axis:
    """A continuous item of a class."""

    marginal: Law | Histogram
    spacing: Spacing


@dataclass(frozen=True, eq=False)
class Layout:
    """A class that has bidders in the trial, and how its values are cut into cells."""

    described: Described
    bidders: int
    axes: tuple[Axis | Finite, ...]
    costs: tuple[float, ...]
    grades: bool

    @property
    def dimension(self) -> int:
        """The number of continuous items."""
        return sum(isinstance(axis, Axis) for axis in self.axes)

    @property
    def marginals(self) -> list[Marginal]:
        return [axis.marginal if isinstance(axis, Axis) else axis for axis in self.axes]

    @property
    def has_atoms(self) -> bool:
        """Whether some item has a value of positive probability, or separate parts, which can act like such values."""
        return any(
            isinstance(axis, Finite) or getattr(axis.marginal, "top_mass", 0) or len(axis.spacing.part_starts)
            for axis in self.axes
        )

    def grid(self, points: int) -> Population:
        """Finitely many types, with values net of cost."""
        if isinstance(self.described, Finite):
            return Finite(self.described.values - self.costs, self.described.weights)
        if not isinstance(self.described, Density):
            return self._item_grids(points)
        edges = [axis.spacing.edges(points) for axis in self.axes if isinstance(axis, Axis)]
        chances = self.described.chances(edges).ravel()
        values = combinations([item.values for item in self._item_grids(points)])
        return Finite(values[chances > 0], chances[chances > 0])

    def _item_grids(self, points: int) -> tuple[Finite, ...]:
        """Each item's own distribution on the grid, net of cost.

        The revenue is most accurate if a bundle's value is rounded down by one cell in all. So with more items, each
        item's values stand further up their cells.
        """
        inset = 0 if self.grades else 2 * INSET * (1 - 1 / max(self.dimension, 1))
        cut = functools.cache(lambda axis, cost: _cut(axis, cost, points, inset))
        return tuple(map(cut, self.axes, self.costs))


def _cut(axis: Axis | Finite, cost: float, points: int, inset: float) -> Finite:
    if isinstance(axis, Finite):
        return Finite(axis.values - cost, axis.weights)
    marginal, edges = axis.marginal, axis.spacing.edges(points)
    chances = cell_chances(marginal, edges)
    values = axis.spacing.representative_values(chances, inset)
    if isinstance(marginal, Law) and marginal.top_mass:
        values = np.append(values, marginal.high)
        chances = np.append(chances * (1 - marginal.top_mass), marginal.top_mass)
    return Finite(values - cost, chances)


def trial_layouts(setting: Setting, trial: Trial) -> list[Layout]:
    """One for each class that has bidders, or none if the setting has nothing continuous."""
    if (description := continuous_of(setting)) is None:
        return []
    costs, grades = item_costs(setting), setting.model == GRADES
    try:
        return _layouts(description.classes(), trial, costs, grades)
    except InputError as error:
        raise InputError(f"{trial_name(setting, trial)}: {error}") from None


def _layouts(classes: Sequence[Described], trial: Trial, costs: tuple[float, ...], grades: bool) -> list[Layout]:
    present = [(described, bidders) for described, bidders in zip(classes, trial, strict=True) if bidders]
    counts = np.array([bidders for _, bidders in present], dtype=np.float64)

    @functools.cache
    def item_axes(marginals: tuple[Marginal, ...], cost: float) -> list[Axis | Finite]:
        crowds = _crowds(marginals, counts)
        return [_axis(marginal, crowd, cost) for marginal, crowd in zip(marginals, crowds, strict=True)]

    by_item = zip(*(_marginals(described) for described, _ in present), strict=True)
    by_class = zip(*map(item_axes, by_item, costs), strict=True)
    return [Layout(*each, axes, costs, grades) for each, axes in zip(present, by_class, strict=True)]


def _marginals(described: Described) -> Sequence[Marginal]:
    if isinstance(described, Finite):
        return [Finite(column, described.weights) for column in described.values.T]
    return described.marginals if isinstance(described, Density) else described


def table_of(marginal: Law | Histogram) -> Histogram:
    return marginal.histogram if isinstance(marginal, Law) else marginal


def _crowds(marginals: Sequence[Marginal], counts: Floats) -> Floats:
    """(classes,): about how many bidders compete with each class's highest values, counting its own."""
    chance = np.array([0.5 / counts.sum()])
    highs = np.array([0.0 if isinstance(each, Finite) else table_of(each).exceeded(chance)[0] for each in marginals])
    rivals = sum(
        count * np.minimum(_above(each, highs) / chance, 1) for each, count in zip(marginals, counts, strict=True)
    )
    # Rounding keeps the grids of like items alike.
    return np.asarray(np.round(np.maximum(rivals, counts)), dtype=np.float64)


def _above(marginal: Marginal, values: Floats) -> Floats:
    if isinstance(marginal, Finite):
        chances = normalised(marginal.weights)
        return np.array([chances[marginal.values > value].sum() for value in values])
    return table_of(marginal).above(values)


def _axis(marginal: Marginal, crowd: float, cost: float) -> Axis | Finite:
    if isinstance(marginal, Finite):
        return marginal
    if isinstance(marginal, Law) and marginal.is_too_heavy:
        raise InputError(f"the tail of {marginal.name} is so heavy that the revenue has no bound; give it an upper end")
    table = table_of(marginal)
    profits = (table.edges - cost) * table.survival
    if profits.max() > 0:
        # A reserve price far up the tail calls for the same cells as a crowd whose highest value falls there.
        lowest_good_price = np.argmax(profits >= 0.9 * profits.max())
        crowd = max(crowd, 0.25 / table.survival[lowest_good_price])
    return Axis(marginal, table.spacing(crowd))
