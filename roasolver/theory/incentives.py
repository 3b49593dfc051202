"""Bayesian incentive compatibility: no type prefers another type's entry on its class's menu.

    v_t·π_t − q_t  ≥  v_t·π_s − q_s    for all types t and s of a class.

All pairs of types are scanned in blocks, so no types × types matrix is ever held whole.
"""

from collections.abc import Callable, Iterator

import numpy as np

from roasolver.problem.arrays import PADDING, Floats, Ints, blocks, run_starts, scatter
from roasolver.problem.market import Auction, Market, sorted_within_groups

Arcs = tuple[Ints, Ints]
"""Some BIC constraints: the pairs that might lie, and the pairs that they would report."""

Stop = Callable[[], bool] | None
"""Asked between the blocks of a scan, which ends early once it says yes."""

_MOST_NEIGHBOUR_CELLS = 4_000_000
"""Each arc becomes a row with a cell an item, so with many items a type starts with fewer neighbours."""


class ScanStoppedError(Exception):
    """A scan that must be whole was told to stop."""


def favourites(market: Market, auction: Auction, values: Floats, stop: Stop = None) -> tuple[Ints, Floats]:
    """For (classes, types, items) values: the pair that each type would best report, and its utility."""
    choices, utilities = np.empty(values.shape[:2], dtype=np.int64), np.empty(values.shape[:2])
    for where, block in _products(_with_column(values, -1.0), _menus(market, auction)):
        if stop and where != (slice(0, where[0].stop), slice(0, where[1].stop)) and stop():
            raise ScanStoppedError
        choices[where] = block.argmax(axis=-1)
        utilities[where] = np.take_along_axis(block, choices[where][..., None], axis=-1)[..., 0]
    return np.take_along_axis(_members(market), choices, axis=1), utilities


def best_lies(market: Market, auction: Auction, stop: Stop = None) -> tuple[Ints, Floats]:
    """(pairs,): each pair's best report, and the utility that it brings."""
    choices, utilities = favourites(market, auction, market.values[_members(market)], stop)
    return choices[market.members != PADDING], scatter(utilities, market.members, market.pairs)


def tempting_arcs(market: Market, auction: Auction, allowances: Floats, stop: Stop = None) -> Arcs:
    """Of the lies that gain over the liar's allowance, the worst from each pair and the worst to each.

    Gains are divided by the distance between the types, which favours the short arcs that imply the long.
    """
    members = _members(market)
    content = auction.utilities(market) + allowances
    liars = _with_column(_with_column(market.values[members], -1.0), -content[members])
    menus = _with_column(_menus(market, auction), 1.0)
    points = market.values[members] / market.scale
    left, right = _distance_factors(points)

    worst_from, worst_to = np.full(members.shape, PADDING), np.full(members.shape, PADDING)
    record_to = np.zeros(members.shape)
    for (classes, types), gains in _products(liars, menus):
        if stop and stop():
            break
        active = np.flatnonzero((gains.max(axis=-1) > 0).any(axis=0))
        if not len(active):
            continue
        rows = active + types.start
        distances = left[classes, rows] @ right[classes].transpose(0, 2, 1)
        rates = gains[:, active] / np.sqrt(np.maximum(distances, np.finfo(np.float64).eps))
        worst_from[classes, rows] = np.where(rates.max(axis=-1) > 0, rates.argmax(axis=-1), PADDING)
        highest = rates.max(axis=1)
        owner, target = np.nonzero(highest > record_to[classes])
        worst_to[owner + classes.start, target] = rows[rates[owner, :, target].argmax(axis=-1)]
        record_to[classes] = np.maximum(record_to[classes], highest)

    def pairs(choices: Ints) -> tuple[Ints, Ints]:
        found = choices != PADDING
        return members[found], np.take_along_axis(members, choices, axis=1)[found]

    (sources, their_targets), (targets, their_sources) = pairs(worst_from), pairs(worst_to)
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


def neighbour_arcs(market: Market, neighbours: int, stop: Stop = None) -> Arcs:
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
    for where, distances in _products(*_distance_factors(ranks.T[members])):
        if stop and stop():
            break
        nearest[where] = np.argpartition(distances, neighbours, axis=-1)[..., : neighbours + 1]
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


def _products(left: Floats, right: Floats) -> Iterator[tuple[tuple[slice, slice], Floats]]:
    """Class by class, blocks of `left @ rightᵀ` with their (classes, rows of left)."""
    columns = np.ascontiguousarray(right.transpose(0, 2, 1))
    for classes in blocks(len(left), left.shape[1] * right.shape[1]):
        for rows in blocks(left.shape[1], right.shape[1]):
            yield (classes, rows), left[classes, rows] @ columns[classes]


def _distinct(market: Market, sources: Ints, targets: Ints) -> Arcs:
    keys = np.unique((sources * market.pairs + targets)[sources != targets])
    return keys // market.pairs, keys % market.pairs
