"""Whatever holds the numbers, Python's arguments are read as the same numbers, or refused."""

import copy
import pickle
from collections import deque
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from roasolver import InputError, Setting, solve
from roasolver.problem.setting import written_numbers

VALUES, WEIGHTS, BIDDERS = [[3, 1], [4, 2]], [[1, 1], [1, 2]], [[2, 3], [4, 5]]


class Tensor:
    """Has `__array__`, and iterates over something else."""

    def __init__(self, entries):
        self._entries = np.asanyarray(entries)

    def __array__(self, dtype=None, copy=None):
        return self._entries

    def __iter__(self):
        return iter([7, 7])


def by_row(hold):
    return lambda rows: [hold(row) for row in rows]


def by_cell(hold):
    return by_row(by_row(hold))


def hidden(entries):
    """With the last entry masked."""
    array = np.ma.array(entries)
    array[(-1,) * array.ndim] = np.ma.masked
    return array


@pytest.mark.parametrize(
    "hold",
    [
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows, dtype="Int64"),
        Tensor,
        np.ma.array,
        lambda rows: np.array(rows).view(np.matrix),
        by_row(lambda row: pd.Series(row, index=[8, 9])),
        by_row(Tensor),
        by_cell(np.array),
        by_cell(Tensor),
    ],
)
def test_what_has_an_array_is_converted(hold):
    setting = Setting.from_arrays(hold(VALUES), hold(WEIGHTS), hold(BIDDERS))
    assert setting.multiplicities == ((2, 3), (4, 5))
    assert setting.values.tolist() == VALUES
    assert setting.probabilities == pytest.approx(np.array([[1 / 2, 1 / 2], [1 / 3, 2 / 3]]))
    assert written_numbers(setting)[0].weights.tolist() == WEIGHTS


@pytest.mark.parametrize("hold", [pd.Series, pd.Index, Tensor, np.ma.array])
def test_one_row_in_any_holder(hold):
    setting = Setting.from_iid(hold([3, 4]), hold([2, 3]), items=2, bidders=hold([2, 3]), costs=hold([1, 2]))
    assert (setting.multiplicities, setting.costs) == (((2, 3),), (1.0, 2.0))
    assert solve(Setting.from_arrays([3, 4], WEIGHTS, BIDDERS), hold([1, 2])).multiplicities == (1, 2)


@pytest.mark.parametrize(
    "hide",
    [
        hidden,
        by_row(hidden),
        by_row(lambda row: list(hidden(row))),
        lambda rows: Tensor(hidden(rows)),
        lambda rows: deque(map(hidden, rows)),
        lambda rows: pd.Series(list(map(hidden, rows))),
    ],
)
@pytest.mark.parametrize("name", ["values", "weights", "bidders"])
def test_masked_entries_are_refused(name, hide):
    given = {"values": VALUES, "weights": WEIGHTS, "bidders": BIDDERS}
    with pytest.raises(InputError, match=f"{name} must have no masked entries"):
        Setting.from_arrays(**{**given, name: hide(given[name])})


@pytest.mark.parametrize("name", ["values", "weights", "bidders", "costs"])
def test_masked_entries_of_one_row_are_refused(name):
    given = {"values": [3, 4], "weights": [2, 3], "bidders": [2, 3], "costs": [1, 2]}
    with pytest.raises(InputError, match=f"{name} must have no masked entries"):
        Setting.from_iid(**{**given, name: hidden(given[name])}, items=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.array([3, 4 + 1j])}, "complex"),
        ({"values": np.array([3, np.complex128(4 + 1j)], dtype=object)}, "complex"),
        ({"values": np.array([3, 4], dtype="datetime64[D]")}, "datetime"),
        ({"values": pd.Series([3, None], dtype="Int64")}, "values must"),
        ({"bidders": b"2"}, "not a bytes"),
        ({"bidders": np.array([2], dtype="timedelta64[ns]")}, "timedelta"),
        ({"model": "unit demand"}, "model must be 'additive' or 'grades' or 'unit-demand'"),
        ({"costs": [1]}, r"each of the 2 item\(s\), not 1"),
        ({"costs": [0, Fraction(1, 10**400)]}, "underflows"),
        ({"costs": 1}, "costs must have one axis"),
        ({"costs": [1, np.nan]}, "costs must be finite"),
        ({"costs": [1, 1e101]}, "costs must be at most"),
    ],
)
def test_what_would_be_misread_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Setting.from_iid(**{"values": [3, 4], "weights": [2, 3], "items": 2, "bidders": 2, **change})


def test_costs_of_zero_are_no_costs():
    assert Setting.from_arrays(VALUES, [1, 1], 1, costs=[0, -0.0]).costs == ()


def test_replacing_a_field_keeps_the_written_costs_in_step():
    setting = Setting.from_arrays([3], [1], 1, costs=[Fraction(1, 3)])
    assert written_numbers(replace(setting, name="other"))[1] == (Fraction(1, 3),)
    assert written_numbers(replace(setting, costs=[0.5]))[1] == (0.5,)
    assert written_numbers(replace(setting, costs=()))[1] == ()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_is_the_same_and_read_only(duplicate):
    setting = Setting.from_arrays(VALUES, [1, 1], 1, model="grades", costs=[1, 2])
    arrays = setting.values, setting.probabilities
    twin = duplicate(setting)
    assert repr(twin) == "<Setting classes=1 items=2 trials=1 model='grades' costs=(1.0, 2.0)>"
    for array, original in zip((twin.values, twin.probabilities), arrays, strict=True):
        assert np.array_equal(array, original)
        assert not array.flags.writeable


@pytest.mark.parametrize("variant", [{"model": "grades"}, {"costs": [1, 0]}])
def test_a_reader_that_knows_no_models_cannot_load_one(monkeypatch, variant):
    marked = pickle.dumps(Setting.from_arrays(VALUES, [1, 1], 1, **variant))
    assert pickle.loads(marked).items == 2
    monkeypatch.delattr("roasolver.problem.setting.blank_setting")  # Older releases have no such function.
    with pytest.raises(AttributeError, match="blank_setting"):
        pickle.loads(marked)


@pytest.mark.parametrize(
    ("columns", "total"),
    [
        ({"a": [10**17 + 1], "b": [0.5]}, 10**17 + Fraction(3, 2)),
        ({"a": np.float32([0.1]), "b": [2]}, Fraction(21, 10)),
        ({"a": np.float32([0.1]), "b": [0.2]}, Fraction(3, 10)),
        ({"a": np.uint64([2**63 + 1]), "b": [2]}, 2**63 + 3),
    ],
)
def test_columns_of_mixed_types_stay_exact(columns, total):
    """A buyer of one type pays all its values."""
    assert solve(Setting.from_arrays(pd.DataFrame(columns), [1], 1), exact=True).revenue == total


def test_no_weights_means_equal_weights():
    """The price 2 sells to two of the three types, which beats 1 from all of them."""
    for setting in (Setting.from_arrays([1, 2, 3], None, 1), Setting.from_iid([1, 2, 3], None, items=1, bidders=1)):
        assert solve(setting, exact=True).revenue == Fraction(4, 3)
    assert Setting.from_arrays([[1, 2, 3], [4, 5, 6]], None, [1, 2]).probabilities.tolist() == [[0.5, 0.5]]
