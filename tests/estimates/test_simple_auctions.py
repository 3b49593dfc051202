"""The simple auctions' continuous revenues, and the limits that they set on an estimate."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from roasolver import Setting, compare, estimate, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

UNIT = stats.uniform(0, 1)


def simple(setting):
    """A loose tolerance ends the estimate at once, and the simple auctions do not depend on it."""
    return compare(estimate(setting, tolerance=0.99))


def myerson_on_a_grid(values, survival, bidders):
    """For a regular distribution: the second-highest value or the reserve price, whichever is higher."""
    reserve = np.argmax(values * survival)
    two_above = stats.binom.sf(1, bidders, survival[reserve:])
    area = ((two_above[1:] + two_above[:-1]) / 2) @ np.diff(values[reserve:])
    return values[reserve] * stats.binom.sf(0, bidders, survival[reserve]) + area


def uniform_sum_survival(values, items):
    """Irwin and Hall's formula, from the top."""
    terms = [(-1) ** k * math.comb(items, k) * (items - values - k).clip(0) ** items for k in range(items + 1)]
    return (np.sum(terms, axis=0) / math.factorial(items)).clip(0, 1)


@pytest.mark.parametrize(("bidders", "items"), [(1, 2), (2, 2), (3, 10), (5, 10), (10**6, 2)])
def test_uniform_items(bidders, items):
    values = np.linspace(0, items, 200_001)
    assert asdict(simple(Setting.from_distributions(UNIT, bidders, items=items, points=2))) == pytest.approx(
        {
            "separate": items * (bidders - 1 + 0.5**bidders) / (bidders + 1),
            "bundle": myerson_on_a_grid(values, uniform_sum_survival(values, items), bidders),
            "vcg": items * (bidders - 1) / (bidders + 1),
            "welfare": items * bidders / (bidders + 1),
        },
        rel=1e-6,
    )


def test_exponential_items_with_costs():
    """The bundle's value has a gamma distribution, and its cost moves it down."""
    values = np.linspace(0, 40, 400_001)
    found = simple(Setting.from_distributions(stats.expon(), 2, items=3, costs=[0.5] * 3))
    assert found.bundle == pytest.approx(myerson_on_a_grid(values, stats.gamma(3).sf(values + 1.5), 2), rel=1e-6)
    assert found.welfare == pytest.approx(3 * (2 * math.exp(-0.5) - math.exp(-1) / 2), rel=1e-6)


def test_equal_revenue_items_have_an_infinite_welfare(cli):
    """The bundle's revenue is Hart and Nisan's."""
    flags = "estimate --items 2 --bidders 1 --values equal-revenue:1 --tolerance 0.99 --compare"
    found = json.loads(cli(*flags.split(), "--json").out)
    assert (found["separate"], found["vcg"], found["welfare"]) == (pytest.approx(2), 0, None)
    assert found["bundle"] == pytest.approx(2 * (special.lambertw(1 / math.e).real + 1), rel=1e-6)
    text = cli(*flags.split()).out
    assert "separate 2.00000, bundle 2.55693, vcg 0.00000, welfare inf\n" in text
    assert "the error is not certified" in text


def test_grades():
    """The higher of two uniform values has Pr[value < x] = x²."""
    values = np.linspace(0, 1, 200_001)
    found = simple(Setting.from_distributions(UNIT, 3, items=2, model="grades"))
    expected = {"favourite": myerson_on_a_grid(values, 1 - values**2, 3), "vcg": 24 / 35, "welfare": 6 / 7}
    assert asdict(found) == pytest.approx(expected, rel=1e-6)


def test_a_joint_density():
    """On the unit triangle, the sum has Pr[value < x] = x², and one item has Pr[value > x] = (1 − x)²."""
    found = simple(Setting.from_density(lambda x, y: x + y <= 1, [(0, 1)] * 2, 1))
    assert asdict(found) == pytest.approx({"separate": 8 / 27, "bundle": 2 / 27**0.5, "vcg": 0, "welfare": 2 / 3}, 2e-3)


def test_discrete_classes_agree_with_their_listed_types():
    """A continuous class that is never worth selling to changes nothing."""
    discrete = [[stats.binom(3, 0.5), stats.randint(1, 4)], [stats.randint(0, 3), 2]]
    listed = compare(solve(Setting.from_distributions(discrete, [2, 1])))
    beside = simple(Setting.from_distributions([*discrete, [stats.uniform(-2, 1)] * 2], [2, 1, 1]))
    assert asdict(beside) == pytest.approx(asdict(listed), rel=1e-4)


@pytest.mark.parametrize(("law", "lattice"), [(UNIT, 0), (stats.lognorm(3), 3 / 4096), (stats.norm(-1, 1), 0)])
def test_a_coarse_estimate_stays_between_the_simple_auctions_and_the_welfare(law, lattice):
    """Far up a heavy tail, the proof of the bundle's floor may lose a step of its lattice for each item."""
    found = estimate(Setting.from_distributions(law, 2, items=3), tolerance=0.5, time_limit=5)
    limits = compare(found)
    assert found.estimate - found.error >= max(limits.separate, limits.bundle * (1 - lattice)) * (1 - 1e-6)
    assert found.estimate + found.error <= limits.welfare * (1 + 1e-6)


@pytest.mark.parametrize(
    ("law", "mean"), [(stats.pareto(1.05), 21), (stats.fisk(2.2), math.pi / 2.2 / math.sin(math.pi / 2.2))]
)
def test_the_welfare_of_a_heavy_tail(law, mean):
    assert simple(Setting.from_distributions(law, 1)).welfare == pytest.approx(mean, rel=1e-6)


def test_the_bundle_of_items_with_two_long_tails():
    """Squaring the characteristic function of t(3) gives the density `(5 s⁵ + s³ x²) / (s² + x²)³` up to a factor."""
    values = np.linspace(0, 10, 200_001)
    angles = np.arctan(values / 12**0.5)
    survival = 0.5 - (angles + np.sin(2 * angles) * 5 / 8 + np.sin(4 * angles) / 16) / math.pi
    bundle = simple(Setting.from_distributions(stats.t(3), 1, items=2)).bundle
    assert bundle == pytest.approx((values * survival).max(), rel=5e-6)


def far_below(weight=1e-6):
    """U[0, 1], but for a rare value near −100,000."""
    return stats.rv_histogram(([weight, 0, 1 - weight], [-100_001, -100_000, 0, 1]), density=False)()


def bundle_of(law):
    return compare(estimate(Setting.from_distributions(law, 1, items=2, points=2), tolerance=0.5)).bundle


def test_a_long_lower_tail_does_not_spoil_the_bundle():
    assert bundle_of(far_below()) == pytest.approx((2 / 3) ** 1.5 * (1 - 1e-6) ** 2, rel=1e-6)

    law = stats.t(2, loc=3)

    def loss(price):
        return -price * integrate.quad(lambda x: law.pdf(x) * law.sf(price - x), -np.inf, np.inf)[0]

    assert bundle_of(law) == pytest.approx(-optimize.minimize_scalar(loss, bounds=(2, 8)).fun, rel=5e-6)


def test_a_bundle_that_cannot_be_computed_is_not_a_number():
    assert math.isnan(bundle_of(stats.cauchy(3)))
