"""Narrowing the bracket: finer and finer boxes, each with a ceiling from its flow and a floor from its menus.

It keeps the best bounds that it finds. Its constants affect only their distance, and were fitted on the benchmark's
settings.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Sequence

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.several_bidders.ceiling import ceiling
from roasolver.estimates.bounds.several_bidders.floor import Floor, Menus, proved_floor, sampled_floor
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.search.menus.charges import Charges
from roasolver.estimates.search.menus.polish import polished
from roasolver.estimates.search.menus.shorten import shortened
from roasolver.estimates.search.several_bidders.cuts import Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.search.several_bidders.repricing import repriced
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED, draw
from roasolver.estimates.values.simple import SimpleAuctions

_MINOR_SHARE = 0.02
"""The tables, the tails that are left out and the ceiling's integration may each take this share of the tolerance."""

_FIRST_SIZE, _MIN_GROWTH, _MAX_GROWTH = 150, 1.2, 4
"""The first program's variables, and the factors by which their number grows from one level to the next."""

_MAX_SIZES, _TIME_POWERS = (100_000, 40_000, 20_000), (1.3, 1.7, 2.2)
"""For two, three and more items: the variables that fit in about a gigabyte, and their power that the time follows."""

_QUICK_SIZE = 1_000
"""Smaller programs take about as long as one of this size."""

_FLOOR_GROWTH = 1.5
"""So many times the last floor's seconds are kept for the next one, besides the grace."""

_AIM = 0.85
"""A level aims at this share of the tolerance, so that it seldom just misses."""

_STEPS, _MAX_ROUNDS, _SETTLED = 60, 12, 0.05
"""ADMM runs in rounds of so many steps, until a round moves its figures by under this share of the bracket's width."""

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

_MARGIN, _LAST_MARGIN = 0.25, 0.03
"""The shares of the bracket's width that sampling may take, on the way and at the last level."""

_POLISHING_POWER, _MAX_POLISHED = 14, 30
"""A lone buyer's menu is cut to at most so many entries, and polished on 2 to this power of points."""

_GRACE_SECONDS = 2.0
"""How long past the time limit the last solution may be turned into bounds."""


def can_bracket(classes: Sequence[BidderClass]) -> bool:
    """Whether the values are additive, and the items independent with densities and finite means."""
    return not classes[0].grades and all(marginal.can_be_bounded for each in classes for marginal in each.marginals)


def bracket(
    classes: Sequence[BidderClass], simple: SimpleAuctions, tolerance: float, clock: Clock, known: Interval | None
) -> Interval:
    """Narrow the bounds until they meet the tolerance or a limit is reached.

    `known` is a lone buyer's proved bracket, if another method has found one.
    """
    search = _Search(classes, simple, tolerance, clock, known)
    # A factorisation fails only on extreme scales, and the bounds so far still hold.
    with contextlib.suppress(TimeLimitError, ArithmeticError, MemoryError):
        search.refine()
    with contextlib.suppress(TimeLimitError):
        search.shorten()
    return search.interval()


class _Search:
    def __init__(
        self,
        classes: Sequence[BidderClass],
        simple: SimpleAuctions,
        tolerance: float,
        clock: Clock,
        known: Interval | None,
    ) -> None:
        self._classes, self._tolerance, self._clock = classes, tolerance, clock
        minor_error = _MINOR_SHARE * min(max(tolerance, 1e-5), 1e-3)
        self._items = Items.of(classes, simple.lowest, minor_error, clock)
        self._is_alone, self._is_proved = self._items.bidders.sum() == 1, len(self._items.group) == 2
        self._wants_floors = self._is_proved or known is None  # A sampled floor would spoil a proved bracket.
        self._upper = self._items.welfare
        self._first = Floor(self._items.separate_revenue() if self._is_proved else simple.lowest)
        self._grids: list[SolvedGrid] = []
        if known is not None and known.menu is not None:
            self._first = Floor(known.lower_bound or 0, [known.menu])
            self._upper, self._grids = min(self._upper, known.upper_bound or math.inf), list(known.grids)
        elif self._is_alone and simple.menu is not None:
            self._first = Floor(simple.lowest, [simple.menu])
        self._floor, self._power, self._seeds = self._first, _FIRST_POWER, itertools.count(TUNING_SEED + 1)

    @property
    def _grace(self) -> Clock:
        return self._clock.extended(_GRACE_SECONDS)

    @property
    def _width(self) -> float:
        return self._upper - self._floor.revenue

    @property
    def _allowed_width(self) -> float:
        return self._tolerance * (self._upper + self._floor.revenue)

    @property
    def _is_within(self) -> bool:
        return self._width <= self._allowed_width

    def interval(self) -> Interval:
        floor, is_proved = self._floor, self._is_proved or not self._wants_floors
        menu = floor.menus[0] if self._is_alone and floor.menus else None
        class_menus = () if self._is_alone else floor.feasible_menus()
        return Interval.between(floor.revenue, self._upper, tuple(self._grids), menu, class_menus, is_proved)

    def refine(self) -> None:
        cuts, kind = Cuts(self._items), min(len(self._items.group), 4) - 2
        counts, last_upper, solving = cuts.counts(_FIRST_SIZE, _FIRST_SIZE, gain=1), math.inf, self._clock
        while not self._is_within:
            self._clock.check()
            start, program = time.perf_counter(), BoxProgram(cuts.boxes(counts), self._items.bidders)
            upper, seconds = self._solve(program, solving), time.perf_counter() - start
            self._grids.append(SolvedGrid(int(counts.max()), sum(map(len, program.classes)), upper))
            lower = self._offer(program) if self._wants_floors else self._floor.revenue
            self._clock.gap = self._width / self._upper
            if self._is_alone and abs(last_upper - upper) < _SETTLED * self._width:
                break  # The short menu is what keeps the bracket open.
            cuts.learn(program.classes, program.supplies())
            size, last_upper, gain = cuts.size(counts), upper, (upper - lower) / (_AIM * self._allowed_width)
            # The next program must stop in time for its floor, which takes longer than this one's did.
            solving = self._clock.extended(-_FLOOR_GROWTH * (time.perf_counter() - start - seconds))
            affordable = max(size, _QUICK_SIZE) * (solving.seconds_left() / seconds) ** (1 / _TIME_POWERS[kind])
            # With many like items, one more cell can multiply the size by more than the usual growth.
            wanted = max(size * _MAX_GROWTH, cuts.size(counts + (counts == counts.max())))
            counts = cuts.counts(size * _MIN_GROWTH, min(wanted, affordable, _MAX_SIZES[kind]), gain)
            if cuts.size(counts) < size * math.sqrt(_MIN_GROWTH):
                break
        self._resampled(self._floor, _LAST_MARGIN)

    def _solve(self, program: BoxProgram, clock: Clock) -> float:
        """Run the program until its value settles and its ceiling is close to that, or stops falling."""
        items, best, last_upper = self._items, math.inf, math.inf
        width = max(self._width / _MAX_GROWTH, self._allowed_width)  # About what this level will reach.
        precision = _MINOR_SHARE * width / len(items.group) / 4
        for rounds in range(1, _MAX_ROUNDS + 1):
            last_value = program.value()
            program.run_round(_STEPS, clock)
            is_last = rounds == _MAX_ROUNDS or not clock.seconds_left()
            lies = 0.0 if is_last else program.add_tempting_jumps(_SETTLED * width)
            if is_last or max(abs(program.value() - last_value), lies * _LIE_COST) < _SETTLED * width:
                upper = ceiling(program.classes, program.flows(), items.bidders, items.welfare, precision, self._grace)
                best = min(best, upper + items.left_out)
                self._upper = min(self._upper, best)
                if is_last or best - program.value() < _CLOSE * width or abs(last_upper - upper) < _SETTLED * width:
                    break
                last_upper = upper
        return best

    def _offer(self, program: BoxProgram) -> float:
        """Offer the program's menus to the continuous types. Return their floor."""
        wanted = program.entries()
        menus = list(map(self._menu, wanted))
        if self._is_alone:
            sample = draw(self._classes[0], _POLISHING_POWER, TUNING_SEED)
            short = polished(menus[0], Charges([], grades=False), sample, _MAX_POLISHED, self._grace)
            menus = [self._menu(short.entries)]
        best = self._judged(menus)
        if any(each.has_atoms for each in self._classes):
            best = self._discounted(best, shortfall=1 - best.revenue / self._upper)
        if not self._is_alone:
            best = self._repriced(best, wanted, [boxes.probabilities for boxes in program.classes])
        is_near = self._upper - best.revenue - best.margin < self._allowed_width
        return self._resampled(best, _LAST_MARGIN if is_near else _MARGIN).revenue

    def _discounted(self, floor: Floor, shortfall: float) -> Floor:
        """Across a gap, a type that is nearly indifferent can cost much. A discount turns it to the dearer entry."""
        best = floor
        for share in _DISCOUNTS:
            found = self._judged([menu.discounted(share * max(shortfall, 0)) for menu in floor.menus])
            if found.revenue <= best.revenue:
                break
            best = found
        return best

    def _repriced(self, best: Floor, wanted: list[Floats], probabilities: list[Floats]) -> Floor:
        for _ in range(_REPRICINGS):
            if self._is_within:
                break
            entries = map(repriced, best.menus, best.taken, wanted, probabilities, self._items.tables)
            found = self._judged(list(map(self._menu, entries)))
            gain, best = found.revenue - best.revenue, max(best, found, key=lambda each: each.revenue)
            if gain < 2 * _SETTLED * self._width:
                break
        return best

    def _resampled(self, floor: Floor, share: float) -> Floor:
        """Take larger samples, while the margin is over this share of the bracket's width."""
        while floor.margin > share * self._width and self._power < _MAX_POWER and not self._is_within:
            self._clock.check()
            self._power += 1
            floor = self._judged(floor.menus)
        return floor

    def _menu(self, entries: Floats) -> ContinuousMenu:
        return ContinuousMenu.of_entries(entries[entries[:, -1] > 0], self._items.order, self._items.group)

    def _floor_of(self, menus: Menus) -> Floor:
        if self._is_proved:
            return proved_floor(menus, self._items, self._grace)
        return sampled_floor(menus, self._classes, self._power, self._seeds, self._grace)

    def _judged(self, menus: Menus) -> Floor:
        """The menus' floor, which is kept if it is the best so far."""
        found = self._floor_of(menus)
        self._floor = max(self._floor, found, key=lambda each: each.revenue)
        return found

    def shorten(self) -> None:
        """Drop entries from a lone buyer's menu and round it, unless that loses the tolerance."""
        if self._is_alone and self._floor is not self._first:
            spare = (self._allowed_width - self._width) / 2 if self._is_within else self._width * _SETTLED
            power = max(self._power, _POLISHING_POWER)
            found = self._floor_of([shortened(self._floor.menus[0], self._classes[0], spare, power, self._grace)])
            if found.revenue >= self._floor.revenue - 2 * spare:
                self._floor = found
