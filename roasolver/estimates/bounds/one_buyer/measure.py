"""Revenue as the integral of the buyer's utility against a signed measure.

A menu gives the buyer a convex utility `u`, and earns `∫ (v·∇u − u) dF`. For `m` independent items, integration by
parts (Rochet and Choné, 1998; Daskalakis, Deckelbaum and Tzamos, 2017) turns that into

    Σ_i ∫∫ u dν_i dF_(−i),    where ν_i = −d(v_i f_i) − dF_i / m.

No density is needed. Along item `i`, `u` is a constant plus a sum of ramps `(v − t)⁺`, whose slopes add up to at most
1. Such a ramp earns

    R(t) = t Pr[v > t] + (1 − 1/m) E[(v − t)⁺],

and `ν_i` is the second derivative of `R`. So replacing `R` by a broken line through the table's edges puts `ν_i` on
those edges, and changes no menu's revenue by more than the largest distance between the two curves.

The two formulas are equations (13) and (14) of docs/estimate-proofs.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, sums_after
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.tolerances import TERM_ROUNDING

_STEEP_SHARE = 0.02
_STEEP_FACTOR = 3
"""A slope of `R` is too steep if it is over this factor times the slope that only this share of its rise and fall has.

Only a density with a pole or a spike has such slopes. They would give `ν` huge masses that nearly cancel. Any limit
on the slopes gives true bounds.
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

    @cached_property
    def gap_ends(self) -> Ints:
        """The numbers of the edges at which a gap in the support begins or ends, rising."""
        has_probability = np.diff(self.probability[:, 0]) != 0
        return np.flatnonzero(np.diff(has_probability)) + 1


@dataclass(frozen=True, eq=False)
class Measure:
    """Integrating a utility against it, and adding `allowance`, bounds the true revenue from one side."""

    items: list[ItemMeasure]
    allowance: float
    """For the tables' error, for rounding, and for the values that are left out. It is negative in a lower bound."""


def bounding_measures(tables: Sequence[Table], negligible: float) -> tuple[Measure, Measure]:
    """The measures for lower bounds and for upper bounds. Tails that could pay under `negligible` are cut off."""
    total_value = sum(table.max_mean for table in tables)
    trimmed = [table.without_tails(total_value, negligible) for table in tables]
    kept, left_out = zip(*trimmed, strict=True)
    lower = _measure(kept, side=-1)
    upper = _measure(kept, side=1)
    # A type that is left out pays no less than 0, and no more than its values.
    for_floors = Measure(lower.items, -lower.allowance)
    for_ceilings = Measure(upper.items, upper.allowance + sum(left_out))
    return for_floors, for_ceilings


def _measure(tables: Sequence[Table], side: int) -> Measure:
    """`side` is 1 for a curve above `R`, and −1 for one below."""
    items = [_item_measure(table, len(tables), side) for table in tables]
    # Spreading each cell's probability evenly moves the values by at most this much on average.
    moves = [float(np.diff(table.edges) @ table.deviations) for table in tables]
    allowance = 0.0
    for table, item, move in zip(tables, items, moves, strict=True):
        sizes = np.maximum(np.abs(table.edges[:-1]), np.abs(table.edges[1:]))
        from_deviations = sizes * table.deviations
        from_bending = np.diff(table.edges) * table.probabilities / 4
        curve_error = (from_deviations + from_bending).max() + move
        # Utility has slopes of at most 1, so the other items' moves count once per unit of this item's mass.
        total_mass = item.positive[0, 0] + item.negative[0, 0]
        other_moves = sum(moves) - move
        allowance += curve_error + total_mass * other_moves
    return Measure(items, float(allowance) + _rounding(items))


def _rounding(items: Sequence[ItemMeasure]) -> float:
    """A narrow range far from 0 gives `ν` huge masses, and the integrals against them nearly cancel.

    The terms of a utility, which are the values and a price, are together at most twice the sizes of the values.
    """
    mean_size = 0.0  # At least the sum of all items' mean absolute values.
    for item in items:
        sizes = np.abs(item.edges)
        probabilities = -np.diff(item.probability[:, 0])
        mean_size += float(probabilities @ (sizes[:-1] + sizes[1:]))
    term_sizes = 0.0
    for item in items:
        masses_above = item.positive[:, 0] + item.negative[:, 0]
        masses = -np.diff(masses_above)
        term_sizes += float(masses @ (np.abs(item.edges) + mean_size))
    return 2 * TERM_ROUNDING * term_sizes


def _item_measure(table: Table, items: int, side: int) -> ItemMeasure:
    """`ν` has a mass at each edge, which is the change of the broken line's slope there."""
    edges = table.edges
    probabilities = table.probabilities
    slopes = _slopes(edges, probabilities, items)
    max_slope = _max_slope(table, slopes)
    excess_slopes = (np.abs(slopes) - max_slope).clip(0)
    excess_change = float(excess_slopes @ np.diff(edges))
    if excess_change:
        # A gentler curve needs room beyond the ends of the support.
        float_spacing = np.spacing(np.abs(edges).max())
        room = max(excess_change / max_slope, 4 * float_spacing)
        edges = np.concatenate([edges[:1] - room, edges, edges[-1:] + room])
        probabilities = np.pad(probabilities, 1)
        steep_slopes = _slopes(edges, probabilities, items)
        slopes = _eased(steep_slopes, np.diff(edges), side, max_slope, excess_change)
    slope_below_support = probabilities.sum() / items
    masses = np.diff(slopes, prepend=slope_below_support, append=0)
    middles = (edges[:-1] + edges[1:]) / 2
    return ItemMeasure(
        edges,
        probability=_totals(probabilities, middles),
        positive=_totals(masses.clip(0), edges),
        negative=_totals((-masses).clip(0), edges),
    )


def _slopes(edges: Floats, probabilities: Floats, items: int) -> Floats:
    """(cells,): the mean over each cell of `R′(t) = Pr[v > t] / m − t f(t)`."""
    mean_survival = sums_after(probabilities) + probabilities / 2
    middles = (edges[:-1] + edges[1:]) / 2
    mean_value_times_density = middles * probabilities / np.diff(edges)
    return mean_survival / items - mean_value_times_density


def _max_slope(table: Table, slopes: Floats) -> float:
    """The steepest slope of `R` that is kept as it is."""
    changes = np.abs(slopes) * np.diff(table.edges)
    steepest_first = np.argsort(-np.abs(slopes))
    change_so_far = np.cumsum(changes[steepest_first])
    place = np.searchsorted(change_so_far, _STEEP_SHARE * changes.sum())
    steep_slope = abs(slopes[steepest_first[place]])
    upper_quartile, lower_quartile = table.exceeded(np.array([0.25, 0.75]))
    usual_size = max(abs(upper_quartile), abs(lower_quartile))
    usual_slope = usual_size / (upper_quartile - lower_quartile)
    limit = min(_STEEP_FACTOR * steep_slope, _MAX_STEEPNESS * usual_slope)
    return float(max(limit, _STEEP_FACTOR))


def _eased(slopes: Floats, widths: Floats, side: int, max_slope: float, max_easing: float) -> Floats:
    """The slopes of a curve that lies above (1) or below (−1) this one, and is nowhere steeper than `max_slope`."""
    forwards = _easing(-side * slopes, widths, max_slope, max_easing)
    backwards = _easing(side * slopes[::-1], widths[::-1], max_slope, max_easing)[::-1]
    distances = np.maximum(forwards, backwards)
    distances[-1] = 0  # Both curves end at 0.
    eased: Floats = slopes + side * np.diff(distances) / widths
    return eased


def _easing(falls: Floats, widths: Floats, max_slope: float, max_easing: float) -> Floats:
    """(cells + 1,): how far a curve with these downward slopes must be raised to fall no faster than `max_slope`."""
    # No lift exceeds `max_easing`, so the clip changes nothing but the rounding of the sum.
    excess_falls = ((falls - max_slope) * widths).clip(-max_easing)
    walk: Floats = np.append(0, np.cumsum(excess_falls))
    return walk - np.minimum.accumulate(walk)


def _totals(masses: Floats, values: Floats) -> Floats:
    """The mass and the first moment from each place upwards. Summing from the top keeps a thin tail's digits."""
    terms = np.column_stack([masses, masses * values])
    from_the_top = np.cumsum(terms[::-1], axis=0)
    return np.pad(from_the_top[::-1], ((0, 1), (0, 0)))


def mass_and_mean(moments: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """From (intervals, 2) masses and first moments. Rounding must not carry a mean out of its interval."""
    masses = moments[:, 0].clip(0)
    means = np.divide(moments[:, 1], masses, out=lows.copy(), where=masses > 0)
    return masses, means.clip(lows, highs)
