"""Revenue as the integral of the buyer's utility against a signed measure.

A menu gives the buyer a convex utility `u`, and earns `∫ (v·∇u − u) dF`. For `m` independent items, integration by
parts (Rochet and Choné, 1998; Daskalakis, Deckelbaum and Tzamos, 2017) turns that into

    Σ_i ∫∫ u dν_i dF_(−i),    where ν_i = −d(v_i f_i) − dF_i / m.

No density is needed. Along item `i`, `u` is a constant plus a sum of ramps `(v − t)⁺`, whose slopes add up to at most
1. Such a ramp earns

    R(t) = t Pr[v > t] + (1 − 1/m) E[(v − t)⁺],

and `ν_i` is the second derivative of `R`. So replacing `R` by a broken line through the table's edges puts `ν_i` on
those edges, and changes no menu's revenue by more than the largest distance between the two curves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, sums_after
from roasolver.distributions.table import Table

_ROUNDING = 1e-13
"""Covers floating-point error in an integral, as a share of the sum of all its terms' sizes."""

_STEEP_SHARE, _STEEP_FACTOR = 0.02, 3
"""A slope of `R` is too steep if it is over this factor times the slope that only this share of its rise and fall has.

Only a density with a pole or a spike has such slopes. They would give `ν` huge masses that nearly cancel.
"""


_MAX_STEEPNESS = 1_000
"""So is a slope of this many times the one that the quartiles suggest, however much of the fall has it."""


@dataclass(frozen=True, eq=False)
class ItemMeasure:
    """One item's `F` and `ν`. Each table holds the mass and the first moment from each place upwards."""

    edges: Floats
    """(cells + 1,)"""
    probability: Floats
    """(cells + 1, 2), of `F` on the cells."""
    positive: Floats
    """(cells + 2, 2), of the positive part of `ν` on the edges."""
    negative: Floats
    """(cells + 2, 2), of the size of its negative part."""

    @property
    def cells(self) -> int:
        return len(self.edges) - 1


@dataclass(frozen=True, eq=False)
class Measure:
    """Integrating a utility against it, and adding `allowance`, bounds the true revenue from one side."""

    items: list[ItemMeasure]
    allowance: float
    """For the tables' error, for rounding, and for the values that are left out. It is negative in a lower bound."""


def bounding_measures(tables: Sequence[Table], negligible: float) -> tuple[Measure, Measure]:
    """The measures for lower bounds and for upper bounds. Tails that could pay under `negligible` are cut off."""
    total_value = sum(table.max_mean for table in tables)
    kept, left_out = zip(*(table.without_tails(total_value, negligible) for table in tables), strict=True)
    lower, upper = (_measure(kept, side) for side in (-1, 1))
    # A type that is left out pays no less than 0, and no more than its values.
    return Measure(lower.items, -lower.allowance), Measure(upper.items, upper.allowance + sum(left_out))


def _measure(tables: Sequence[Table], side: int) -> Measure:
    """`side` is 1 for a curve above `R`, and −1 for one below."""
    items = [_item_measure(table, len(tables), side) for table in tables]
    # Spreading each cell's probability evenly moves the values by at most this much on average.
    moves = [float(np.diff(table.edges) @ table.deviations) for table in tables]
    allowance = 0.0
    for table, item, move in zip(tables, items, moves, strict=True):
        sizes = np.maximum(np.abs(table.edges[:-1]), np.abs(table.edges[1:]))
        curve_error = (sizes * table.deviations + np.diff(table.edges) * table.probabilities / 4).max() + move
        # Utility has slopes of at most 1, so the other items' moves count once per unit of this item's mass.
        allowance += curve_error + (item.positive[0, 0] + item.negative[0, 0]) * (sum(moves) - move)
    return Measure(items, float(allowance) + _rounding(items))


def _rounding(items: Sequence[ItemMeasure]) -> float:
    """A narrow range far from 0 gives `ν` huge masses, and the integrals against them nearly cancel.

    The terms of a utility, which are the values and a price, are together at most twice the sizes of the values.
    """
    sizes = [np.abs(item.edges) for item in items]
    means = [-np.diff(item.probability[:, 0]) @ (size[:-1] + size[1:]) for item, size in zip(items, sizes, strict=True)]
    masses = [-np.diff(item.positive[:, 0] + item.negative[:, 0]) for item in items]
    return 2 * _ROUNDING * float(sum(mass @ (size + sum(means)) for mass, size in zip(masses, sizes, strict=True)))


def _item_measure(table: Table, items: int, side: int) -> ItemMeasure:
    edges, probabilities = table.edges, table.probabilities
    slopes = _slopes(edges, probabilities, items)
    changes, order = np.abs(slopes) * np.diff(edges), np.argsort(-np.abs(slopes))
    steep = slopes[order[np.searchsorted(np.cumsum(changes[order]), _STEEP_SHARE * changes.sum())]]
    upper_quartile, lower_quartile = table.exceeded(np.array([0.25, 0.75]))
    usual_slope = max(abs(upper_quartile), abs(lower_quartile)) / (upper_quartile - lower_quartile)
    max_slope = max(min(_STEEP_FACTOR * abs(steep), _MAX_STEEPNESS * usual_slope), _STEEP_FACTOR)
    if too_steep := float((np.abs(slopes) - max_slope).clip(0) @ np.diff(edges)):
        # A gentler curve needs room beyond the ends of the support.
        room = max(too_steep / max_slope, 4 * np.spacing(np.abs(edges).max()))
        edges, probabilities = np.concatenate([edges[:1] - room, edges, edges[-1:] + room]), np.pad(probabilities, 1)
        slopes, widths = _slopes(edges, probabilities, items), np.diff(edges)
        forwards = _easing(-side * slopes, widths, max_slope, too_steep)
        backwards = _easing(side * slopes[::-1], widths[::-1], max_slope, too_steep)[::-1]
        slopes += side * np.diff(np.append(np.maximum(forwards, backwards)[:-1], 0)) / widths
    masses = np.diff(slopes, prepend=probabilities.sum() / items, append=0)
    probability = _totals(probabilities, (edges[:-1] + edges[1:]) / 2)
    return ItemMeasure(edges, probability, _totals(masses.clip(0), edges), _totals((-masses).clip(0), edges))


def _slopes(edges: Floats, probabilities: Floats, items: int) -> Floats:
    """(cells,): the mean over each cell of `R′(t) = Pr[v > t] / m − t f(t)`."""
    return (sums_after(probabilities) + probabilities / 2) / items - (
        edges[:-1] + edges[1:]
    ) / 2 * probabilities / np.diff(edges)


def _easing(falls: Floats, widths: Floats, max_slope: float, max_easing: float) -> Floats:
    """(cells + 1,): how far a curve with these downward slopes must be raised to fall no faster than `max_slope`."""
    # No lift exceeds `max_easing`, so the clip changes nothing but the rounding of the sum.
    walk: Floats = np.append(0, np.cumsum(((falls - max_slope) * widths).clip(-max_easing)))
    return walk - np.minimum.accumulate(walk)


def _totals(masses: Floats, values: Floats) -> Floats:
    """Summing from the top keeps the digits of a thin upper tail."""
    terms = np.column_stack([masses, masses * values])
    return np.pad(np.cumsum(terms[::-1], axis=0)[::-1], ((0, 1), (0, 0)))


def mass_and_mean(moments: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """From (intervals, 2) masses and first moments. Rounding must not carry a mean out of its interval."""
    masses = moments[:, 0].clip(0)
    return masses, np.divide(moments[:, 1], masses, out=lows.copy(), where=masses > 0).clip(lows, highs)
