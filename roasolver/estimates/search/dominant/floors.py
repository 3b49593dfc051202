"""Raising the floor: maximisers on larger and larger groups of items, and then a closer look at the best of them."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser, MatchingAuction
from roasolver.estimates.bounds.dominant.floor import DominantFloor, Measured
from roasolver.estimates.bounds.dominant.sampling import MAX_VALUES, are_independent, sampled_revenue
from roasolver.estimates.search.dominant.maximisers import MaximiserSearch, Outcomes
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED
from roasolver.estimates.values.simple import posted_price

_QUICK_SIZE, _MAX_SIZE = 200, 5_000
"""In outcomes times bidders: a maximiser that is tuned in a second, and the largest that is tried."""

_FIRST_STAGES = ((0.25, 10), (0.12, 12))
_LATER_STAGES = ((0.06, 13), (0.03, 15), (0.015, 17), (0.008, 19))
"""The temperatures, each with the power of 2 of the points to tune on. Tiers are added for the later ones."""

_STAGE_GROWTH = 2.5
"""A later stage takes about so many times as long as the one before. It has more points, but needs fewer steps."""

_TUNING_SHARE = 0.4
"""Of the time that is left, for one stage. The rest is kept for measuring, and for the ceiling."""

_FIRST_POWER, _MAX_POWER = 11, 21
_MATCHING_POWER = 9
"""Each sample has 2 to a power of points. A matching takes far longer than a maximiser's choice."""

_MAX_POWER_STEP, _MEASURING_SHARE = 3, 0.7
"""The power grows by at most so much at once, and a measurement may take this share of the time that is left."""

_MARGIN, _LAST_MARGIN = 0.1, 0.01
"""The shares of the bracket's width that sampling may take, on the way and at the end."""

_MARGIN_HALVING = 1.6
"""Sobol points halve the margin each time their power of 2 grows by about this much."""

_SALE_SHARES = (1, 0.75, 0.55, 0.4, 0.28, 0.2, 0.12, 0.07)
"""A matching's reserves are tried where values exceed them so much less often than they exceed the posted prices."""


class FloorSearch:
    def __init__(
        self, floor: DominantFloor, classes: Sequence[BidderClass], width: Callable[[], float], clock: Clock
    ) -> None:
        """`width` gives the bracket's present width."""
        self._floor = floor
        self._classes = classes
        self._width = width
        self._clock = clock
        self._counts = [each.bidders for each in classes]
        self._order = np.argsort(floor.kinds, kind="stable")
        self._searches: dict[tuple[int, ...], MaximiserSearch] = {}
        self._latest: dict[tuple[int, ...], _Latest] = {}
        """Both by the kinds of a lot's items."""

    def steps(self) -> Iterator[None]:
        """Each step takes a few times as long as the last."""
        items = len(self._order)
        drawn_items = 2 if are_independent(self._classes) and not self._classes[0].grades else items
        if sum(self._counts) * drawn_items > MAX_VALUES or not self._floor.revenue > 0:
            return
        self._classes = self._floor.sharp_classes(self._clock)
        plans = []
        if self._classes[0].unit_demand and self._size(items) > _QUICK_SIZE:
            self._measure(self._matching(), _MATCHING_POWER)
            plans.append([self._order])
            self._floor.try_groups(plans[-1])
            yield
        for groups in self._groupings():
            for group in self._distinct(groups):
                if self._kinds(group) not in self._searches:
                    self._start(group)
            self._floor.try_groups(groups)
            plans.append(groups)
            yield
        # The margins differ by chance, so the plans are compared without them.
        plans.sort(key=self._mean_revenue)
        if plans:
            yield from self._refine(plans[-1])

    def _outcomes(self, items: int) -> Outcomes:
        first = self._classes[0]
        bidders = sum(self._counts)
        return Outcomes(bidders, items, first.grades, bidders if first.unit_demand else 1)

    def _size(self, items: int) -> int:
        return self._outcomes(items).count() * sum(self._counts)

    def _groupings(self) -> Iterator[list[Ints]]:
        """Fewer and fewer groups of nearly equal sizes, with like items side by side."""
        items = len(self._order)
        sizes = [items] if self._classes[0].grades else range(2, items + 1)
        last_count = 0
        for size in sizes:
            if self._size(size) > _MAX_SIZE:
                return
            count = math.ceil(items / size)
            if count != last_count and (size == items or self._size(size + 1) > _QUICK_SIZE):
                last_count = count
                yield np.array_split(self._order, count)

    def _kinds(self, group: Ints) -> tuple[int, ...]:
        return tuple(self._floor.kinds[group].tolist())

    def _distinct(self, groups: Sequence[Ints]) -> list[Ints]:
        """One group for each list of kinds. A single item needs no search, because Myerson's auction is the best."""
        return list({self._kinds(group): group for group in groups if len(group) > 1}.values())

    def _mean_revenue(self, groups: Sequence[Ints]) -> float:
        found = [self._latest[self._kinds(group)].measured for group in groups if len(group) > 1]
        return sum(each.revenue + each.margin for each in found)

    def _reserves(self, group: Ints, sale_share: float = 1.0) -> Floats:
        """(bidders, items)"""
        reserves = np.empty((len(self._classes), len(group)))
        for number, tables in enumerate(self._floor.tables):
            for place, item in enumerate(group.tolist()):
                price = np.array([posted_price(tables[item])])
                rarer_price = tables[item].exceeded(sale_share * tables[item].above(price))
                reserves[number, place] = price[0] if sale_share == 1 else max(rarer_price[0], price[0])
        return reserves.repeat(self._counts, axis=0)

    def _matching(self) -> MatchingAuction:
        best = MatchingAuction(self._order, np.zeros((sum(self._counts), len(self._order))))
        best_revenue = 0.0
        for share in _SALE_SHARES:
            lot = MatchingAuction(self._order, self._reserves(self._order, share))
            revenue = sampled_revenue(lot, self._classes, _MATCHING_POWER + 1, TUNING_SEED, self._clock)
            if revenue <= best_revenue:
                break
            best = lot
            best_revenue = revenue
        return best

    def _tuning_clock(self, lots: int) -> Clock:
        return self._clock.share(_TUNING_SHARE / lots)

    def _start(self, group: Ints) -> None:
        outcomes = self._outcomes(len(group)).listed()
        search = MaximiserSearch(self._classes, group, self._floor.kinds[group], outcomes, self._reserves(group))
        clock = self._tuning_clock(lots=1)
        for temperature, power in _FIRST_STAGES:
            search.improve(temperature, power, clock)
        self._searches[self._kinds(group)] = search
        self._measure(search.lot(), _FIRST_POWER)

    def _measure(self, lot: AffineMaximiser | MatchingAuction, power: int) -> None:
        start = time.perf_counter()
        measured = self._floor.try_lot(lot, power, self._clock)
        self._latest[self._kinds(lot.items)] = _Latest(lot, measured, power, time.perf_counter() - start)

    def _refine(self, groups: list[Ints]) -> Iterator[None]:
        distinct = self._distinct(groups)
        tuning_seconds = 0.0
        for temperature, power in _LATER_STAGES:
            # A stage that is cut short seldom gains, and it takes the time that measuring needs.
            if _STAGE_GROWTH * tuning_seconds > _TUNING_SHARE * self._clock.seconds_left():
                break
            tuning_seconds = 0.0
            for group in distinct:
                latest = self._latest[self._kinds(group)]
                lot = latest.lot
                if search := self._searches.get(self._kinds(group)):
                    start = time.perf_counter()
                    search.add_tiers()
                    search.improve(temperature, power, self._tuning_clock(len(distinct)))
                    tuning_seconds += time.perf_counter() - start
                    lot = search.lot()
                self._measure(lot, self._next_power(latest, _MARGIN, groups))
                self._floor.try_groups(groups)
            yield
        has_grown = True
        while has_grown:
            has_grown = False
            for group in distinct:
                latest = self._latest[self._kinds(group)]
                power = self._next_power(latest, _LAST_MARGIN, groups)
                if power > latest.power:
                    has_grown = True
                    self._measure(latest.lot, power)
                    self._floor.try_groups(groups)
                    yield

    def _next_power(self, latest: "_Latest", share: float, groups: Sequence[Ints]) -> int:
        """Enough for the margin to take only this share of the bracket's width, if there is time for that."""
        allowed_margin = max(share * self._width() / len(groups), 1e-300)
        needed = _MARGIN_HALVING * math.log2(max(latest.measured.margin / allowed_margin, 1))
        seconds = _MEASURING_SHARE * self._clock.seconds_left() / len(self._distinct(groups))
        power = min(latest.power + min(math.ceil(needed), _MAX_POWER_STEP), _MAX_POWER)
        while power > _MATCHING_POWER and latest.seconds * 2 ** (power - latest.power) > seconds:
            power -= 1
        return power


class _Latest(NamedTuple):
    """The latest measurement of a lot."""

    lot: AffineMaximiser | MatchingAuction
    measured: Measured
    power: int
    seconds: float
