"""Narrowing the bracket: finer and finer boxes, each with a ceiling from its flow and a floor from its menus.

It only proposes flows and menus to `SeveralBiddersBounds`, which keeps the best bounds that they prove. So its
constants affect only the bracket's width. They were fitted on the benchmark's settings.
"""

import contextlib
import math
import time
from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.bounds.several_bidders.floor import Floor, Menus
from roasolver.estimates.search.menus.charges import Charges
from roasolver.estimates.search.menus.polish import polished
from roasolver.estimates.search.menus.shorten import shortened
from roasolver.estimates.search.several_bidders.cuts import Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.search.several_bidders.repricing import repriced
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED, draw

_MINOR_SHARE = 0.02
"""The tables, the tails that are left out and the ceiling's integration may each take this share of the tolerance."""

_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-5, 1e-3
"""The tables are made for a tolerance between these. A finer one is out of reach, and coarser tables save no time."""

_CONTENDERS = (6, 9, 14, 20, 30, 45, 70, 100)
"""Reserves are tried which so many bidders of a class exceed. With too few, the item often goes for less."""

_MAX_OVERLAP = 0.25
"""They are not tried if the bidders who exceed two of them would keep this share of the bracket open."""

_FIRST_SIZE = 150
"""The number of variables in the first program."""

_MIN_GROWTH, _MAX_GROWTH = 1.2, 4
"""The factors between which the number of variables grows from one level to the next."""

_MAX_SIZES = {2: 100_000, 3: 40_000, 4: 20_000}
"""For two, three and more items: the number of variables that fit in about a gigabyte."""

_TIME_POWERS = {2: 1.3, 3: 1.7, 4: 2.2}
"""Likewise, the power of the number of variables that a program's time follows."""

_QUICK_SIZE = 1_000
"""Smaller programs take about as long as one of this size."""

_FLOOR_GROWTH = 1.5
"""So many times the last floor's seconds are kept for the next one, besides the grace."""

_AIM = 0.85
"""A level aims at this share of the tolerance, so that it seldom just misses."""

_STEPS_PER_ROUND = 60
_MAX_ROUNDS = 12
_SETTLED = 0.05
"""ADMM runs in rounds, until a round moves its figures by under this share of the bracket's width."""

_LIE_COST = 3
"""Lies that the program has no rows for cost the floor about this many times what they gain."""

_CLOSE = 0.3
"""It also stops once the ceiling is within this share of the width from its value, which is usual at the optimum."""

_REPRICINGS = 2
"""A menu's prices are adjusted at most this often. The first time gains the most."""

_DISCOUNTS = (0.01, 0.04, 0.16)
"""With gaps in the support, these shares of the bracket's relative width are tried as discounts."""

_FIRST_POWER, _MAX_POWER = 11, 17
"""Each sample has 2 to a power of points."""

_MARGIN = 0.25
"""The share of the bracket's width that sampling may take on the way."""

_LAST_MARGIN = 0.03
"""The share that it may take at the last level."""

_MAX_POLISHED = 30
"""A lone buyer's menu is cut to at most so many entries."""

_POLISHING_POWER = 14
"""It is polished on 2 to this power of points."""

_BOUNDING_SECONDS = 2.0
"""How long past the time limit the last solution may be turned into bounds."""


def table_error(tolerance: float) -> float:
    """The relative error that the tables may have."""
    return _MINOR_SHARE * min(max(tolerance, _MIN_TOLERANCE), _MAX_TOLERANCE)


def narrow(bounds: SeveralBiddersBounds, classes: Sequence[BidderClass], tolerance: float, clock: Clock) -> None:
    """Narrow the bounds until they meet the tolerance or a limit is reached."""
    search = _Search(bounds, classes, tolerance, clock)
    # A factorisation fails only on extreme scales, and the bounds so far still hold.
    with contextlib.suppress(TimeLimitError, ArithmeticError, MemoryError):
        search.try_reserves()
        search.refine()
    with contextlib.suppress(TimeLimitError):
        search.shorten()


class _Search:
    def __init__(
        self, bounds: SeveralBiddersBounds, classes: Sequence[BidderClass], tolerance: float, clock: Clock
    ) -> None:
        self._bounds = bounds
        self._items = bounds.items
        self._classes = classes
        self._tolerance = tolerance
        self._clock = clock
        self._first_floor = bounds.floor
        self._power = _FIRST_POWER

    @property
    def _grace(self) -> Clock:
        return self._clock.extended(_BOUNDING_SECONDS)

    @property
    def _width(self) -> float:
        return self._bounds.ceiling - self._bounds.floor.revenue

    @property
    def _allowed_width(self) -> float:
        return self._tolerance * (self._bounds.ceiling + self._bounds.floor.revenue)

    @property
    def _is_within(self) -> bool:
        return self._width <= self._allowed_width

    def try_reserves(self) -> None:
        """Lower the reserves of the ceiling for rare winners, for as long as that ceiling falls."""
        last_ceiling = math.inf
        max_overlap = _MAX_OVERLAP * self._width
        for contenders in _CONTENDERS:
            if self._is_within:
                break
            reserves = self._reserves(contenders)
            ceiling = self._bounds.try_reserves(reserves, max_overlap, self._grace)
            if ceiling >= last_ceiling or not reserves.any():
                break
            last_ceiling = ceiling

    def _reserves(self, contenders: int) -> Floats:
        """(groups,): the lowest values, from 0 up, that no more than so many bidders of any one class exceed."""
        reserves = np.zeros(len(self._items.tables[0]))
        for tables, count in zip(self._items.whole_tables, self._items.bidders, strict=True):
            share = np.array([contenders / count])
            reserves = np.maximum(reserves, [table.exceeded(share)[0] for table in tables])
        return reserves

    def refine(self) -> None:
        """Solve larger and larger programs, which are called levels."""
        bounds = self._bounds
        cuts = Cuts(self._items)
        counts = cuts.counts(_FIRST_SIZE, _FIRST_SIZE, gain=1)
        last_ceiling = math.inf
        solving_clock = self._clock
        while not self._is_within:
            self._clock.check()
            start = time.perf_counter()
            program = BoxProgram(cuts.boxes(counts), self._items.bidders)
            ceiling = self._solve(program, solving_clock)
            solved = time.perf_counter()
            bounds.record_grid(int(counts.max()), program.classes)
            floor = self._offer(program) if bounds.takes_menus else bounds.floor.revenue
            self._clock.gap = self._width / bounds.ceiling
            if bounds.is_one_buyer and abs(last_ceiling - ceiling) < _SETTLED * self._width:
                break  # The short menu is what keeps the bracket open.
            last_ceiling = ceiling

            cuts.learn(program.classes, program.supplies())
            # The next program must stop in time for its floor, which takes longer than this one's did.
            floor_seconds = time.perf_counter() - solved
            solving_clock = self._clock.extended(-_FLOOR_GROWTH * floor_seconds)
            time_factor = solving_clock.seconds_left() / (solved - start)
            size = cuts.size(counts)
            gain = (ceiling - floor) / (_AIM * self._allowed_width)
            counts = cuts.counts(size * _MIN_GROWTH, self._max_size(cuts, counts, time_factor), gain)
            if cuts.size(counts) < size * math.sqrt(_MIN_GROWTH):
                break
        self._resampled(bounds.floor, _LAST_MARGIN)

    def _max_size(self, cuts: Cuts, counts: Ints, time_factor: float) -> float:
        """For the level after one with these cells. It may take so many times as long."""
        items = min(len(self._items.group), max(_MAX_SIZES))
        size = cuts.size(counts)
        affordable: float = max(size, _QUICK_SIZE) * time_factor ** (1 / _TIME_POWERS[items])
        # With many like items, one more cell can multiply the size by more than the usual growth.
        with_one_more_cell = cuts.size(counts + (counts == counts.max()))
        wanted = max(size * _MAX_GROWTH, with_one_more_cell)
        return min(wanted, affordable, _MAX_SIZES[items])

    def _solve(self, program: BoxProgram, clock: Clock) -> float:
        """Run the program until its value settles, and its ceiling is near that or stops falling. Return the best."""
        width = max(self._width / _MAX_GROWTH, self._allowed_width)  # About what this level will reach.
        negligible = _SETTLED * width
        precision = _MINOR_SHARE * width / len(self._items.group) / 4
        best = last_ceiling = math.inf
        for rounds in range(1, _MAX_ROUNDS + 1):
            last_value = program.value()
            program.run_round(_STEPS_PER_ROUND, clock)
            is_last = rounds == _MAX_ROUNDS or not clock.seconds_left()
            lies = 0.0 if is_last else program.add_tempting_jumps(negligible)
            change = max(abs(program.value() - last_value), lies * _LIE_COST)
            if is_last or change < negligible:
                ceiling = self._bounds.try_flows(program.classes, program.flows(), precision, self._grace)
                best = min(best, ceiling)
                is_close = best - program.value() < _CLOSE * width
                if is_last or is_close or abs(last_ceiling - ceiling) < negligible:
                    break
                last_ceiling = ceiling
        return best

    def _offer(self, program: BoxProgram) -> float:
        """Offer the program's menus to the continuous types. Return their floor."""
        wanted = program.entries()
        menus = [self._menu(entries) for entries in wanted]
        if self._bounds.is_one_buyer:
            sample = draw(self._classes[0], _POLISHING_POWER, TUNING_SEED)
            short = polished(menus[0], Charges([], grades=False), sample, _MAX_POLISHED, self._grace)
            menus = [self._menu(short.entries)]
        best = self._tried(menus)
        if any(each.has_atoms for each in self._classes):
            best = self._discounted(best)
        if not self._bounds.is_one_buyer:
            best = self._repriced(best, wanted, [boxes.probabilities for boxes in program.classes])
        width_without_margin = self._bounds.ceiling - best.revenue - best.margin
        share = _LAST_MARGIN if width_without_margin < self._allowed_width else _MARGIN
        return self._resampled(best, share).revenue

    def _discounted(self, floor: Floor) -> Floor:
        """Across a gap, a type that is nearly indifferent can cost much. A discount turns it to the dearer entry."""
        relative_width = max(1 - floor.revenue / self._bounds.ceiling, 0)
        best = floor
        for share in _DISCOUNTS:
            found = self._tried([menu.discounted(share * relative_width) for menu in floor.menus])
            if found.revenue <= best.revenue:
                break
            best = found
        return best

    def _repriced(self, best: Floor, wanted: list[Floats], probabilities: list[Floats]) -> Floor:
        for _ in range(_REPRICINGS):
            if self._is_within:
                break
            by_class = map(repriced, best.menus, best.taken, wanted, probabilities, self._items.tables)
            found = self._tried([self._menu(entries) for entries in by_class])
            gain = found.revenue - best.revenue
            if gain > 0:
                best = found
            if gain < 2 * _SETTLED * self._width:
                break
        return best

    def _resampled(self, floor: Floor, share: float) -> Floor:
        """Take larger samples, while the margin is over this share of the bracket's width."""
        while floor.margin > share * self._width and self._power < _MAX_POWER and not self._is_within:
            self._clock.check()
            self._power += 1
            floor = self._tried(floor.menus)
        return floor

    def _menu(self, entries: Floats) -> ContinuousMenu:
        is_paid_for = entries[:, -1] > 0
        return ContinuousMenu.of_entries(entries[is_paid_for], self._items.order, self._items.group)

    def _tried(self, menus: Menus) -> Floor:
        return self._bounds.try_menus(menus, self._power, self._grace)

    def shorten(self) -> None:
        """Drop entries from a lone buyer's menu and round it, unless that loses the tolerance."""
        floor = self._bounds.floor
        if not self._bounds.is_one_buyer or floor is self._first_floor:
            return
        spare = (self._allowed_width - self._width) / 2 if self._is_within else self._width * _SETTLED
        power = max(self._power, _POLISHING_POWER)
        short = shortened(floor.menus[0], self._classes[0], spare, power, self._grace)
        self._bounds.try_menus([short], self._power, self._grace, max_loss=2 * spare)
