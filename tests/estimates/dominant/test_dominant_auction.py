"""Whatever numbers the floor's auctions hold, no lie pays, nobody loses, and a loser pays nothing."""

import itertools
import pickle

import numpy as np
import pytest

from roasolver.distributions.table import Table
from roasolver.estimates.bounds.dominant.auction import (
    AffineMaximiser,
    DominantAuction,
    MatchingAuction,
    MyersonAuction,
)

CLASSES, COSTS, ITEMS = (2, 1), (0.0, 0.25, -0.5), np.arange(3)


def every_outcome(bidders, items):
    return np.array(list(itertools.product(range(-1, bidders), repeat=items)))


def random_maximiser(rng, items, tiers=1):
    outcomes = every_outcome(3, len(items))
    boosts = rng.normal(0, 0.3, (tiers, len(outcomes))) - rng.uniform(1, 2.5, (tiers, 1)) * (outcomes >= 0).sum(axis=1)
    return AffineMaximiser(items, outcomes, boosts, rng.uniform(0.5, 2, 3), rng.normal(0.5, 0.5, (3, len(items))))


def random_myerson(rng, items, sells_favourite=False):
    steps = tuple(np.unique(rng.integers(0, 12, 6)) / 4 for _ in CLASSES)
    scores = tuple(np.cumsum(rng.integers(1, 3, len(each))).astype(float) for each in steps)  # These often tie.
    return MyersonAuction(items, steps, scores, sells_favourite)


LOTS = {
    "maximiser": lambda rng: [random_maximiser(rng, ITEMS)],
    "two tiers": lambda rng: [random_maximiser(rng, ITEMS, tiers=2)],
    "three tiers": lambda rng: [random_maximiser(rng, ITEMS[:2], tiers=3)],
    "groups": lambda rng: [random_maximiser(rng, np.array([2, 0])), random_myerson(rng, np.array([1]))],
    "bundle": lambda rng: [random_myerson(rng, ITEMS)],
    "favourite": lambda rng: [random_myerson(rng, ITEMS, sells_favourite=True)],
    "matching": lambda rng: [MatchingAuction(ITEMS, rng.uniform(0, 1, (3, 3)))],
}


def utilities(auction, values, bids):
    winners, payments = auction.sell(bids)
    won = winners[:, None, :] == np.arange(values.shape[1])[:, None]
    assert not payments[~won.any(axis=2)].any()
    return (values * won).sum(axis=2) - payments


@pytest.mark.parametrize("kind", LOTS)
@pytest.mark.parametrize("seed", range(2))
def test_no_lie_pays_and_nobody_loses(kind, seed):
    rng = np.random.default_rng(seed)
    auction = pickle.loads(pickle.dumps(DominantAuction(CLASSES, COSTS, tuple(LOTS[kind](rng)))))
    values = rng.normal(1, 1, (300, 3, 3))
    values[:100] = np.round(values[:100] * 4) / 4
    truthful = utilities(auction, values, values)
    assert truthful.min() >= -1e-12
    assert truthful.max() > 0.5
    for bidder, spread in itertools.product(range(3), (0.1, 1, 100)):
        bids = values.copy()
        bids[:, bidder] += rng.normal(0, spread, (300, 3))
        assert (utilities(auction, values, bids) - truthful)[:, bidder].max() <= 1e-12


def test_without_boosts_a_maximiser_is_a_second_price_auction_on_each_item():
    values = np.random.default_rng(0).uniform(0, 1, (200, 3, 2))
    lot = AffineMaximiser(np.arange(2), every_outcome(3, 2), np.zeros((1, 16)), np.ones(3), np.zeros((3, 2)))
    winners, payments = DominantAuction((3,), (0.0, 0.0), (lot,)).sell(values)
    assert np.array_equal(winners, values.argmax(axis=1))
    assert payments.sum(axis=1) == pytest.approx(np.sort(values, axis=1)[:, 1].sum(axis=1))


def test_a_matching_auction_is_the_maximiser_over_matchings():
    rng = np.random.default_rng(0)
    values, reserves = rng.uniform(0, 1, (200, 3, 2)), rng.uniform(0, 0.6, (3, 2))
    matchings = np.array([pair for pair in every_outcome(3, 2) if pair[0] != pair[1] or pair[0] < 0])
    boosts = -np.where(matchings >= 0, reserves[matchings, [0, 1]], 0).sum(axis=1)
    listed = AffineMaximiser(np.arange(2), matchings, boosts[None], np.ones(3), np.zeros((3, 2))).sell(values, (3,))
    solved = MatchingAuction(np.arange(2), reserves).sell(values, (3,))
    assert np.array_equal(solved[0], listed[0])
    assert solved[1] == pytest.approx(listed[1])


def test_myersons_auction_on_tables_earns_the_known_revenue_from_a_weak_and_a_strong_bidder():
    """On U[0, 1] and U[0, 2] that is 31/48."""
    tables = [Table(np.linspace(0, high, 1001), np.full(1000, 1e-3), np.zeros(1000)) for high in (1, 2)]
    auction = DominantAuction((1, 1), (0.0,), (MyersonAuction.of(np.arange(1), tables),))
    midpoints = (np.arange(500) + 0.5) / 500
    values = np.stack(np.meshgrid(midpoints, 2 * midpoints), axis=-1).reshape(-1, 2, 1)
    assert auction.sell(values)[1].sum(axis=1).mean() == pytest.approx(31 / 48, abs=1e-3)


def test_a_bundle_sells_to_a_known_buyer_in_whatever_order_its_values_are_added():
    values = np.array([8.2, 7.5, 4.0, 4.9, 4.2, 5.2, 2.3, 7.8])
    sums = [sum(order.tolist()) for order in np.random.default_rng(0).permuted(np.tile(values, (50, 1)), axis=1)]
    assert min(sums) < max(sums)
    lot = MyersonAuction.of(np.arange(8), [Table.of_points(np.array([max(sums)]), np.ones(1))])
    assert lot.steps[0][0] <= min(sums)
    assert lot.sell(values[None, None], (1,))[1] == pytest.approx(44.1)
