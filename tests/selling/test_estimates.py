"""Selling with the auction that earns an estimate's lower bound."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, Setting, estimate, implement
from roasolver.estimates.result import details_of
from tests import samples
from tests.released.saved import VERSION_2
from tests.selling import sales
from tests.selling.sales import SALES

UNIFORM = stats.uniform()


def law(rng):
    low = rng.choice([-0.5, 0, 0, 1])
    families = [stats.uniform(low, 2), stats.expon(low), stats.beta(2, 3, low, 3), stats.norm(1, 0.7)]
    return families[rng.integers(len(families))]


def seeded(seed):
    """In turn: one item, one buyer, two items, three items, one buyer with grades, and a discrete item."""
    rng = np.random.default_rng(seed)
    kind = seed % 6
    items = [1, rng.integers(2, 4), 2, 3, 2, 2][kind]
    trial = [1] if kind in (1, 4, 5) else [[2], [3], [1, 1], [2, 0, 1]][rng.integers(4)]
    laws = [[law(rng)] * items if rng.random() < 0.4 else [law(rng) for _ in range(items)] for _ in trial]
    if kind == 5:
        laws[0][0] = stats.randint(0, 4)
    costs = rng.choice([0, 0, 0.25], items)
    model = "grades" if kind == 4 else "additive"
    return Setting.from_distributions(laws, trial, points=4, model=model, costs=costs), laws


@pytest.mark.filterwarnings("ignore::roasolver.InputWarning")  # The grid is not used.
@pytest.mark.parametrize("seed", samples.seeds(6, 100))
def test_truthful_bids_earn_the_lower_bound(seed):
    setting, laws = seeded(seed)
    found = estimate(setting, tolerance=0.02)
    bids = sales.continuous_bids(laws, found.multiplicities, 5 * SALES, np.random.default_rng(seed))
    sale = sales.sold(found, setting, bids, seed)
    sales.assert_earns(setting, sale, found.lower_bound, found.estimate + found.error)


@pytest.mark.filterwarnings("ignore::roasolver.InputWarning")
@pytest.mark.parametrize("seed", samples.seeds(2, 100))
def test_truthful_bids_earn_the_floor_under_dominant_strategies(seed):
    setting, laws = seeded(6 * seed + (2 if seed % 4 < 3 else [0, 1, 3][seed // 4 % 3]))
    setting = replace(setting, model=["additive", "unit-demand", "grades"][seed % 3])
    found = estimate(setting, tolerance=0.04, time_limit=8, dsic=True)
    bids = sales.continuous_bids(laws, found.multiplicities, 5 * SALES, np.random.default_rng(seed))
    sales.assert_earns(setting, sales.sold(found, setting, bids, seed), found.lower_bound, found.estimate + found.error)


def test_one_uniform_item_is_sold_at_the_second_price_with_a_reserve_of_a_half():
    rule = implement(estimate(Setting.from_distributions(UNIFORM, 2)))
    sale = rule.sell([[[0.9], [0.7]], [[0.2], [0.6]], [[0.4], [0.45]]])
    assert sale.winners.ravel().tolist() == [0, 1, -1]
    assert sale.payments == pytest.approx(np.array([[0.7, 0], [0, 0.5], [0, 0]]), abs=5e-4)


def test_one_buyer_gets_the_published_menu():
    """Manelli and Vincent: each item at 2/3, and both at (4 − √2) / 3."""
    rule = implement(estimate(Setting.from_distributions(UNIFORM, 1, items=2), tolerance=1e-2))
    sale = rule.sell([[[0.1, 0.9]], [[0.6, 0.6]], [[0.3, 0.3]]])
    assert sale.winners.tolist() == [[-1, 0], [0, 0], [-1, -1]]
    assert sale.payments.ravel() == pytest.approx([2 / 3, (4 - np.sqrt(2)) / 3, 0], abs=0.02)


def test_no_bid_gains_by_lying_to_the_menus_of_several_bidders():
    """The rival is truthful, and each report meets the same rivals' bids."""
    found = estimate(Setting.from_distributions(UNIFORM, 2, items=2), tolerance=5e-3)
    rule, rng = implement(found), np.random.default_rng(0)
    reports = rng.random((12, 2))
    bids = rng.random((SALES, 2, 2))
    utilities = []
    for report in reports:
        bids[:, 0] = report
        sale = rule.sell(bids, rng)
        utilities.append(reports @ (sale.winners == 0).mean(axis=0) - sale.payments[:, 0].mean())
    assert (np.max(utilities, axis=0) - np.diag(utilities)).max() < 5 * 0.5 / np.sqrt(SALES)


@pytest.mark.parametrize(
    ("bidders", "items", "law"), [(2, 2, UNIFORM), (2, 8, stats.uniform(1, 1)), (1, 12, stats.lognorm(2))]
)
def test_a_floor_that_a_simple_auction_earns(bidders, items, law):
    """With a tolerance this wide, the first bounds are the answer."""
    setting = Setting.from_distributions(law, bidders, items=items, points=20 if items < 3 else 2)
    found = estimate(setting, tolerance=0.9)
    assert not found.grids
    bids = sales.continuous_bids([[law] * items], [bidders], SALES, np.random.default_rng(0))
    sales.assert_earns(setting, sales.sold(found, setting, bids, 0), found.lower_bound, found.lower_bound)


def test_a_wholly_discrete_estimate_sells_as_its_solution():
    setting = Setting.from_iid([1, 2], [1, 1], items=2, bidders=2)
    bids = sales.finite_bids(setting, (2,), SALES, np.random.default_rng(0))
    sales.assert_earns(setting, sales.sold(estimate(setting), setting, bids, 0), 3.1875, 3.1875)


def test_one_item_with_a_density_of_its_own():
    """The density 2x has the virtual value (3x² − 1) / 2x, so the reserve is 1 / √3."""
    found = estimate(Setting.from_density(lambda x: x, [(0, 1)], 2))
    assert implement(found).sell([[0.9], [0.1]]).payments == pytest.approx([3**-0.5, 0], abs=5e-4)


def test_an_estimate_with_no_lower_bound_says_why_it_has_no_auction():
    found = estimate(Setting.from_distributions(UNIFORM, 2, items=2, model="grades"), tolerance=0.5)
    with pytest.raises(InputError, match=r"no lower bound and no auction, because .* extrapolated from grids\. Solve"):
        implement(found)


WIDE = stats.uniform(0, 2)
SAVED_LAWS = {
    "version_3/one_item_fresh": [[stats.expon()]],
    "version_3/two_items_fresh": [[UNIFORM, UNIFORM]],
    "version_3/costs_fresh": [[WIDE, UNIFORM]],
    "version_3/grades_fresh": [[UNIFORM, UNIFORM]],
    "version_3/discrete_fresh": [[stats.randint(1, 3)] * 2],
    "version_3/partly_discrete_fresh": [[UNIFORM, stats.randint(2, 3)]],
    "version_3/density_fresh": [[UNIFORM, UNIFORM]],  # It is a normal density that is flat to seven digits.
    "version_3/bidders_fresh": [[UNIFORM], [WIDE]],
    "version_4/two_items": [[UNIFORM, UNIFORM]],
    "version_4/classes": [[UNIFORM, WIDE], [WIDE, UNIFORM]],
    "version_4/three_items": [[UNIFORM] * 3],
}


def saved(name):
    return pickle.loads((VERSION_2.parent / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", SAVED_LAWS)
def test_the_estimates_of_earlier_releases_sell(name):
    found = saved(name)
    setting = details_of(found).setting
    bids = sales.continuous_bids(SAVED_LAWS[name], found.multiplicities, SALES, np.random.default_rng(0))
    sales.assert_earns(
        setting, sales.sold(found, setting, bids, 0), found.estimate - found.error, found.estimate + found.error
    )


def test_the_others_say_why_they_cannot():
    with pytest.raises(InputError, match="extrapolated from grids"):
        implement(saved("version_3/bidders_two_items_fresh"))
    with pytest.raises(InputError, match="no auction, because the distribution"):
        implement(saved("version_4/reason"))
    for found in saved("version_2/estimates").values():
        with pytest.raises(InputError, match="call estimate again"):
            implement(found)
    with pytest.raises(InputError, match="call implement again"):
        saved("version_2/costs_results")["rule"].sell([[1, 1], [1, 1]])
