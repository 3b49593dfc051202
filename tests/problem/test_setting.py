import numpy as np
import pytest

from roasolver import InputError, Setting, parse_setting


def test_types_run_by_type_class_with_the_first_item_slowest():
    setting = parse_setting("2 2 2 2 3\n1 3 1\n1 0 1\nD1 5\nD2 D2\n1 0 1\n1 3 0\n9 5 7")
    assert setting.values.tolist() == [[9, 9], [9, 5], [7, 9], [7, 5], [5, 9], [5, 5]]
    assert setting.probabilities * 32 == pytest.approx(np.array([[1, 3, 1, 3, 6, 18], [4, 12, 4, 12, 0, 0]]))


def test_trials_run_with_the_first_class_slowest():
    setting = parse_setting("2 1 1 0 0\n1 5;4~6;1;\n1 0~1\n3")
    assert list(setting.trials()) == [(first, second) for first in (5, 4, 5, 6, 1) for second in (0, 1)]
    assert repr(setting) == "<Setting classes=2 items=1 trials=10>"


@pytest.mark.parametrize("bidders", [1e6, np.array(10**6), np.array([10**6])])
def test_a_whole_number_of_bidders_in_any_form(bidders):
    assert Setting.from_arrays([1], [1], bidders).multiplicities == ((10**6,),)


def test_the_limit_on_trials_is_no_limit_on_classes():
    classes = 1_000_002
    assert Setting.from_arrays([1], np.ones((classes, 1)), [1] * classes).classes == classes


def test_a_setting_does_not_follow_later_changes_to_its_arrays():
    values = np.array([1.0, 2.0])
    setting = Setting.from_arrays(values, [1, 1], 1)
    values[0] = 7
    assert setting.values.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("values", "weights", "bidders", "message"),
    [
        ([1, np.nan], [1, 1], 1, "values must be finite"),
        ([[1, 2], [3]], [1, 1], 1, "rectangular"),
        ([], [], 1, "not be empty"),
        ([1, 2], [1, -1], 1, "at least 0"),
        ([1, 2], [0, 0], 1, "positive sum"),
        ([1, 2], [1, 1, 1], 1, "2 types in values but 3 in weights"),
        ([1, 2], [[1, 1], [1, 2]], 2, "one entry for each of the 2 classes"),
        ([1, 2], [1, 1], 0, "at least one bidder"),
        ([1, 2], [1, 1], 1.5, "must be an integer"),
        ([1, 2], [1, 1], np.inf, "must be an integer"),
        ([1, 2], [[1, 1], [1, 2]], {0: 1, 1: 2}, "not a dict"),
        ([1, 2], [1, 1], [], "is empty"),
        ([1, 2], [1, 1], range(1, 10**12), "the limit is 1,000,000"),
    ],
)
def test_bad_arrays(values, weights, bidders, message):
    with pytest.raises(InputError, match=message):
        Setting.from_arrays(values, weights, bidders)
