"""`estimate(dsic=True)` and `--dsic`: every setting gets a true bracket and an auction, or a clear refusal."""

import itertools
import json
import math
import pickle
import re
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, Setting, compare, estimate, implement, parse_setting
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser, MatchingAuction
from roasolver.estimates.bounds.dominant.floor import DominantFloor
from roasolver.estimates.result import details_of
from roasolver.estimates.values.bidders import trial_classes
from roasolver.estimates.values.simple import simple_revenues

UNIFORM = stats.uniform()
FLAGS = "estimate", "--items", "2", "--bidders", "2", "--values", "uniform:0,1", "--dsic"

pytestmark = pytest.mark.filterwarnings("ignore::roasolver.InputWarning")


def setting_of(laws, bidders, **options):
    return Setting.from_distributions(laws, list(bidders), points=2, **options)


def check_by_simulation(result, laws, model="additive", costs=0.0, sales=20_000):
    """On plain draws from SciPy, the auction is feasible, earns its floor, and rewards no lie."""
    rng = np.random.default_rng(0)
    seats = [own for own, count in zip(laws, result.multiplicities, strict=True) for _ in range(count)]
    values = np.array([[law.rvs(sales, random_state=rng) for law in own] for own in seats], float).transpose(2, 0, 1)
    auction = details_of(pickle.loads(pickle.dumps(result))).auction

    def outcome(bids):
        winners, payments = auction.sell(bids)
        won = winners[:, None, :] == np.arange(len(seats))[:, None]
        return won, payments, (values[: len(bids)] * won).sum(axis=2) - payments

    won, payments, utilities = outcome(values)
    assert utilities.min() >= -1e-12
    assert not payments[~won.any(axis=2)].any()
    assert {"additive": 0, "unit-demand": won.sum(axis=2).max(), "grades": won.sum(axis=(1, 2)).max()}[model] <= 1
    profits = payments.sum(axis=1) - (won * costs).sum(axis=(1, 2))
    noise = 4 * stats.sem(profits)
    assert result.lower_bound - noise <= profits.mean() <= result.estimate + result.error + noise
    for bidder, spread in itertools.product((0, -1), (0.05, 1)):
        lies = values[:500].copy()
        lies[:, bidder] += rng.normal(0, spread, lies[:, bidder].shape)
        assert (outcome(lies)[2] - utilities[:500])[:, bidder].max() <= 1e-12


def test_two_bidders_and_two_uniform_items_overlap_the_published_bracket():
    laws = [[UNIFORM, UNIFORM]]
    result = estimate(setting_of(laws, [2]), dsic=True, tolerance=3.5e-3)
    assert 0.8743 < result.lower_bound < 0.876514 + 0.002 < result.upper_bound < 0.882352
    assert result.estimate == pytest.approx((result.lower_bound + result.upper_bound) / 2)
    assert (result.converged, result.certified, result.incentives) == (True, False, "dominant")
    assert (result.lower_method, result.upper_method) == ("maximiser", "profiles")
    assert result.upper_bound == min(grid.revenue for grid in result.grids)
    check_by_simulation(result, laws)
    values = np.random.default_rng(0).uniform(size=(100, 2, 2))
    assert np.array_equal(implement(result).sell(values, 0).payments, details_of(result).auction.sell(values)[1])


@pytest.mark.parametrize("model", ["additive", "unit-demand", "grades"])
def test_unequal_classes_with_costs_and_negative_values(model):
    laws, costs = [[stats.norm(1, 1), stats.expon()], [UNIFORM, stats.uniform(1, 1)]], np.array([0.2, 0.5])
    tolerance = 0.3 if model == "grades" else 2e-2
    result = estimate(setting_of(laws, [1, 2], model=model, costs=costs), dsic=True, tolerance=tolerance)
    assert result.converged
    *simple, welfare = astuple(compare(result))
    assert max(simple) * (1 - 1e-5) <= result.lower_bound <= result.upper_bound <= welfare * 1.001
    check_by_simulation(result, laws, model, costs)


def test_vcg_and_the_welfare_for_unit_demand():
    """The best of two matchings is worth 1 + E|x| / 2 = 37/30, for a sum `x` of four values that are U[−1/2, 1/2].

    Each bidder keeps that less its rival's best value, 2/3, so VCG earns 37/30 − 2 (37/30 − 2/3) = 1/10.
    """
    found = compare(estimate(setting_of([[UNIFORM] * 2], [2], model="unit-demand"), dsic=True, tolerance=0.5))
    assert (found.vcg, found.welfare) == pytest.approx((1 / 10, 37 / 30), rel=1e-3)


@pytest.mark.parametrize(
    ("laws", "bidders", "model", "tolerance", "methods"),
    [
        ([[UNIFORM] * 10], [3], "additive", 0.09, ("groups", "bayesian")),
        ([[UNIFORM] * 60], [2], "additive", 0.3, ("bundle", "welfare")),
        ([[UNIFORM, stats.expon()]], [200], "additive", 0.3, ("separate", "welfare")),
        ([[UNIFORM] * 6], [6], "unit-demand", 0.06, ("matching", "bayesian")),
        ([[UNIFORM] * 2], [1500], "unit-demand", 0.4, ("favourite", "welfare")),
    ],
)
def test_large_settings_fall_back(laws, bidders, model, tolerance, methods):
    result = estimate(setting_of(laws, bidders, model=model), dsic=True, tolerance=tolerance)
    assert (result.lower_method, result.upper_method) == methods
    assert result.certified == (result.lower_method in ("separate", "bundle", "favourite"))
    assert result.converged
    check_by_simulation(result, laws, model, sales=1000)


@pytest.mark.parametrize("model", ["additive", "unit-demand"])
def test_with_no_time_the_bracket_is_still_true(model):
    result = estimate(setting_of([[UNIFORM] * 2], [2], model=model), dsic=True, time_limit=1e-9)
    assert 0.5 < result.lower_bound <= {"additive": 0.8765, "unit-demand": 0.714}[model] <= result.upper_bound
    assert not result.converged


@pytest.mark.parametrize(("model", "upper_method"), [("additive", "bayesian"), ("unit-demand", "welfare")])
def test_a_discrete_item_has_a_floor_and_no_ceiling(model, upper_method):
    laws = [[UNIFORM, stats.randint(1, 3)]]
    result = estimate(setting_of(laws, [2], model=model), dsic=True, tolerance=0.25)
    assert (result.upper_bound, result.certified, result.upper_method) == (None, False, upper_method)
    check_by_simulation(result, laws, model)


def test_items_that_are_not_worth_their_costs_earn_nothing():
    result = estimate(setting_of([[UNIFORM] * 2], [2], costs=[2, 2]), dsic=True)
    assert (result.lower_bound, result.upper_bound) == (0, 0)


@pytest.mark.parametrize(("items", "bidders", "truth"), [(1, 2, 5 / 12), (2, 1, (12 + 2 * math.sqrt(2)) / 27)])
def test_one_item_and_one_buyer_have_the_bayesian_answer(items, bidders, truth):
    result = estimate(setting_of([[UNIFORM] * items], [bidders]), dsic=True)
    assert result.lower_bound <= truth <= result.upper_bound
    assert (result.certified, result.incentives, result.lower_method) == (True, "dominant", "bayesian")


@pytest.mark.parametrize(
    ("setting", "dsic", "message"),
    [
        (setting_of([[UNIFORM] * 2], [2], model="unit-demand"), False, "--dsic"),
        (setting_of([[stats.pareto(1)] * 2], [2], model="unit-demand"), True, "finite means"),
        (Setting.from_iid([1, 2], [1, 1], items=2, bidders=2), True, "no value is continuous"),
    ],
)
def test_a_refusal_names_a_remedy(setting, dsic, message):
    with pytest.raises(InputError, match=message):
        estimate(setting, dsic=dsic)


def test_the_floor_takes_no_auction_that_the_model_forbids():
    classes = trial_classes(setting_of([[UNIFORM] * 2], [2], model="unit-demand"), (2,))
    floor = DominantFloor(classes, simple_revenues(classes, NO_LIMIT), NO_LIMIT)
    outcomes, boosts = np.array([[-1, -1], [0, 1]]), np.array([[0, -1.0]])
    lot = AffineMaximiser(np.arange(2), outcomes, boosts, np.ones(2), np.zeros((2, 2)))
    assert floor.try_lot(lot, 6, NO_LIMIT).revenue > 0
    assert floor.try_lot(replace(lot, outcomes=np.array([[-1, -1], [0, 0]])), 6, NO_LIMIT).revenue == 0
    assert floor.try_lot(replace(lot, weights=np.array([1.0, -1.0])), 6, NO_LIMIT).revenue == 0
    with pytest.raises(ValueError, match="only additive"):
        floor.try_groups([np.array([0]), np.array([1])])
    grades = [replace(classes[0], unit_demand=False)]
    floor = DominantFloor(grades, simple_revenues(grades, NO_LIMIT), NO_LIMIT)
    assert floor.try_lot(lot, 6, NO_LIMIT).revenue == 0
    assert floor.try_lot(MatchingAuction(np.arange(2), np.zeros((2, 2))), 6, NO_LIMIT).revenue == 0


@pytest.mark.parametrize(("law", "cost", "price"), [(stats.expon(), 60, 1.0), (stats.norm(), 10, 0.098)])
def test_the_floor_is_true_where_a_cost_leaves_only_a_far_tail(law, cost, price):
    """Sales are so rare that bidders never compete, so each of the four values meets a posted price."""
    classes = trial_classes(setting_of([[law] * 2], [2], costs=[cost] * 2), (2,))
    floor = DominantFloor(classes, simple_revenues(classes, NO_LIMIT), NO_LIMIT)
    outcomes = np.array(list(itertools.product(range(-1, 2), repeat=2)))
    boosts = -price * (outcomes >= 0).sum(axis=1)[None]
    found = floor.try_lot(AffineMaximiser(np.arange(2), outcomes, boosts, np.ones(2), np.zeros((2, 2))), 15, NO_LIMIT)
    assert 0.98 < found.revenue / (4 * price * law.sf(cost + price)) <= 1


def test_the_text_and_the_json_say_the_incentives_and_the_methods(cli):
    text = cli(*FLAGS)
    assert (text.code, text.err) == (0, "")
    for words in ("n = 2: dominant-strategy revenue 0.8", "by an affine maximiser", "over profiles", "is sampled"):
        assert words in text.out
    record = json.loads(cli(*FLAGS, "--json").out)
    keys = "incentives", "lower_method", "upper_method", "certified", "converged"
    assert [record[key] for key in keys] == ["dominant", "maximiser", "profiles", False, True]
    assert 1e-3 < record["error"] / record["estimate"] <= 1e-2


def test_sampled_figures_are_marked_and_rounded(cli, folder):
    (folder / "a.toml").write_text('items = 2\nmodel = "unit-demand"\n[[bidders]]\ncount = 2\nvalues = "uniform:0,1"\n')
    text = cli("estimate", "a.toml", "--dsic", "--compare").out
    assert re.search(r"vcg 0\.1 \(sampled\), welfare 1\.233+ \(sampled\)\n", text)


def test_a_rare_value_that_samples_miss_stays_inside_the_interval():
    """A price of 1e7 earns 10 from the first bidder, and the others pay 10 each unless it buys."""
    small, large = '"uniform:0,0.001"', '"uniform:10,10.1"'
    classes = (
        "types = [[0, 0], [1e7, 0]]\nweights = [1, 1e-6]",
        f"values = [{small}, {large}]",
        f"values = [{large}, {small}]",
    )
    tables = "".join(f"[[bidders]]\ncount = 1\n{each}\n" for each in classes)
    result = estimate(
        parse_setting(f'items = 2\npoints = 2\nmodel = "unit-demand"\n{tables}'), dsic=True, tolerance=0.3
    )
    assert result.estimate + result.error >= 29.9999
    assert not compare(result).welfare < 29.9
