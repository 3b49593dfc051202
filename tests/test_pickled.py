"""Every name that a pickle can hold is on record, and every name on record still loads."""

import inspect
import io
import pickle
import typing
from pathlib import Path

import pytest
from scipy import stats

import roasolver
from roasolver import Setting
from tests import processes
from tests.released.saved import VERSION_2

RECORD = Path(__file__).parent / "released" / "pickled_names.txt"
RECORDED = {tuple(line.split()) for line in RECORD.read_text().splitlines() if not line.startswith("#")}
RENAMED = {"Offer": "ContinuousMenu", "blank_setting_with_model_or_costs": "blank_setting"}


def named_in(data):
    """The (module, name) of all that a pickle takes from the package, in the pickles that it holds too."""
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            if module.split(".")[0] == "roasolver":
                named.add((module, name))
            return super().find_class(module, name)

    class Searcher(pickle.Pickler):
        def persistent_id(self, part):
            if isinstance(part, bytes) and part.startswith(b"\x80") and b"roasolver" in part:
                named.update(named_in(part))

    Searcher(io.BytesIO()).dump(Recorder(io.BytesIO(data)).load())
    return named


def results_of(setting, exact):
    """What each public function gives, once all that is computed on demand has been."""
    trial = next(setting.trials())
    solution = roasolver.solve(setting, trial, exact=exact)
    rule = roasolver.implement(solution)
    return [
        *(solution.allocation, solution.prices, solution.virtual_values, solution.flow, setting.values),
        *(roasolver.compare(solution), roasolver.menu(solution), roasolver.dsic(setting, trial)),
        *(rule, rule.run([(each, 0) for each, count in enumerate(trial) for _ in range(count)], 0)),
        *(roasolver.estimate(setting, trial, tolerance=0.1), solution, list(roasolver.solve_all(setting))),
    ]


@pytest.fixture(scope="module")
def results():
    stepped = roasolver.solve(Setting.from_arrays([0, 1, 2, 1e6], [1, 1, 1, 1e-7], 2))
    with pytest.warns(roasolver.InputWarning) as caught:
        Setting.from_distributions(stats.beta(1, 500), 1)
    errors = [each("why") for each in (roasolver.InputError, roasolver.SolverError, roasolver.OutputError)]
    return [
        results_of(roasolver.read_setting(VERSION_2 / "samples.toml"), exact=False),
        results_of(roasolver.read_setting(VERSION_2 / "grades.toml"), exact=True),
        results_of(roasolver.read_setting(VERSION_2 / "continuous.toml"), exact=False),
        results_of(
            Setting.from_distributions([[stats.uniform()], [stats.randint(0, 2)]], [1, 1], points=3), exact=False
        ),
        results_of(Setting.from_density(stats.beta(2, 1), [(0, 1)], 1, points=3), exact=False),
        [roasolver.plot(stepped), caught[0].message, *errors, roasolver.RoaSolverError(), roasolver.InputWarning()],
    ]


def test_every_class_that_a_result_holds_is_on_record(results):
    named = named_in(pickle.dumps(results))
    names = {name for _, name in named}
    assert {"Law", "Density", "Market", "Scale"} <= names
    assert named <= RECORDED, f"add these to {RECORD.name}"
    assert {name for name in roasolver.__all__ if isinstance(getattr(roasolver, name), type)} <= names


@pytest.mark.parametrize(("module", "name"), sorted(RECORDED))
def test_no_name_on_record_is_lost(module, name):
    found = pickle.loads(f"c{module}\n{name}\n.".encode())
    assert found.__qualname__ == RENAMED.get(name, name)


def test_a_former_module_is_found_before_the_package_is_imported():
    code = r"import pickle; print(pickle.loads(b'croasolver.analysis.dsic.result\nDsicRevenue\n.').__name__)"
    assert processes.script(code).stdout.strip() == "DsicRevenue"


def test_the_source_of_every_public_class_can_be_shown():
    classes = [each for name in roasolver.__all__ if isinstance(each := getattr(roasolver, name), type)]
    assert {Setting, roasolver.Solution} <= set(classes)
    for each in classes:
        assert f"class {each.__name__}" in inspect.getsource(each)


def test_the_result_classes_are_exported_and_cost_nothing_until_they_are_used():
    code = "import sys, roasolver; print(*sys.modules); roasolver.MenuEntry; print(*sys.modules)"
    before, after = (set(line.split()) for line in processes.script(code).stdout.splitlines())
    assert "roasolver.menus.listing" in after - before
    assert not before & {"scipy", "matplotlib", "flint"}
    assert set(roasolver.__all__) <= set(dir(roasolver))
    assert not hasattr(roasolver, "Market")
    assert typing.get_type_hints(Setting)["name"] is str
