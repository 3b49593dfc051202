"""Settings from `scipy.stats` distributions and from densities."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, InputWarning, Setting, estimate, solve

UNIT, SQUARE = stats.uniform(0, 1), [(0, 1), (0, 1)]


def sum_of(values):
    """Like `np.sum`, this gives one wrong number for arrays, and no error."""
    return sum(values) if isinstance(values[0], float) else 1.0


@pytest.mark.filterwarnings("ignore:1 point")
def test_classes_and_items():
    classes = [[UNIT], [stats.binom(1, 0.25, loc=2), 7]]
    setting = Setting.from_distributions(classes, [[1, 2], 1], points=[2, 1], round="down")
    assert setting.multiplicities == ((1, 2), (1,))
    assert setting.values.tolist() == [[0, 0], [0.5, 0], [2, 7], [3, 7]]
    assert setting.probabilities == pytest.approx(np.array([[0.5, 0.5, 0, 0], [0, 0, 0.75, 0.25]]))


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (stats.poisson(3), 3),
        (stats.rv_discrete(values=([0.5, 4], [0.5, 0.5])), 2.25),
        (stats.rv_discrete(values=([0.5, 4], [0.5, 0.5]))(loc=1), 3.25),
        (stats.gamma(3), 3),
        (stats.logistic(9), 9),
        *([(stats.Normal(mu=5, sigma=1), 5)] if hasattr(stats, "Normal") else []),
    ],
)
def test_every_kind_of_distribution_keeps_its_mean(law, mean):
    setting = Setting.from_distributions(law, 1, points=500)
    assert setting.probabilities[0] @ setting.values[:, 0] == pytest.approx(mean, rel=5e-3)


@pytest.mark.parametrize("density", [lambda x, y: x + y, lambda x, y: math.fsum([x, y]), lambda x, y: sum_of([x, y])])
def test_a_density_need_not_take_arrays(density):
    setting = Setting.from_density(density, [(0, 2), (0, 4)], 1, points=2)
    assert setting.values.tolist() == [[0.5, 1], [0.5, 3], [1.5, 1], [1.5, 3]]
    assert setting.probabilities[0] == pytest.approx(np.array([1.5, 3.5, 2.5, 4.5]) / 12)


def test_a_joint_distribution_gives_its_density():
    """A normal pair with correlation ρ lies in the positive quadrant with probability 1/4 + asin(ρ) / 2π."""
    law = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    assert Setting.from_density(law, [(-6, 6)] * 2, 1, points=2).probabilities[0, -1] == pytest.approx(1 / 3, rel=1e-4)


def test_pickles_keep_the_distributions_or_say_that_they_could_not():
    assert estimate(pickle.loads(pickle.dumps(Setting.from_distributions(UNIT, 1)))).estimate == pytest.approx(0.25)
    setting = Setting.from_density(lambda x: x, (0, 1), 1)
    found = estimate(copy.deepcopy(setting))
    assert abs(found.estimate - 2 / 27**0.5) <= found.error
    sent = pickle.loads(pickle.dumps(setting))
    assert solve(sent).revenue == solve(setting).revenue
    with pytest.raises(InputError, match="did not survive pickling"):
        estimate(sent)


def test_a_grid_that_misrepresents_is_warned_of():
    with pytest.warns(InputWarning, match="spacing='adaptive'") as caught:
        Setting.from_distributions(stats.beta(1, 1000), 1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Setting.from_distributions("uniform", 1), "expected a distribution of scipy.stats"),
        (lambda: Setting.from_distributions([], 1), "items must be"),
        (lambda: Setting.from_distributions(stats.beta, 1), "needs its parameters"),
        (lambda: Setting.from_distributions(stats.norm([0, 1]), 1), "each one number"),
        (lambda: Setting.from_distributions(stats.norm(0, -1), 1), "out of range"),
        (lambda: Setting.from_distributions(stats.zipf(1.1), 1), "more than 100,000 values"),
        (lambda: Setting.from_distributions([UNIT] * 2, 1, items=3), "one for each of the 3"),
        (lambda: Setting.from_distributions([[UNIT]] * 2, 1), "each of the 2 classes"),
        (lambda: Setting.from_distributions(UNIT, 1, points=0), "points must be"),
        (lambda: Setting.from_distributions(UNIT, 1, round="nearest"), "round must be one of"),
        (lambda: Setting.from_density(lambda x, y: x - y, SQUARE, 1), "at least 0; at"),
        (lambda: Setting.from_density(lambda x, y: 0 * x, SQUARE, 1), "0 wherever"),
        (lambda: Setting.from_density(lambda x: x, SQUARE, 1), "must take 2 value"),
        (lambda: Setting.from_density(lambda x, y: x, [(1, 0), (0, 1)], 1), "low below high"),
        (lambda: Setting.from_density(1, SQUARE, 1), "must be a function"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_values_between_two_poles_are_no_gap():
    """Beta(1/2, 1/2) is symmetric, and so are the edges of cells that follow it."""
    values = Setting.from_distributions(stats.beta(0.5, 0.5), 1, points=20, spacing="adaptive", round="midpoint").values
    assert values[:, 0] == pytest.approx(1 - values[::-1, 0], abs=1e-3)
