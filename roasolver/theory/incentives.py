"""Bayesian incentive compatibility: no type prefers another type's entry on its class's menu.

    v_t·π_t − q_t  ≥  v_t·π_s − q_s    for all types t and s of a class: equation (3) of docs/method.md.

Types are compared with entries in blocks, so no types × types matrix is held whole. A large class skips most blocks.
The clock is checked between blocks, so the scan of a small market always finishes.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import BLOCK_CELLS, PADDING, Flags, Floats, Ints, blocks, distinct_rows, run_starts
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.theory import pruning

Arcs = tuple[Ints, Ints]
"""Some BIC constraints: the pairs that might lie, and the pairs that they would report."""

_MAX_UNPRUNED_CELLS = 2**21
"""A class with at most this many types × entries is scanned whole, which is then quicker than pruning."""

_MAX_TREE_ITEMS = 10
"""With more items, a k-d tree visits most of the types anyway."""

_MAX_NEIGHBOUR_CELLS = 4_000_000
"""This limits the memory of the first rows. Each has one cell per item, so many items mean fewer neighbours."""


def favourites(market: Market, auction: Auction, values: Floats, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """For (classes, types, items) values, return the pair that each type would best report, and its utility."""
    if values.size > BLOCK_CELLS:  # Even setting out the menus takes a while.
        clock.check()
    choices, utilities = best_entries(values, _menus(market, auction), clock)
    return np.take_along_axis(_members(market), choices, axis=1), utilities


def best_entries(values: Floats, menus: Floats, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """Find each type's best entry and its utility, in (classes, entries, items + 1) menus with the prices last."""
    types = _with_column(values, -1.0)  # The product of a type's row and an entry's row is `v·π − q`.
    best = _RunningMaxima(values.shape[:2], floor=-np.inf, label=0)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus)):
        if count:
            clock.check()
        utilities = _product(types[classes, rows], menus[classes, columns])
        best.update((classes, rows), utilities, columns)
    return best.labels, best.maxima


def best_lies(market: Market, auction: Auction, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """(pairs,): each pair's best report, and the utility that it brings."""
    values = market.values[_members(market)]
    reports, utilities = favourites(market, auction, values, clock)
    is_pair = market.members != PADDING
    return reports[is_pair], utilities[is_pair]


def tempting_arcs(
    market: Market, auction: Auction, allowances: Floats, clock: Clock = NO_LIMIT, max_liars: int | None = None
) -> Arcs:
    """Among the lies that gain more than the liar's allowance, find the worst from each pair and the worst to each.

    Gains are divided by the distance between the types, which favours the short arcs that imply the long.
    Of the pairs whose worst lie is the same report, only the `max_liars` most tempted get their arcs.
    """
    members = _members(market)
    worst_from, worst_to = _worst_lies(market, auction, allowances, clock)

    def pairs(worst: _RunningMaxima) -> tuple[Ints, Ints]:
        partners = np.take_along_axis(members, worst.labels, axis=1)
        return members[worst.found], partners[worst.found]

    liars, their_reports = pairs(worst_from)
    reports, their_liars = pairs(worst_to)
    if max_liars is not None:
        rates = worst_from.maxima[worst_from.found]
        order = np.lexsort((-rates, their_reports))
        sorted_reports = their_reports[order]
        first_places = np.searchsorted(sorted_reports, sorted_reports)
        more_tempted = np.arange(len(order)) - first_places
        kept = order[more_tempted < max_liars]
        liars = liars[kept]
        their_reports = their_reports[kept]
    sources = np.append(liars, their_liars)
    targets = np.append(their_reports, reports)
    return _distinct(market, sources, targets)


def all_arcs(market: Market) -> Arcs:
    """Every BIC constraint."""
    members = market.members
    sources, targets = np.broadcast_arrays(members[:, :, None], members[:, None, :])
    joins_pairs = (sources != PADDING) & (targets != PADDING)
    is_arc = joins_pairs & (sources != targets)
    return sources[is_arc], targets[is_arc]


def count_arcs(market: Market) -> int:
    """The number of BIC constraints."""
    types = np.bincount(market.owner)
    arcs = types * (types - 1)
    return int(arcs.sum())


def neighbour_arcs(market: Market, neighbours: int, clock: Clock = NO_LIMIT) -> Arcs:
    """The arcs from each pair to its nearest neighbours.

    Distance is taken between the values' ranks, so that a geometric grid has the neighbours of an even one.
    """
    members = _members(market)
    classes, types = members.shape
    affordable = max(_MAX_NEIGHBOUR_CELLS // market.values.size, 2)
    count = min(neighbours, affordable) + 1  # A type's nearest is itself.
    if count >= types:
        return all_arcs(market)

    points = _ranks(market.values)[members]
    nearest = np.empty((classes, types, count), dtype=np.int64)
    for where, found in _nearest(points, count):
        nearest[where] = found
        clock.check()
    sources = np.repeat(members.ravel(), count)
    targets = np.take_along_axis(members, nearest.reshape(classes, -1), axis=1)
    return _distinct(market, sources, targets.ravel())


class _RunningMaxima:
    """For each class and row, the highest number above `floor` in the blocks so far, and the label of its column."""

    def __init__(self, shape: tuple[int, ...], floor: float, label: int = PADDING) -> None:
        self.maxima: Floats = np.full(shape, floor)
        self.labels: Ints = np.full(shape, label)

    @property
    def found(self) -> Flags:
        found: Flags = self.labels != PADDING
        return found

    def update(self, where: tuple[slice, Ints], block: Floats, labels: Ints) -> None:
        """Take in a block for the classes and rows `where`, with one of the `labels` for each of its columns."""
        best_columns = block.argmax(axis=-1)
        highest = np.take_along_axis(block, best_columns[..., None], axis=-1)[..., 0]
        old = self.maxima[where]
        self.labels[where] = np.where(highest > old, labels[best_columns], self.labels[where])
        self.maxima[where] = np.maximum(highest, old)


def _worst_lies(
    market: Market, auction: Auction, allowances: Floats, clock: Clock
) -> tuple[_RunningMaxima, _RunningMaxima]:
    """For each type, find the lie from it and the lie to it that gain the most over the allowance, per distance."""
    members = _members(market)
    values = market.values[members]
    menus = _menus(market, auction)
    floors = (auction.utilities(market) + allowances)[members]
    # The product of a liar's row and an entry's row is `v·π − q − floor`, the gain beyond the allowance.
    liars = _with_column(_with_column(values, -1.0), -floors)
    entries = _with_column(menus, 1.0)
    left, right = _distance_factors(values / market.scale)

    worst_from = _RunningMaxima(members.shape, floor=0.0)
    worst_to = _RunningMaxima(members.shape, floor=0.0)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus, floors)):
        if count:
            clock.check()
        gains = _product(liars[classes, rows], entries[classes, columns])
        is_tempted = (gains.max(axis=-1) > 0).any(axis=0)
        if not is_tempted.any():
            continue
        rows = rows[is_tempted]
        gains = gains[:, is_tempted]
        is_tempting = (gains.max(axis=1) > 0).any(axis=0)
        columns = columns[is_tempting]
        gains = gains[..., is_tempting]

        squares = _product(left[classes, rows], right[classes, columns])
        distances = np.sqrt(np.maximum(squares, np.finfo(np.float64).eps))
        rates = gains / distances
        worst_from.update((classes, rows), rates, columns)
        worst_to.update((classes, columns), rates.transpose(0, 2, 1), rows)
    return worst_from, worst_to


def _ranks(values: Floats) -> Floats:
    """(pairs, items): each value's rank among the distinct values of its item."""
    by_item = values.T
    order = np.argsort(by_item, axis=-1)
    rising = np.take_along_axis(by_item, order, axis=-1)
    rising_ranks = np.cumsum(run_starts(rising), axis=-1)
    ranks = np.empty(order.shape)
    np.put_along_axis(ranks, order, rising_ranks, axis=-1)
    return ranks.T


def _members(market: Market) -> Ints:
    """Pad `Market.members` with each class's first pair, since a repeated menu entry changes nothing."""
    return np.where(market.members == PADDING, market.members[:, :1], market.members)


def _menus(market: Market, auction: Auction) -> Floats:
    """(classes, max types, items + 1): allocations, then the price.

    A liar can report any reordering of interchangeable items, and does best with the sorted one.
    """
    allocations = auction.allocation[market.variable]
    sorted_allocations = sorted_within_groups(allocations, market.group)
    entries = _with_column(sorted_allocations, auction.prices)
    return entries[_members(market)]


def _with_column(rows: Floats, column: Floats | float) -> Floats:
    """Append a column along the last axis."""
    width = rows.shape[-1]
    wider = np.empty((*rows.shape[:-1], width + 1))
    wider[..., :width] = rows
    wider[..., width] = column
    return wider


def _distance_factors(points: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose products are squared distances: |a − b|² = −2a·b + |a|² + |b|²."""
    squares = (points**2).sum(axis=-1)
    left = _with_column(_with_column(-2 * points, squares), 1.0)
    right = _with_column(_with_column(points, 1.0), squares)
    return left, right


def _product(left: Floats, right: Floats) -> Floats:
    """For each class, the product of every row of `left` with every row of `right`."""
    return left @ np.ascontiguousarray(right.transpose(0, 2, 1))


def _tiles(values: Floats, menus: Floats, floors: Floats | None = None) -> Iterator[tuple[slice, Ints, Ints]]:
    """Yield the classes, types and entries of each block that a scan must look at. See `pruning.tiles`."""
    types = np.arange(values.shape[1])
    entries = np.arange(menus.shape[1])
    cells = len(types) * len(entries)
    if cells <= _MAX_UNPRUNED_CELLS:
        for classes in blocks(len(values), cells):
            for rows in blocks(len(types), len(entries)):
                yield classes, types[rows], entries
        return
    for index, menu in enumerate(menus):
        if floors is None:
            kept, _ = distinct_rows(menu)
            class_floors = None
        else:
            kept = entries  # Equal entries are all kept, because the arcs to them differ in length.
            class_floors = floors[index]
        one_class = slice(index, index + 1)
        for some_types, columns in pruning.tiles(values[index], menu[kept], class_floors):
            yield one_class, some_types, kept[columns]


def _nearest(points: Floats, count: int) -> Iterator[tuple[tuple[slice, slice], Ints]]:
    """Yield blocks of the (classes, types, items) points, with the indices of the `count` nearest in their class."""
    classes, types, items = points.shape
    if types**2 > _MAX_UNPRUNED_CELLS and items <= _MAX_TREE_ITEMS:
        from scipy.spatial import KDTree

        for index in range(classes):
            one_class = slice(index, index + 1)
            tree = KDTree(points[index])
            for rows in blocks(types, count * items):
                _, nearest = tree.query(points[index, rows], count)
                yield (one_class, rows), nearest
        return
    left, right = _distance_factors(points)
    for some_classes in blocks(classes, types**2):
        columns = np.ascontiguousarray(right[some_classes].transpose(0, 2, 1))
        for rows in blocks(types, types // items):
            squares = left[some_classes, rows] @ columns
            nearest_first = np.argpartition(squares, count - 1, axis=-1)
            yield (some_classes, rows), nearest_first[..., :count]


def _distinct(market: Market, sources: Ints, targets: Ints) -> Arcs:
    """The arcs in order, without repeats or loops."""
    keys = sources * market.pairs + targets
    keys = np.sort(keys[sources != targets])
    keys = keys[run_starts(keys)]  # Several times as fast as the hashing of `np.unique`.
    return keys // market.pairs, keys % market.pairs
