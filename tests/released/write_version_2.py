"""How the files in version_2/ came from its TOML inputs. They are a record: never write them again to mend a test.

    PYTHONPATH=<a checkout of e72250d> python write_version_2.py <a folder that holds the inputs and samples.csv>

It ran on Python 3.10, NumPy 1.26 and SciPy 1.12, the oldest that are supported, so that every later one loads the
pickles.
"""

import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import roasolver
from roasolver import Setting

TRIALS = {"samples": (2, 1, 0), "grades": (2,), "costs": (2,)}


def printed(line):
    return subprocess.check_output([sys.executable, "-m", "roasolver", *line.split()], text=True)


def dump(name, content):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(content, protocol=4))


def write_outputs(name, trial):
    stem = "_".join([f"{name}.toml", *map(str, trial)])
    Path(f"{name}.jsonl").write_text(printed(f"{name}.toml --json -ft --compare --dsic --menu"))
    Path(f"{name}_exact.jsonl").write_text(printed(f"{name}.toml --json -ft -ff -bf --compare --dsic --exact"))
    os.replace(f"{name}.toml_solutions.csv", f"{name}_brief.csv")
    os.replace(f"{stem}_solution.csv", f"{name}_full.csv")
    os.replace(f"{stem}_proof.json", f"{name}_proof.json")
    for other_trial in Path().glob(f"{name}.toml_*"):
        other_trial.unlink()
    Path(f"{name}_implement.json").write_text(printed(f"implement {name}_full.csv"))


def write_results(name, trial):
    setting = roasolver.read_setting(f"{name}.toml")
    dump(f"{name}_setting", setting)
    solution, exact = roasolver.solve(setting, trial), roasolver.solve(setting, trial, exact=True)
    dump(f"{name}_fresh", [solution, exact])
    rule = roasolver.implement(solution)
    results = {
        "tables": [solution.allocation, solution.prices, solution.virtual_values],
        "flow": solution.flow,
        "exact_flow": exact.flow,
        "residuals": solution.residuals,
        "comparison": roasolver.compare(solution),
        "menu": roasolver.menu(solution),
        "dsic": roasolver.dsic(setting, trial),
        "rule": rule,
        "sale": rule.run([(0, 0), (0, 2), (1, 3)][: sum(trial)], 0),
    }
    dump(f"{name}_results", results)
    dump(f"{name}_cached", [solution, exact])


def write_continuous():
    settings = {
        "toml": roasolver.read_setting("continuous.toml"),
        "distributions": Setting.from_distributions([[stats.uniform(0, 1)], [stats.uniform(0, 2)]], [1, 1], points=4),
        "discrete": Setting.from_distributions([[stats.expon()], [stats.randint(0, 2)]], [1, 0]),
        "pdf": Setting.from_density(stats.beta(2, 1), [(0, 1)], 1, points=4),
        # This function is 1 almost everywhere, and any program can unpickle it.
        "function": Setting.from_density(np.logical_or, [(0, 1), (0, 1)], 1, points=2),
        "lambda": Setting.from_density(lambda x: x, [(0, 1)], 1, points=4),
    }
    dump("continuous_solutions", {name: roasolver.solve(each) for name, each in settings.items()})
    dump("estimates", {name: roasolver.estimate(each, tolerance=1e-2) for name, each in settings.items()})
    dump("continuous_cached", {name: settings[name] for name in ("distributions", "function")})
    Path("estimate.jsonl").write_text(printed("estimate continuous.toml costs.toml --tolerance 1e-2 --json"))
    Path("generate.txt").write_text(printed("generate continuous.toml"))


def write_errors():
    errors = []
    setting = roasolver.read_setting("costs.toml")
    for call in (
        lambda: roasolver.parse_setting("1 2"),
        lambda: roasolver.solve(setting, solver="myerson"),
        lambda: roasolver.save(roasolver.solve(setting), "costs.toml/no_folder.csv"),
    ):
        try:
            call()
        except roasolver.RoaSolverError as error:
            errors.append(error)
    with warnings.catch_warnings(record=True) as caught:
        Setting.from_distributions(stats.beta(1, 500), 1)
    dump("errors", [*errors, caught[0].message])


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for name, trial in TRIALS.items():
        write_outputs(name, trial)
        write_results(name, trial)
    write_continuous()
    write_errors()
