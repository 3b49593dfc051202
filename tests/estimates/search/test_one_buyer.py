"""The bracket for one buyer narrows around the truth, and the menu that is printed earns its floor."""

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting, estimate, menu
from tests import continuous_references as known
from tests.brackets import UNIT, as_rows, check_certified, one_buyer
from tests.menu_references import Buyer, searched_menu, seeded_laws
from tests.samples import THOROUGH, seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


@pytest.mark.parametrize(
    ("setting", "low", "high"),
    [
        (one_buyer(UNIT, items=2), (12 + 2 * 2**0.5) / 27, None),
        (one_buyer(stats.uniform(4, 12), stats.uniform(4, 3)), 88 / 9, None),
        (one_buyer(stats.uniform(0.5, 1), stats.uniform(8, 1)), 8.5625, None),
        (one_buyer(stats.expon(scale=0.5), stats.expon()), known.two_exponentials(2, 1), None),
        # These have no closed form. The ends are those of a separate implementation of the same bounds.
        (one_buyer(stats.uniform(1.1, 1), items=2, model="grades"), 1.274947, 1.275092),
        (one_buyer(stats.uniform(1.3, 1), items=2, model="grades"), 1.459596, 1.459700),
        (one_buyer(stats.beta(3, 3), stats.beta(3, 4)), 0.563110, 0.563183),
    ],
)
def test_known_revenues_lie_in_the_bracket(setting, low, high):
    tolerance = 1e-4 if THOROUGH else 5e-4
    found = estimate(setting, tolerance=tolerance, time_limit=None)
    check_certified(found, tolerance)
    assert found.lower_bound <= (high or low)
    assert low <= found.upper_bound


@pytest.mark.parametrize("seed", seeds(quick=6, thorough=100))
def test_the_menu_earns_the_lower_bound_and_no_search_beats_the_upper(seed):
    (laws, costs, grades), tolerance = seeded_laws(seed), 1e-3
    setting = Setting.from_distributions(laws, 1, costs=costs, model="grades" if grades else "additive")
    found, buyer = estimate(setting, tolerance=tolerance, time_limit=None), Buyer(laws, costs, strips=20_000)
    check_certified(found, tolerance)
    entries = [entry for entry in menu(found) if entry.price]
    rows = as_rows(entries)
    assert 0 <= rows[:, :2].min() <= (rows[:, :2].sum(axis=1) if grades else rows[:, :2]).max() <= 1 + 1e-15
    assert found.lower_bound <= buyer.profit(rows) <= found.lower_bound * (1 + tolerance / 10)
    assert [entry.probability for entry in entries] == pytest.approx(buyer.chances(rows), abs=1e-4)
    searched = buyer.profit(searched_menu(laws, costs, grades, np.random.default_rng(seed)))
    assert 0.8 * found.lower_bound <= searched <= found.upper_bound


def test_a_density_with_poles():
    laws = [stats.beta(0.6, 0.6)] * 2
    found, buyer = estimate(one_buyer(*laws), tolerance=1e-2, time_limit=None), Buyer(laws, [0, 0], strips=20_000)
    check_certified(found, 1e-2)
    assert found.lower_bound <= buyer.profit(as_rows(menu(found)))
    assert buyer.profit(searched_menu(laws, [0, 0], False, np.random.default_rng(0))) <= found.upper_bound


def test_a_heavy_tail_with_a_finite_mean():
    """For two values with Pr[value > x] = 1 / x², the bundle is optimal (Hart and Nisan, 2017)."""
    prices = np.linspace(2, 4, 20_001)
    sold = [stats.pareto(2).expect(lambda x, p=p: min(1, (p - x) ** -2) if x < p - 1 else 1) for p in prices[::500]]
    bundle = max(np.polyval(np.polyfit(prices[::500], prices[::500] * sold, 12), prices))
    found = estimate(one_buyer(stats.pareto(2), items=2), tolerance=1e-3, time_limit=None)
    check_certified(found, 1e-3)
    assert found.lower_bound - 1e-5 <= bundle <= found.upper_bound


def test_a_bracket_that_is_stopped_at_once_is_still_true():
    found = estimate(one_buyer(UNIT, items=3), time_limit=1e-3)
    assert (found.certified, found.converged) == (True, False)
    assert found.lower_bound <= known.three_uniform_items() <= found.upper_bound <= 1.501
