"""`save` writes what the command line does."""

import json
import os
import re

import pytest

from roasolver import InputError, RoaSolverError, Setting, estimate, parse_setting, read_setting, save, solve, solve_all
from tests import samples

EXAMPLE = parse_setting(samples.EXAMPLE, "input.txt")
GRADES = Setting.from_iid([1, 2], [1, 1], items=2, bidders=2, model="grades")


def test_a_solution_is_a_full_csv(cli, folder):
    cli("input.txt", "-ff")
    save(solve(EXAMPLE, 2), folder / "saved.csv")
    ours, theirs = ((folder / name).read_text().splitlines() for name in ("saved.csv", "input.txt_2_solution.csv"))
    assert ours[:-1] == theirs[:-1]


@pytest.mark.parametrize("exact", [False, True])
def test_several_are_a_brief_csv(cli, folder, exact):
    cli("input.txt", "-bf", *["--exact"] * exact)
    save(solve_all(EXAMPLE, exact=exact), "saved.csv")
    texts = [(folder / name).read_text() for name in ("saved.csv", "input.txt_solutions.csv")]
    ours, theirs = (re.sub(r"(?m)^(\d+,[^,]+),[^,\n]+", r"\1", text) for text in texts)
    assert ours == theirs


@pytest.mark.parametrize("exact", [False, True])
def test_json_lines_by_the_ending(cli, folder, exact):
    def timeless(text):
        return [json.loads(line) | {"seconds": 0} for line in text.splitlines()]

    save(solve_all(EXAMPLE, exact=exact), "all.jsonl")
    save(solve(EXAMPLE, 2, exact=exact), "one.JSON")
    flags = ["input.txt", "--json", *["--exact"] * exact]
    assert timeless((folder / "all.jsonl").read_text()) == timeless(cli(*flags).out)
    assert timeless((folder / "one.JSON").read_text()) == timeless(cli(*flags, "-ft").out)[:1]


def test_a_setting_is_an_input(folder):
    save(Setting.from_iid([3, 4], [2, 3], items=2, bidders=[2, 3]), "saved.txt")
    assert [each.revenue for each in solve_all(read_setting("saved.txt"))] == pytest.approx(samples.EXAMPLE_REVENUES)


@pytest.mark.parametrize(
    ("saved", "name", "message"),
    [
        (lambda: GRADES, "old.txt", "grades"),
        (lambda: EXAMPLE, "old.toml", "end the name in .txt"),
        (lambda: EXAMPLE, "old.json", "end the name in .txt"),
        (lambda: EXAMPLE, "old.tex", "end the name in .txt"),
        (lambda: [solve(EXAMPLE, 2), estimate(EXAMPLE, 1)], "old.csv", "either solutions, or estimates"),
        (lambda: [], "old.csv", "no solutions"),
        (lambda: [solve(EXAMPLE, 2), 7], "old.jsonl", "found <class 'int'>"),
        (lambda: [solve(EXAMPLE, 2), solve(GRADES)], "old.csv", "the same number of classes, model and costs"),
    ],
)
def test_a_refusal_leaves_the_old_file(folder, saved, name, message):
    (folder / name).write_text("old")
    with pytest.raises(InputError, match=message):
        save(saved(), name)
    assert ((folder / name).read_text(), sorted(os.listdir())) == ("old", ["input.txt", name])


def test_the_folder_is_tried_before_a_sweep_is_used_up(folder):
    solutions = solve_all(EXAMPLE)
    with pytest.raises(RoaSolverError, match="cannot write in the folder missing"):
        save(solutions, "missing/saved.csv")
    assert next(solutions).multiplicities == (2,)
