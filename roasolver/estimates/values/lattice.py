"""The sum of independent items' values, by convolution on lattices.

Each value is rounded to a lattice in one of two ways. Rounding that keeps its mean gives the closest sum. Rounding to a
distribution that is surely lower gives a sum from which a floor can be proved.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.table import MIN_WIDTH, Table

_FFT_BIDDERS, _FFT_RAREST = 10**5, 1e-11
"""The FFT loses rarer sums to rounding. More bidders would meet those, so theirs are convolved directly."""

_FFT_ROUNDING = 1e-13
"""A floor allows for this much more error in each probability for each item, beyond the rarest sum."""

# The others only decide how close the result is.

_FFT_STEPS, _WINDOW_GROWTH = 2**15, 8
"""A lattice has this many steps. Each covers this many times the last, to follow a long tail."""

_DIRECT_STEPS, _DIRECT_RAREST = 2**14, 1e-20
"""Direct convolution takes the square of the steps, and follows the tail past what the largest crowd meets."""

_SPARE_ROOM = 1.05
"""A lattice is longer than its window, since rounding to it can carry a sum past the highest one."""

_LOWEST_SHARE = 1e-8
"""An item's lowest values are kept off the lattice, which they would fill. That changes this share of sales."""

_MAX_DEPTH, _MAX_LENGTHENING = 30, 16
"""If the lowest sum is more times the usual values than this, the first lattice needs more steps for six digits.

With the FFT it may have up to so many times more.
"""

_ITEMS_PER_REFINEMENT, _MAX_REFINEMENT, _MAX_REFINED_TABLES = 16, 8, 64
"""With many items each has few steps, which costs a floor more than the closest sum. Its lattice is then finer.

The factor is 1 for so many items, up to the second number. Times the different tables, it stays within the third.
"""

_MAX_UNIFORMS = 512
"""The sum of at most so many places within steps is worked out exactly. Each further group loses half a step."""


class LongLowerTailError(Exception):
    """The lattice cannot hold both the lowest sums and the usual ones."""


class _Lattice(NamedTuple):
    step: float
    steps: int


class Sum:
    def __init__(self, items: Counter[Table], bidders: int, clock: Clock) -> None:
        self._items = items
        self._clock = clock
        self._by_fft = bidders <= _FFT_BIDDERS
        self._rarest = _FFT_RAREST if self._by_fft else _DIRECT_RAREST
        self._origins = {table: self._origin(table) for table in items}
        self._lowest = sum(count * self._origins[table] for table, count in items.items())

    def closest(self) -> Table:
        """The sum with each value rounded up or down so as to keep its mean."""
        edges = []
        survival = []
        covered = -np.inf
        for lattice in self._lattices():
            total = self._convolved(np.ones(1), _keeping_mean, lattice)
            # A lattice point stands for the values within half a step of it.
            borders = lattice.step * (np.arange(len(total) + 1) - 0.5)
            end = lattice.step * (lattice.steps - 1)
            is_new = (borders > covered) & (borders < end)
            edges.append(self._lowest + borders[is_new])
            survival.append(np.append(_at_least(total), 0)[is_new])
            covered = end
        at_least = np.concatenate(survival)
        at_least = np.where(at_least > self._rarest, at_least, 0)
        # A crowd would find any sum that was rounded past the highest.
        highest = sum(count * table.high for table, count in self._items.items())
        return Table.of_survival(np.concatenate(edges).clip(max=highest), at_least)

    def lowered(self) -> Table:
        """A table whose values, at their cells' lower ends, are surely no higher than the sum.

        Each item is replaced by a lower one that is uniform within each step. The sum is then a number of whole steps,
        plus a sum of uniform places within steps, whose whole part has a known distribution. That is equation (18) of
        docs/estimate-proofs.md.
        """
        items = self._items.total()
        rounding = self._rarest + items * _FFT_ROUNDING * self._by_fft
        edges = []
        survival = []
        covered = -np.inf
        refinement = self._refinement()
        for coarse in self._lattices():
            lattice = _Lattice(coarse.step / refinement, coarse.steps * refinement)
            carried = self._carried_steps(lattice)
            total = self._convolved(carried, _lower_by_steps, lattice)
            start = self._lowest - items * lattice.step  # Each item's lattice starts a step below its origin.
            values = start + lattice.step * np.arange(0, len(total), refinement)
            is_new = values > covered
            edges.append(values[is_new])
            survival.append(_at_least(total)[::refinement][is_new] - rounding)
            covered = max(covered, values[-1])
        rising = np.concatenate(edges)
        unsold = min(rising[0], 0) - lattice.step  # What was kept off the lattices is not sold.
        all_edges = np.concatenate([[unsold], rising, [rising[-1] + lattice.step]])
        return Table.of_survival(all_edges, np.concatenate([[1], *survival, [0]]))

    def _refinement(self) -> int:
        wanted = math.ceil(self._items.total() / _ITEMS_PER_REFINEMENT)
        affordable = _MAX_REFINED_TABLES // len(self._items) if self._by_fft else 1
        return max(min(wanted, affordable, _MAX_REFINEMENT), 1)

    def _lattices(self) -> Iterator[_Lattice]:
        """Coarser and coarser ones, each covering a window of sums above the lowest."""
        probabilities = np.array([0.9, 0.1, self._rarest])
        by_item = [count * table.exceeded(probabilities) for table, count in self._items.items()]
        low, usual, highest = np.sum(by_item, axis=0)
        reach = _MAX_DEPTH * max(abs(low), abs(usual))
        depth = -self._lowest
        if depth > reach * (_MAX_LENGTHENING if self._by_fft else 1):
            raise LongLowerTailError

        usual_steps = _FFT_STEPS if self._by_fft else _DIRECT_STEPS
        steps = usual_steps * (math.ceil(depth / reach) if depth > reach else 1)
        whole_range = highest - self._lowest
        window = min(2 * (usual - self._lowest), whole_range)
        covered = -np.inf
        while covered < whole_range:
            step = max(window * _SPARE_ROOM / steps, 4 * np.spacing(abs(self._lowest)), MIN_WIDTH)
            yield _Lattice(step, steps)
            covered = step * (steps - 1)
            window = min(window * _WINDOW_GROWTH + step, whole_range)
            steps = usual_steps

    def _origin(self, table: Table) -> float:
        """The lowest of this item's values on a lattice. Lower ones matter only if the other items make up for them."""
        self._clock.check()
        quantile, decile = table.exceeded(np.array([1 - _LOWEST_SHARE, 0.9]))
        origins = decile - (decile - quantile) * 0.5 ** np.arange(200)
        below_edges = np.append(0, np.cumsum(table.probabilities))
        below = np.interp(origins, table.edges, below_edges).clip(0, 1)
        others = self._items - Counter([table])
        changed_sales = below * _made_up(origins, others)
        usual_sales = _made_up(np.array([decile]), others)
        return float(origins[changed_sales <= _LOWEST_SHARE * usual_sales].max(initial=quantile))

    def _convolved(
        self, total: Floats, rounded: Callable[[Table, float, _Lattice], Floats], lattice: _Lattice
    ) -> Floats:
        for table, count in self._items.items():
            total = self._with_draws(total, rounded(table, self._origins[table], lattice), count, lattice)
        return total

    def _carried_steps(self, lattice: _Lattice) -> Floats:
        """The distribution of the whole part of a sum of uniform numbers, one for each item, or a lower one."""
        groups, rest = divmod(self._items.total(), _MAX_UNIFORMS)
        carried = _whole_part_of_uniforms(rest)
        if groups:
            carried = self._with_draws(carried, _whole_part_of_uniforms(_MAX_UNIFORMS), groups, lattice)
        return carried

    def _with_draws(self, total: Floats, draw: Floats, count: int, lattice: _Lattice) -> Floats:
        """Add `count` independent draws to a total, by repeated doubling."""
        while count:
            count, is_odd = divmod(count, 2)
            if is_odd:
                total = self._added(total, draw, lattice.steps)
            if count:
                draw = self._added(draw, draw, lattice.steps)
        return total

    def _added(self, first: Floats, second: Floats, steps: int) -> Floats:
        """Sums past the lattice gather at its end."""
        self._clock.check()
        probabilities: Floats = signal.fftconvolve(first, second) if self._by_fft else np.convolve(first, second)
        if len(probabilities) <= steps:
            return probabilities
        return np.append(probabilities[:steps], probabilities[steps:].sum())


def _at_least(probabilities: Floats) -> Floats:
    return np.cumsum(probabilities[::-1])[::-1]


def _made_up(values: Floats, others: Counter[Table]) -> Floats:
    """A bound on the probability that the other items' sum is over minus each value. One must then do its share."""
    shares = -values / others.total()
    probabilities = np.zeros(len(values))
    for other, count in others.items():
        probabilities += count * other.above(shares)
        if probabilities.min() >= 1:
            break
    return np.minimum(probabilities, 1)


def _points(table: Table, origin: float, lattice: _Lattice) -> Floats:
    """The lattice's points, from the origin until they are past the table."""
    needed = np.ceil((table.high - origin) / lattice.step) + 1
    points: Floats = origin + lattice.step * np.arange(min(needed, lattice.steps) + 1)
    return points


def _keeping_mean(table: Table, origin: float, lattice: _Lattice) -> Floats:
    """The probability of each lattice point. Values below the origin are rounded up to it."""
    points = _points(table, origin, lattice)
    is_inside = (points[0] < table.edges) & (table.edges < points[-1])
    knots = np.union1d(points, table.edges[is_inside])
    areas = np.diff(knots) * table.above((knots[:-1] + knots[1:]) / 2)
    # The probability of being rounded past a lattice point is the mean of the survival function over the next step.
    rounded_past = np.add.reduceat(areas, np.searchsorted(knots, points[:-1])) / np.diff(points)
    return -np.diff(rounded_past, prepend=1, append=0)


def _lower_by_steps(table: Table, origin: float, lattice: _Lattice) -> Floats:
    """The probability of each step, from one below the origin, of an item that is surely lower than the table's.

    Its survival function is a line on each step. The line ends at the least that the true function can be, and starts
    as high as it can without passing above that least function at any of its corners. Lower values are left out.
    """
    points = _points(table, origin - lattice.step, lattice)
    at_ends = table.min_above(points[1:])
    corners = np.concatenate([points[:-1], table.min_above_corners()])
    corners = corners[(points[0] <= corners) & (corners < points[-1])]
    step = np.searchsorted(points, corners, side="right") - 1
    share_left = (points[step + 1] - corners) / np.diff(points)[step]
    just_above = table.min_above(np.nextafter(corners, np.inf))
    highest_starts = at_ends[step] + (just_above - at_ends[step]) / share_left
    at_starts = np.ones(len(at_ends))
    np.minimum.at(at_starts, step, highest_starts)
    return -np.diff(np.minimum.accumulate(at_starts), append=0)


def _whole_part_of_uniforms(count: int) -> Floats:
    """Its probabilities are Euler's numbers of permutations by their ascents, over the factorial of the count."""
    probabilities = np.ones(1)
    for size in range(2, count + 1):
        wholes = np.arange(size)
        staying = (wholes + 1) * np.append(probabilities, 0)
        rising = (size - wholes) * np.append(0, probabilities)
        probabilities = (staying + rising) / size
    return probabilities
