"""The bracket for any additive bidders narrows around the truth."""

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting, estimate, menu
from tests import continuous_references as known
from tests.auction_references import choices
from tests.brackets import UNIT, setting_of
from tests.samples import seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

RARELY_HIGH = stats.rv_histogram(([999, 0, 1], [0, 1, 1000, 1001]), density=False)


@pytest.mark.parametrize("seed", seeds(quick=4, thorough=40))
def test_a_worthless_second_item_leaves_myersons_revenue(seed):
    rng = np.random.default_rng(1000 + seed)
    classes, bidders = known.regular_classes(rng)
    setting = setting_of([[each.law, UNIT] for each in classes], bidders, costs=[0, 1])
    found = estimate(setting, tolerance=1e-3, time_limit=None)
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= known.myerson(classes, bidders) <= found.upper_bound


@pytest.mark.parametrize(
    ("laws", "bidders", "tolerance", "low", "high"),
    [
        ([[UNIT] * 2], [2], 5e-4, 0.893808, 0.893856),
        ([[stats.expon()] * 2], [2], 1e-3, 1.484432, 1.485079),
        ([[UNIT] * 2, [stats.uniform(0, 2), UNIT]], [1, 1], 2e-3, 1.131698, 1.132295),
        ([[UNIT] * 3], [2], 1e-2, 1.39970, 1.40089),
        ([[stats.norm(100, 0.001), stats.uniform(0, 100)]], [1], 1e-4, 124.96, 125.004),
    ],
)
def test_brackets_overlap_those_of_a_separate_implementation(laws, bidders, tolerance, low, high):
    found = estimate(setting_of(laws, bidders), tolerance=tolerance, time_limit=None)
    assert found.converged
    assert found.lower_bound <= high
    assert low <= found.upper_bound


def test_one_buyer_with_four_items_gets_a_short_menu():
    """Giannakopoulos and Koutsoupias (2014) give 1.220."""
    found = estimate(setting_of([[UNIT] * 4], [1]), tolerance=1e-2, time_limit=None)
    assert (found.converged, found.certified) == (True, False)
    assert found.lower_bound <= 1.2205
    assert found.upper_bound >= 1.2195
    entries = np.array([[*entry.allocation, entry.price] for entry in menu(found)])
    assert len(entries) <= 40
    values = stats.qmc.Sobol(4, seed=1).random_base2(17)
    assert found.lower_bound <= choices(values, entries, np.arange(4), np.arange(4))[1].mean()


@pytest.mark.parametrize(
    ("laws", "costs", "truth"),
    [
        ([[UNIT] * 2], [1, 2], 0),
        ([[stats.uniform(-2, 1)] * 2, [UNIT, stats.uniform(-1, 0.5)]], [0, 0], 5 / 12),
        ([[stats.uniform(0, 1e-30), stats.uniform(-1e-30, 1e-30)]], [0, 0], 5e-30 / 12),
        ([[stats.uniform(1e30, 1e30), stats.uniform(-1e30, 1e30)]], [1e30, 0], 5e30 / 12),
    ],
)
def test_worthless_items_and_classes_and_extreme_scales(laws, costs, truth):
    found = estimate(setting_of(laws, [2] * len(laws), costs), tolerance=1e-3, time_limit=None)
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= truth <= found.upper_bound


def test_a_search_that_is_stopped_at_once_is_still_true():
    found = estimate(setting_of([[UNIT] * 2], [2]), time_limit=1e-3)
    assert (found.certified, found.converged) == (True, False)
    assert 0.83 <= found.lower_bound <= 0.893808
    assert 0.893856 <= found.upper_bound <= 1.34


def test_more_unlike_items_than_an_array_has_axes():
    costs = np.arange(34) / 200
    found = estimate(
        Setting.from_distributions(UNIT, 2, items=34, points=1, costs=costs), tolerance=0.19, time_limit=None
    )
    assert found.grids
    assert sum(known.myerson([known.uniform(0, 1)], [2], cost) for cost in costs) <= found.upper_bound


@pytest.mark.parametrize("bidders", [1, 2])
def test_rare_high_values_on_two_items(bidders):
    """A price of 1000 on each item earns nearly all of the welfare that lies above 1."""
    posted = 2 * 1000 * (1 - 0.999**bidders)
    found = estimate(Setting.from_distributions(RARELY_HIGH, bidders, items=2), tolerance=1e-2, time_limit=None)
    assert posted * (1 - 1e-6) <= found.estimate + found.error <= posted * 1.03
    assert found.converged


def test_cells_are_not_spent_on_a_gap():
    """Values of exactly 1000 or 2000 earn 3187.5 (Yao), and values that are all 1 higher earn about 2 more."""
    law = stats.rv_histogram(([1, 0, 1], [1000, 1001, 2000, 2001]), density=False)
    found = estimate(Setting.from_distributions(law, 2, items=2), tolerance=1e-3, time_limit=None)
    assert found.converged
    assert found.estimate - found.error <= 3189.5
    assert found.estimate + found.error >= 3187.5
