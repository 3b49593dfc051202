"""A trial's bidder classes, each with a spacing of cells that is finest where the winning values fall."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import NO_LIMIT, Clock
from roasolver.distributions.density import Density, combinations
from roasolver.distributions.histogram import INSET
from roasolver.distributions.interface import ItemDistribution
from roasolver.distributions.joint.grid import grid_probabilities
from roasolver.distributions.joint.one_item import density_table
from roasolver.distributions.joint.survey import Survey, surveyed
from roasolver.distributions.table import MAX_CELLS, Table
from roasolver.errors import InputError
from roasolver.estimates.values.marginals import Marginal, marginal_of
from roasolver.problem.arguments import ADDITIVE, GRADES, UNIT_DEMAND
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

_SHARP_RESOLUTION = 1e-3
"""A sample from tables of this resolution gives probabilities to four decimals, and revenues to five digits."""

_SURVEY_OVERTIME = 1.5
"""A joint density may be surveyed for so many seconds past the time limit. Only a slow one needs more."""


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
    survey: Survey | None = None
    """The samples of a joint density of several items."""

    @property
    def fault(self) -> str | None:
        """Why the distribution cannot be trusted, if it cannot."""
        if self.survey:
            return self.survey.fault
        return next((marginal.fault for marginal in self.marginals if marginal.fault), None)

    @property
    def dimension(self) -> int:
        """The number of continuous items."""
        return sum(marginal.is_continuous for marginal in self.marginals)

    @property
    def has_atoms(self) -> bool:
        return any(marginal.has_atoms for marginal in self.marginals)

    def tables(self, resolution: float, clock: Clock, max_cells: int) -> list[Table]:
        """A table per item, as `tabulate` makes them. Like items get the same object."""

        @functools.cache
        def table(marginal: Marginal, cost: float) -> Table:
            return marginal.table(cost, self.bidders, resolution, clock, max_cells)

        return list(map(table, self.marginals, self.costs))

    def first_tables(self, resolution: float, clock: Clock, max_cells: int) -> list[Table]:
        """Like `tables`, but rougher if time runs out."""

        @functools.cache
        def table(marginal: Marginal, cost: float) -> Table:
            return marginal.first_table(cost, self.bidders, resolution, clock, max_cells)

        return list(map(table, self.marginals, self.costs))

    def sharpened(self, clock: Clock) -> tuple["BidderClass", float]:
        """The class for samples that must be accurate, and the probability that its tables may have misplaced.

        A law's own histogram may put a jump in its density a cell away, or be coarse where a cost leaves the sales.
        """
        if self.survey or isinstance(self.described, Finite):  # Their samples do not come from tables.
            return self, 0.0

        @functools.cache
        def sharp(marginal: Marginal, cost: float) -> tuple[Marginal, float, float]:
            """The new marginal, the cost that is still to be taken off its values, and its doubt."""
            if not marginal.is_continuous:
                return marginal, cost, 0.0
            net = marginal.table(cost, self.bidders, _SHARP_RESOLUTION, clock, MAX_CELLS)
            return marginal_of(net).facing(self.bidders, cost=0), 0.0, float(np.sum(net.doubts))

        marginals, costs, doubts = zip(*map(sharp, self.marginals, self.costs), strict=True)
        return replace(self, marginals=marginals, costs=costs), sum(doubts)

    def grid(self, points: int) -> Population:
        """Finitely many types, with values net of cost."""
        if isinstance(self.described, Finite):
            return Finite(self.described.values - self.costs, self.described.weights)
        if not (self.survey and isinstance(self.described, Density)):
            return self._item_grids(points)
        edges = [marginal.edges(points) for marginal in self.marginals]
        probabilities = grid_probabilities(self.described, self.survey, edges).ravel()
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

    @functools.cache
    def digest(table: Table) -> bytes:
        """One table then stands for its whole group, so the errors must be the same too."""
        parts = (table.edges, table.probabilities, table.deviations, table.tail, table.doubts)
        return hashlib.sha256(np.concatenate(parts, axis=None).tobytes()).digest()

    first_with: dict[tuple[bytes, ...], int] = {}
    first_equal = []
    for item, by_class in enumerate(zip(*tables, strict=True)):
        key = tuple(map(digest, by_class))
        first_equal.append(first_with.setdefault(key, item))
    order = np.argsort(first_equal, kind="stable")
    _, group = np.unique(first_equal, return_inverse=True)
    return order, group[order]


def trial_classes(setting: Setting, trial: Trial, clock: Clock = NO_LIMIT) -> list[BidderClass]:
    """One for each class that has bidders, or none if the setting lists all its types exactly."""
    if (description := continuous_of(setting)) is None:
        return []
    try:
        return _classes(description.classes(), trial, item_costs(setting), trial_model(setting, trial), clock)
    except InputError as error:
        raise InputError(f"{trial_name(setting, trial)}: {error}") from None


def _classes(
    descriptions: Sequence[Described], trial: Trial, costs: tuple[float, ...], model: str, clock: Clock
) -> list[BidderClass]:
    present = [(described, bidders) for described, bidders in zip(descriptions, trial, strict=True) if bidders]
    counts = np.array([bidders for _, bidders in present], dtype=np.float64)

    rival_items = len(costs) if model == GRADES else 1  # A bidder's grades compete with each other too.
    surveys = [_survey(described, clock) for described, _ in present]

    # Like items get the same objects, which is how their symmetry shows, and what keeps the memory small.
    marginal: Callable[[ItemDistribution | Finite], Marginal]
    marginal = functools.cache(lambda source: marginal_of(source, clock))  # type: ignore[assignment]

    @functools.cache
    def facing(own: Marginal, crowd: float, cost: float) -> Marginal:
        return own.facing(crowd, cost)

    @functools.cache
    def competing(sources: tuple[ItemDistribution | Finite, ...], cost: float) -> list[Marginal]:
        """One item's marginal in each class."""
        marginals = list(map(marginal, sources))
        crowds = (rival_items * _crowds(marginals, counts)).tolist()
        return [facing(own, crowd, cost) for own, crowd in zip(marginals, crowds, strict=True)]

    sources_by_class = [_sources(described, survey) for (described, _), survey in zip(present, surveys, strict=True)]
    marginals_by_item = map(competing, zip(*sources_by_class, strict=True), costs)
    marginals_by_class = zip(*marginals_by_item, strict=True)
    return [
        BidderClass(
            described,
            bidders,
            marginals,
            costs,
            grades=model != ADDITIVE,
            unit_demand=model == UNIT_DEMAND,
            survey=survey if len(costs) > 1 else None,
        )
        for (described, bidders), marginals, survey in zip(present, marginals_by_class, surveys, strict=True)
    ]


def _survey(described: Described, clock: Clock) -> Survey | None:
    return surveyed(described, clock.extended(_SURVEY_OVERTIME)) if isinstance(described, Density) else None


def _sources(described: Described, survey: Survey | None) -> Sequence[ItemDistribution | Finite]:
    if isinstance(described, Finite):
        return [Finite(column, described.weights) for column in described.values.T]
    if isinstance(described, Density):
        assert survey is not None
        return survey.marginals if len(described.box) > 1 else [density_table(described, survey)]
    return described


def _crowds(marginals: Sequence[Marginal], counts: Floats) -> Floats:
    """(classes,): about how many bidders compete with each class's highest values, counting its own."""
    rarity = 0.5 / counts.sum()
    high_values = np.array([each.exceeded(rarity) for each in marginals])
    rivals = np.zeros(len(counts))
    for each, count in zip(marginals, counts, strict=True):
        rivals += count * np.minimum(each.above(high_values) / rarity, 1)
    # Rounding keeps the grids of like items alike.
    return np.asarray(np.round(np.maximum(rivals, counts)), dtype=np.float64)
