"""The mechanism that a result keeps is feasible, truthful and earns its revenue, in the setting's own terms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from roasolver import DsicRevenue, InputError, Setting, dsic, solve
from roasolver.clock import NO_LIMIT, Clock
from roasolver.profiles.dominant import dsic_of
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.result import mechanism_of
from roasolver.profiles.simple import BUNDLE, FAVOURITE, SEPARATE
from roasolver.profiles.simplex import solve_by_simplex
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import Context
from roasolver.theory import myerson
from tests import samples
from tests.profiles.enumeration import check_every_profile
from tests.profiles.settings import seeded, uniform


def reduced(setting):
    trial = next(setting.trials())
    return trial, *Reducer(setting).apply(trial)


@pytest.mark.parametrize("seed", samples.seeds(12, 100))
def test_the_optimum_after_pickling(seed):
    found = pickle.loads(pickle.dumps(dsic(seeded(seed))))
    check_every_profile(mechanism_of(found), found.revenue)


@pytest.mark.parametrize("seed", samples.seeds(12, 100))
def test_the_optimum_with_no_symmetry(seed):
    setting = seeded(seed)
    trial, reduction, bidders = reduced(setting)
    incumbent = ProfileIncumbent(reduction.market, Context(bidders, 1e-6), np.inf)
    incumbent.simple_revenue = -1.0  # The program's own mechanism is wanted, even if it earns no more.
    profiles = Profiles.of(reduction.market, bidders, NO_LIMIT, symmetric=False)
    solve_by_simplex(ProfileProgram(profiles), incumbent, 1.0)
    check_every_profile(KeptMechanism.of(reduction, trial, incumbent.mechanism), dsic(setting).revenue)


@pytest.mark.parametrize("seed", samples.seeds(12, 100))
@pytest.mark.parametrize("lotteries", [True, False])
def test_the_simple_auctions(seed, lotteries):
    trial, reduction, bidders = reduced(seeded(seed, "additive"))
    auctions = {
        SEPARATE: myerson.separate_auction,
        BUNDLE: myerson.bundle_auction,
        FAVOURITE: myerson.favourite_auction,
    }
    for form, build in auctions.items():
        auction = build(reduction.market, bidders)
        mechanism = KeptMechanism.of_simple(reduction, trial, form, auction, symmetric=lotteries)
        if lotteries:
            check_every_profile(mechanism, auction.revenue(reduction.market, bidders), slack=1e-12)
        else:
            allocation = check_every_profile(mechanism, auction.revenue(reduction.market, bidders), strangers=False)
            assert set(allocation.ravel()) <= {0, 1}


@pytest.mark.parametrize(
    "setting",
    [
        Setting.from_arrays([1, 2, 3, 9], [[6, 1, 5, 1], [0, 1, 1, 1]], [2, 1], costs=[0.5]),
        Setting.from_iid([1, 2, 4], [1, 3, 2], items=3, bidders=1, costs=[1, 0, 1]),
        Setting.from_arrays([[1, 5], [4, 2], [3, 3]], [[1, 0, 0], [1, 2, 0]], [0, 1], model="grades"),
    ],
    ids=["one item", "one buyer", "grades"],
)
def test_where_the_revenue_is_the_bayesian_one(setting):
    found = dsic(setting)
    check_every_profile(mechanism_of(found), found.revenue)


def test_a_stopped_run_and_one_that_is_held_down():
    solution = solve(uniform(3, 2))
    for given, seconds in (solution, 0), (replace(solution, revenue=3.0, certified=False), None):
        found, _ = dsic_of(given, 1e-6, Clock(seconds))
        assert not found.certified
        check_every_profile(mechanism_of(found), found.revenue)


def test_a_pickle_holds_only_the_variables_even_after_a_look_up():
    """Six items make 2 × 64 × 64 × 6 probabilities, but only 84 seats."""
    found = dsic(uniform(2, 2, items=6))
    mechanism_of(found).outcomes(np.array([[0, 63]]))
    assert len(pickle.dumps(found)) < 8_000


def test_a_result_with_only_figures_says_so():
    with pytest.raises(InputError, match="call dsic again"):
        mechanism_of(DsicRevenue(1.0, 1.0, True))
