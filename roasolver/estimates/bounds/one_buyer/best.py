"""The best bounds so far. A search proposes multipliers and menus, and every figure is worked out here."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_buyer.boxes import Cover
from roasolver.estimates.bounds.one_buyer.ceiling import PointProgram
from roasolver.estimates.bounds.one_buyer.floor import LowerBound
from roasolver.estimates.bounds.one_buyer.measure import Measure, bounding_measures
from roasolver.estimates.bounds.rare import AboveReserves, another_is_positive
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.values.bidders import BidderClass, interchangeable
from roasolver.estimates.values.simple import SimpleAuctions, posted_price, separate_entries

_MAX_TABLE_CELLS = 200_000
"""The limit for an item's table. Ordinary distributions need a few thousand."""

_MAX_FINER = 16
"""Tables that prove too coarse are rebuilt once, with at most about this many times as many cells."""

_FLOOR_LINES = 30_000
"""A floor is integrated along this many lines. With fewer it would be as true, but lower."""


class OneBuyerBounds:
    """They start as a simple auction's revenue and the welfare, so there is an answer even if time runs out."""

    @staticmethod
    def apply_to(classes: Sequence[BidderClass]) -> bool:
        """Whether there is one buyer, for two or three independent items that have densities and finite means."""
        if sum(each.bidders for each in classes) > 1 or len(classes[0].costs) not in (2, 3):
            return False
        return all(marginal.can_be_bounded for marginal in classes[0].marginals)

    def __init__(self, buyer: BidderClass, simple: SimpleAuctions, table_error: float, clock: Clock) -> None:
        """`table_error` is relative."""
        assert simple.menu is not None
        self._grades = buyer.grades
        self.scale = simple.lowest
        """A rough estimate of the revenue. It only sets the units."""
        self._table_error = table_error
        self._tables, self.below, self._above = _tabulated(buyer, table_error, self.scale, clock)
        self._item_order, self._group = interchangeable([self._tables])
        self._lower_bound = LowerBound(self.below, self._group, _FLOOR_LINES)
        self._grids: list[SolvedGrid] = []

        self.ceiling = sum(table.max_mean for table in self._tables) * (1 + SUM_ROUNDING)
        self.menu = simple.menu.reordered(self._item_order, self._group)
        self.floor = self.floor_of(self.menu)

    @property
    def allowances(self) -> float:
        """The part of the bracket's width that comes from the tables. No search can remove it."""
        return self._above.allowance - self.below.allowance

    def try_rare_sales(self, max_overlap: float, clock: Clock) -> None:
        """Keep the ceiling for rare winners if it is the best so far.

        It is not worked out if the types with several positive values would add over `max_overlap` to it.
        """
        items = len(self._tables)
        above = AboveReserves.of([self._tables], np.ones(1), np.ones(items, dtype=np.int64), np.zeros(items))
        if above.overlap() <= max_overlap:
            self.ceiling = min(self.ceiling, above.ceiling(clock))

    def whole_box(self) -> Cover:
        """One box that holds all values, for a search to cut."""
        return Cover.whole(self._above, self._group)

    def program(self, boxes: Cover) -> PointProgram:
        return PointProgram.of(boxes, self._grades, self.scale)

    def try_multipliers(self, boxes: Cover, program: PointProgram, multipliers: Floats) -> None:
        """List the program among the grids that were solved, and keep its ceiling if that is the best so far."""
        if program.measure is not self._above or program.market.grades != self._grades:
            raise ValueError("the program must be that of this buyer's measure for ceilings")
        found = program.ceiling(multipliers)
        self._grids.append(SolvedGrid(boxes.finest_cut(), program.market.pairs, found))
        self.ceiling = min(self.ceiling, found)

    def floor_of(self, menu: ContinuousMenu) -> float:
        """What the buyer pays at least. A menu that is not feasible, or is for other items, proves nothing."""
        if not (menu.is_feasible(self._grades) and menu.is_for(self._item_order, self._group)):
            return 0.0
        revenue, _ = self._lower_bound(menu.entries[1:])
        return max(revenue, 0.0)  # No price is negative.

    def try_menu(self, menu: ContinuousMenu, enough: float) -> bool:
        """If the menu's floor is `enough`, make it the floor. Return whether it is."""
        floor = self.floor_of(menu)
        if floor >= enough:
            self.menu = menu
            self.floor = floor
        return floor >= enough

    def interval(self) -> Interval:
        # Posted prices need no allowance, so they give the better floor if the allowance is large.
        menu, revenue = self._posted_prices()
        if revenue * (1 - self._table_error) > self.floor:
            return Interval.between(revenue * (1 - SUM_ROUNDING), self.ceiling, tuple(self._grids), menu)
        return Interval.between(self.floor, self.ceiling, tuple(self._grids), self.menu)

    def _posted_prices(self) -> tuple[ContinuousMenu, float]:
        """The menu with each item's own best price, and what it earns at least, up to rounding."""
        lowered = [table.shifted(-1) for table in self._tables]
        revenues = np.array([(table.edges * table.survival).max() for table in lowered])
        if not self._grades:
            return ContinuousMenu.of_entries(separate_entries(lowered)), sum(revenues.tolist())
        # A buyer who can afford a grade surely takes it if no other has a positive value.
        items = len(lowered)
        entries = np.column_stack([np.eye(items), [posted_price(table) for table in lowered]])
        unrivalled = 1 - another_is_positive(self._tables, np.ones(items, dtype=np.int64))
        return ContinuousMenu.of_entries(entries), float(revenues @ unrivalled)


def _tabulated(buyer: BidderClass, error: float, scale: float, clock: Clock) -> tuple[list[Table], Measure, Measure]:
    """The items' tables, and the measures for floors and for ceilings, with allowances of about `error * scale`."""
    wanted_allowance = error * scale

    def measured(tables: list[Table]) -> tuple[list[Table], Measure, Measure]:
        order, _ = interchangeable([tables])
        below, above = bounding_measures([tables[item] for item in order], negligible=wanted_allowance / 10)
        return tables, below, above

    resolution = math.sqrt(error) / 4
    tables, below, above = measured(buyer.first_tables(resolution, clock, _MAX_TABLE_CELLS))
    excess = abs(below.allowance) / wanted_allowance
    if excess > 1:  # Sales are rare, or a density is steep.
        finer = resolution / min(math.sqrt(excess), _MAX_FINER)
        with contextlib.suppress(TimeLimitError):
            return measured(buyer.tables(finer, clock, _MAX_TABLE_CELLS))
    return tables, below, above
