"""A joint density's interval holds the truth, and its floor is under it, wherever in the box the mass lies."""

import math

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, Setting, compare, estimate
from tests import joint_references as known
from tests.samples import THOROUGH, seeds


def check(setting, truth, tolerance=0.2):
    found = estimate(setting, tolerance=tolerance, time_limit=None)
    assert found.reason is None
    assert abs(found.estimate - truth) <= found.error
    assert found.upper_bound is None
    if sum(found.multiplicities) == 1:
        assert 0.9 * truth <= found.lower_bound <= truth
    else:
        assert found.lower_bound is None
    return found


@pytest.mark.parametrize("seed", seeds(quick=2, thorough=40))
def test_derived_answers(seed):
    check(*known.seeded(seed))


def test_five_exponential_items_in_a_wide_box():
    """The bundle is optimal, and its value has a gamma distribution."""
    setting = Setting.from_density(lambda *values: np.exp(-sum(values)), [(0, 20)] * 5, 1, points=2)
    truth = known.best_price_revenue(stats.gamma(5).sf, 10)
    figures = compare(check(setting, truth, tolerance=0.9))
    assert (figures.separate, figures.bundle, figures.welfare) == pytest.approx((5 / math.e, truth, 5), rel=2e-3)


def test_a_rare_narrow_peak_on_a_flat_background():
    """Even steps miss the peak. The mean of each item is that of the mixture."""

    def density(x, y):
        return 0.99 + 0.01 * np.exp(-((x - 0.8) ** 2 + (y - 0.9) ** 2) / 2e-7) / (2e-7 * math.pi)

    found = estimate(Setting.from_density(density, [(0, 1)] * 2, 1, points=2), tolerance=0.9)
    assert compare(found).welfare == pytest.approx(0.99 + 0.01 * 1.7, rel=3e-4)


PEAKS = [((0.13, 0.17), 1e-4), ((0.13, 0.17, 0.11), 1e-3), ((0.13, 0.17, 0.11, 0.15), 3e-3)]


@pytest.mark.parametrize(("centre", "width"), PEAKS if THOROUGH else PEAKS[:1])
def test_a_narrow_peak_that_holds_most_of_the_mass(centre, width):
    """The background alone would give a floor above the welfare."""

    def density(*values):
        distance = sum((value - middle) ** 2 for value, middle in zip(values, centre, strict=True)) / width**2
        return 0.1 + 0.9 * np.exp(-distance / 2) / (2 * math.pi * width**2) ** (len(centre) / 2)

    setting = Setting.from_density(density, [(0, 1)] * len(centre), 1, points=2)
    found = estimate(setting, tolerance=0.9, time_limit=None)
    welfare = 0.1 * len(centre) / 2 + 0.9 * sum(centre)
    assert found.lower_bound < compare(found).welfare == pytest.approx(welfare, rel=2e-3)


SPIKE = stats.norm(0.1234567, 1e-7)
BELOW_SPIKE = np.linspace(SPIKE.ppf(1e-9), SPIKE.mean(), 100_001)


@pytest.mark.parametrize(
    ("density", "high", "truth"),
    [
        (lambda x: np.exp(-x), 1e9, 1 / math.e),
        (lambda x: x < 1, 1e6, 1 / 4),
        (lambda x: (1 - x) ** -0.5, 1, 2 / 27**0.5),
        (
            lambda x: 0.1 + 0.9 * SPIKE.pdf(x),
            1,
            (BELOW_SPIKE * (0.1 * (1 - BELOW_SPIKE) + 0.9 * SPIKE.sf(BELOW_SPIKE))).max(),
        ),
    ],
)
def test_one_item_is_certified_wherever_its_mass_lies(density, high, truth):
    found = estimate(Setting.from_density(density, (0, high), 1))
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= truth <= found.upper_bound


def test_a_grid_finds_a_peak_between_its_steps():
    setting = Setting.from_density(lambda x, y: np.exp(-x - y), [(0, 1e8)] * 2, 1, points=2)
    assert setting.probabilities[0] == pytest.approx([1, 0, 0, 0])


def test_a_density_that_cannot_be_sampled_has_no_floor():
    """Nearly all its mass lies on a curve that is a millionth wide."""

    def density(x, y):
        return 1 / (1e-12 + (y - 0.5 - 0.4 * np.sin(9 * x)) ** 2)

    found = estimate(Setting.from_density(density, [(0, 1)] * 2, 1, points=2), time_limit=2)
    assert (found.lower_bound, found.certified) == (None, False)
    assert "too concentrated to be sampled" in found.reason


def test_a_density_with_no_mass_is_refused():
    with pytest.raises(InputError, match="0 wherever it was evaluated"):
        Setting.from_density(lambda x, y: 0 * x, [(0, 1)] * 2, 1)
