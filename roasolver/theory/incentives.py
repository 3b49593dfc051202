"""Bayesian incentive compatibility: no type prefers another type's entry on its class's menu.

    v_t·π_t − q_t  ≥  v_t·π_s − q_s    for all types t and s of a class.

Types are compared with entries in blocks, so no types × types matrix is held whole. A large class skips most blocks.
The clock is checked between blocks, so the scan of a small market always finishes.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.arrays import BLOCK_CELLS, PADDING, Floats, Ints, blocks, distinct_rows, run_starts, scatter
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
    types = _with_column(values, -1.0)
    choices, utilities = np.zeros(values.shape[:2], dtype=np.int64), np.full(values.shape[:2], -np.inf)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus)):
        if count:
            clock.check()
        block = _product(types[classes, rows], menus[classes, columns])
        _update_maxima(utilities, choices, (classes, rows), block, columns)
    return choices, utilities


def best_lies(market: Market, auction: Auction, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """(pairs,): each pair's best report, and the utility that it brings."""
    choices, utilities = favourites(market, auction, market.values[_members(market)], clock)
    return choices[market.members != PADDING], scatter(utilities, market.members, market.pairs)


def tempting_arcs(
    market: Market, auction: Auction, allowances: Floats, clock: Clock = NO_LIMIT, max_liars: int | None = None
) -> Arcs:
    """Among the lies that gain more than the liar's allowance, find the worst from each pair and the worst to each.

    Gains are divided by the distance between the types, which favours the short arcs that imply the long.
    Of the pairs whose worst lie is the same report, only the `max_liars` most tempted get their arcs.
    """
    members = _members(market)
    values, menus = market.values[members], _menus(market, auction)
    floors = (auction.utilities(market) + allowances)[members]
    # The product of a liar's row and an entry's row is `v·π − q − floor`, the gain beyond the allowance.
    liars, entries = _with_column(_with_column(values, -1.0), -floors), _with_column(menus, 1.0)
    left, right = _distance_factors(values / market.scale)

    worst_from, worst_to = np.full(members.shape, PADDING), np.full(members.shape, PADDING)
    rate_from, rate_to = np.zeros(members.shape), np.zeros(members.shape)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus, floors)):
        if count:
            clock.check()
        gains = _product(liars[classes, rows], entries[classes, columns])
        active = (gains.max(axis=-1) > 0).any(axis=0)
        if not active.any():
            continue
        gains = gains[:, active]
        wanted = (gains.max(axis=1) > 0).any(axis=0)
        rows, columns = rows[active], columns[wanted]
        distances = _product(left[classes, rows], right[classes, columns])
        rates = gains[..., wanted] / np.sqrt(np.maximum(distances, np.finfo(np.float64).eps))
        _update_maxima(rate_from, worst_from, (classes, rows), rates, columns)
        _update_maxima(rate_to, worst_to, (classes, columns), rates.transpose(0, 2, 1), rows)

    def pairs(choices: Ints) -> tuple[Ints, Ints]:
        found = choices != PADDING
        return members[found], np.take_along_axis(members, choices, axis=1)[found]

    sources, their_targets = pairs(worst_from)
    targets, their_sources = pairs(worst_to)
    if max_liars is not None:
        order = np.lexsort((-rate_from[worst_from != PADDING], their_targets))
        places = np.arange(len(order)) - np.searchsorted(their_targets[order], their_targets[order])
        kept = order[places < max_liars]
        sources, their_targets = sources[kept], their_targets[kept]
    return _distinct(market, np.append(sources, their_sources), np.append(their_targets, targets))


def all_arcs(market: Market) -> Arcs:
    """Every BIC constraint."""
    sources, targets = np.broadcast_arrays(market.members[:, :, None], market.members[:, None, :])
    real = (sources != targets) & (sources != PADDING) & (targets != PADDING)
    return sources[real], targets[real]


def count_arcs(market: Market) -> int:
    """The number of BIC constraints."""
    sizes = np.bincount(market.owner)
    return int((sizes * (sizes - 1)).sum())


def neighbour_arcs(market: Market, neighbours: int, clock: Clock = NO_LIMIT) -> Arcs:
    """The arcs from each pair to its nearest neighbours.

    Distance is taken between the values' ranks, so that a geometric grid has the neighbours of an even one.
    """
    members = _members(market)
    neighbours = min(neighbours, max(_MAX_NEIGHBOUR_CELLS // market.values.size, 2))
    if neighbours + 1 >= members.shape[1]:
        return all_arcs(market)
    order = np.argsort(market.values.T, axis=-1)
    ranks = np.empty(order.shape)
    steps = np.cumsum(run_starts(np.take_along_axis(market.values.T, order, axis=-1)), axis=-1)
    np.put_along_axis(ranks, order, steps, axis=-1)
    nearest = np.tile(np.arange(members.shape[1])[:, None], (len(members), 1, neighbours + 1))
    for where, found in _nearest(ranks.T[members], neighbours + 1):
        nearest[where] = found
        clock.check()
    targets = np.take_along_axis(members, nearest.reshape(len(members), -1), axis=1)
    return _distinct(market, np.repeat(members.ravel(), neighbours + 1), targets.ravel())


def _members(market: Market) -> Ints:
    """Pad `Market.members` with each class's first pair, since a repeated menu entry changes nothing."""
    return np.where(market.members == PADDING, market.members[:, :1], market.members)


def _menus(market: Market, auction: Auction) -> Floats:
    """(classes, max types, items + 1): allocations, then the price.

    A liar can report any reordering of interchangeable items, and does best with the sorted one.
    """
    allocations = sorted_within_groups(auction.allocation[market.variable], market.group)
    return _with_column(allocations, auction.prices)[_members(market)]


def _with_column(rows: Floats, column: Floats | float) -> Floats:
    return np.concatenate([rows, np.broadcast_to(column, rows.shape[:-1])[..., None]], axis=-1)


def _distance_factors(points: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose products are squared distances: |a − b|² = −2a·b + |a|² + |b|²."""
    squares = (points**2).sum(axis=-1)
    return _with_column(_with_column(-2 * points, squares), 1.0), _with_column(_with_column(points, 1.0), squares)


def _product(left: Floats, right: Floats) -> Floats:
    return left @ np.ascontiguousarray(right.transpose(0, 2, 1))


def _tiles(values: Floats, menus: Floats, floors: Floats | None = None) -> Iterator[tuple[slice, Ints, Ints]]:
    """Yield the classes, types and entries of each block that a scan must look at. See `pruning.tiles`."""
    types, entries = np.arange(values.shape[1]), np.arange(menus.shape[1])
    if len(types) * len(entries) <= _MAX_UNPRUNED_CELLS:
        for classes in blocks(len(values), len(types) * len(entries)):
            for rows in blocks(len(types), len(entries)):
                yield classes, types[rows], entries
        return
    for index, menu in enumerate(menus):
        if floors is None:
            kept, class_floors = distinct_rows(menu)[0], None
        else:  # Equal entries are all kept, because the arcs to them differ in length.
            kept, class_floors = entries, floors[index]
        for some_types, columns in pruning.tiles(values[index], menu[kept], class_floors):
            yield slice(index, index + 1), some_types, kept[columns]


def _update_maxima(maxima: Floats, choices: Ints, where: tuple[slice, Ints], block: Floats, labels: Ints) -> None:
    """Where a row of `block` exceeds its running maximum, store the new maximum and the label of its column."""
    best, old = block.argmax(axis=-1), maxima[where]
    highest = np.take_along_axis(block, best[..., None], axis=-1)[..., 0]
    choices[where] = np.where(highest > old, labels[best], choices[where])
    maxima[where] = np.maximum(highest, old)


def _nearest(points: Floats, count: int) -> Iterator[tuple[tuple[slice, slice], Ints]]:
    """Yield blocks of the (classes, types, items) points, with the indices of the `count` nearest in their class."""
    classes, types, items = points.shape
    if types**2 > _MAX_UNPRUNED_CELLS and items <= _MAX_TREE_ITEMS:
        from scipy.spatial import KDTree

        for index in range(classes):
            tree = KDTree(points[index])
            for rows in blocks(types, count * items):
                yield (slice(index, index + 1), rows), tree.query(points[index, rows], count)[1]
        return
    left, right = _distance_factors(points)
    for some in blocks(classes, types**2):
        columns = np.ascontiguousarray(right[some].transpose(0, 2, 1))
        for rows in blocks(types, types // items):
            yield (some, rows), np.argpartition(left[some, rows] @ columns, count - 1, axis=-1)[..., :count]


def _distinct(market: Market, sources: Ints, targets: Ints) -> Arcs:
    keys = np.sort((sources * market.pairs + targets)[sources != targets])
    keys = keys[run_starts(keys)]  # Several times as fast as the hashing of `np.unique`.
    return keys // market.pairs, keys % market.pairs
