"""What SciPy's distributions and users' densities do that a reader of their documentation would not expect."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, InputWarning, Setting, estimate, solve
from tests import processes

SQUARE = [(0, 1), (0, 1)]

newer_kind = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def best_price_revenue(survival, low, high):
    prices = np.linspace(low, high, 200_001)
    return (prices * survival(prices)).max()


def poisson_chances(mean):
    return np.array([math.exp(-mean) * mean**k / math.factorial(k) for k in range(40)])


@pytest.mark.parametrize(
    ("law", "first", "chances"),
    [
        (stats.poisson(3, loc=0.1), 0.1, poisson_chances(3)),
        (stats.poisson(3, 0.1), 0.1, poisson_chances(3)),
        (stats.poisson(mu=3, loc=-0.7), -0.7, poisson_chances(3)),
        (stats.randint(0, 10, loc=0.1), 0.1, np.full(10, 0.1)),
        (stats.binom(2, p=0.5, loc=1 / 3), 1 / 3, np.array([0.25, 0.5, 0.25])),
    ],
)
def test_a_shifted_discrete_distribution_keeps_all_its_mass(law, first, chances):
    setting, values = Setting.from_distributions(law, 1), first + np.arange(len(chances))
    kept = len(setting.values)
    assert chances[kept:].sum() < 1e-11
    assert setting.values[:, 0] == pytest.approx(values[:kept])
    assert setting.probabilities[0] == pytest.approx(chances[:kept])
    assert solve(setting).revenue == pytest.approx((values * np.cumsum(chances[::-1])[::-1]).max())


@pytest.mark.parametrize(("chance", "total"), [(0.2, "0.8"), (0.5, "2")])
def test_probabilities_that_do_not_sum_to_one_are_refused(chance, total):
    class Flat(stats.rv_discrete):
        def _pmf(self, k):
            return np.full(np.shape(k), chance)

    with pytest.raises(InputError, match=f"of flat sum to {total}, not 1"):
        Setting.from_distributions(Flat(a=0, b=3, name="flat"), 1)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_discrete_distribution_of_the_newer_kind():
    setting = Setting.from_distributions(stats.Binomial(n=2, p=0.5), 1)
    assert setting.values.tolist() == [[0], [1], [2]]
    assert setting.probabilities[0] == pytest.approx([0.25, 0.5, 0.25])


def unit():
    return stats.Uniform(a=0, b=1)


def normal():
    return stats.Normal(mu=10, sigma=1)


NEWER = {
    # How to make it, its survival function by SciPy's older kind or by algebra, and where the best price lies.
    "normal": (normal, stats.norm(10, 1).sf, 5, 15),
    "scaled": (lambda: 2 * normal() + 1, stats.norm(21, 2).sf, 10, 30),
    "truncate": (lambda: stats.truncate(normal(), 7, 10), stats.truncnorm(-3, 0, loc=10).sf, 7, 10),
    "far_tail": (lambda: stats.truncate(normal() - 20, lb=0), stats.truncnorm(10, np.inf, loc=-10).sf, 0, 1),
    "abs": (lambda: stats.abs(normal() - 10), stats.halfnorm.sf, 0, 5),
    "order": (lambda: stats.order_statistic(unit(), r=2, n=3), stats.beta(2, 2).sf, 0, 1),
    "mixture": (
        lambda: stats.Mixture([normal(), normal() + 2]),
        lambda x: stats.norm.sf([x, x - 2], 10).mean(0),
        5,
        15,
    ),
    "exp": (lambda: stats.exp(stats.Normal()), stats.lognorm(1).sf, 0, 10),
    "square": (lambda: unit() ** 2, lambda x: 1 - np.sqrt(x), 0, 1),
}
HOLD_LAMBDAS = ("exp", "square")


@newer_kind
@pytest.mark.parametrize("name", NEWER)
def test_a_transformed_distribution_earns_its_best_price(name):
    make, *reference = NEWER[name]
    found = estimate(Setting.from_distributions(make(), 1), tolerance=1e-3)
    assert found.estimate == pytest.approx(best_price_revenue(*reference), rel=1e-3)


@newer_kind
def test_a_pickle_gives_the_same_answer_in_another_process_or_refuses(folder):
    settings = {name: Setting.from_distributions(make(), 1) for name, (make, *_) in NEWER.items()}
    settings["density"] = Setting.from_density(normal(), (4, 16), 1)
    (folder / "settings.pickle").write_bytes(pickle.dumps(settings))
    code = """
import pickle, roasolver
for setting in pickle.load(open("settings.pickle", "rb")).values():
    try:
        print(roasolver.estimate(setting, tolerance=1e-3).estimate)
    except roasolver.InputError as error:
        print(error)
"""
    for name, line in zip(settings, processes.script(code).stdout.splitlines(), strict=True):
        if name in HOLD_LAMBDAS and "did not survive pickling" in line:
            continue
        reference = NEWER["normal" if name == "density" else name][1:]
        assert float(line) == pytest.approx(best_price_revenue(*reference), rel=1e-3), name


@pytest.mark.parametrize(
    ("density", "masses"),
    [
        # The integrals of x · max(x, y) over the four quarters of the square, times 128.
        (lambda x, y: x * np.max([x, y]), [3, 6, 56 / 3, 20 + 1 / 3]),
        (lambda x, y: x + np.mean(y), [1, 2, 2, 3]),
        (lambda x, y: 1 + 0 * x + np.any(x > 0.5), [1, 1, 2, 2]),
    ],
)
def test_a_density_that_is_wrong_on_arrays_is_called_with_numbers(density, masses, monkeypatch):
    monkeypatch.setattr("roasolver.distributions.density._EVALUATIONS", 2**12)
    with pytest.warns(InputWarning, match="other values for arrays than for numbers"):
        setting = Setting.from_density(density, SQUARE, 1, points=2)
    assert setting.probabilities[0] == pytest.approx(np.array(masses) / sum(masses), rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "density",
    [
        lambda x, y: (x + y).clip(0),
        lambda x, y: np.ones(len(x)) * (x + y),
        lambda x, y: np.float32(x) + np.float32(y),
        lambda x, y: x + y + 0 * x.is_integer(),
    ],
)
def test_a_density_may_take_only_arrays_or_only_numbers(density):
    assert Setting.from_density(density, SQUARE, 1, points=2).probabilities[0] == pytest.approx(
        np.array([1, 2, 2, 3]) / 8
    )


@pytest.mark.parametrize("items", [1, 2, 3])
def test_a_kernel_estimate_is_called_with_arrays(items):
    class Counted(stats.gaussian_kde):
        calls = 0

        def pdf(self, points):
            self.calls += 1
            assert self.calls < 1000
            return super().pdf(points)

    kernel = Counted(np.random.default_rng(0).random((items, 8)) * np.arange(1, items + 1)[:, None])
    setting = Setting.from_density(kernel, [(0, 2)] * items, 1, points=2)
    masses = np.array([kernel.integrate_box(values - 0.5, values + 0.5) for values in setting.values])
    assert setting.probabilities[0] == pytest.approx(masses / masses.sum(), abs=2e-3)


@pytest.mark.parametrize("law", [stats.multivariate_normal([0, 0]), stats.gaussian_kde([[0, 1, 3], [1, 0, 4]])])
def test_a_box_must_have_the_distributions_dimension(law):
    with pytest.raises(InputError, match=r"of 2 variable\(s\), but the box has 1"):
        Setting.from_density(law, (0, 1), 1)


def test_flints_numbers_are_not_rounded():
    from flint import fmpq, fmpz

    third, seventh, large = fmpq(1, 3), fmpq(1, 7), 10**20 + 1
    for setting, revenue in (
        (Setting.from_arrays([third], [1], 1), Fraction(1, 3)),
        (Setting.from_arrays([fmpz(large)], [1], 1), large),
        (Setting.from_iid([0, 1], [2 * third, third], items=1, bidders=1), Fraction(1, 3)),
        (Setting.from_iid([0, 1], [third, seventh], items=1, bidders=1), Fraction(3, 10)),
        (Setting.from_arrays([1], [1], 1, costs=[seventh]), Fraction(6, 7)),
        (Setting.from_distributions([third, Fraction(1, 7)], 1), Fraction(10, 21)),
    ):
        assert solve(setting, exact=True).revenue == revenue
