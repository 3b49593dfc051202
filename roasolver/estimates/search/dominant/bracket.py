"""Narrowing the bracket under dominant strategies: three searches take turns, each with growing steps.

One raises the floor, one lowers the ceiling over profiles, and one lowers the Bayesian ceiling for as long as that
could help. They only make proposals to `DominantBounds`, so their constants affect only the bracket's width.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence

from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.dominant.best import DominantBounds
from roasolver.estimates.search.dominant.cuts import MIN_PIECES, ProfileCuts
from roasolver.estimates.search.dominant.floors import FloorSearch
from roasolver.estimates.search.dominant.program import ProfileProgram
from roasolver.estimates.search.several_bidders import bracket as several_bidders
from roasolver.estimates.search.several_bidders.cuts import Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.values.bidders import BidderClass
from roasolver.solvers.base import AttemptFailedError

_FIRST_WORK, _MAX_WORK = 5e5, 1.5e8
"""Of one step of the first program, and of the largest, which takes about a gigabyte."""

_GROWTH = 4
"""The factor by which the work grows from one level to the next."""

_LEVEL_SHARE = 0.65
"""A level is made small enough to take this share of the time that is left."""

_STEPS_PER_ROUND, _MAX_ROUNDS = 90, 5

_BOUNDING_RESERVE = 1.5
"""A round stops early enough to leave so many times the seconds that its ceiling is expected to take."""

_PLACINGS, _PLACING_STEPS, _PLACING_SHARE = 2, 50, 0.25
"""Before a level, so many programs with this share of its work are run for so many steps, to place its cells."""

_MIN_PLACED_CELLS = 2
"""An item with one cell shows nothing about where more should lie."""

_SETTLED = 0.02
"""A level ends once a round lowers its ceiling by under this share of the bracket's width."""

_PRECISION = 0.002
"""The share of the bracket's width that the ceiling's integration may take for each item."""

_BAYESIAN_TOLERANCES = (3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)
_BAYESIAN_SHARE = 0.3
"""Of the time that is left, for one of those tolerances, or for one program."""

_FIRST_BAYESIAN_SIZE, _MAX_BAYESIAN_SIZE, _BAYESIAN_GROWTH = 150.0, 20_000, 2.5
"""In variables, for bidders who win at most one item."""

_HOPELESS = 0.5
"""Finer cells will not help a program whose value lies this share of the bracket's width above the ceiling."""


def narrow(bounds: DominantBounds, classes: Sequence[BidderClass], tolerance: float, clock: Clock) -> None:
    """Narrow the bounds until they meet the tolerance or a limit is reached. The least used search goes next."""
    ceilings = _CeilingSearch(bounds, classes, tolerance, clock)
    floors = FloorSearch(bounds.floor, classes, ceilings.width, clock)
    bayesian = ceilings.bayesian_with_one_item() if bounds.wins_one else ceilings.bayesian()
    seconds = dict.fromkeys([floors.steps(), ceilings.over_profiles(), bayesian], 0.0)
    with contextlib.suppress(TimeLimitError):
        while seconds and not ceilings.is_within():
            clock.gap = ceilings.width() / bounds.ceiling
            clock.check()
            search = min(seconds, key=seconds.__getitem__)
            start = time.perf_counter()
            try:
                next(search)
                seconds[search] += time.perf_counter() - start
            except (StopIteration, ArithmeticError, MemoryError, AttemptFailedError):
                # A factorisation fails only on extreme scales or sizes, and the bounds so far still hold.
                del seconds[search]


class _CeilingSearch:
    def __init__(self, bounds: DominantBounds, classes: Sequence[BidderClass], tolerance: float, clock: Clock) -> None:
        self._bounds = bounds
        self._classes = classes
        self._tolerance = tolerance
        self._clock = clock

    def width(self) -> float:
        return self._bounds.ceiling - self._bounds.floor.revenue

    def is_within(self) -> bool:
        return self.width() <= self._tolerance * (self._bounds.ceiling + self._bounds.floor.revenue)

    def bayesian(self) -> Iterator[None]:
        """For additive bidders. It ends once the Bayesian floor shows that its ceiling cannot gain much."""
        bayesian = self._bounds.bayesian
        for tolerance in _BAYESIAN_TOLERANCES:
            clock = self._clock.share(_BAYESIAN_SHARE)
            ceiling = bayesian.ceiling
            several_bidders.narrow(bayesian, self._classes, tolerance, clock)
            is_stuck = bayesian.ceiling - bayesian.floor.revenue > tolerance * (ceiling + bayesian.floor.revenue)
            yield
            if is_stuck or self._bounds.ceiling - bayesian.floor.revenue < _SETTLED * self.width():
                return

    def bayesian_with_one_item(self) -> Iterator[None]:
        """The Bayesian program with a row for each box, so that no bidder expects more than one item."""
        bounds = self._bounds
        cuts = Cuts(bounds.items)
        size = _FIRST_BAYESIAN_SIZE
        last_size = 0.0
        while size <= _MAX_BAYESIAN_SIZE:
            start = time.perf_counter()
            counts = cuts.counts(size, size, gain=1)
            size *= _BAYESIAN_GROWTH
            if cuts.size(counts) <= last_size:
                continue
            last_size = cuts.size(counts)
            program = BoxProgram(cuts.boxes(counts), bounds.items.bidders, wins_one=True)
            clock = self._clock.share(_BAYESIAN_SHARE)
            precision = _PRECISION * self.width() / len(bounds.items.group)
            for _ in range(_MAX_ROUNDS):
                program.run_round(_STEPS_PER_ROUND, clock)
                program.add_tempting_jumps(_SETTLED * self.width())
                if not clock.seconds_left():
                    break
            bounds.try_bayesian_flows(program.classes, program.flows(), precision, self._clock)
            cuts.learn(program.classes, program.supplies())
            is_late = (time.perf_counter() - start) * _BAYESIAN_GROWTH**2 > self._clock.seconds_left()
            yield
            if is_late or program.value() > bounds.ceiling + _HOPELESS * self.width():
                return

    def over_profiles(self) -> Iterator[None]:
        """Solve larger and larger programs, which are called levels."""
        bounds = self._bounds
        if not ProfileCuts.can_cut(bounds.items):
            return
        cuts = ProfileCuts(bounds.items)
        max_work = _FIRST_WORK
        last_work = seconds_per_work = bounding_share = 0.0
        while True:
            affordable = _LEVEL_SHARE * self._clock.seconds_left() / seconds_per_work if last_work else math.inf
            limit = min(affordable, _MAX_WORK)
            # A level that would leave too little time for a much larger one takes all the time itself.
            is_last = 2 * max_work > limit
            allowed = limit if is_last else max_work
            if last_work:
                self._place_cells(cuts, allowed * _PLACING_SHARE)
            counts = cuts.counts(allowed)
            pieces = cuts.pieces(counts, allowed)
            work = cuts.work(counts, pieces)
            if work > last_work and counts.max() > 1:
                start = time.perf_counter()
                program = ProfileProgram(cuts.profiles(counts, self._clock), pieces, bounds.wins_one, self._clock)
                bounding_seconds = self._solve(program, bounding_share * seconds_per_work * work)
                seconds = time.perf_counter() - start
                cuts.learn(program.profiles, program.supplies())
                del program
                last_work = work
                seconds_per_work = seconds / max(work, _FIRST_WORK)
                bounding_share = bounding_seconds / seconds
                yield
            elif is_last:
                return
            max_work *= _GROWTH

    def _place_cells(self, cuts: ProfileCuts, max_work: float) -> None:
        """Where the cells lie matters more than their number, and rough solutions show that well enough."""
        for _ in range(_PLACINGS):
            counts = cuts.counts(max_work)
            if counts.min() < _MIN_PLACED_CELLS:
                return
            profiles = cuts.profiles(counts, self._clock)
            program = ProfileProgram(profiles, MIN_PIECES, self._bounds.wins_one, self._clock)
            program.run(_PLACING_STEPS, self._clock)
            cuts.learn(profiles, program.supplies())

    def _solve(self, program: ProfileProgram, bounding_seconds: float) -> float:
        """Run rounds until the ceiling stops falling. Take a guess of a ceiling's seconds, and return the true ones."""
        bounds = self._bounds
        last_ceiling = math.inf
        try:
            for _ in range(_MAX_ROUNDS):
                solving_clock = self._clock.extended(-_BOUNDING_RESERVE * bounding_seconds)
                program.run(_STEPS_PER_ROUND, solving_clock)
                start = time.perf_counter()
                width = max(program.value() - bounds.floor.revenue, self._tolerance * bounds.floor.revenue)
                precision = _PRECISION * width / len(bounds.items.group)
                ceiling = bounds.try_flows(program.profiles, program.flows(), precision, self._clock)
                bounding_seconds = time.perf_counter() - start
                if self.is_within() or last_ceiling - ceiling < _SETTLED * width or not solving_clock.seconds_left():
                    break
                last_ceiling = ceiling
        finally:
            bounds.record_grid(program.profiles)
        return bounding_seconds
