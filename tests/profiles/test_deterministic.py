"""Auctions without lotteries, against derived values, an enumeration, and a plain program on another solver."""

import itertools
import json
import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest

from roasolver import InputError, Setting, dsic, menu, solve
from roasolver.clock import NO_LIMIT, Clock, TimeLimitError
from roasolver.profiles.deterministic import search
from roasolver.profiles.deterministic.incumbent import DeterministicIncumbent
from roasolver.profiles.deterministic.local_search import LocalSearch
from roasolver.profiles.deterministic.price_tree import PriceTree
from roasolver.profiles.deterministic.starts import without_its_lotteries
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.result import mechanism_of
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import Context
from tests import samples
from tests.profiles.enumeration import check_every_profile
from tests.profiles.plain_deterministic import MODELS, plain_revenue, small_setting

PRICES_ONLY = "items = 2\n[[bidders]]\ncount = 1\ntypes = [[2, 0], [0, 3], [5, 5]]\n"


def sampled(types, items, bidders=1, seed=0, **more):
    return Setting.from_arrays(np.random.default_rng(seed).random((types, items)), None, bidders, **more)


def check_auction(found):
    allocation = check_every_profile(mechanism_of(found), found.revenue, strangers=False)
    assert np.isin(allocation, (0, 1)).all()


def check_against_the_plain_program(setting):
    found, expected = dsic(setting, deterministic=True), plain_revenue(setting)
    assert found.certified
    assert found.revenue == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert found.upper_bound >= expected * (1 - 1e-9)
    check_auction(found)
    dominant = dsic(setting).revenue
    assert found.revenue <= dominant * (1 + 1e-6)
    assert dominant <= solve(setting).revenue


def earned_by(entries, setting):
    """Each type takes its best entry. The prices leave no ties that matter."""
    allocation = np.array([[0.0] * setting.items, *(each.allocation for each in entries)])
    prices = np.array([0.0, *(each.price for each in entries)])
    chosen = (setting.values @ allocation.T - prices).argmax(axis=1)
    profits = prices - allocation @ (setting.costs or np.zeros(setting.items))
    return setting.probabilities[0] @ profits[chosen]


def best_whole_prices(worth):
    """The best revenue from equally likely types. Prices are sums and differences of worths, so they are whole."""
    lists = np.array(list(itertools.product([0], *[range(worth.max() + 2)] * (worth.shape[1] - 1))))
    utilities = worth - lists[:, None]
    is_best = utilities == utilities.max(axis=-1, keepdims=True)
    return (is_best * lists[:, None]).max(axis=-1).mean(axis=1).max()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", samples.seeds(6, 200))
def test_the_revenue_is_that_of_a_plain_program(seed, model):
    check_against_the_plain_program(small_setting(seed, model))


def test_hart_and_renys_lottery_earns_more_than_any_prices():
    setting = Setting.from_iid([1, 2, 4], [1, 3, 2], items=2, bidders=1)
    found = dsic(setting, deterministic=True)
    assert solve(setting).revenue == pytest.approx(61 / 18)
    assert astuple(found) == (pytest.approx(10 / 3), pytest.approx(10 / 3), True)


def test_the_flag_adds_a_column_and_prices_the_bundles(cli, folder):
    (folder / "prices.toml").write_text(PRICES_ONLY)
    best = best_whole_prices(np.array([[0, 2, 0, 2], [0, 0, 3, 3], [0, 5, 5, 10]]))
    record = json.loads(cli("prices.toml", "--deterministic", "--dsic", "--menu", "--json").out)
    assert [record[key] for key in ("revenue", "dsic", "deterministic")] == pytest.approx([37 / 9, 37 / 9, best])
    assert {share for entry in record["menu"] for share in entry["allocation"]} == {0, 1}
    assert sum(entry["price"] * entry["probability"] for entry in record["menu"]) == pytest.approx(best)

    result = cli("prices.toml", "--deterministic", "--menu", "-bf")
    assert (result.code, result.err) == (0, "")
    assert "Menu without lotteries for 1 bidder" in result.out
    assert "As printed it earns a revenue of 4," in result.out
    assert (folder / "prices.toml_solutions.csv").read_text().startswith("n_1,rev,time,deterministic\n")


@pytest.mark.parametrize("seed", samples.seeds(4, 100))
def test_both_kinds_of_branching_find_the_best_whole_prices(seed, monkeypatch):
    values = np.random.default_rng(seed).integers(-2, 10, (14, 2))
    expected = best_whole_prices(values @ np.array([[0, 1, 0, 1], [0, 0, 1, 1]]))
    monkeypatch.setattr(search, "_search_locally", lambda *_: None)  # It would leave them nothing to find.
    for max_tree_bundles in (0, 4):
        monkeypatch.setattr(search, "_MAX_TREE_BUNDLES", max_tree_bundles)
        found = dsic(Setting.from_arrays(values, None, 1), deterministic=True)
        assert astuple(found) == (pytest.approx(expected), pytest.approx(expected), True)


def test_the_trees_bound_holds_wherever_it_is_stopped():
    worth = np.random.default_rng(0).integers(0, 12, (40, 4)) * [0, 1, 1, 1]
    expected, checks = best_whole_prices(worth), []

    def stop_at_every_other_check(_gap):
        checks.append(tree.bound)
        if len(checks) % 2 == 0:
            raise TimeLimitError

    tree = PriceTree(worth.astype(float), np.full(40, 1 / 40), gap=1e-9)
    while not checks or len(checks) % 2 == 0:
        try:
            tree.search(expected / 2, lambda _: expected / 2, Clock(listener=stop_at_every_other_check))
            break
        except TimeLimitError:
            continue
    assert len(checks) > 4
    assert min(checks) >= expected
    assert tree.bound == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
@pytest.mark.parametrize("bidders", [1, 2])
def test_the_unit_of_money_does_not_matter(bidders, unit):
    setting = sampled(5, 2, bidders, seed=3)
    found = dsic(Setting.from_arrays(setting.values * unit, None, bidders), deterministic=True)
    assert found.certified
    assert found.revenue == pytest.approx(plain_revenue(setting) * unit, rel=1e-6, abs=0)


@pytest.mark.parametrize("bidders", [1, 2])
def test_a_hugely_negative_value_is_like_one_that_is_merely_prohibitive(bidders):
    def with_value(value):
        return Setting.from_arrays([[2, value], [0, 3], [5, 5], [4, 1]], None, bidders)

    found = dsic(with_value(-1e12), deterministic=True)
    assert found.certified
    assert found.revenue == pytest.approx(plain_revenue(with_value(-1e3)))


def test_bundles_stated_as_grades_earn_the_same():
    items = sampled(25, 2)
    grades = Setting.from_arrays(items.values @ [[1, 0, 1], [0, 1, 1]], None, 1, model="grades")
    assert dsic(grades, deterministic=True).revenue == pytest.approx(dsic(items, deterministic=True).revenue)


@pytest.mark.parametrize("model", MODELS)
def test_a_surveys_menu_has_whole_bundles_and_earns_the_revenue(model):
    setting = sampled(150, 2, model=model, costs=[0.1, 0])
    found = pickle.loads(pickle.dumps(dsic(setting, deterministic=True)))
    entries = menu(found)
    assert found.certified
    assert {share for each in entries for share in each.allocation} == {0, 1}
    assert len({each.allocation for each in entries}) == len(entries)
    assert earned_by(entries, setting) == pytest.approx(found.revenue, rel=1e-6)


@pytest.mark.parametrize("solver", ["highs", "thesis"])
def test_rounding_keeps_an_optimal_menu_that_has_no_lottery(solver):
    """Each type pays its whole value for its own items, which no other type wants. Items 1 and 9 are alike."""
    values = np.full((3, 9), -9.0)
    values[0, [0, 3, 8]], values[1, [1, 4]], values[2, [2, 5, 6, 7]] = [2, 1, 2], [3, 4], [1, 2, 3, 5]
    setting = Setting.from_arrays(values, None, 1)
    reduction, bidders = Reducer(setting).apply((1,))
    profiles = Profiles.of(reduction.market, bidders, NO_LIMIT, symmetric=False)
    kept = KeptMechanism.of_solution(solve(setting, solver=solver))
    start = without_its_lotteries(kept, profiles, reduction.orbits.item_order, LocalSearch(profiles), NO_LIMIT)
    assert start.revenue == pytest.approx(23 / 3)


def test_grades_that_tie_are_not_sold_by_a_lottery():
    entries = menu(dsic(Setting.from_arrays([[3, 3]], None, 1, model="grades"), deterministic=True))
    assert [(sorted(each.allocation), each.price) for each in entries] == [([0, 1], pytest.approx(3))]


def test_one_item_needs_no_profiles():
    """The best of 1, 2 and 4 with weights 1, 3 and 2 is a price of 2. A crowd pays 4."""
    setting = Setting.from_arrays([1, 2, 4], [1, 3, 2], [1, 10**9])
    alone, crowd = (dsic(setting, bidders, deterministic=True) for bidders in (1, 10**9))
    assert [alone.revenue, crowd.revenue] == pytest.approx([5 / 3, 4])
    assert [(*each.allocation, round(each.price, 6)) for each in menu(alone)] == [(1, 2), (0, 0)]
    with pytest.raises(InputError, match="only for one buyer"):
        menu(crowd)


@pytest.mark.parametrize(("types", "items", "bidders"), [(12, 2, 2), (40, 3, 1), (20, 9, 1)])
def test_a_stopped_run_has_a_good_auction_and_a_bound(types, items, bidders):
    setting = sampled(types, items, bidders)
    solution = solve(setting)
    found, notes = search.deterministic_of(solution, 1e-6, Clock(0))
    assert (found.certified, notes) == (False, ("the time limit ran out",))
    assert 0.9 * solution.revenue < found.revenue < found.upper_bound <= solution.upper_bound
    check_auction(found)


@pytest.mark.parametrize(
    ("allocation", "prices", "is_kept"),
    [
        ([[1, 0], [0, 1]], [2, 3], True),
        ([[1, 0], [0, 0.5]], [2, 1.5], False),  # A lottery.
        ([[1, 0], [0, 1]], [2, 3 + 1e-9], False),  # A loss.
        ([[1, 1], [0, 1]], [2, 3], False),  # The second type would lie.
    ],
)
def test_only_a_truthful_auction_without_lotteries_is_kept(allocation, prices, is_kept):
    reduction, bidders = Reducer(Setting.from_arrays([[2, 0], [0, 3]], None, 1)).apply((1,))
    profiles = Profiles.of(reduction.market, bidders, NO_LIMIT, symmetric=False)
    incumbent = DeterministicIncumbent(profiles, Context(bidders, 1e-3), bound=2.5)
    incumbent.offer(Mechanism(profiles, np.ravel(allocation).astype(float), np.array(prices, dtype=float)))
    assert incumbent.revenue == (2.5 if is_kept else 0)


@pytest.mark.parametrize(("model", "won"), [("additive", [1, 0, 1, 0]), ("unit-demand", [1, 1, 0, 0])])
def test_an_auction_that_oversells_or_gives_a_bidder_two_items_is_not_kept(model, won):
    reduction, bidders = Reducer(Setting.from_arrays([[3, 2]], None, 2, model=model)).apply((2,))
    profiles = Profiles.of(reduction.market, bidders, NO_LIMIT, symmetric=False)
    incumbent = DeterministicIncumbent(profiles, Context(bidders, 1e-6), bound=5)
    feasible = Mechanism(profiles, np.array([1.0, 0, 0, 1]), np.array([1.0, 0]))
    incumbent.offer(replace(feasible, allocation=np.array(won, dtype=float)))
    assert incumbent.revenue == 0
    incumbent.offer(feasible)
    assert incumbent.revenue == 1


def test_too_many_profiles_are_refused_before_solving(cli, folder):
    with pytest.raises(InputError, match="160,000 type profiles"):
        dsic(samples.grid(20, 2, 2), deterministic=True)
    (folder / "crowd.toml").write_text("items = 2\n[[bidders]]\ncount = 1000000\ntypes = [[1, 2]]\n")
    result = cli("crowd.toml", "--deterministic")
    assert result.code == 1
    assert "without lotteries" in result.err
