"""The revenue under dominant strategies: known values, an independent LP, hard numbers, limits and interruptions."""

import itertools
import pickle
import re
from dataclasses import FrozenInstanceError, astuple, replace
from pathlib import Path

import numpy as np
import pytest

import roasolver
from roasolver import InputError, Setting, compare, dsic, solve
from roasolver.clock import Clock
from roasolver.profiles.dominant import dsic_of
from roasolver.profiles.size import PROFILE_CELLS, PROFILES, check_profiles
from tests import samples
from tests.dsic_reference import dominant_revenue, yao_revenue
from tests.profiles.settings import seeded, uniform


def reference(setting):
    grades = setting.model == "grades"
    return dominant_revenue(setting.values, setting.probabilities, next(setting.trials()), grades, setting.costs)


def certified(setting):
    """The revenue, once it is seen to be certified and to lie under the Bayesian one."""
    solution = solve(setting)
    found, notes = dsic_of(solution, 1e-6, Clock())
    assert found.certified, notes
    assert found.revenue <= solution.revenue
    assert found.revenue <= found.upper_bound <= found.revenue * (1 + 1e-6)
    return found.revenue


@pytest.mark.parametrize("seed", samples.seeds(24, 400))
def test_seeded_settings_match_the_lp_over_whole_profiles(seed):
    setting = seeded(seed)
    assert certified(setting) == pytest.approx(reference(setting), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    "setting",
    [
        Setting.from_iid([2, 3], [1, 1], items=4, bidders=2),
        Setting.from_iid([3, 4], [1, 1], items=2, bidders=4),
        Setting.from_iid([3, 4], [3, 1], items=4, bidders=2, costs=[0, 1, 0, 1]),
        Setting.from_iid([4, 5, 7], [3, 2, 1], items=2, bidders=2, model="grades"),
        Setting.from_arrays(list(itertools.permutations([0.1, 0.2, 0.3])), [1] * 6, 3),
    ],
    ids=["four items", "four bidders", "two groups", "grades", "terms that cancel"],
)
def test_larger_symmetries_match_it_too(setting):
    assert certified(setting) == pytest.approx(reference(setting), rel=1e-7)


@pytest.mark.parametrize(
    ("setting", "revenue"),
    [
        (uniform(2, 2), 25 / 8),
        (uniform(2, 3), 227 / 64),
        (Setting.from_iid([3, 4], [2, 3], items=2, bidders=2), 7.2576),
        (uniform(4, 2), 4.91015625),
        (uniform(3, 3), 4.7736626),
        (uniform(6, 2), 6.6867284),
    ],
)
def test_known_revenues(setting, revenue):
    assert certified(setting) == pytest.approx(revenue, rel=2e-8)


@pytest.mark.parametrize("bidders", [2, 5, 20])
@pytest.mark.parametrize(("low", "high", "chance"), [(1, 2, 0.5), (1, 12, 0.9), (1, 40, 0.96), (3, 4, 0.9)])
def test_yaos_formula(low, high, chance, bidders):
    setting = Setting.from_iid([low, high], [chance, 1 - chance], items=2, bidders=bidders)
    assert certified(setting) == pytest.approx(yao_revenue(low, high, chance, bidders), rel=1e-8)


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e9, 1e99])
def test_the_unit_of_money_does_not_matter(unit):
    setting = Setting.from_iid([unit, 2 * unit], [1, 1], items=2, bidders=3)
    assert certified(setting) / unit == pytest.approx(227 / 64, rel=1e-9)


@pytest.mark.parametrize("top", [1e4, 1e6, 1e9, 1e12])
def test_heavy_tails(top):
    """A top value that is rarer and higher adds the same revenue, so the reference at 1e4 is near for all."""
    expected = reference(samples.equal_revenue([1, 3, 1e4], 2, 2))
    assert certified(samples.equal_revenue([1, 3, top], 2, 2)) == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("hated", [-1e9, -1e20, -1e100])
def test_an_item_that_a_type_hates(hated):
    """The slightest chance of the second item keeps that type from lying, so the reference at −1e5 is near for all."""

    def setting(value):
        return Setting.from_arrays([[8, value], [3, 0], [1, 5], [4, 2]], [3, 4, 1, 2], 2)

    expected = reference(setting(-1e5))
    assert expected > reference(setting(0)) * 1.01
    assert certified(setting(hated)) == pytest.approx(expected, rel=1e-4)


def test_profiles_too_rare_for_a_float():
    setting = Setting.from_arrays([[1, 1], [1, 2], [2, 1], [2, 2], [5, 0]], [1, 1, 1, 1, 1e-140], 3)
    assert certified(setting) == pytest.approx(227 / 64, rel=1e-8)


def test_nothing_worth_selling():
    assert certified(Setting.from_iid([-1, 0, 2], [1, 1, 1], items=2, bidders=2, costs=[2, 3])) == 0


def test_a_crowd_with_one_type_is_a_cost():
    """It pays 1 for whatever is left, so it is as if each item cost 1 and the seller were given 2."""
    values = [[1, 1], [2, 2], [2, 3], [3, 2], [3, 3]]
    setting = Setting.from_arrays(values, [[1, 0, 0, 0, 0], [0, 1, 1, 1, 1]], [10**12, 2])
    assert certified(setting) == pytest.approx(2 + 25 / 8, rel=1e-8)


@pytest.mark.parametrize("setting", [uniform(500, 10**12, items=1), uniform(3, 1, items=12)], ids=["item", "buyer"])
def test_one_item_or_one_buyer_is_the_bayesian_revenue_at_any_size(setting):
    assert dsic(setting).revenue == certified(setting) == solve(setting).revenue


def test_the_thesis_solver_leaves_the_symmetry_to_us():
    found, _ = dsic_of(solve(uniform(2, 3), solver="thesis"), 1e-6, Clock())
    assert (found.revenue, found.certified) == (pytest.approx(227 / 64), True)


@pytest.mark.parametrize(
    "setting",
    [
        uniform(2, 10**12),
        uniform(2, 2, items=11),
        uniform(2, 2, items=1000),
        uniform(2, [1, 2, 10**6]),
        Setting.from_arrays(np.eye(3)[:, :2], np.random.default_rng(0).random((500, 3)), [10**12] * 500),
        Setting.from_arrays([[one, other, *[0.5] * 10] for one in range(26) for other in range(26)], None, 2),
    ],
    ids=["crowd", "cells", "items", "sweep", "classes", "items that merge nothing"],
)
def test_too_many_profiles_are_refused(setting):
    with pytest.raises(InputError, match=r"type profiles.*; the limit is"):
        check_profiles(setting)


def test_the_manual_states_the_limits_and_what_fits():
    text = (Path(roasolver.__file__).parent / "docs" / "dsic.md").read_text(encoding="utf-8")
    assert all(f"| {limit.maximum:,} |" in text for limit in (PROFILES, PROFILE_CELLS))
    fitting = re.findall(r"^\| (\d+) \| (\d+) \| (\d+) \|$", text, re.MULTILINE)
    assert fitting
    for items, points, bidders in np.array(fitting, dtype=int).tolist():
        check_profiles(uniform(points, bidders, items))
        for larger in uniform(points + 1, bidders, items), uniform(points, bidders + 1, items):
            with pytest.raises(InputError):
                check_profiles(larger)


def test_out_of_time_gives_a_simple_auction_and_a_bound():
    solution = solve(uniform(4, 2))
    found, notes = dsic_of(solution, 1e-6, Clock(0))
    simple = compare(solution)
    assert (found.revenue, found.certified) == (max(simple.separate, simple.bundle), False)
    assert found.revenue < 4.91015625 < found.upper_bound
    assert notes == ("the time limit ran out",)


def test_the_listener_hears_the_gap_fall_and_can_interrupt():
    solution, gaps = solve(uniform(6, 2)), []
    dsic_of(solution, 1e-6, Clock(listener=gaps.append))
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > gaps[-1]

    def interrupt(gap):
        if gap < gaps[0]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dsic_of(solution, 1e-6, Clock(listener=interrupt))


def test_it_is_held_down_to_a_bayesian_revenue_that_fell_short():
    found, notes = dsic_of(replace(solve(uniform(2, 2)), revenue=3.0, certified=False), 1e-6, Clock())
    assert (found.revenue, found.upper_bound, found.certified) == (3.0, pytest.approx(25 / 8), False)
    assert "Bayesian" in notes[0]


def test_the_result_is_frozen_and_pickles():
    found = dsic(uniform(2, 2))
    assert pickle.loads(pickle.dumps(found)) == found
    assert astuple(found) == (found.revenue, found.upper_bound, True)
    with pytest.raises(FrozenInstanceError):
        found.revenue = 4
