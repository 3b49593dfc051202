"""The bracket for one item holds Myerson's revenue."""

import math

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting, estimate
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_item import OneItemBounds
from roasolver.estimates.values.bidders import trial_classes
from tests.brackets import UNIT, check_certified, one_buyer
from tests.menu_references import Mixture

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


def test_a_density_of_one_item_with_a_pole():
    """With Pr[value < x] = √x, the price 4/9 earns 4/27."""
    found = estimate(Setting.from_density(lambda x: x**-0.5, [(0, 1)], 1), tolerance=1e-2)
    assert found.lower_bound <= 4 / 27 <= found.upper_bound


def test_rare_high_values_on_one_item():
    law = Mixture([stats.lognorm(0.1), stats.lognorm(0.1, scale=40)], [0.95, 0.05])
    prices = np.linspace(20, 50, 100_001)
    found = estimate(one_buyer(law))
    check_certified(found, 1e-4)
    assert found.lower_bound <= (prices * law.sf(prices)).max() <= found.upper_bound


@pytest.mark.parametrize("cost", [30, 35.8, 36, 50])
def test_a_very_rare_sale_is_bracketed(cost):
    found = estimate(Setting.from_distributions(stats.expon(), 1, costs=[cost]))
    assert found.lower_bound <= math.exp(-cost - 1) <= found.upper_bound <= 1.001 * found.lower_bound


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
@pytest.mark.parametrize(("mean", "weight"), [(1e13, 1e-12), (1e14, 5e-14)])
def test_a_very_rare_high_value_is_bracketed(mean, weight):
    parts = [stats.Normal(mu=1, sigma=0.1), stats.Normal(mu=mean, sigma=mean / 100)]
    found = estimate(Setting.from_distributions(stats.Mixture(parts, weights=[1 - weight, weight]), 1))
    shares = np.linspace(0.9, 1, 1_000_001)
    truth = weight * mean * (shares * stats.norm(1, 0.01).sf(shares)).max()
    assert found.lower_bound <= truth <= found.upper_bound <= 1.001 * found.lower_bound


@pytest.mark.parametrize("power", [0.2, 0.5, 0.7, 0.9, 0.98])
def test_a_density_with_a_pole_is_bracketed(power):
    """The chance of a value over p is (1 − p)^a, so the best price is 1 / (1 + a)."""
    found = estimate(Setting.from_density(lambda x: (1 - x) ** -power, [(0, 1)], 1), time_limit=1)
    a = 1 - power
    assert found.lower_bound <= (a / (1 + a)) ** a / (1 + a) <= found.upper_bound


@pytest.mark.parametrize(("entries", "earned"), [([[1, 0.5]], 1 / 4), ([[2, 1]], 0), ([[1, 0.4], [1, 0.5]], 0)])
def test_only_one_feasible_entry_proves_a_floor(entries, earned):
    bounds = OneItemBounds(trial_classes(one_buyer(UNIT), (1,)))
    bounds.refine(1e-2, 10_000, NO_LIMIT)
    bounds.adopt(ContinuousMenu.of_entries(np.array(entries, dtype=float)))
    assert earned * (1 - 1e-9) <= bounds.interval().lower_bound <= earned
