"""The keys and pickles that version 4 added still work. More may be added.

A failure here is a broken promise: mend the package, not version_4/.
"""

import copy
import dataclasses
import io
import json
import pickle
import shutil

import numpy as np
import pytest
from scipy import stats

import roasolver
from roasolver.estimates.result import details_of
from roasolver.formats.write import estimates
from tests import references
from tests.released.saved import VERSION_4, assert_keeps_keys

SAMPLES = np.array([[1, 2], [3, 1], [4, 4], [2, 2], [1, 3], [5, 0], [0, 1]], dtype=float)
PROBABILITIES = np.array([[6, 4, 2, 0, 0, 0, 0], [0, 0, 0, 3, 9, 0, 0], [0, 0, 0, 0, 0, 6, 6]]) / 12
"""The rows that lack an answer are dropped with their weights, and the last class ignores its column of counts."""

SHOWN = json.loads((VERSION_4 / "shown.json").read_text(encoding="utf-8"))
"""What the release's `asdict` and `compare` gave for each estimate, and the entries of its classes' menus."""


def unpickled(name):
    return pickle.loads((VERSION_4 / f"{name}.pickle").read_bytes())


def as_json(result):
    return json.loads(json.dumps(dataclasses.asdict(result)))


def test_samples_are_read_with_their_weights_and_without_their_missing_answers(cli, folder):
    shutil.copytree(VERSION_4, folder, dirs_exist_ok=True)
    result = cli("samples.toml", "--json", "-ft")
    new, old = json.loads(result.out), json.loads((folder / "samples.jsonl").read_text())
    assert result.code == 0
    assert result.err.count("warning") == result.err.count("lack an answer") == 2
    assert_keeps_keys(new, old)
    revenue = references.ex_post_revenue(SAMPLES, PROBABILITIES, (1, 1, 1))
    for record in new, old:
        assert record["values"] == SAMPLES.tolist()
        assert np.array(record["probabilities"]) == pytest.approx(PROBABILITIES)
        assert record["revenue"] == pytest.approx(revenue, rel=1e-6)
    assert roasolver.solve(unpickled("samples")).revenue == pytest.approx(revenue, rel=1e-6)


@pytest.mark.parametrize("name", SHOWN)
@pytest.mark.parametrize("saved_again", [False, True])
def test_an_estimate_keeps_its_figures_and_its_classes_menus(name, saved_again):
    found, shown = unpickled(name), SHOWN[name]
    if saved_again:
        found = pickle.loads(pickle.dumps(copy.deepcopy(found)))
    assert as_json(found).items() >= shown["estimate"].items()
    assert as_json(roasolver.compare(found)).items() >= shown["compare"].items()
    assert [menu.entries.tolist() for menu in details_of(found).class_menus] == shown["class_menus"]
    assert found == dataclasses.replace(found)


@pytest.mark.parametrize("name", ["two_items", "classes"])
def test_the_classes_menus_are_plotted(name):
    picture = io.StringIO()
    roasolver.plot(unpickled(name), title="Loaded").savefig(picture, format="svg")
    assert "Loaded" in picture.getvalue()


@pytest.mark.filterwarnings("ignore::roasolver.InputWarning")
def test_an_estimate_keeps_its_reason():
    old = json.loads((VERSION_4 / "reason.jsonl").read_text(encoding="utf-8"))
    found = unpickled("reason")
    assert found.reason == old["reason"]
    setting = roasolver.Setting.from_distributions(stats.beta(1, 0.01), 1, points=2)
    assert json.loads(estimates.as_json(found, setting, {})).items() >= old.items()


def test_a_rule_keeps_its_rankings_among_its_fields():
    rule = roasolver.implement(roasolver.solve(roasolver.Setting.from_arrays([1, 3], None, 1)))
    fields = dataclasses.asdict(rule)
    ((lottery,),) = fields["items"]
    assert lottery["probability"] == pytest.approx(1)
    assert list(map(tuple, lottery["ranking"])) == [(0, 1)]  # The best price is 3.
    assert fields["grades"] is None
