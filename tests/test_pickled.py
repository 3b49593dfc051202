"""Pickles name only what never moves, and keep loading when the code does move."""

import io
import pickle
import re
import shutil
import subprocess
import sys
import typing
from pathlib import Path

import pytest
from scipy import stats

import roasolver
from roasolver import Setting
from tests import processes
from tests.released.saved import VERSION_1, VERSION_2, VERSION_3, VERSION_4

PERMANENT = {"roasolver", "roasolver.pickled"}
VERSIONS = (VERSION_1, VERSION_2, VERSION_3, VERSION_4)
SAVED = [path for version in VERSIONS for path in sorted(version.glob("*.pickle"))]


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


def test_every_class_that_a_result_holds_has_a_permanent_name(results):
    named = named_in(pickle.dumps(results))
    assert {("roasolver.pickled", name) for name in ("Law", "Density", "Market", "Scale")} <= named
    assert {each for each in named if each[0] not in PERMANENT} == set(), "give each a line in roasolver/pickled.py"
    public = {name for name in roasolver.__all__ if isinstance(getattr(roasolver, name), type)}
    assert public == {name for module, name in named if module == "roasolver"}


def test_no_permanent_name_is_lost():
    names = """Auction Density Description EstimateDetails ExactSolution Finite GridWarning Histogram Law Lifted Market
        MarketSolution Offer Orbits PairFlow PaperFigure Proof Reduction Scale TypeClasses TypeTable _pdf_at"""
    for name in names.split():
        assert pickle.loads(f"croasolver.pickled\n{name}\n.".encode()).__qualname__ == name


def test_the_result_classes_are_exported_and_cost_nothing_until_they_are_used():
    code = "import sys, roasolver; print(*sys.modules); roasolver.MenuEntry; print(*sys.modules)"
    before, after = (set(line.split()) for line in processes.script(code).stdout.splitlines())
    assert any("menu" in module for module in after - before)
    assert not before & {"scipy", "matplotlib", "flint"}
    assert set(roasolver.__all__) <= set(dir(roasolver))
    assert not hasattr(roasolver, "Market")
    assert typing.get_type_hints(Setting)["name"] is str


def test_pickles_load_after_a_package_is_moved_and_a_class_is_renamed(tmp_path, results):
    package = tmp_path / "roasolver"
    shutil.copytree(Path(roasolver.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__", "docs"))
    (package / "problem" / "continuous").rename(package / "problem" / "smooth")

    def changed(text):
        return re.sub(r"\bTypeClasses\b", "TypeColumns", text).replace("problem.continuous", "problem.smooth")

    for path in set(package.rglob("*.py")) - {package / "pickled.py"}:
        path.write_text(changed(path.read_text(encoding="utf-8")), encoding="utf-8")
    paths = vars(roasolver.pickled)["_PATHS"]
    lines = "".join(f"{name!r}: {changed(path)!r}," for name, path in paths.items() if changed(path) != path)
    table = (package / "pickled.py").read_text(encoding="utf-8")
    (package / "pickled.py").write_text(table.replace("\n}", f"\n{lines}}}", 1), encoding="utf-8")
    (tmp_path / "new.pickle").write_bytes(pickle.dumps(results[3][-2]))
    code = """
import pickle, sys
*_, old, new = [pickle.loads(open(path, "rb").read()) for path in sys.argv[1:]]
import roasolver
for setting in (old["distributions"], new.setting):
    print(roasolver.estimate(setting, tolerance=1e-3).estimate)
print(b"smooth" in pickle.dumps(new), b"TypeColumns" in pickle.dumps(new), "roasolver.problem.smooth" in sys.modules)
"""
    files = [*SAVED, VERSION_2 / "continuous_cached.pickle", "new.pickle"]
    old, new, *flags = subprocess.check_output([sys.executable, "-c", code, *files], cwd=tmp_path, text=True).split()
    # Against a rival worth 0 or 1, the seller gets 1 half of the time, and otherwise posts a price of 1/2.
    assert (float(old), float(new)) == pytest.approx((31 / 48, 1 / 2 + 1 / 8), abs=1e-3)
    assert flags == ["False", "False", "True"]
