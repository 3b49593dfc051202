"""One item's distribution in one class, and all that an estimate asks of it, whether it is continuous or discrete."""

import math
import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats, normalised
from roasolver.clock import NO_LIMIT, Clock, TimeLimitError
from roasolver.distributions.histogram import Spacing
from roasolver.distributions.interface import ItemDistribution
from roasolver.distributions.laws import Law
from roasolver.distributions.table import Table
from roasolver.distributions.tabulation import rough_table, tabulate
from roasolver.errors import InputError
from roasolver.problem.populations import Finite

_OVERTIME = 1.0
"""Distributions may be checked, and their first tables made, for so many seconds past the time limit.

Only a very slow CDF, or hundreds of different distributions, need more.
"""

_RASTER = 500
"""A picture shows what the types on a raster take. It has this many values per item."""

_SHOWN_TAIL, _SHOWN_PRICES = 0.02, 1.5
"""A picture leaves out this share of an unbounded tail, but reaches at least this many times the highest price."""

_SHOWN_RIVALS = 20
"""It also leaves out the values that so many rivals beat on average, since those never win."""

_GOOD_PROFIT = 0.9
"""Cells are made fine at the lowest price that earns this share of the best price's profit."""

_MIN_TOP_SHARE = 0.1
"""An atom at the top counts for at least this share of a grid."""


class Pieces(NamedTuple):
    """Fine intervals to sample from. Each array has an entry for each piece."""

    lows: Floats
    widths: Floats
    probabilities: Floats
    shares: Floats
    """The share of a grid's cells that lies in each piece."""


class Marginal(ABC):
    is_continuous = False
    fault: str | None = None
    """Why the distribution cannot be trusted, if it cannot."""

    @property
    def has_atoms(self) -> bool:
        """Whether a value has positive probability, or the support has separate parts, which can act like that."""
        return True

    @property
    def can_be_bounded(self) -> bool:
        """Whether the item is independent of the others, with a density, a finite mean and no `fault`."""
        return False

    def facing(self, crowd: float, cost: float) -> "Marginal":
        """The same distribution, with cells that suit this many competing bidders and this cost."""
        return self

    def first_table(
        self, cost: float, bidders: float, resolution: float, clock: Clock, max_cells: int, rarest: float = 0
    ) -> Table:
        """Like `table`, but if time runs out it returns a rougher one, whose bounds hold just the same."""
        return self.table(cost, bidders, resolution, clock, max_cells, rarest)

    def exceeded(self, probability: float) -> float:
        """The value above which this much probability lies. It only places cells, so a discrete item gives 0."""
        return 0.0

    @abstractmethod
    def above(self, values: Floats) -> Floats:
        """The probability of a higher value."""

    @abstractmethod
    def edges(self, cells: int) -> Floats:
        """Where a grid's cells begin and end."""

    @abstractmethod
    def grid(self, cost: float, cells: int, inset: float) -> Finite:
        """A value for each cell, net of cost. `Spacing.representative_values` explains `inset`."""

    @abstractmethod
    def table(
        self, cost: float, bidders: float, resolution: float, clock: Clock, max_cells: int, rarest: float = 0
    ) -> Table:
        """See `tabulate`."""

    @abstractmethod
    def pieces(self) -> Pieces:
        """What a sample is drawn from."""

    @abstractmethod
    def shown_values(self, highest_price: float, crowd: int) -> Floats:
        """The values along one side of a picture. For a large crowd, only the highest ones."""


def marginal_of(source: ItemDistribution | Finite, clock: Clock = NO_LIMIT) -> Marginal:
    """A `Histogram` is the marginal of a joint density. A law is only sketched if there is no time to check it."""
    if isinstance(source, Finite):
        return _Discrete(source.values, source.weights)
    if not isinstance(source, Law):
        return _Continuous(source)
    try:
        if not source.is_checked:
            clock.extended(_OVERTIME).check()
    except TimeLimitError:
        return _Continuous(source.sketch(), fault="the time limit ran out before every distribution was checked")
    if source.checked.is_too_heavy:
        raise InputError(f"the tail of {source.name} is so heavy that the revenue has no bound; give it an upper end")
    return _OfLaw(source.checked, fault=source.fault)


@dataclass(frozen=True, eq=False)
class _Discrete(Marginal):
    values: Floats
    weights: Floats

    def above(self, values: Floats) -> Floats:
        probabilities = normalised(self.weights)
        return np.array([probabilities[self.values > value].sum() for value in values])

    def edges(self, cells: int) -> Floats:
        return Table.of_points(self.values, self.weights).edges

    def grid(self, cost: float, cells: int, inset: float) -> Finite:
        return Finite(self.values - cost, self.weights)

    def table(
        self, cost: float, bidders: float, resolution: float, clock: Clock, max_cells: int, rarest: float = 0
    ) -> Table:
        return Table.of_points(self.values - cost, self.weights)

    def pieces(self) -> Pieces:
        order = np.argsort(self.values)
        count = len(order)
        return Pieces(
            lows=self.values[order],
            widths=np.zeros(count),
            probabilities=normalised(self.weights[order]),
            shares=np.full(count, 1 / count),
        )

    def shown_values(self, highest_price: float, crowd: int) -> Floats:
        return np.unique(self.values)


class _Shared:
    """What one distribution's marginals have in common, whichever class and item they belong to."""

    def __init__(self) -> None:
        self.tables: weakref.WeakValueDictionary[tuple[float, ...], Table] = weakref.WeakValueDictionary()
        """Those that are still in use, by the arguments that made them."""
        self.rough_tables: dict[tuple[float, int], Table] = {}
        """By the cost and the limit on cells."""


@dataclass(frozen=True, eq=False)
class _Continuous(Marginal):
    source: ItemDistribution
    crowd: float = 1
    """The cells are finest where the highest of this many values falls."""
    fault: str | None = None
    _shared: _Shared = field(default_factory=_Shared)

    is_continuous = True

    @cached_property
    def _spacing(self) -> Spacing:
        return self.source.histogram.spacing(self.crowd)

    @property
    def has_atoms(self) -> bool:
        return bool(self.source.top_mass or len(self._spacing.part_starts))

    def facing(self, crowd: float, cost: float) -> Marginal:
        histogram = self.source.histogram
        profits = (histogram.edges - cost) * histogram.survival
        if profits.max() > 0:
            # A reserve price far up the tail calls for the same cells as a crowd whose highest value falls there.
            lowest_good_price = np.argmax(profits >= _GOOD_PROFIT * profits.max())
            crowd = max(crowd, 0.25 / histogram.survival[lowest_good_price])
        return replace(self, crowd=crowd)

    def exceeded(self, probability: float) -> float:
        return float(self.source.histogram.exceeded(np.array([probability]))[0])

    def above(self, values: Floats) -> Floats:
        return self.source.histogram.above(values)

    def edges(self, cells: int) -> Floats:
        return self._spacing.edges(cells)

    def grid(self, cost: float, cells: int, inset: float) -> Finite:
        probabilities = self.source.cell_probabilities(self.edges(cells))
        values = self._spacing.representative_values(probabilities, inset)
        if top := self.source.top_mass:
            values = np.append(values, self.source.high)
            probabilities = np.append(probabilities * (1 - top), top)
        return Finite(values - cost, probabilities)

    def table(
        self, cost: float, bidders: float, resolution: float, clock: Clock, max_cells: int, rarest: float = 0
    ) -> Table:
        key = (cost, bidders, resolution, max_cells, rarest)
        if (table := self._shared.tables.get(key)) is None:
            clock.check()
            table = tabulate(self.source, cost, bidders, resolution, clock, max_cells, rarest)
            self._shared.tables[key] = table
        return table

    def first_table(
        self, cost: float, bidders: float, resolution: float, clock: Clock, max_cells: int, rarest: float = 0
    ) -> Table:
        try:
            return self.table(cost, bidders, resolution, clock.extended(_OVERTIME), max_cells, rarest)
        except TimeLimitError:
            key = (cost, max_cells)
            if key not in self._shared.rough_tables:
                self._shared.rough_tables[key] = rough_table(self.source, cost).coarsened(max_cells)
            return self._shared.rough_tables[key]

    def pieces(self) -> Pieces:
        histogram = self.source.histogram
        below_top = Pieces(
            lows=histogram.edges[:-1],
            widths=np.diff(histogram.edges),
            probabilities=histogram.probabilities,
            shares=np.diff(self._spacing.places),
        )
        if not (top := self.source.top_mass):
            return below_top
        return Pieces(
            lows=np.append(below_top.lows, self.source.high),
            widths=np.append(below_top.widths, 0),
            probabilities=np.append(below_top.probabilities * (1 - top), top),
            shares=normalised(np.append(below_top.shares, max(top, _MIN_TOP_SHARE))),
        )

    def shown_values(self, highest_price: float, crowd: int) -> Floats:
        histogram = self.source.histogram
        low = histogram.low if math.isfinite(self.source.low) else self.exceeded(1 - _SHOWN_TAIL)
        high = max(self.exceeded(_SHOWN_TAIL), _SHOWN_PRICES * highest_price)
        high = min(high, histogram.high)
        if histogram.high - low < 2 * (high - low):  # The whole support fits.
            high = histogram.high
        if crowd > _SHOWN_RIVALS:
            low = self.exceeded(_SHOWN_RIVALS / crowd)
        return low + (high - low) * (np.arange(_RASTER) + 0.5) / _RASTER


@dataclass(frozen=True, eq=False)
class _OfLaw(_Continuous):
    source: Law

    @property
    def can_be_bounded(self) -> bool:
        return not self.fault and not self.source.top_mass and self.source.tail_mean() < math.inf
