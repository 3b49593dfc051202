"""Narrowing the bracket for one buyer with two or three items.

The values are cut into boxes, and a linear program over the boxes suggests the multipliers for a ceiling. A few entries
of its menu are optimised further (polished), for a floor. Some boxes are then cut, and this repeats until the bounds
are close enough. `OneBuyerBounds` works out both bounds, so the constants here affect only the bracket's width.
"""

import contextlib
import math

from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.one_buyer.best import OneBuyerBounds
from roasolver.estimates.bounds.one_buyer.boxes import Cover
from roasolver.estimates.search.one_buyer.program import Suggestion, solved
from roasolver.estimates.search.one_buyer.refining import refined
from roasolver.estimates.search.one_buyer.short_menu import ShortMenu
from roasolver.estimates.values.bidders import BidderClass

_MAX_POINTS = 6_000
"""With more points in the linear program, a round takes minutes, and its distance matrices need a gigabyte."""

_PATIENCE = 6
_SLOW_POINTS = 700
"""The search has stalled if its bracket has not halved in so many rounds, or if three items need so many points."""

_MINOR_SHARE = 0.02
"""The tables, the cut tails and the missing incentive rows may each take about this share of the tolerance."""

_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-6, 1e-3
"""The tables are made for a tolerance between these. A finer one is out of reach, and coarser tables save no time."""

_MAX_OVERLAP = 0.1
"""The ceiling for rare sales is not tried if the types with two positive values hold this share of the welfare."""

_UNFINISHED_SHARE = 0.2
"""While the bracket is wide, missing incentive rows may instead take this share of its width."""

_POLISHING_GROWTH = 1.3
_ENTRIES_PER_ROOT = 1 / 3
"""A menu is polished whenever the points have grown by this factor, with entries in proportion to their square root.

These and the share above were fitted on the benchmark's settings.
"""

_FIRST_HALVINGS = {2: 3, 3: 2}
"""How often each item's range is halved for the first round, by the number of items. Either way there are 64 boxes."""

_STUCK_FACTOR = 1.2
"""The search ends once the bracket's width is within this many times the allowances."""

_SHORTENING_SHARE = 0.05
"""If the tolerance is missed, shortening the menu may widen the bracket by this share."""

_MAX_FAILURES = 5
"""The search ends after this many failures of HiGHS. They are rare, and finer boxes usually succeed."""

_FINISHING_SECONDS = 2.0
"""How long past the time limit the first bounds may be found, and the menu shortened."""


def table_error(tolerance: float) -> float:
    """The relative error that the tables may have."""
    return _MINOR_SHARE * min(max(tolerance, _MIN_TOLERANCE), _MAX_TOLERANCE)


def narrow(bounds: OneBuyerBounds, buyer: BidderClass, tolerance: float, clock: Clock) -> None:
    """Narrow the bounds until they meet the tolerance or a limit is reached, and make the menu fit to print."""
    search = _Search(bounds, buyer, tolerance, clock)
    with contextlib.suppress(TimeLimitError):
        bounds.try_rare_sales(_MAX_OVERLAP * bounds.ceiling, clock.extended(_FINISHING_SECONDS))
        if not bounds.interval().is_within(tolerance):
            search.refine()
    search.shorten()


class _Search:
    def __init__(self, bounds: OneBuyerBounds, buyer: BidderClass, tolerance: float, clock: Clock) -> None:
        self._bounds = bounds
        self._buyer = buyer
        self._tolerance = tolerance
        self._clock = clock
        self._short = ShortMenu(buyer, bounds)
        self._long_menu = bounds.menu
        """The menu of the latest linear program."""
        self._polished_at = 0
        """The number of points when a menu was last polished."""
        self._widths: list[float] = []
        """The bracket's width after each round."""

    @property
    def _width(self) -> float:
        return self._bounds.ceiling - self._bounds.floor

    @property
    def _needed_floor(self) -> float:
        """The floor at which half the bracket's width is the tolerance times its middle."""
        return self._bounds.ceiling * (1 - self._tolerance) / (1 + self._tolerance)

    @property
    def _is_within(self) -> bool:
        return self._bounds.floor >= self._needed_floor

    def refine(self) -> None:
        bounds = self._bounds
        boxes: Cover | None = self._first_boxes()
        failures = 0
        while boxes is not None and failures < _MAX_FAILURES:
            precision = max(table_error(self._tolerance) * bounds.scale, self._width * _UNFINISHED_SHARE)
            found = solved(bounds.program(boxes), bounds.scale, precision, self._clock)
            if found is None:
                failures += 1  # Other boxes give another program.
            else:
                self._try(boxes, found)
                if self._is_within or self._is_hopeless(found.program.market.pairs):
                    return
            boxes = refined(boxes, self._long_menu.utilities)

    def _first_boxes(self) -> Cover:
        boxes = self._bounds.whole_box()
        for _ in range(_FIRST_HALVINGS[len(boxes.group)]):
            boxes = boxes.cut(boxes.can_cut())
        return boxes

    def _try(self, boxes: Cover, found: Suggestion) -> None:
        """Try the multipliers for a ceiling, and now and then a part of the menu for a floor."""
        bounds = self._bounds
        bounds.try_multipliers(boxes, found.program, found.multipliers)
        self._long_menu = bounds.menu.with_entries(found.entries)
        points = found.program.market.pairs
        if self._is_within or points >= _POLISHING_GROWTH * self._polished_at:
            entries = round(_ENTRIES_PER_ROOT * math.sqrt(points))
            self._short.improve(self._long_menu, entries, self._clock)
            self._polished_at = points
        self._clock.gap = 1 - bounds.floor / bounds.ceiling
        self._widths.append(self._width)

    def _is_hopeless(self, points: int) -> bool:
        """Whether more rounds would cost too much or gain too little, after one with so many points."""
        if points > _MAX_POINTS or self._width < _STUCK_FACTOR * self._bounds.allowances:
            return True
        if self._buyer.grades:
            return False
        # With additive values, the ceiling for several bidders does better once this one has stalled.
        is_slow = len(self._buyer.costs) == 3 and points > _SLOW_POINTS
        has_stalled = len(self._widths) > _PATIENCE and self._width > self._widths[-1 - _PATIENCE] / 2
        return is_slow or has_stalled

    def shorten(self) -> None:
        target = self._needed_floor if self._is_within else self._bounds.floor - self._width * _SHORTENING_SHARE
        self._short.shorten(target, self._clock.extended(_FINISHING_SECONDS))
