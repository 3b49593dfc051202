"""The pruned scans, held against the whole table of types by types."""

import numpy as np
import pytest

from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.market import Auction, Market
from roasolver.theory import incentives, pruning
from tests import samples

TYPES = 1_600


def drawn(seed):
    """Values of any tail and units, and a menu that is smooth, pooled, pooled but for noise, or arbitrary."""
    rng = np.random.default_rng(seed)
    items, classes, kind = (1, 2, 3, 6)[seed % 4], rng.integers(1, 3), seed // 4 % 4
    levels = rng.random((TYPES, items))
    if rng.random() < 0.5:
        levels = np.ceil(levels * rng.choice([3, 40])) / 41
    values = rng.choice([levels, levels - 0.3, 1e6 + levels, 10 ** (30 * levels)])
    values = values * 10.0 ** (rng.choice([-60, 0, 60]) + rng.choice([0, 4]) * rng.random(items))
    market = Market.of_table(values, np.full((classes, TYPES), 1 / TYPES))
    allocation = [levels, np.round(levels * 2) / 2, np.round(levels), rng.random(levels.shape)][kind]
    # Each item's prices are Myerson's, which make a rising allocation truthful.
    order = np.argsort(values, axis=0)
    rises = np.diff(np.take_along_axis(allocation, order, axis=0), axis=0, prepend=0)
    payments = np.empty_like(values)
    np.put_along_axis(payments, order, np.cumsum(rises * np.take_along_axis(values, order, axis=0), axis=0), axis=0)
    noise = 1 + rng.choice([0, 1e-16, 1e-9, 1e-3]) * rng.normal(size=market.pairs)
    return market, Auction(np.tile(allocation.ravel(), classes), np.tile(payments.sum(axis=1), classes) * noise)


def tables(market, auction):
    """(classes, liars, reports): each utility, and what rounding may cost it."""
    values, allocation = (each.reshape(market.classes, TYPES, -1) for each in (market.values, auction.allocation))
    prices, allocation = auction.prices.reshape(-1, 1, TYPES), allocation.transpose(0, 2, 1)
    return values @ allocation - prices, 4e-15 * (np.abs(values) @ allocation + np.abs(prices))


@pytest.mark.parametrize("seed", samples.seeds(16, 400))
def test_best_lies_are_exact_to_rounding(seed):
    market, auction = drawn(seed)
    reports, found = incentives.best_lies(market, auction)
    utilities, rounding = (each.reshape(-1, TYPES) for each in tables(market, auction))
    chosen = np.arange(market.pairs), reports % TYPES
    assert (market.owner[reports] == market.owner).all()
    assert (np.abs(found - utilities[chosen]) <= rounding[chosen]).all()
    assert (found + rounding[chosen] >= (utilities - rounding).max(axis=1)).all()


@pytest.mark.parametrize("seed", samples.seeds(12, 200))
def test_every_tempted_pair_and_tempting_entry_gets_an_arc(seed):
    market, auction = drawn(seed)
    allowances = 1e-10 * np.abs(market.values).sum(axis=1)
    sources, targets = incentives.tempting_arcs(market, auction, allowances)
    utilities, rounding = tables(market, auction)
    gains = utilities - (auction.utilities(market) + allowances).reshape(-1, TYPES, 1)
    rounding += 4e-5 * allowances.reshape(-1, TYPES, 1)
    assert (gains + rounding).reshape(-1, TYPES)[sources, targets % TYPES].min(initial=1) > 0
    assert set(np.flatnonzero((gains > rounding).any(axis=2))) <= set(sources)
    assert set(np.flatnonzero((gains > rounding).any(axis=1))) <= set(targets)


def test_an_entry_that_tempts_everybody_gets_arcs_from_only_the_most_tempted():
    """Type 0 gets the item free, so type `v` gains `v` by lying, less its allowance of 1/2, over a distance of `v`."""
    market = Market.of_table(np.arange(10.0)[:, None], np.full((1, 10), 0.1))
    auction = Auction(np.eye(10)[0], np.zeros(10))
    sources, targets = incentives.tempting_arcs(market, auction, np.full(10, 0.5), max_liars=3)
    assert (sources.tolist(), targets.tolist()) == ([7, 8, 9], [0, 0, 0])


@pytest.mark.parametrize("items", [1, 2, 3])
def test_a_smooth_menu_is_mostly_pruned(items):
    values = np.random.default_rng(items).random((40_000, items))
    menu = np.column_stack([values, (values**2).sum(axis=1) / 2])
    assert sum(len(types) * len(entries) for types, entries in pruning.tiles(values, menu)) < len(values) ** 2 / 20


@pytest.mark.parametrize("items", [2, 12])
def test_neighbours_are_nearest_in_rank(items):
    values = np.exp(9 * np.random.default_rng(items).random((TYPES, items)))
    sources, targets = incentives.neighbour_arcs(Market.of_table(values, np.full((2, TYPES), 1 / TYPES)), 5)
    ranks = values.argsort(axis=0).argsort(axis=0)
    distances = sum((column[:, None] - column) ** 2 for column in ranks.T)
    assert (sources // TYPES == targets // TYPES).all()
    found = np.sort(distances[sources % TYPES, targets % TYPES].reshape(2, TYPES, 5))
    assert (found == np.sort(distances)[:, 1:6]).all()


def test_every_scan_raises_when_the_time_is_up():
    market, auction = drawn(13)
    with pytest.raises(TimeLimitError):
        incentives.best_lies(market, auction, Clock(0))
    with pytest.raises(TimeLimitError):
        incentives.tempting_arcs(market, auction, np.zeros(market.pairs), Clock(0))
    with pytest.raises(TimeLimitError):
        incentives.neighbour_arcs(market, 100, Clock(0))
