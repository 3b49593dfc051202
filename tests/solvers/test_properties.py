"""Changes to a setting whose effect on the revenue is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from roasolver import Setting, solve


@st.composite
def trials(draw):
    classes, items, types = draw(st.integers(1, 3)), draw(st.integers(1, 3)), draw(st.integers(1, 6))
    values = draw(arrays(int, (types, items), elements=st.integers(-3, 20), fill=st.nothing()))
    weights = draw(arrays(int, (classes, types), elements=st.integers(0, 9), fill=st.nothing()))
    weights[:, 0] += 1
    bidders = draw(arrays(int, classes, elements=st.sampled_from([2, 3, 10, 10**6])))
    return values, weights, bidders


def revenue(values, weights, bidders, solver="auto"):
    solution = solve(Setting.from_arrays(values, weights, list(bidders)), solver=solver)
    assert solution.certified
    return solution.revenue


def near(number):
    return pytest.approx(number, rel=2e-6, abs=1e-10)


@given(trials(), st.sampled_from([1e-6, 0.37, 1e9]))
def test_revenue_scales_with_the_values(trial, unit):
    values, weights, bidders = trial
    assert revenue(values * unit, weights, bidders) / unit == near(revenue(*trial))


@given(trials(), st.data())
def test_order_changes_nothing(trial, data):
    values, weights, bidders = trial
    types, items, classes = (data.draw(st.permutations(range(size))) for size in (*values.shape, len(bidders)))
    assert revenue(values[types][:, items], weights[classes][:, types], bidders[classes]) == near(revenue(*trial))


@given(trials(), st.sampled_from(["auto", "thesis"]))
def test_splitting_a_class_changes_nothing(trial, solver):
    """`thesis` does not merge the halves again."""
    values, weights, bidders = trial
    split = [bidders[0] - 1, *bidders[1:], 1]
    assert revenue(values, np.vstack([weights, weights[0]]), split, solver) == near(revenue(*trial))


@given(trials())
def test_solvers_agree(trial):
    assert revenue(*trial, "highs") == near(revenue(*trial, "cplex"))
