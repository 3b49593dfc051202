"""Bayesian incentive compatibility: no type prefers another type's entry on its class's menu.

    v_t·π_t − q_t  ≥  v_t·π_s − q_s    for all types t and s of a class.

Types meet entries in blocks, so no types × types matrix is ever held whole. In a large class most blocks are pruned.
The clock is checked between blocks, so the scan of a small market always finishes.
"""

from collections.abc import Iterator

import numpy as np

from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.arrays import BLOCK_CELLS, PADDING, Floats, Ints, blocks, distinct_rows, run_starts, scatter
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.theory import pruning

Arcs = tuple[Ints, Ints]
"""Some BIC constraints: the pairs that might lie, and the pairs that they would report."""

_FEW_CELLS = 2**21
"""A class with no more types × entries is scanned whole, which is then quicker than pruning."""

_MOST_TREE_ITEMS = 10
"""With more items, a k-d tree visits most of the types anyway."""

_MOST_NEIGHBOUR_CELLS = 4_000_000
"""Each arc becomes a row with a cell an item, so with many items a type starts with fewer neighbours."""


def favourites(market: Market, auction: Auction, values: Floats, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """For (classes, types, items) values: the pair that each type would best report, and its utility."""
    if values.size > BLOCK_CELLS:  # Even setting out the menus takes a while.
        clock.check()
    choices, utilities = best_entries(values, _menus(market, auction), clock)
    return np.take_along_axis(_members(market), choices, axis=1), utilities


def best_entries(values: Floats, menus: Floats, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """`favourites`, as places in (classes, entries, items + 1) menus with the prices last."""
    types = _with_column(values, -1.0)
    choices, utilities = np.zeros(values.shape[:2], dtype=np.int64), np.full(values.shape[:2], -np.inf)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus)):
        if count:
            clock.check()
        _raise_records(
            utilities, choices, (classes, rows), _product(types[classes, rows], menus[classes, columns]), columns
        )
    return choices, utilities


def best_lies(market: Market, auction: Auction, clock: Clock = NO_LIMIT) -> tuple[Ints, Floats]:
    """(pairs,): each pair's best report, and the utility that it brings."""
    choices, utilities = favourites(market, auction, market.values[_members(market)], clock)
    return choices[market.members != PADDING], scatter(utilities, market.members, market.pairs)


def tempting_arcs(
    market: Market, auction: Auction, allowances: Floats, clock: Clock = NO_LIMIT, max_liars: int | None = None
) -> Arcs:
    """Of the lies that gain over the liar's allowance, the worst from each pair and the worst to each.

    Gains are divided by the distance between the types, which favours the short arcs that imply the long.
    Of the pairs whose worst lie is the same report, only the `max_liars` most tempted get their arcs.
    """
    members = _members(market)
    values, menus = market.values[members], _menus(market, auction)
    content = (auction.utilities(market) + allowances)[members]
    liars, entries = _with_column(_with_column(values, -1.0), -content), _with_column(menus, 1.0)
    left, right = _distance_factors(values / market.scale)

    worst_from, worst_to = np.full(members.shape, PADDING), np.full(members.shape, PADDING)
    record_from, record_to = np.zeros(members.shape), np.zeros(members.shape)
    for count, (classes, rows, columns) in enumerate(_tiles(values, menus, content)):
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
        _raise_records(record_from, worst_from, (classes, rows), rates, columns)
        _raise_records(record_to, worst_to, (classes, columns), rates.transpose(0, 2, 1), rows)

    def pairs(choices: Ints) -> tuple[Ints, Ints]:
        found = choices != PADDING
        return members[found], np.take_along_axis(members, choices, axis=1)[found]

    (sources, their_targets), (targets, their_sources) = pairs(worst_from), pairs(worst_to)
    if max_liars is not None:
        order = np.lexsort((-record_from[worst_from != PADDING], their_targets))
        places = np.arange(len(order)) - np.searchsorted(their_targets[order], their_targets[order])
        sources, their_targets = sources[order[places < max_liars]], their_targets[order[places < max_liars]]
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
    neighbours = min(neighbours, max(_MOST_NEIGHBOUR_CELLS // market.values.size, 2))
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
    """`Market.members`, padded with each class's first pair: a repeated menu entry changes nothing."""
    return np.where(market.members == PADDING, market.members[:, :1], market.members)


def _menus(market: Market, auction: Auction) -> Floats:
    """(classes, most types, items + 1): allocations, then the price.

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
    """The classes, types and entries of each block that a scan must look at. See `pruning.tiles`."""
    types, entries = np.arange(values.shape[1]), np.arange(menus.shape[1])
    if len(types) * len(entries) <= _FEW_CELLS:
        for classes in blocks(len(values), len(types) * len(entries)):
            for rows in blocks(len(types), len(entries)):
                yield classes, types[rows], entries
        return
    for each, menu in enumerate(menus):
        # Equal entries tempt alike, but an arc to each has its own length.
        kept = distinct_rows(menu)[0] if floors is None else entries
        for some, columns in pruning.tiles(values[each], menu[kept], None if floors is None else floors[each]):
            yield slice(each, each + 1), some, kept[columns]


def _raise_records(records: Floats, holders: Ints, where: tuple[slice, Ints], block: Floats, names: Ints) -> None:
    """Where a row of the block beats its record, note the new one, and the name of its column."""
    best, old = block.argmax(axis=-1), records[where]
    highest = np.take_along_axis(block, best[..., None], axis=-1)[..., 0]
    holders[where] = np.where(highest > old, names[best], holders[where])
    records[where] = np.maximum(highest, old)


def _nearest(points: Floats, count: int) -> Iterator[tuple[tuple[slice, slice], Ints]]:
    """For blocks of (classes, types, items) points, the places of the `count` nearest in their class."""
    classes, types, items = points.shape
    if types**2 > _FEW_CELLS and items <= _MOST_TREE_ITEMS:
        from scipy.spatial import KDTree

        for each in range(classes):
            tree = KDTree(points[each])
            for rows in blocks(types, count * items):
                yield (slice(each, each + 1), rows), tree.query(points[each, rows], count)[1]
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
