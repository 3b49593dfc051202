"""A trial's bidder classes, each with a spacing of cells that is finest where the winning values fall."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.density import Density, combinations
from roasolver.distributions.histogram import INSET, Histogram
from roasolver.distributions.laws import Law
from roasolver.distributions.table import Table
from roasolver.errors import InputError
from roasolver.estimates.values.marginals import Marginal, marginal_of
from roasolver.problem.arguments import ADDITIVE, UNIT_DEMAND
from roasolver.problem.grids.description import Described
from roasolver.problem.populations import Finite, Population
from roasolver.problem.setting import (
    Setting,
    Trial,
    continuous_of,
    item_costs,
    trial_model,
    trial_name,
)


@dataclass(frozen=True, eq=False)
class BidderClass:
    """A class that has bidders in the trial, and how its values are cut into cells."""

    described: Described
    bidders: int
    marginals: tuple[Marginal, ...]
    costs: tuple[float, ...]
    grades: bool
    """Whether a bidder wins at most one item. Then only one is sold in all, unless `unit_demand` is set too."""
    unit_demand: bool = False

    @property
    def dimension(self) -> int:
        """The number of continuous items."""
        return sum(marginal.is_continuous for marginal in self.marginals)

    @property
    def has_atoms(self) -> bool:
        return any(marginal.has_atoms for marginal in self.marginals)

    def tables(self, resolution: float, clock: Clock, max_cells: int) -> list[Table]:
        """A table per item, as `tabulate` makes them. Like items get the same object."""
        table = functools.cache(lambda marginal, cost: marginal.table(cost, self.bidders, resolution, clock, max_cells))
        return list(map(table, self.marginals, self.costs))

    def first_tables(self, resolution: float, clock: Clock, max_cells: int) -> list[Table]:
        """Like `tables`, but rougher if time runs out."""
        table = functools.cache(lambda each, cost: each.first_table(cost, self.bidders, resolution, clock, max_cells))
        return list(map(table, self.marginals, self.costs))

    def grid(self, points: int) -> Population:
        """Finitely many types, with values net of cost."""
        if isinstance(self.described, Finite):
            return Finite(self.described.values - self.costs, self.described.weights)
        if not isinstance(self.described, Density):
            return self._item_grids(points)
        edges = [marginal.edges(points) for marginal in self.marginals]
        probabilities = self.described.probabilities(edges).ravel()
        values = combinations([item.values for item in self._item_grids(points)])
        return Finite(values[probabilities > 0], probabilities[probabilities > 0])

    def _item_grids(self, points: int) -> tuple[Finite, ...]:
        """Each item's own distribution on the grid, net of cost.

        The revenue is most accurate if a bundle's value is rounded down by one cell in all. So with more items, each
        item's values stand further up their cells.
        """
        inset = 0 if self.grades else 2 * INSET * (1 - 1 / max(self.dimension, 1))
        cut = functools.cache(lambda marginal, cost: marginal.grid(cost, points, inset))
        return tuple(map(cut, self.marginals, self.costs))


def interchangeable(tables: Sequence[Sequence[Table]]) -> tuple[Ints, Ints]:
    """From each class's tables: an order that puts like items side by side, and each item's group in that order."""
    keys = [
        tuple((table.edges.tobytes(), table.probabilities.tobytes()) for table in item)
        for item in zip(*tables, strict=True)
    ]
    first_equal = list(map(keys.index, keys))
    order = np.argsort(first_equal, kind="stable")
    return order, np.unique(first_equal, return_inverse=True)[1][order]


def trial_classes(setting: Setting, trial: Trial) -> list[BidderClass]:
    """One for each class that has bidders, or none if the setting lists all its types exactly."""
    if (description := continuous_of(setting)) is None:
        return []
    try:
        return _classes(description.classes(), trial, item_costs(setting), trial_model(setting, trial))
    except InputError as error:
        raise InputError(f"{trial_name(setting, trial)}: {error}") from None


def _classes(
    descriptions: Sequence[Described], trial: Trial, costs: tuple[float, ...], model: str
) -> list[BidderClass]:
    present = [(described, bidders) for described, bidders in zip(descriptions, trial, strict=True) if bidders]
    counts = np.array([bidders for _, bidders in present], dtype=np.float64)

    cached_marginal = functools.cache(marginal_of)

    @functools.cache
    def competing(sources: tuple[Law | Histogram | Finite, ...], cost: float) -> list[Marginal]:
        """One item's marginal in each class. Like items get the same objects, which is how their symmetry shows."""
        marginals = list(map(cached_marginal, sources))
        return [each.facing(crowd, cost) for each, crowd in zip(marginals, _crowds(marginals, counts), strict=True)]

    by_item = zip(*(_sources(described) for described, _ in present), strict=True)
    by_class = zip(*map(competing, by_item, costs), strict=True)
    classes = zip(present, by_class, strict=True)
    return [
        BidderClass(*each, marginals, costs, model != ADDITIVE, model == UNIT_DEMAND) for each, marginals in classes
    ]


def _sources(described: Described) -> Sequence[Law | Histogram | Finite]:
    if isinstance(described, Finite):
        return [Finite(column, described.weights) for column in described.values.T]
    return described.marginals if isinstance(described, Density) else described


def _crowds(marginals: Sequence[Marginal], counts: Floats) -> Floats:
    """(classes,): about how many bidders compete with each class's highest values, counting its own."""
    rarity = 0.5 / counts.sum()
    highs = np.array([each.exceeded(rarity) for each in marginals])
    rivals = sum(
        count * np.minimum(each.above(highs) / rarity, 1) for each, count in zip(marginals, counts, strict=True)
    )
    # Rounding keeps the grids of like items alike.
    return np.asarray(np.round(np.maximum(rivals, counts)), dtype=np.float64)
