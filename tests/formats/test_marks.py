"""A result with grades or costs comes back whole, and passes for no additive one."""

import json
from pathlib import Path

import pytest

from roasolver import InputError, parse_setting, read_setting
from roasolver.formats.read.any_result import parse_saved

BUYER = "items = 2\n{}\n[[bidders]]\ncount = 1\ntypes = [[2, 1], [5, 4]]\n"
CASES = {
    # The first grade sells at 5 to the high type, since 2 from both is less.
    'model = "grades"': ("grades", (), 2.5),
    # The second item, worth 0.5 and 3.5 net, earns 1.75 alone; the first, worth -1 and 2, earns 1.
    "costs = [3, 0.5]": ("additive", (3.0, 0.5), 2.75),
    # Only the second grade is worth selling.
    'model = "grades"\ncosts = [3, 0.5]': ("grades", (3.0, 0.5), 1.75),
}


@pytest.fixture(params=CASES)
def case(request, folder):
    (folder / "a.toml").write_text(BUYER.format(request.param))
    return CASES[request.param]


def test_files_come_back_whole(cli, case):
    model, costs, revenue = case
    assert cli("a.toml", "-ff", "-bf").code == 0
    setting = read_setting("a.toml_1_solution.csv")
    table = parse_saved(Path("a.toml_solutions.csv").read_text(), "table")
    assert (setting.model, setting.costs) == (table.model, table.costs) == (model, costs)
    assert table.columns["rev"] == pytest.approx([revenue])
    record = json.loads(cli("a.toml_1_solution.csv", "--json").out)
    assert (record["model"], record["costs"]) == (model, list(costs or (0, 0)))
    assert record["revenue"] == pytest.approx(revenue)
    assert cli("verify", "a.toml_1_solution.csv").code == 0


@pytest.mark.parametrize("flags", [[], ["--exact"]], ids=str)
def test_full_text_comes_back_whole(cli, case, flags):
    setting = parse_setting(cli("a.toml", "-ft", *flags).out)
    assert (setting.model, setting.costs, setting.values.tolist()) == (*case[:2], [[2, 1], [5, 4]])


def test_a_word_stands_where_the_original_has_numbers(cli, folder, case):
    result = cli("a.toml", "-ff", "-bf", "-bt")
    header, costs = (folder / "a.toml_1_solution.csv").read_text().splitlines()[:2]
    assert (header, costs) == (f"{case[0]},1,2,2", "costs,{!r},{!r}".format(*case[1] or (0.0, 0.0)))
    assert result.table[0][3] == (folder / "a.toml_solutions.csv").read_text().split()[1].split(",")[3] == case[0]


def test_the_rule_for_grades_has_other_keys(cli, folder):
    (folder / "a.toml").write_text(BUYER.format('model = "grades"\ncosts = [3, 0.5]'))
    cli("a.toml", "-ff")
    rule = json.loads(cli("implement", "a.toml_1_solution.csv").out)
    assert list(rule) == ["model", "good", "grades"]
    assert rule["good"] == [{"probability": pytest.approx(1), "ranking": [[1, 2]]}]
    assert rule["grades"][0][1] == pytest.approx([0, 1])


def test_grades_are_compared_with_what_has_a_meaning(cli, folder):
    (folder / "a.toml").write_text(BUYER.format('model = "grades"'))
    assert "model favourite      vcg  welfare\n" in cli("a.toml", "--compare").out


@pytest.mark.parametrize(
    ("opening", "message"),
    [
        (
            "bundles,1,1,1\ncosts,0",
            "line 1, token 1: expected 'additive' or 'grades' or 'unit-demand', found 'bundles'",
        ),
        ("1,1,1\ncosts,2", "line 1, token 1: expected 'additive' or 'grades' or 'unit-demand', found '1'"),
        ("grades,1,1,1", "line 2, token 1: expected 'costs', found '1'"),
        ("grades,1,1,1\ncosts", "expected the cost of item 1"),
    ],
)
def test_half_a_mark_is_refused(opening, message):
    with pytest.raises(InputError, match=message):
        parse_setting(f"{opening}\n1\n1.0,1\n5.0\n")
