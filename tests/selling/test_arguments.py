import pickle
from fractions import Fraction

import numpy as np
import pytest

from roasolver import DsicRevenue, InputError, Setting, dsic, implement, solve

SETTING = Setting.from_iid([1, 2], [1, 1], items=2, bidders=2)


@pytest.fixture(scope="module")
def rule():
    return implement(solve(SETTING))


def test_one_sale_is_the_first_of_many(rule):
    one, many = rule.sell([[1, 2], [2, 2]], 3), rule.sell([[[1, 2], [2, 2]]], np.random.default_rng(3))
    assert (one.winners.shape, one.payments.shape) == ((2,), (2,))
    assert (one.winners.tolist(), one.payments.tolist()) == (many.winners[0].tolist(), many.payments[0].tolist())


def test_no_sales_are_no_error(rule):
    sale = rule.sell(np.empty((0, 2, 2)), 0)
    assert (sale.winners.shape, sale.payments.shape) == ((0, 2), (0, 2))


@pytest.mark.parametrize("kind", [int, np.uint8, np.float16, np.float32, Fraction])
def test_any_real_numbers_are_bids(rule, kind):
    bids = np.array([[kind(1), kind(2)], [kind(2), kind(1)]])
    assert rule.sell(bids, 0).winners.tolist() == [1, 0]


def test_the_bids_are_left_as_they_were(rule):
    bids = np.array([[[1.0, 2.0], [1.0, 2.0]]])
    rule.sell(bids, 0)
    assert bids.tolist() == [[[1, 2], [1, 2]]]


def test_every_block_of_a_long_run_is_sold(rule, monkeypatch):
    monkeypatch.setattr("roasolver.selling.ex_post._BLOCK_BIDS", 12)
    sale = rule.sell(np.tile([[1, 2], [2, 1]], (10, 1, 1)), 0)
    assert sale.winners.tolist() == [[1, 0]] * 10


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2], r"shape \(sales, 2, 2\), or \(2, 2\) for one sale, not \(2,\)"),
        (np.ones((5, 3, 2)), r"not \(5, 3, 2\): that is 2 bidder\(s\)"),
        (np.ones((1, 1, 2, 2)), "must have the shape"),
        ([[1, 2], [1]], "differ in length"),
        ([[1, 2], [1, np.nan]], r"values\[1, 1\] is nan"),
        ([[[1, 2], [1, 2]], [[1, -np.inf], [1, 2]]], r"values\[1, 0, 1\] is -inf"),
        (np.full((2, 2), np.inf, dtype=np.float32), r"values\[0, 0\] is inf"),
        ([[1, 2], [1e300, 1]], "of size 1e"),
        ([[1, 2], [10**400, 1]], "of size 1e"),
        ([[1, 2], [1, None]], r"values\[1, 1\] is nan"),
        ([["1", "2"], ["1", "2"]], "real numbers"),
        ([[Fraction(1), "2"], [1, 2]], "real numbers"),
        ([[1j, 2], [1, 2]], "real numbers"),
        (np.ma.masked_equal([[1, 2], [0, 2]], 0), "masked"),
    ],
)
def test_bad_values(rule, values, message):
    with pytest.raises(InputError, match=message):
        rule.sell(values, 0)


@pytest.mark.parametrize("rng", [-1, 0.5, "seed"])
def test_a_bad_seed(rule, rng):
    with pytest.raises(InputError, match="rng must be"):
        rule.sell([[1, 2], [1, 2]], rng)


def test_a_rule_with_no_rankings_cannot_run_reports():
    rule = implement(dsic(SETTING))
    assert (rule.items, rule.grades) == ((), None)
    with pytest.raises(InputError, match="call sell instead"):
        rule.run([(0, 0), (0, 0)], 0)


def test_only_the_rankings_have_a_limit():
    rule = implement(solve(Setting.from_iid([1, 2], [1, 1], items=13, bidders=2)))
    with pytest.raises(InputError, match=r"8,192 .* pairs to rank; .* Selling"):
        rule.run([(0, 0), (0, 0)], 0)


def test_results_that_hold_only_figures_say_so():
    with pytest.raises(InputError, match="call dsic again"):
        implement(DsicRevenue(1.0, 1.0, True))


def test_the_rankings_survive_pickling(rule):
    reports = [(0, 3), (0, 3)]
    sales = [rule.run(reports, seed).winners.tolist() for seed in range(10)]
    for each in (rule, implement(solve(SETTING))):
        loaded = pickle.loads(pickle.dumps(each))
        assert [loaded.run(reports, seed).winners.tolist() for seed in range(10)] == sales
