"""Each setting gets the best method that it allows, and the result says which bounds are proved."""

import json
import math
import pickle
from dataclasses import asdict

import pytest
from scipy import stats

from roasolver import Setting, compare, estimate, menu
from tests.brackets import UNIT, one_buyer

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


@pytest.mark.parametrize(
    ("setting", "certified", "has_ceiling"),
    [
        (Setting.from_distributions(UNIT, 5), True, True),
        (Setting.from_distributions([[UNIT], [stats.randint(0, 2)]], [1, 2]), True, True),
        (Setting.from_iid([1, 2], [1, 1], items=1, bidders=2), True, True),
        (Setting.from_density(lambda x: x, [(0, 1)], 3), True, True),
        (one_buyer(UNIT, items=3), True, True),
        (Setting.from_distributions(UNIT, 2, items=2), True, True),
        (one_buyer(UNIT, items=4), False, True),
        (Setting.from_distributions(UNIT, 2, items=3), False, True),
        (one_buyer(UNIT, 2), False, False),
        (one_buyer(stats.pareto(1), items=2), False, False),
        (Setting.from_distributions(UNIT, 2, items=2, model="grades"), False, False),
    ],
)
def test_which_settings_are_certified(setting, certified, has_ceiling):
    found = estimate(setting, tolerance=0.1)
    assert (found.certified, found.upper_bound is not None) == (certified, has_ceiling)


def test_the_output_says_which_bound_is_proved(cli):
    flags = ["estimate", "--bidders", "2", "--values", "uniform:0,1", "--tolerance", "2e-2", "--items"]
    two, three = cli(*flags, 2), cli(*flags, 3)
    assert (two.code, two.err, three.code, three.err) == (0, "", 0, "")
    assert "an auction earns at least 0.8" in two.out
    assert "  certified: no auction earns more than 0.89" in two.out
    assert "not certified: this ceiling is proved, but the floor is sampled" in three.out
    record = json.loads(cli(*flags, 3, "--json").out)
    assert not record["certified"]
    assert record["lower_bound"] <= 1.4 <= record["upper_bound"]


@pytest.mark.parametrize("line", ['spacing = "geometric"', "points = 100000"])
def test_the_grid_of_an_input_is_ignored(cli, folder, line):
    (folder / "a.toml").write_text(f'items = 2\n{line}\n[[bidders]]\ncount = 1\nvalues = "uniform:0,1"')
    found = json.loads(cli("estimate", "a.toml", "--tolerance", "1e-2", "--json").out)
    assert found["lower_bound"] <= (12 + 2 * math.sqrt(2)) / 27 <= found["upper_bound"]


def test_a_pickled_estimate_keeps_its_menu_and_plain_fields():
    found = estimate(one_buyer(UNIT, items=2), tolerance=1e-2)
    loaded = pickle.loads(pickle.dumps(found))
    assert (loaded, menu(loaded), compare(loaded)) == (found, menu(found), compare(found))
    assert json.loads(json.dumps(asdict(found)))["upper_bound"] == found.upper_bound
