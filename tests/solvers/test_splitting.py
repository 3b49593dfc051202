import tracemalloc

import numpy as np
import pytest

from roasolver import Setting, parse_setting, solve, solve_all
from tests import samples
from tests.checks import assert_bound_follows, assert_sound, optimum

RNG = np.random.default_rng(5)
MIDDLING = {
    "grid": samples.grid(12, 2, 2),
    "sweep": samples.grid(9, 2, [1, 2, 3, 50]),
    "unequal probabilities": Setting.from_iid(np.arange(1, 6), [9, 1, 4, 2, 1], items=4, bidders=3),
    "different items": parse_setting("1 2 1 2 7\n1 2\nD1\nD2\n1 1 1 1 1 1 1\n1 2 3 4 5 6 7\n1 2 3 4 5 6 7"),
    "correlated": Setting.from_arrays(RNG.random((40, 3)) + RNG.random((40, 1)), RNG.random(40), 4),
    "several classes": Setting.from_arrays(RNG.random((20, 2)), RNG.random((3, 20)), [1, 2, 3]),
    "lone buyer": Setting.from_arrays(np.random.default_rng(6).lognormal(size=(60, 2)), np.ones(60), 1),
    "equal grades": Setting.from_iid(np.arange(1, 7), [1, 2, 3, 3, 2, 1], items=3, bidders=[2, 1, 5], model="grades"),
    "grades for several classes": Setting.from_arrays(
        RNG.random((20, 3)), RNG.random((3, 20)), [1, 2, 3], model="grades", costs=[0, 0.1, 0.3]
    ),
    "huge crowd": samples.grid(8, 2, 10**7),
}


@pytest.mark.parametrize("name", MIDDLING)
def test_splitting_agrees_with_cutting_planes(name):
    setting = MIDDLING[name]
    for split, cut in zip(solve_all(setting, solver="splitting"), solve_all(setting, solver="highs"), strict=True):
        assert split.certified
        assert split.revenue == pytest.approx(cut.revenue, rel=1e-6)
        assert_bound_follows(split)
        if sum(split.multiplicities) < 100:
            assert_sound(split)


@pytest.mark.parametrize(
    ("setting", "revenue"),
    [
        (samples.grid(30, 2, 2), 0.9129369),
        (samples.grid(50, 2, 2), 0.9051128),
        (Setting.from_iid(np.arange(1, 6), np.ones(5), items=6, bidders=3), 22.489382),
    ],
)
def test_auto_takes_splitting_for_many_types(setting, revenue):
    """The revenues are those of an independent prototype."""
    solution = solve(setting)
    assert (solution.solver, solution.certified) == ("splitting", True)
    assert solution.revenue == pytest.approx(revenue, rel=1e-6)


def test_no_table_of_types_by_types_is_held():
    orbits = 100 * 101 // 2
    tracemalloc.start()
    try:
        solve(samples.grid(100, 2, 2), solver="splitting", tolerance=1e-2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * orbits**2 / 2


def test_a_penalty_that_has_collapsed_starts_again():
    setting = samples.small(1280)
    assert solve(setting, solver="splitting").revenue == optimum(setting)
