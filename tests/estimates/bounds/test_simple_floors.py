"""A floor that comes from a simple auction is just below what that auction earns."""

import numpy as np
import pytest
from scipy import stats

from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.values.bidders import trial_classes
from roasolver.estimates.values.simple import simple_revenues
from tests.brackets import UNIT, setting_of

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

MEANS = np.linspace(2, 3, 12)


def first_bounds(laws, bidders, costs=None):
    """The search has not begun."""
    classes = trial_classes(setting_of([laws], [bidders], costs), (bidders,))
    simple = simple_revenues(classes, NO_LIMIT)
    return SeveralBiddersBounds(classes, simple, 2e-6, NO_LIMIT).interval()


def myerson(law, bidders):
    """For a regular distribution: the second-highest value or the reserve price, whichever is higher."""
    values = np.linspace(max(law.ppf(1e-12), 0), law.isf(1e-12), 400_001)
    above = law.sf(values)
    reserve = np.argmax(values * above)
    two_above = stats.binom.sf(1, bidders, above[reserve:])
    mean_excess = (two_above[1:] + two_above[:-1]) / 2 @ np.diff(values[reserve:])
    return values[reserve] * stats.binom.sf(0, bidders, above[reserve]) + mean_excess


@pytest.mark.parametrize(
    ("laws", "bidders", "costs", "bundle"),
    [
        ([stats.expon()] * 4, 1, None, stats.gamma(4)),
        ([stats.expon()] * 13, 2, None, stats.gamma(13)),
        ([stats.gamma(4)] * 300, 1, None, stats.gamma(1200)),
        ([stats.norm(mean) for mean in MEANS], 2, [0.5] * 12, stats.norm(24, 12**0.5)),
    ],
)
def test_the_bundles_floor_is_just_below_its_revenue(laws, bidders, costs, bundle):
    found = first_bounds(laws, bidders, costs)
    truth = myerson(bundle, bidders)
    assert truth * (1 - 1e-5 * len(laws)) <= found.lower_bound <= truth  # Each item loses a little on the lattice.
    if bidders == 1:
        price = found.menu.entries[-1, -1]
        assert found.lower_bound <= price * bundle.sf(price)


def test_separate_sales_floor_is_just_below_their_revenue():
    assert 3 * 9217 / 11264 * (1 - 1e-5) <= first_bounds([UNIT] * 3, 10).lower_bound <= 3 * 9217 / 11264


def test_separate_prices_are_listed_in_the_settings_order():
    """The costs make bundling unwise, and like items do not stand side by side."""
    wide = stats.uniform(0, 2)
    found = first_bounds([UNIT, wide, UNIT, wide], 1, costs=[0.8, 1.4, 0.8, 1.4])
    entries = found.menu.entries
    singles = entries[entries[:, :-1].sum(axis=1) == 1]
    assert singles[:, -1] @ singles[:, :-1] == pytest.approx([0.1, 0.3, 0.1, 0.3], rel=1e-2)
    assert 0.11 * (1 - 1e-4) <= found.lower_bound <= 0.11
