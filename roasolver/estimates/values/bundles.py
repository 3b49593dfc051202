"""The distribution of a bidder's value for all items together: their sum, or with grades the highest of them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import signal

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.density import Density, combinations
from roasolver.distributions.table import Table
from roasolver.estimates.values.bidders import BidderClass
from roasolver.problem.populations import Finite

_LATTICE, _WINDOW_GROWTH = 2**15, 8
"""Sums are convolved on lattices of this many steps. Each covers this many times the last, to follow a long tail."""

_FFT_BIDDERS, _FFT_RAREST = 10**5, 1e-11
"""The FFT loses rarer sums to rounding. More bidders would meet those, so theirs are convolved directly."""

_DIRECT_LATTICE, _DIRECT_RAREST = 2**14, 1e-20
"""Direct convolution takes the square of the steps, and follows the tail past what the largest crowd meets."""

MAX_ROUNDING = _WINDOW_GROWTH * 1.05 / _DIRECT_LATTICE
"""About the most by which rounding one item to the lattice can raise a sum, relatively."""

_LOWEST_SHARE = 1e-8
"""An item's lowest values are rounded up, so that they do not fill the lattice. That changes this share of sales."""

_MAX_DEPTH, _MAX_LENGTHENING = 30, 16
"""If the lowest sum is more times the usual values than this, the first lattice needs more steps for six digits.

With the FFT it may have up to so many times more.
"""


class LongLowerTailError(Exception):
    """The lattice cannot hold both the lowest sums and the usual ones."""


def bundle_table(bidder_class: BidderClass, items: Sequence[Table], clock: Clock) -> Table:
    """`items` are the tables of the class's single items."""
    combine = np.maximum.reduce if bidder_class.grades else np.add.reduce
    if isinstance(bidder_class.described, Finite):
        return Table.of_points(
            combine(bidder_class.described.values - bidder_class.costs, axis=1), bidder_class.described.weights
        )
    if isinstance(bidder_class.described, Density):
        edges = [marginal.edges for marginal in bidder_class.described.marginals]
        values = combine(combinations([(each[:-1] + each[1:]) / 2 for each in edges]) - bidder_class.costs, axis=1)
        points = Table.of_points(values, bidder_class.described.probabilities(edges).ravel())
        return _blurred(points, max(each[1] - each[0] for each in edges))
    return _highest(Counter(items)) if bidder_class.grades else _sum(Counter(items), bidder_class.bidders, clock)


def _blurred(points: Table, width: float) -> Table:
    """Each point spread over a cell's width. Prices would otherwise gain by sitting just under the points."""
    edges = np.linspace(points.edges[0] - width / 2, points.edges[-1] + width / 2, _DIRECT_LATTICE)
    offsets = width * ((np.arange(64) + 0.5) / 64 - 0.5)
    return Table.of_survival(edges, points.above(edges + offsets[:, None]).mean(axis=0))


def _highest(items: Counter[Table]) -> Table:
    edges = np.unique(np.concatenate([table.edges for table in items]))
    with np.errstate(divide="ignore"):
        log_below = sum(count * np.log1p(-table.above(edges)) for table, count in items.items())
    return Table.of_survival(edges, -np.expm1(log_below), sum(count * table.tail for table, count in items.items()))


def _sum(items: Counter[Table], bidders: int, clock: Clock) -> Table:
    by_fft = bidders <= _FFT_BIDDERS
    usual_steps, rarest = (_LATTICE, _FFT_RAREST) if by_fft else (_DIRECT_LATTICE, _DIRECT_RAREST)
    floors = {table: _floor(table, items) for table in items}
    lowest = sum(count * floors[table] for table, count in items.items())
    probabilities = np.array([0.9, 0.1, rarest])
    low, usual, highest = np.sum([count * table.exceeded(probabilities) for table, count in items.items()], axis=0)
    reach = _MAX_DEPTH * max(abs(low), abs(usual))
    if -lowest > reach * (_MAX_LENGTHENING if by_fft else 1):
        raise LongLowerTailError
    steps = usual_steps * (math.ceil(-lowest / reach) if -lowest > reach else 1)
    # Each round covers the sums up to `window` above the lowest, and keeps those past what is already `covered`.
    window, covered = min(2 * (usual - lowest), highest - lowest), -np.inf
    edges, survival = [], []
    while covered < highest - lowest:
        # The last lattice has room to spare, since rounding to it can carry a sum past the highest one.
        step = max(window * 1.05 / steps, 4 * np.spacing(abs(lowest)), 1e-150)
        total = np.ones(1)
        for table, count in items.items():
            clock.check()
            total = _add_draws(total, _on_lattice(table, floors[table], step, steps), count, steps, by_fft)
        # A lattice point stands for the values within half a step of it.
        borders = step * (np.arange(len(total) + 1) - 0.5)
        is_new = (borders > covered) & (borders < step * (steps - 1))
        edges.append(lowest + borders[is_new])
        survival.append(np.append(np.cumsum(total[::-1])[::-1], 0)[is_new])
        covered, window = step * (steps - 1), min(window * _WINDOW_GROWTH + step, highest - lowest)
        steps = usual_steps
    at_least = np.concatenate(survival)
    top = sum(count * table.high for table, count in items.items())  # A crowd would find any sum rounded past it.
    return Table.of_survival(np.concatenate(edges).clip(max=top), np.where(at_least > rarest, at_least, 0))


def _floor(table: Table, items: Counter[Table]) -> float:
    """The value to which this item's lowest values are rounded up. They matter only if others make up for them."""
    others = items - Counter([table])

    def made_up(values: Floats) -> Floats:
        """A bound on the probability that the other items' sum is over minus each value."""
        probabilities = sum(count * other.above(-values / others.total()) for other, count in others.items())
        return np.asarray(np.minimum(probabilities, 1))

    quantile, decile = table.exceeded(np.array([1 - _LOWEST_SHARE, 0.9]))
    floors = decile - (decile - quantile) * 0.5 ** np.arange(200)
    below = np.interp(floors, table.edges, np.append(0, np.cumsum(table.probabilities))).clip(0, 1)
    changed_sales = below * made_up(floors)
    return float(floors[changed_sales <= _LOWEST_SHARE * made_up(np.array([decile]))].max(initial=quantile))


def _on_lattice(table: Table, origin: float, step: float, steps: int) -> Floats:
    """The probability of each lattice point, when each value is rounded up or down so as to keep its mean."""
    lattice = origin + step * np.arange(min(np.ceil((table.edges[-1] - origin) / step) + 1, steps) + 1)
    knots = np.union1d(lattice, table.edges[(lattice[0] < table.edges) & (table.edges < lattice[-1])])
    areas = np.diff(knots) * table.above((knots[:-1] + knots[1:]) / 2)
    # The probability of being rounded past a lattice point is the mean of the survival function over the next step.
    rounded_past = np.add.reduceat(areas, np.searchsorted(knots, lattice[:-1])) / np.diff(lattice)
    return -np.diff(rounded_past, prepend=1, append=0)


def _add_draws(total: Floats, draw: Floats, count: int, steps: int, by_fft: bool) -> Floats:
    """Add `count` independent draws to a total, by repeated doubling. Sums past the lattice gather at its end."""

    def added(first: Floats, second: Floats) -> Floats:
        probabilities: Floats = signal.fftconvolve(first, second) if by_fft else np.convolve(first, second)
        return (
            np.append(probabilities[:steps], probabilities[steps:].sum())
            if len(probabilities) > steps
            else probabilities
        )

    while count:
        count, is_odd = divmod(count, 2)
        total = added(total, draw) if is_odd else total
        draw = added(draw, draw) if count else draw
    return total
