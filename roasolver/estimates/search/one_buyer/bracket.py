"""Certified lower and upper bounds (a bracket) on the optimal revenue from one buyer with two or three items.

Each item's distribution is first approximated by a fine histogram, its table. The values are then cut into boxes, and
a linear program over the boxes gives the upper bound. A few entries of its menu are optimised further (polished), and
what they earn is the lower bound. The boxes are split, and this repeats until the bounds are close enough.

A measure's allowance is the amount added to a bound to cover the error of the tables. See `measure.py`.
"""

import contextlib
import math

from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_buyer.boxes import Cover
from roasolver.estimates.bounds.one_buyer.measure import Measure, bounding_measures
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.search.one_buyer.program import upper_bound
from roasolver.estimates.search.one_buyer.short_menu import ShortMenu
from roasolver.estimates.values.bidders import BidderClass, interchangeable
from roasolver.estimates.values.simple import SimpleAuctions, separate_entries

_MAX_CELLS = 200_000
"""The limit for an item's table. Ordinary distributions need a few thousand."""

_MAX_FINER = 16
"""Tables that prove too coarse are rebuilt once, with at most about this many times as many cells."""

_MAX_POINTS = 6_000
"""With more points in the linear program, a round takes minutes, and its distance matrices need a gigabyte."""

_PATIENCE, _SLOW_POINTS = 6, 700
"""The search has stalled if its gap has not halved in so many rounds, or if three items need so many points."""

_MINOR_SHARE = 0.02
"""The tables, the cut tails and the missing incentive rows may each take about this share of the tolerance."""

_UNFINISHED_SHARE = 0.2
"""While the bracket is wide, missing incentive rows may instead take this share of its width."""

_POLISHING_GROWTH, _ENTRIES_PER_ROOT = 1.3, 1 / 3
"""A menu is polished whenever the points have grown by this factor, with entries in proportion to their square root.

These and the share above were fitted on the benchmark's settings.
"""

_FIRST_HALVINGS = {2: 3, 3: 2}
"""How often each item's range is halved for the first round, by the number of items. Either way there are 64 boxes."""

_STUCK_FACTOR = 1.2
"""The search ends once the gap is within this many times the allowances."""

_SHORTENING_SHARE = 0.05
"""If the tolerance is missed, shortening the menu may widen the bracket by this share."""

_MAX_FAILURES = 5
"""The search ends after this many failures of HiGHS. They are rare, and finer boxes usually succeed."""

_FINISHING_SECONDS = 2.0
"""How long past the time limit the menu may be shortened."""


def can_bracket(classes: list[BidderClass]) -> bool:
    """Whether there is one buyer, for two or three independent items that have densities and finite means."""
    if sum(buyer.bidders for buyer in classes) > 1 or len(classes[0].costs) not in (2, 3):
        return False
    return all(marginal.can_be_bounded for marginal in classes[0].marginals)


def bracket(buyer: BidderClass, simple: SimpleAuctions, tolerance: float, clock: Clock) -> Interval:
    """Narrow the bounds until they meet the tolerance or a limit is reached.

    The first bounds are the best simple auction's revenue and the welfare, so there is an answer even if time runs out.
    """
    assert simple.menu is not None
    minor_error = _MINOR_SHARE * min(max(tolerance, 1e-6), 1e-3)
    tables, below, above = _tabulated(buyer, minor_error, simple.lowest, clock)
    item_order, group = interchangeable([tables])

    short = ShortMenu(buyer, below, simple.menu.reordered(item_order, group))
    upper = sum(table.max_mean for table in tables) * (1 + SUM_ROUNDING)
    boxes: Cover | None = Cover.covering(above, group, halvings=_FIRST_HALVINGS[len(tables)])
    grids: list[SolvedGrid] = []
    gaps: list[float] = []

    def needed() -> float:
        """The lower bound at which half the bracket's width is the tolerance times its middle."""
        return upper * (1 - tolerance) / (1 + tolerance)

    long_menu, failures, polished_at = short.menu, 0, 0
    with contextlib.suppress(TimeLimitError):
        while boxes is not None and failures < _MAX_FAILURES:
            precision = max(minor_error * simple.lowest, (upper - short.revenue) * _UNFINISHED_SHARE)
            if (found := upper_bound(boxes, buyer.grades, simple.lowest, precision, clock)) is None:
                failures += 1  # Other boxes give another program.
            else:
                grids.append(SolvedGrid(boxes.finest_cut(), found.points, found.revenue))
                upper, long_menu = min(upper, found.revenue), short.menu.with_entries(found.entries)
                if short.revenue >= needed() or found.points >= _POLISHING_GROWTH * polished_at:
                    short.improve(long_menu, round(_ENTRIES_PER_ROOT * math.sqrt(found.points)), clock)
                    polished_at = found.points
                clock.gap = 1 - short.revenue / upper
                # Finer boxes cannot remove the part of the gap that comes from the tables' error.
                is_stuck = upper - short.revenue < _STUCK_FACTOR * (above.allowance - below.allowance)
                gaps.append(upper - short.revenue)
                is_stalled = not buyer.grades and _is_stalled(gaps, found.points, len(tables))
                if short.revenue >= needed() or is_stuck or is_stalled or found.points > _MAX_POINTS:
                    break
            boxes = boxes.refined(long_menu.utilities)
    target = needed() if short.revenue >= needed() else short.revenue - (upper - short.revenue) * _SHORTENING_SHARE
    short.shorten(target, clock.extended(_FINISHING_SECONDS))
    # The revenue of separate posted prices needs no allowance, so it can be the better bound if the allowance is large.
    lowered = [table.shifted(-1) for table in tables]
    posted = [float((table.edges * table.survival).max()) for table in lowered]
    menu, lower = short.menu, short.revenue
    if not buyer.grades and sum(posted) * (1 - minor_error) > lower:
        menu, lower = ContinuousMenu.of_entries(separate_entries(lowered)), sum(posted) * (1 - SUM_ROUNDING)
    return Interval.between(lower, upper, tuple(grids), menu)


def _is_stalled(gaps: list[float], points: int, items: int) -> bool:
    """Whether the ceiling for several bidders, which needs additive values, would now do better."""
    return (items == 3 and points > _SLOW_POINTS) or (len(gaps) > _PATIENCE and gaps[-1] > gaps[-1 - _PATIENCE] / 2)


def _tabulated(buyer: BidderClass, error: float, scale: float, clock: Clock) -> tuple[list[Table], Measure, Measure]:
    """The items' tables, and the measures for both bounds, with an allowance of about `error` times `scale`."""

    def measured(tables: list[Table]) -> tuple[list[Table], Measure, Measure]:
        return tables, *bounding_measures([tables[item] for item in interchangeable([tables])[0]], error * scale / 10)

    resolution = math.sqrt(error) / 4
    tables, below, above = measured(buyer.first_tables(resolution, clock, _MAX_CELLS))
    if (excess := abs(below.allowance) / (error * scale)) > 1:  # Sales are rare, or a density is steep.
        with contextlib.suppress(TimeLimitError):
            return measured(buyer.tables(resolution / min(math.sqrt(excess), _MAX_FINER), clock, _MAX_CELLS))
    return tables, below, above
