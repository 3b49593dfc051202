"""The dominant-strategy certificate refuses what is wrong, and its bound holds for any flow."""

from dataclasses import replace

import numpy as np
import pytest

from roasolver import Setting
from roasolver.clock import Clock
from roasolver.profiles.certificate import Mechanism, bound_from, conserved_amounts
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import DsicRelaxation
from roasolver.reductions.classes import Reducer
from roasolver.theory.incentives import all_arcs


def profiles_of(values=(1, 2), bidders=2, items=2):
    setting = Setting.from_iid(values, [1] * len(values), items=items, bidders=bidders)
    reduction, counts = Reducer(setting).apply((bidders,))
    return Profiles.of(reduction.market, counts, Clock())


@pytest.fixture(scope="module")
def optimum():
    """Yao's example, which earns 25/8, with every incentive row."""
    profiles = profiles_of()
    relaxation = DsicRelaxation(profiles, 3.0, 1.0, Clock())
    relaxation.add(all_arcs(profiles.menus[0]))
    relaxation.solve()
    return relaxation


def test_symmetry_leaves_a_seat_for_each_multiset_of_columns():
    """Two bidders' values for an item are one of 4 columns, and 6 items make C(9, 3) multisets of those."""
    profiles = profiles_of(items=6)
    assert (len(profiles.weights), profiles.menus[0].classes) == (84, 7)
    assert profiles.weights.sum() == pytest.approx(2)


def test_only_a_feasible_and_truthful_mechanism_is_sound(optimum):
    best = optimum.mechanism
    assert best.revenue == pytest.approx(25 / 8)
    assert best.is_sound(1.5, 1e-6)
    oversold = Mechanism(best.profiles, best.allocation * 1.00001, best.prices * 1.00001)
    negative = Mechanism(best.profiles, best.allocation - 0.001, best.prices - 0.004)
    # A fee for entering tempts nobody to lie, only to leave.
    spoilt = [oversold, negative, replace(best, prices=best.prices + 1e-5), replace(best, prices=best.prices * np.nan)]
    spoilt += [replace(best, prices=best.prices + rise) for rise in 1e-4 * np.identity(len(best.prices))]
    assert not any(mechanism.is_sound(1.5, 1e-6) for mechanism in spoilt)


def test_no_flow_gives_the_first_best_and_the_duals_the_optimum(optimum):
    profiles = optimum.mechanism.profiles
    assert bound_from(profiles, optimum.arcs, 0 * optimum.duals) == pytest.approx(2 * 7 / 4)
    assert bound_from(profiles, optimum.arcs, optimum.duals) == pytest.approx(25 / 8)


@pytest.mark.parametrize("factor", [1.001, -1, np.nan])
def test_what_is_no_flow_proves_nothing(optimum, factor):
    assert bound_from(optimum.mechanism.profiles, optimum.arcs, optimum.duals * factor) == np.inf


@pytest.mark.parametrize("noise", [1e-9, 1e-3, 1.0])
def test_noisy_duals_become_a_flow_whose_bound_holds_and_is_near(optimum, noise):
    profiles, rng = optimum.mechanism.profiles, np.random.default_rng(0)
    for _ in range(20):
        amounts = conserved_amounts(profiles, optimum.arcs, rng.normal(optimum.duals, noise))
        assert 25 / 8 - 1e-12 <= bound_from(profiles, optimum.arcs, amounts) <= 25 / 8 + 100 * noise
