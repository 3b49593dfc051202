"""How the files in version_1/ came from its input.txt. They are a record: never write them again to mend a test.

    PYTHONPATH=<a checkout of 5a59463> python write_version_1.py <a folder that holds input.txt>

It ran on Python 3.10 and NumPy 1.26, the oldest that are supported, so that every later one loads the pickles.
"""

import itertools
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import roasolver

FAMILIES = (
    "uniform:1,3",
    "exponential:0.5,1,5",
    "normal:2,1,0.5,4",
    "lognormal:0,1,0.25,4",
    "beta:2,3,0.1,0.9",
    "equal-revenue:1,16",
)
GENERATE = [
    *(
        f"--bidders 2 --values {family} --points 4 --spacing {spacing} --round {rounding}"
        for family, spacing, rounding in itertools.product(FAMILIES, ("equal", "geometric"), ("midpoint", "down"))
    ),
    "--bidders 1 --values beta:2,3 --points 3",
    "--bidders 1 --values normal:0,1,-2,2 --points 1",
    "--items 3 --bidders 1~5;10 --values uniform:0,1 --points 5",
    "--bidders 2 --values exponential:1,0,5 --values beta:2,3 --points 3",
    "--items 2 --bidders 3;1 --values uniform:0,1 --values uniform:0,2 --points 2",
]


def printed(line):
    return subprocess.check_output([sys.executable, "-m", "roasolver", *line.split()], text=True)


def write_outputs():
    Path("brief.txt").write_text(printed("input.txt -bt -bf"))
    os.replace("input.txt_solutions.csv", "brief.csv")
    Path("brief_compare.txt").write_text(printed("input.txt -bt -bf --compare"))
    os.replace("input.txt_solutions.csv", "brief_compare.csv")
    Path("full.txt").write_text(printed("input.txt -ft -ff"))
    os.replace("input.txt_1_0_1_solution.csv", "full_1_0_1.csv")
    os.replace("input.txt_1_1_1_solution.csv", "full_1_1_1.csv")
    Path("brief.jsonl").write_text(printed("input.txt --json"))
    Path("full_compare.jsonl").write_text(printed("input.txt --json -ft --compare"))
    Path("implement.json").write_text(printed("implement full_1_1_1.csv"))
    printed("timing 1~2 2 3 1 timing.csv --seed 1")
    Path("generate.json").write_text(
        json.dumps({line: printed(f"generate {line}") for line in GENERATE}, indent=1) + "\n"
    )


def dump(name, content):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(content, protocol=4))


def write_pickles():
    setting = roasolver.read_setting("input.txt")
    dump("setting_fresh", setting)
    solutions = list(roasolver.solve_all(setting))
    dump("solutions_fresh", solutions)
    for solution, name in itertools.product(solutions, ("allocation", "prices", "virtual_values", "flow")):
        getattr(solution, name)
    for solution in solutions:
        roasolver.compare(solution)
        roasolver.implement(solution)
    for name in ("values", "probabilities"):
        getattr(setting, name)
    dump("setting_cached", setting)
    dump("solutions_cached", solutions)


def write_results():
    solution = pickle.loads(Path("solutions_fresh.pickle").read_bytes())[1]
    rule = roasolver.implement(solution)
    sale = rule.run([(0, 3), (1, 4), (2, 0)], 0)
    dump("results", [roasolver.compare(solution), rule, sale, solution.residuals, solution.flow])


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write_outputs()
    write_pickles()
    write_results()
