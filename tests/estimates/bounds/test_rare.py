"""The ceiling for rare winners is true for any reserves, and closes the brackets that the other ceilings cannot."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from roasolver import Setting, estimate, menu
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.rare import AboveReserves
from roasolver.estimates.values.bidders import trial_classes
from tests.brackets import UNIT, setting_of

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


@pytest.mark.parametrize("reserve", [-1, 0, 0.3, 0.6, 0.9, 0.99, 2])
@pytest.mark.parametrize(("bidders", "reached"), [(1, (12 + 2 * 2**0.5) / 27), (2, 0.893808)])
def test_any_reserves_give_a_true_ceiling(bidders, reached, reserve):
    """For two uniform items, where separate sales are not optimal. A separate implementation reaches 0.893808."""
    (only,) = trial_classes(setting_of([[UNIT] * 2], [bidders]), (bidders,))
    table, _ = only.tables(1e-2, NO_LIMIT, 10_000)
    above = AboveReserves.of([[table]], np.array([float(bidders)]), np.array([2]), np.array([float(reserve)]))
    assert above.ceiling(NO_LIMIT) >= reached


@pytest.mark.parametrize(
    ("bidders", "items", "model"), [(1, 2, "additive"), (1, 2, "grades"), (1, 5, "additive"), (2, 2, "additive")]
)
def test_values_that_are_seldom_positive(bidders, items, model):
    """A price of half the top earns top² / 4 from each bidder and item, up to a share of about top."""
    top = 1e-6
    posted = bidders * items * top**2 / 4
    setting = Setting.from_distributions(stats.uniform(-1, 1 + top), bidders, items=items, points=2, model=model)
    found = estimate(setting, time_limit=None)
    assert found.converged
    assert found.lower_bound <= posted * (1 + 10 * top)
    assert found.upper_bound >= posted * (1 - 10 * top)
    if bidders == 1:
        prices = [entry.price for entry in menu(found) if sum(entry.allocation) == 1]
        assert prices == pytest.approx([top / 2] * items, rel=1e-2)


@pytest.mark.parametrize(("bidders", "items"), [(10**6, 2), (10**12, 2), (10**12, 5)])
def test_a_crowd_with_exponential_values(bidders, items):
    """Separate auctions earn the second-highest values, whose mean is the harmonic number less 1."""
    separate = items * (math.log(bidders) + np.euler_gamma + 0.5 / bidders - 1)
    found = estimate(Setting.from_distributions(stats.expon(), bidders, items=items, points=2), time_limit=None)
    assert found.converged
    assert found.lower_bound <= separate <= found.upper_bound


def test_two_crowds_that_favour_different_items():
    """Every exponential value has the virtual value v − scale, so Myerson's revenue is an integral of one variable."""
    bidders = 10**9
    weak, strong = stats.expon(), stats.expon(scale=1.05)

    def highest_is_above(y):
        return -math.expm1(bidders * (weak.logcdf(y + 1) + strong.logcdf(y + 1.05)))

    separate = 2 * integrate.quad(highest_is_above, 0, 60, points=[15, 20, 25, 30])[0]
    found = estimate(setting_of([[weak, strong], [strong, weak]], [bidders] * 2), time_limit=None)
    assert found.converged
    assert found.lower_bound <= separate <= found.upper_bound
