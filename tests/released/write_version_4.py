"""How the files in version_4/ came from its TOML input. They are a record: never write them again to mend a test.

    PYTHONPATH=<a checkout of fea7670> python write_version_4.py <a folder that holds the input and its CSV files>

It ran on Python 3.11, NumPy 1.26 and SciPy 1.12. Those libraries are the oldest that are supported, so that every
later one loads the pickles.
"""

import dataclasses
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

from scipy import stats

import roasolver
from roasolver import Setting
from roasolver.formats.write import estimates

TOLERANCE = 1e-2


def dump(name, content):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(content, protocol=4))


def settings():
    uniform, wide = stats.uniform(), stats.uniform(0, 2)
    return {
        "two_items": Setting.from_distributions(uniform, 2, items=2, points=2),
        "classes": Setting.from_distributions([[uniform, wide], [wide, uniform]], [1, 2], points=2, costs=[0.1, 0]),
        "three_items": Setting.from_distributions(uniform, 2, items=3, points=2),
    }


def write_estimates():
    shown = {}
    for name, setting in settings().items():
        found = roasolver.estimate(setting, tolerance=TOLERANCE)
        menus = vars(found)["_details"].class_menus
        dump(name, found)
        shown[name] = {
            "estimate": dataclasses.asdict(found),
            "compare": dataclasses.asdict(roasolver.compare(found)),
            "class_menus": [menu.entries.tolist() for menu in menus],
        }
    Path("shown.json").write_text(json.dumps(shown, indent=1) + "\n")


def write_reason():
    """Most of this distribution lies within a few floats of 1, so its checks fail."""
    setting = Setting.from_distributions(stats.beta(1, 0.01), 1, points=2)
    found = roasolver.estimate(setting, tolerance=TOLERANCE)
    assert found.reason
    dump("reason", found)
    Path("reason.jsonl").write_text(estimates.as_json(found, setting, {}))


def write_samples():
    dump("samples", roasolver.read_setting("samples.toml"))
    command = [sys.executable, "-m", "roasolver", "samples.toml", "--json", "-ft"]
    Path("samples.jsonl").write_text(subprocess.check_output(command, text=True))


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write_estimates()
    write_samples()
    write_reason()
