"""How likely each entry of a menu for two items is to be taken, as a proved lower bound.

An entry's takers form a convex region. Its polygon starts as the whole range of values, and is cut until every vertex
prefers the entry to all others by more than rounding. Then so does every type inside, however the polygon was found.
Its probability is `∮ S₁ dS₂` by Green's theorem, where `S` is an item's survival function. That is
equation (12) of docs/estimate-proofs.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import BLOCK_CELLS, PADDING, Flags, Floats, Ints, run_starts, sums, sums_after
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.tolerances import PREFERENCE_MARGIN, STEP_ROUNDING
from roasolver.theory import pruning
from roasolver.theory.incentives import best_entries

_MAX_ROUNDS = 40
"""About ten rounds of cuts are usual. A polygon that is not settled after this many counts as empty."""


def least_probabilities(entries: Floats, tables: Sequence[Table], is_symmetric: bool, clock: Clock) -> Floats:
    """(entries,), for (entries, 3) with the prices last. If symmetric, an entry may be taken in either order."""
    # Measuring the values from their medians keeps the margins small for a narrow range far from zero.
    # The menu is the one with these prices. They differ from the given ones by less than the floor's rounding margin.
    origin = np.array([_median(table) for table in tables])
    allocation = entries[:, :2]
    prices = entries[:, 2] - allocation @ origin
    menu = np.column_stack([allocation, prices])
    across = _measured_from(tables[0], origin[0])
    up = _measured_from(tables[1], origin[1])

    left, right = across.edges[[0, -1]]
    bottom, top = up.edges[[0, -1]]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    if is_symmetric:  # The triangle in which the first item is worth more counts twice.
        corners = corners[:3]
    copies = 2 if is_symmetric else 1
    polygons = _Polygons.repeated(corners, len(menu)).settled(menu, clock)

    starts = polygons.vertices
    ends = polygons.vertices[polygons.following()]
    integrals = _least_integrals(starts, ends, across, up, clock)
    return sums(polygons.owner, integrals * copies, len(menu)).clip(0)


def _median(table: Table) -> float:
    half = table.survival[:1] / 2
    return float(table.exceeded(half)[0])


def _measured_from(table: Table, origin: float) -> Table:
    return Table(table.edges - origin, table.probabilities, table.deviations)


@dataclass(frozen=True, eq=False)
class _Polygons:
    """The vertices of all polygons in one list, each polygon's in anticlockwise order."""

    vertices: Floats
    """(vertices, 2)"""
    owner: Ints
    """(vertices,): the entry, in rising order."""
    is_checked: Flags

    @classmethod
    def repeated(cls, corners: Floats, entries: int) -> "_Polygons":
        """The same polygon for each entry."""
        owner = np.repeat(np.arange(entries), len(corners))
        return cls(np.tile(corners, (entries, 1)), owner, np.zeros(len(owner), dtype=bool))

    def following(self) -> Ints:
        """(vertices,): the next vertex of the same polygon."""
        firsts = np.flatnonzero(run_starts(self.owner))
        lasts = np.roll(firsts, -1) - 1
        following = np.arange(1, len(self.owner) + 1)
        following[lasts] = firsts
        return following

    def settled(self, menu: Floats, clock: Clock) -> "_Polygons":
        """Cut the polygons until all their vertices pass the check, and keep only those that do."""
        polygons = self
        for _ in range(_MAX_ROUNDS):
            clock.check()
            unchecked = np.flatnonzero(~polygons.is_checked)
            if not len(unchecked):
                return polygons
            owners = polygons.owner[unchecked]
            rivals = _rivals(polygons.vertices[unchecked], owners, menu)
            passes = rivals == PADDING
            polygons.is_checked[unchecked] = passes
            polygons = polygons._cut_in_turns(owners[~passes], rivals[~passes], menu)
        unsettled = polygons.owner[~polygons.is_checked]
        kept = ~np.isin(polygons.owner, unsettled)
        return _Polygons(polygons.vertices[kept], polygons.owner[kept], polygons.is_checked[kept])

    def _cut_in_turns(self, owners: Ints, rivals: Ints, menu: Floats) -> "_Polygons":
        """Cut each owner's polygon by each of its rivals. In one turn, a polygon meets at most one."""
        distinct_pairs = np.unique(owners * len(menu) + rivals)
        owners, rivals = np.divmod(distinct_pairs, len(menu))
        owners_first_pairs = np.searchsorted(owners, owners)
        turns = np.arange(len(owners)) - owners_first_pairs
        polygons = self
        for turn in range(turns.max(initial=-1) + 1):
            is_due = turns == turn
            rival = np.full(len(menu), PADDING)
            rival[owners[is_due]] = rivals[is_due]
            polygons = polygons._cut(rival, menu)
        return polygons

    def _cut(self, rival: Ints, menu: Floats) -> "_Polygons":
        """Keep the part of each polygon that prefers its entry to the (entries,) `rival`, by twice the margin."""
        own = menu[self.owner]
        rivals = rival[self.owner]
        gain_over_rival = _utilities(self.vertices, own - menu[rivals])
        lead = gain_over_rival - 2 * _margins(self.vertices, own)
        stays = (lead >= 0) | (rivals == PADDING) | self.is_checked
        lead = np.where(stays, lead.clip(0), lead)

        # A side crosses the cut if just one of its ends stays.
        following = self.following()
        before = np.flatnonzero(stays != stays[following])
        after = following[before]
        # Each end gets its own weight, so that a crossing near one end keeps its digits if the other is very far.
        fall = lead[before] - lead[after]
        weight_before = -lead[after] / fall
        weight_after = lead[before] / fall
        crossings = weight_before[:, None] * self.vertices[before] + weight_after[:, None] * self.vertices[after]

        vertex_places = 2 * np.flatnonzero(stays)
        crossing_places = 2 * before + 1
        order = np.argsort(np.append(vertex_places, crossing_places), kind="stable")
        vertices = np.vstack([self.vertices[stays], crossings])
        owner = np.append(self.owner[stays], self.owner[before])
        is_checked = np.pad(self.is_checked[stays], (0, len(before)))
        return _Polygons(vertices[order], owner[order], is_checked[order])


def _utilities(values: Floats, entries: Floats) -> Floats:
    return values[:, 0] * entries[:, 0] + values[:, 1] * entries[:, 1] - entries[:, 2]


def _margins(values: Floats, entries: Floats) -> Floats:
    sizes: Floats = np.abs(values[:, 0]) + np.abs(values[:, 1]) + np.abs(entries[:, 2])
    return PREFERENCE_MARGIN * sizes


def _rivals(values: Floats, owners: Ints, menu: Floats) -> Ints:
    """For each type, another entry that comes within the margin of its owner's, or `PADDING` if there is none."""
    (best,), _ = best_entries(values[None], menu[None])
    rivals = np.where(best == owners, PADDING, best)
    loyal = np.flatnonzero(best == owners)
    if not len(loyal):
        return rivals

    # These types like their owner's entry best, but perhaps by less than the margin.
    values = values[loyal]
    owners = owners[loyal]
    own = menu[owners]
    thresholds = _utilities(values, own) - _margins(values, own)
    for types, entries in pruning.tiles(values, menu, thresholds):
        utilities = values[types] @ menu[entries, :2].T - menu[entries, 2]
        is_close = utilities >= thresholds[types, None]
        is_other = entries != owners[types, None]
        tempted, tempting = np.nonzero(is_close & is_other)
        rivals[loyal[types[tempted]]] = entries[tempting]
    return rivals


def _least_integrals(starts: Floats, ends: Floats, across: Table, up: Table, clock: Clock) -> Floats:
    """(sides,): `∫ S₁ dS₂` along each side for the tables, less what the true distributions could change."""
    across_change, across_error = _change_and_error(across, starts[:, 0], ends[:, 0])
    up_change, up_error = _change_and_error(up, starts[:, 1], ends[:, 1])
    allowances = across_error * (up_change + 2 * up_error) + up_error * across_change

    # Each side is followed upwards. `S₂` falls on the way, so the integral is negative if the side itself rises.
    is_rising = ends[:, 1] > starts[:, 1]
    signs = np.where(is_rising, -1, 1)
    lows = np.where(is_rising[:, None], starts, ends)
    highs = np.where(is_rising[:, None], ends, starts)

    # It is cut into pieces at the second table's edges, between which that table's density is constant.
    first_edges = np.searchsorted(up.edges, lows[:, 1], side="right") - 1
    last_edges = np.searchsorted(up.edges, highs[:, 1])
    point_counts = np.where(up_change > 0, last_edges - first_edges + 1, 0)

    integrals = -allowances
    for sides in _batches(point_counts):
        clock.check()
        side = np.repeat(sides, point_counts[sides])  # Of each point.
        edge = first_edges[side] + _places_in_runs(point_counts[sides])
        heights = up.edges[edge.clip(0, len(up.probabilities))]
        x, y = _at_heights(lows[side], highs[side], heights)
        means, errors = _mean_survivals(across, x)
        is_piece = np.diff(side) == 0  # From one side's last point to the next one's first, it is not.
        falls = -np.diff(up.above(y)) * is_piece
        side_of_piece = side[1:]
        least_means = signs[side_of_piece] * means - errors
        integrals += sums(side_of_piece, least_means * falls, len(starts))
    return integrals


def _batches(counts: Ints) -> list[Ints]:
    """The numbers of the sides, in runs that have about `BLOCK_CELLS` points each."""
    batch = np.cumsum(counts) // BLOCK_CELLS
    firsts = np.flatnonzero(run_starts(batch))
    return np.split(np.arange(len(counts)), firsts[1:])


def _places_in_runs(lengths: Ints) -> Ints:
    """0, 1, 2, … within each of the runs of these lengths."""
    firsts = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) - np.repeat(firsts, lengths)


def _at_heights(lows: Floats, highs: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The coordinates of the point on each side that is nearest to its height."""
    x0, y0 = lows.T
    x1, y1 = highs.T
    y = heights.clip(y0, y1)
    weight_low = (y1 - y) / (y1 - y0)
    weight_high = (y - y0) / (y1 - y0)
    return weight_low * x0 + weight_high * x1, y


def _change_and_error(table: Table, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """`Δ` and `e`: the table's probability between each two values, and a bound on its survival's error there."""
    changes = np.abs(table.above(starts) - table.above(ends))
    rounding = SUM_ROUNDING * table.survival[:-1]
    cell_errors = np.append(table.deviations + rounding, 0)
    inner_edges = table.edges[1:-1]
    first_cells = np.searchsorted(inner_edges, np.minimum(starts, ends))
    last_cells = np.searchsorted(inner_edges, np.maximum(starts, ends))
    ranges = np.column_stack([first_cells, last_cells + 1])
    order = np.argsort(first_cells)  # `reduceat` also scans from each range's end to the next one's start.
    in_ranges_and_between = np.maximum.reduceat(cell_errors, ranges[order].ravel())
    errors = np.empty(len(starts))
    errors[order] = in_ranges_and_between[::2]
    return changes, errors


def _mean_survivals(table: Table, values: Floats) -> tuple[Floats, Floats]:
    """The mean of the table's survival between each two consecutive values, and a bound on its rounding error."""
    edges = table.edges
    survival = table.survival
    cell = np.searchsorted(edges[1:-1], values)
    at_values = table.above(values)

    cell_areas = np.diff(edges) * (survival[:-1] + survival[1:]) / 2
    to_next_edge = edges[cell + 1] - values
    at_next_edge = survival[cell + 1]
    rest_of_cell = to_next_edge * (at_values + at_next_edge) / 2
    areas_above = sums_after(cell_areas)[cell] + rest_of_cell

    widths = np.diff(values)
    crossed = np.abs(np.diff(cell))  # Where no edge is crossed, the survival is a straight line.
    low = np.minimum(at_values[:-1], at_values[1:])
    high = np.maximum(at_values[:-1], at_values[1:])
    areas_between = -np.diff(areas_above)
    straight_means = (low + high) / 2
    means = np.divide(areas_between, widths, out=straight_means, where=crossed > 0)

    larger_areas = np.maximum(areas_above[:-1], areas_above[1:])
    area_errors = STEP_ROUNDING * (crossed + 2) * larger_areas
    errors = np.divide(area_errors, np.abs(widths), out=np.zeros(len(widths)), where=crossed > 0)
    return means.clip(low, high), np.minimum(errors, high - low)
