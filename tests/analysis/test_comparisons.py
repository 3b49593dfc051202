import math
from dataclasses import astuple, replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, InputWarning, Setting, compare, estimate, parse_setting, solve
from roasolver.problem.market import Market
from roasolver.theory.myerson import separate_auction
from tests import references, samples


def test_two_bidders_and_two_items_on_one_and_two():
    solution = solve(Setting.from_iid([1, 2], [1, 1], items=2, bidders=2))
    assert (solution.revenue, *astuple(compare(solution))) == pytest.approx((3.1875, 3, 3, 2.5, 3.5))


@pytest.mark.parametrize("make", [samples.small, samples.drawn])
@pytest.mark.parametrize("seed", samples.seeds(25, 300))
def test_comparisons_match_enumeration(make, seed):
    setting = make(seed)
    counts = [min(count, 1 + (len(setting.values) < 15)) for count in next(setting.trials())]
    expected = references.simple_auctions(setting.values, setting.probabilities, counts)
    assert astuple(compare(solve(setting, counts))) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_symmetric_types_are_not_expanded():
    found = compare(solve(Setting.from_iid([1, 2], [1, 1], items=40, bidders=2)))
    assert (found.separate, found.vcg, found.welfare) == pytest.approx((40 * 1.5, 40 * 1.25, 40 * 1.75))


@pytest.mark.parametrize("make", [samples.small, samples.drawn, samples.with_grades_or_costs])
@pytest.mark.parametrize("seed", samples.seeds(15, 300))
def test_a_setting_and_its_fractions_agree_with_its_solution(make, seed):
    """The three share no code that builds a distribution or finds a reserve."""
    setting = make(seed)
    solved, unsolved, exact = compare(solve(setting)), compare(setting), compare(setting, exact=True)
    assert {type(each) for each in astuple(unsolved)} == {float}
    assert {type(each) for each in astuple(exact)} == {Fraction}
    for other in (unsolved, exact):
        assert type(other) is type(solved)
        assert list(map(float, astuple(other))) == pytest.approx(astuple(solved), rel=1e-9, abs=1e-12)
    assert np.array(unsolved.reserves) == pytest.approx(np.array(solved.reserves))
    assert getattr(unsolved, "bundle_reserves", ()) == pytest.approx(getattr(solved, "bundle_reserves", ()))


def test_unit_demand_is_compared_with_no_solve():
    setting = replace(samples.grid(3, 2, 2), model="unit-demand")
    assert astuple(compare(setting)) == pytest.approx(astuple(compare(solve(setting))))
    with pytest.raises(InputError, match="an exact comparison cannot serve several unit-demand bidders"):
        compare(setting, exact=True)


def test_fractions_are_those_of_the_numbers_as_written():
    """One buyer pays 0.3 for each item with probability 2/3, or 0.4 for both with probability 8/9, or 0.6 with 4/9."""
    setting = parse_setting("1 2 1 1 2\n1 1;2\nD1\nD1\n1/3 2/3\n0.1 0.3")
    found = compare(setting, 1, exact=True)
    assert astuple(found) == (Fraction(2, 5), Fraction(16, 45), 0, Fraction(7, 15))
    assert (found.reserves, found.bundle_reserves) == (((Fraction(3, 10),) * 2,), (Fraction(2, 5),))
    assert compare(solve(setting, 1), exact=True) == found
    assert isinstance(compare(solve(setting, 1, exact=True)).separate, float)


@pytest.mark.parametrize("exact", [False, True])
def test_thirty_items_of_nine_values(exact):
    found = compare(Setting.from_iid(range(1, 10), None, items=30, bidders=1), exact=exact)
    ways = [1]
    for _ in range(30):
        ways = np.convolve(np.array(ways, dtype=object), np.ones(9, dtype=object))
    bundle = max(Fraction(price * sum(ways[price - 30 :]), 9**30) for price in range(30, 271))
    expected = (Fraction(30 * 25, 9), bundle, 0, 150)
    assert astuple(found) == (expected if exact else pytest.approx(expected, rel=1e-12))


@pytest.mark.parametrize("bidders", [3, 1, 10_000] if samples.THOROUGH else [3])
def test_a_bundle_with_too_many_values_keeps_five_digits(bidders):
    """On whole numbers its distribution is a plain convolution, which is too long to be kept as it is."""
    rng = np.random.default_rng(bidders)
    supports = np.sort(rng.integers(0, 150_000, (12, 4)))
    distribution = np.ones(1)
    for support in supports:
        distribution = sum(np.pad(distribution, (value, support[-1] - value)) for value in support) / 4
    values = np.flatnonzero(distribution)
    setting = Setting.from_distributions([stats.rv_discrete(values=(each, [0.25] * 4))() for each in supports], bidders)
    with pytest.warns(InputWarning, match="about five digits"):
        found = compare(setting)
    one_item = Market(np.zeros(len(values), int), distribution[values], values[:, None] * 1.0, np.zeros(1, int))
    counts = np.array([float(bidders)])
    assert found.bundle == pytest.approx(separate_auction(one_item, counts).revenue(one_item, counts), rel=1e-5)


def test_what_has_no_exact_comparison_says_so():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="too many for an exact comparison"):
        compare(Setting.from_iid([1, 2], [1, 2], items=2, bidders=10**9), exact=True)
    with pytest.raises(InputError, match="an estimate has no exact comparison"):
        compare(estimate(Setting.from_arrays(rng.random(3), None, 1)), exact=True)


def test_bidders_go_only_with_a_setting():
    setting = parse_setting(samples.EXAMPLE)
    assert compare(setting, 3).welfare == pytest.approx(2 * (4 - 0.4**3))
    with pytest.raises(InputError, match="has 2 trials"):
        compare(setting)
    with pytest.raises(InputError, match="only with a Setting"):
        compare(solve(setting, 2), 3)


def best_price(values, probabilities, cost):
    """The highest of the best posted prices, by trying each."""
    profits = {
        price: (price - cost) * probabilities[values >= price - 1e-12].sum() for price in values[probabilities > 0]
    }
    best = max(profits.values())
    return max(price for price in profits if profits[price] >= best - 1e-12) if best > 1e-12 else math.inf


@pytest.mark.parametrize("make", [samples.drawn, samples.with_grades_or_costs])
@pytest.mark.parametrize("seed", samples.seeds(15, 300))
def test_a_reserve_is_the_best_price_for_one_bidder(make, seed):
    setting = make(seed)
    found, costs = compare(solve(setting)), np.array(setting.costs or [0] * setting.items)
    for number, (probabilities, count) in enumerate(zip(setting.probabilities, next(setting.trials()), strict=True)):
        if not count:
            assert set(found.reserves[number]) == {math.inf}
        elif setting.model == "grades":
            margin = best_price((setting.values - costs).max(axis=1), probabilities, 0)
            assert found.reserves[number] == pytest.approx(margin + costs)
        else:
            prices = [best_price(setting.values[:, item], probabilities, cost) for item, cost in enumerate(costs)]
            assert found.reserves[number] == pytest.approx(prices)
            bundle_price = best_price(setting.values.sum(axis=1), probabilities, costs.sum())
            assert found.bundle_reserves[number] == pytest.approx(bundle_price)


def test_reserves_are_no_fields_but_survive_replace():
    found = compare(Setting.from_arrays([2, 3, 6, 7, 9], None, 2))
    assert (len(astuple(found)), replace(found).reserves, found.bundle_reserves) == (4, ((6,),), (6,))
