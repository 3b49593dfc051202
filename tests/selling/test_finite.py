"""Selling with the results for finitely many types: solutions, and mechanisms over profiles."""

import itertools
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from roasolver import Setting, dsic, implement, solve
from roasolver.selling.matchings import draw_matchings
from roasolver.selling.payments import payments_for
from tests import processes, samples
from tests.selling import sales
from tests.selling.sales import SALES


def seeded(seed):
    """Every model in turn, with unequal classes, negative values, like items and often costs."""
    setting = samples.with_grades_or_costs(seed) if seed % 4 else samples.small(seed)
    return replace(setting, model=MODELS[seed % len(MODELS)])


MODELS = ["additive", "grades", "unit-demand"]
RESULTS = {"bayesian": solve, "dominant": dsic, "deterministic": partial(dsic, deterministic=True)}


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("seed", samples.seeds(9, 100))
def test_truthful_bids_earn_the_revenue(kind, seed):
    setting = seeded(seed)
    result = RESULTS[kind](setting)
    bids = sales.finite_bids(setting, next(setting.trials()), SALES, np.random.default_rng(seed))
    sale = sales.sold(result, setting, bids, seed)
    sales.assert_earns(setting, sale, result.revenue, result.revenue)


@pytest.mark.parametrize("seed", samples.seeds(6, 100))
def test_each_type_wins_and_pays_what_the_solution_says(seed):
    setting = seeded(seed + 100)
    solution = solve(setting, exact=seed % 2 == 0 and setting.model != "unit-demand")
    bids = sales.finite_bids(setting, solution.multiplicities, SALES, np.random.default_rng(seed))
    sale = sales.sold(solution, setting, bids, seed)
    outcomes = np.dstack([sales.won(sale), sale.payments])
    expected = np.dstack([solution.allocation, solution.prices]).astype(float)
    for bidder, its_class in enumerate(np.repeat(np.arange(setting.classes), solution.multiplicities)):
        for number in np.flatnonzero(setting.probabilities[its_class]):
            own = outcomes[(bids[:, bidder] == setting.values[number]).all(axis=1), bidder]
            # An outcome that is too rare to be seen shows no spread.
            margins = 5 * own.std(axis=0) / np.sqrt(len(own)) + 10 * np.abs(setting.values).sum(1).max() / len(own)
            assert (abs(own.mean(axis=0) - expected[its_class, number]) <= margins + 1e-9).all()


def bundles_and_probabilities(allocation, model):
    """Every set of items that a bidder can win, with probabilities that have these (..., items) marginals."""
    items = allocation.shape[-1]
    if model != "additive":
        return np.eye(items + 1, items), np.dstack([allocation, 1 - allocation.sum(axis=-1)])
    bundles = np.array(list(itertools.product((0, 1), repeat=items)))
    return bundles, np.where(bundles, allocation[..., None, :], 1 - allocation[..., None, :]).prod(axis=-1)


def expected_outcomes(rule, setting, bids, monkeypatch):
    """Each bidder's allocation and payment, the latter summed over every set of items that it can win."""
    owed = []

    def record(bids, winners, allocation, prices):
        owed.extend([allocation, prices])
        return np.ones(prices.shape)

    for module in ("menu_auction", "profile_auction"):
        monkeypatch.setattr(f"roasolver.selling.{module}.payments_for", record)
    takes_part = rule.sell(bids, 0).payments
    allocation, prices = owed
    bundles, probabilities = bundles_and_probabilities(allocation, setting.model)
    payments = np.zeros(prices.shape)
    for (number, bundle), bidder in itertools.product(enumerate(bundles), range(bids.shape[1])):
        winners = np.tile(np.where(bundle, bidder, -1), (len(bids), 1))
        payments[:, bidder] += (
            probabilities[:, bidder, number] * payments_for(bids, winners, allocation, prices)[:, bidder]
        )
    return allocation * takes_part[..., None], payments * takes_part


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("seed", sorted({*samples.seeds(6, 100), 48}))  # At 48, a discount for such a bid would pay.
def test_no_lie_pays(kind, seed, monkeypatch):
    """Every type tries every listed type and some bids that are none, against every profile of its rivals."""
    setting, rng = seeded(seed + 200), np.random.default_rng(seed)
    rule = implement(RESULTS[kind](setting))
    classes = np.repeat(np.arange(setting.classes), rule.multiplicities)
    drawn = [np.flatnonzero(setting.probabilities[each]) for each in classes]
    near_types = setting.values[rng.integers(len(setting.values), size=30)] + rng.normal(0, 0.5, (30, setting.items))
    reports = np.vstack([setting.values, near_types, rng.normal(2, 4, (10, setting.items))])
    for bidder in range(len(classes)):
        profiles = np.array(list(itertools.product(*drawn[:bidder], [0], *drawn[bidder + 1 :])))
        bids = np.repeat(setting.values[profiles], len(reports), axis=0)
        bids[:, bidder] = np.tile(reports, (len(profiles), 1))
        allocation, payments = expected_outcomes(rule, setting, bids, monkeypatch)
        utilities = (allocation[:, bidder] @ reports.T - payments[:, bidder, None]).reshape(
            len(profiles), -1, len(reports)
        )
        # In a Bayesian auction these are already means over the rivals, and truth is best for any values at all.
        liars = drawn[bidder] if kind != "bayesian" else np.arange(len(reports))
        truthful = utilities[:, liars, liars]
        assert (utilities[:, :, liars].max(axis=1) - truthful).max() <= 2e-5
        assert truthful.min() >= -1e-12


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("seed", samples.seeds(6, 100))
def test_bids_that_are_no_types_are_never_overcharged(kind, seed):
    setting, rng = seeded(seed + 300), np.random.default_rng(seed)
    bids = sales.finite_bids(setting, next(setting.trials()), 2000, rng)
    bids += rng.normal(0, 2, bids.shape) * rng.integers(2, size=(*bids.shape[:2], 1))
    sales.sold(RESULTS[kind](setting), setting, bids, seed)


@pytest.mark.parametrize("kind", RESULTS)
def test_a_bid_that_is_no_type_takes_its_favourite_offer(kind):
    """The best price for 1, 3 and 4 is 3, and a rival at 1 never wins."""
    rule = implement(RESULTS[kind](Setting.from_arrays([1, 3, 4], None, 2)))
    sale = rule.sell([[[2.9], [1]], [[3.2], [1]], [[50], [1]], [[-5], [1]]], 0)
    assert sale.winners.ravel().tolist() == [-1, 0, 0, -1]
    assert sale.payments[[0, 1, 3], 0] == pytest.approx([0, 3, 0])
    assert 3 - 1e-6 <= sale.payments[2, 0] <= 4


@pytest.mark.parametrize("seed", samples.seeds(6, 100))
def test_a_deterministic_auction_draws_no_lots(seed):
    setting = seeded(seed)
    rule = implement(dsic(setting, deterministic=True))
    bids = sales.finite_bids(setting, rule.multiplicities, 500, np.random.default_rng(seed))
    first, second = rule.sell(bids, 1), rule.sell(bids, 2)
    assert (first.winners == second.winners).all()
    assert (first.payments == second.payments).all()


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("bid", [1e17, 1e100])
def test_a_huge_bid_pays_the_price(kind, bid):
    """One buyer pays 2 for the item, or 3 for both."""
    one_item = implement(RESULTS[kind](Setting.from_iid([1, 2], [1, 3], items=1, bidders=1)))
    assert one_item.sell([[bid]], 0).payments == pytest.approx([2])
    two_items = implement(RESULTS[kind](Setting.from_iid([1, 2], [1, 1], items=2, bidders=1)))
    assert two_items.sell([[bid, bid]], 0).payments == pytest.approx([3])
    assert two_items.sell([[bid, -1]], 0).payments == pytest.approx([3])
    averse = two_items.sell([[bid, -bid / 2]], 0)
    assert (averse.winners.tolist(), averse.payments.tolist()) == ([-1, -1], [0])


def test_a_huge_bid_wins_as_the_highest_type_does():
    """The values 1 and 2 win with probability 3/8 and 7/8, so the higher owes 3/8 + 2 · 4/8, and pays when it wins."""
    rule = implement(solve(Setting.from_arrays([1, 2], [3, 1], 2)))
    bids = np.tile([[1e30], [2]], (1000, 1, 1))
    payments = rule.sell(bids, 0).payments[:, 0]
    assert np.unique(payments) == pytest.approx([0, (3 / 8 + 2 / 2) / (7 / 8)])


def test_a_type_is_known_in_spite_of_rounding():
    """The buyer is indifferent at 0.3, and the sum is a little more. A price at the sum must not turn it away."""
    rule = implement(solve(Setting.from_arrays([0.1, 0.1 + 0.2], None, 1)))
    sale = rule.sell([[0.3]], 0)
    assert (sale.winners.tolist(), sale.payments.tolist()) == ([0], [0.3])


def test_a_negative_cost_pays_only_winners():
    """The seller pays 2 to be rid of the item, which leaves the type −1 a utility though it values nothing."""
    setting = Setting.from_arrays([-2, -1], [9, 1], 2, costs=[-5])
    solution = solve(setting)
    bids = sales.finite_bids(setting, (2,), SALES, np.random.default_rng(0))
    sales.assert_earns(setting, sales.sold(solution, setting, bids, 0), solution.revenue, solution.revenue)


def test_like_items_are_sold_without_listing_their_types():
    """There are 2⁴⁰ types, which no ranking could list."""
    setting = Setting.from_iid([1, 2], [1, 1], items=40, bidders=2)
    solution = solve(setting)
    bids = np.random.default_rng(0).integers(1, 3, (5000, 2, 40))
    sales.assert_earns(setting, sales.sold(solution, setting, bids, 0), solution.revenue, solution.revenue)


@pytest.mark.parametrize("seed", samples.seeds(4, 60))
def test_matchings_have_the_given_probabilities(seed):
    rng = np.random.default_rng(seed)
    bidders, items = rng.integers(1, 6, 2)
    size = max(bidders, items) + seed % 2
    permutations = np.eye(size)[[[rng.permutation(size) for _ in range(4)] for _ in range(2)]]
    tables = np.einsum("k,tkbi->tbi", rng.dirichlet(np.ones(4)), permutations)[:, :bidders, :items]
    winners = draw_matchings(tables, np.arange(2 * SALES) % 2, rng)
    won = winners[:, None, :] == np.arange(bidders)[:, None]
    assert won.sum(axis=2).max() <= 1
    shares = won.reshape(SALES, 2, bidders, items).mean(axis=0)
    assert (abs(shares - tables) <= 5 * np.sqrt(tables * (1 - tables).clip(0) / SALES) + 3 / SALES).all()


@pytest.mark.parametrize("kind", RESULTS)
def test_a_pickled_rule_sells_alike_with_no_solver(kind, tmp_path):
    setting = samples.grid(3, 2, 2)
    rule = implement(RESULTS[kind](setting))
    bids = sales.finite_bids(setting, (2,), 50, np.random.default_rng(0))
    sale = rule.sell(bids, 7)
    (tmp_path / "rule").write_bytes(pickle.dumps((rule, bids, sale)))
    code = f"""
import pickle, sys
sys.modules.update(dict.fromkeys(["highspy", "cplex", "docplex"]))
rule, bids, sale = pickle.load(open({str(tmp_path / "rule")!r}, "rb"))
again = rule.sell(bids, 7)
print((again.winners == sale.winners).all(), (again.payments == sale.payments).all())
"""
    assert processes.script(code).stdout.split() == ["True", "True"]
