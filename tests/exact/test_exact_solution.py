"""`exact=True`: Fractions, and the same auction for all that reads floats."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from roasolver import InputError, Setting, SolverError, compare, implement, parse_setting, solve, solve_all
from roasolver.clock import Clock
from roasolver.exact.exact_solution import proved
from roasolver.problem.solution import lift_of
from roasolver.theory import certificate
from tests import samples

YAO = Setting.from_iid([1, 2], [1, 1], items=2, bidders=[2, 3])


def test_every_number_is_a_fraction():
    solution = solve(YAO, 2, exact=True)
    assert solution.revenue == solution.upper_bound == Fraction(51, 16) == solution.prices.sum() * 2 / 4
    tables = (solution.allocation, solution.prices, solution.virtual_values, solution.flow.amount, solution.flow.source)
    assert {type(number) for table in tables for number in table.flat} == {type(solution.revenue)} == {Fraction}
    assert "revenue=3.1875 " in repr(solution)
    assert (compare(solution).separate, len(implement(solution).items)) == (pytest.approx(3), 2)


def test_a_sweep_on_an_executor():
    with ThreadPoolExecutor(1) as executor:
        revenues = [each.revenue for each in solve_all(YAO, executor=executor, exact=True)]
    assert revenues == [Fraction(51, 16), Fraction(231, 64)]


def test_limits_are_met_at_the_call_and_a_failure_raises():
    with pytest.raises(InputError, match="the limit is"):
        solve_all(Setting.from_iid([1, 2], [1, 1], items=2, bidders=[2, 10**7]), exact=True)
    with pytest.raises(SolverError, match=r"no exact answer was found \(the time limit ran out\)"):
        solve(YAO, 2, exact=True, time_limit=1e-9)


def variant(seed):
    setting = (samples.small, samples.drawn)[seed % 2](seed)
    costs = np.random.default_rng(seed).integers(0, 2, setting.items).tolist() if seed % 3 == 0 else ()
    return replace(setting, model="grades" if seed % 5 == 0 else "additive", costs=costs)


NEAR_TIE = parse_setting("1 1 2 0 0\n1 1 1\n1 1.00000000000000000001\n")
TIED_CLASSES = parse_setting("2 1 2 0 0\n1 0 1\n0 1 1\n1 1.00000000000000000001\n")
"""In floats the two classes are one, and share the item. As written, the second always wins."""


@pytest.mark.parametrize("setting", [NEAR_TIE, TIED_CLASSES, *map(variant, samples.seeds(20, 300))])
def test_the_rounded_solution_is_the_proofs(setting):
    rounded, proof = proved(solve(setting), Clock())
    drawn = (setting.probabilities > 0) & (np.array(rounded.multiplicities) > 0)[:, None]
    assert rounded.allocation[drawn] == pytest.approx(proof.allocation[drawn].astype(float), abs=1e-12)
    assert rounded.prices[drawn] == pytest.approx(proof.prices[drawn].astype(float), abs=1e-12)
    reduced = lift_of(rounded).reduced
    bound = certificate.bound_from(reduced.market, reduced.bidders, reduced.flow).revenue
    assert bound == pytest.approx(float(proof.revenue), abs=1e-9)
