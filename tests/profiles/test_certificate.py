"""The certificate over profiles refuses what is wrong, and its bound holds for any multipliers."""

from dataclasses import replace

import numpy as np
import pytest

from roasolver import Setting
from roasolver.clock import NO_LIMIT
from roasolver.profiles.certificate import bound_from, is_feasible, is_sound
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.simplex import ProfileRelaxation
from roasolver.reductions.classes import Reducer
from roasolver.theory.incentives import all_arcs


def profiles_of(values=(1, 2), items=2, unit_demand=False, **options):
    setting = Setting.from_iid(values, [1] * len(values), items=items, bidders=2)
    reduction, bidders = Reducer(setting).apply((2,))
    return Profiles.of(replace(reduction.market, unit_demand=unit_demand), bidders, NO_LIMIT, **options)


def solved(profiles):
    """The optimal mechanism and multipliers, with every incentive row."""
    relaxation = ProfileRelaxation(ProfileProgram(profiles), 3.0, 1.0, NO_LIMIT)
    for menus, entries in profiles.offers.by_crowd():
        relaxation.add(np.add(all_arcs(menus), entries.start))
    relaxation.solve()
    return relaxation.mechanism(), relaxation.multipliers()


CASES = {
    # Yao's example has the first best 2 × 7/4. With values 2 or 3 and no limit per bidder, it is 2 × 11/4.
    "dominant": ({}, 25 / 8, 7 / 2),
    "no symmetry": ({"symmetric": False}, 25 / 8, 7 / 2),
    "Bayesian": ({"dominant": False}, 51 / 16, 7 / 2),
    "unit demand": ({"values": (2, 3), "unit_demand": True}, 35 / 8, 11 / 2),
    "Bayesian unit demand": ({"values": (2, 3), "unit_demand": True, "dominant": False}, 35 / 8, 11 / 2),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    options, revenue, first_best = CASES[request.param]
    return *solved(profiles_of(**options)), revenue, first_best


def test_symmetry_leaves_a_seat_for_each_multiset_of_columns():
    """Two bidders' values for an item are one of 4 columns, and 6 items make C(9, 3) multisets of those."""
    entries = profiles_of(items=6).ex_post
    assert (len(entries.weights), entries.menus[0].classes) == (84, 7)
    assert entries.weights.sum() == pytest.approx(2)


def test_no_symmetry_leaves_a_variable_for_each_profile_bidder_and_item():
    profiles = profiles_of(items=3, symmetric=False)
    assert (profiles.variables, profiles.goods) == (8 * 8 * 2 * 3, 8 * 8 * 3)
    assert set(profiles.copies) == {1}


def test_only_a_feasible_and_truthful_mechanism_is_sound(case):
    best, _, revenue, _ = case
    assert best.revenue == pytest.approx(revenue)
    assert is_sound(best, 1e-6)
    oversold = Mechanism(best.profiles, best.allocation * 1.00001, best.prices * 1.00001)
    negative = Mechanism(best.profiles, best.allocation - 0.001, best.prices - 0.006)
    # A fee for entering tempts nobody to lie, only to leave.
    spoilt = [oversold, negative, replace(best, prices=best.prices + 1e-5)]
    spoilt += [replace(best, prices=best.prices + bad) for bad in (np.nan, np.inf, -np.inf)]
    spoilt += [replace(best, allocation=best.allocation * np.nan)]
    spoilt += [replace(best, prices=best.prices + rise) for rise in 1e-4 * np.identity(len(best.prices))]
    assert not any(is_sound(mechanism, 1e-6) for mechanism in spoilt)


def test_a_bayesian_optimum_is_not_dominant():
    bayesian, _ = solved(profiles_of(dominant=False))
    profiles = profiles_of()
    charged_in_full = profiles.ex_post.worth(bayesian.allocation)
    assert not is_sound(Mechanism(profiles, bayesian.allocation, charged_in_full), 1e-6)


@pytest.mark.parametrize("dominant", [True, False])
def test_a_unit_demand_bidder_may_not_win_two_items(dominant):
    additive, _ = solved(profiles_of(dominant=dominant))
    same = replace(additive, profiles=profiles_of(dominant=dominant, unit_demand=True))
    assert is_sound(additive, 1e-6)
    assert not is_feasible(same, 1e-6)
    assert not is_sound(same, 1e-6)


def test_no_multipliers_give_the_first_best_and_the_duals_the_optimum(case):
    best, multipliers, revenue, first_best = case
    nothing = replace(multipliers, amounts=0 * multipliers.amounts, tolls=0 * multipliers.tolls)
    assert bound_from(best.profiles, nothing) == pytest.approx(first_best)
    assert bound_from(best.profiles, multipliers) == pytest.approx(revenue)


@pytest.mark.parametrize("factor", [1.001, -1, np.nan])
def test_what_is_no_flow_proves_nothing(case, factor):
    best, multipliers, _, _ = case
    assert bound_from(best.profiles, replace(multipliers, amounts=multipliers.amounts * factor)) == np.inf


def test_a_huge_cycle_hides_no_flow_from_nowhere(case):
    """Beside an arc of 1e20 from each entry to itself, twice the flow passes for conserved."""
    best, multipliers, revenue, _ = case
    entries = np.arange(len(best.profiles.offers.seat))
    arcs = np.hstack([multipliers.arcs, [entries, entries]])
    amounts = np.append(2 * multipliers.amounts, np.full(len(entries), 1e20))
    assert bound_from(best.profiles, replace(multipliers, arcs=arcs, amounts=amounts)) >= revenue


def test_a_toll_proves_nothing_if_it_is_negative_or_bidders_may_win_several_items(case):
    best, multipliers, _, _ = case
    for toll in [-0.01, np.nan] if best.profiles.market.unit_demand else [0.01]:
        assert bound_from(best.profiles, replace(multipliers, tolls=np.full_like(multipliers.tolls, toll))) == np.inf


@pytest.mark.parametrize("noise", [1e-9, 1e-3, 1.0])
def test_noisy_duals_become_multipliers_whose_bound_holds_and_is_near(case, noise):
    best, exact, revenue, _ = case
    rng = np.random.default_rng(0)
    for _ in range(10):
        amounts, tolls = rng.normal(exact.amounts, noise), rng.normal(exact.tolls, noise)
        multipliers = ProfileProgram(best.profiles).multipliers(exact.arcs, amounts, tolls)
        assert revenue - 1e-12 <= bound_from(best.profiles, multipliers) <= revenue + 200 * noise
