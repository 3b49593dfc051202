"""The TOML input and its files of samples, through the command line and the public functions."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, InputWarning, Setting, parse_setting, read_setting, save, solve
from tests.samples import EXAMPLE_REVENUES, drawn, small

EXAMPLE = 'items = 2\n[[bidders]]\ncount = "2~3"\nvalues = { support = [3, 4], weights = ["40%", "3/5"] }\n'
THREE_CLASSES = """
items = ["house", "café"]
points = 2

[[bidders]]
count = "1~2"
values = "uniform:0,1"

[[bidders]]
name = "strong"
count = [0, 1]
values = [{ support = [1, 2, 4], weights = [1, "1/2", 2] }, "beta:2,1"]

[[bidders]]
count = 1
types = [[1, 2], [2, 1]]
weights = [1, 3]
"""


def toml(text):
    return parse_setting(text, "a.toml")


def distributions(setting):
    rows = (zip(map(tuple, setting.values.tolist()), row, strict=True) for row in setting.probabilities)
    return [{value: probability for value, probability in row if probability} for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_example(cli, folder, encoding, line_end):
    (folder / "a.TOML").write_bytes(f"# é\n{EXAMPLE}".replace("\n", line_end).encode(encoding))
    result = cli("a.TOML", "--json")
    assert (result.code, result.err) == (0, "")
    assert [json.loads(line)["revenue"] for line in result.out.splitlines()] == pytest.approx(EXAMPLE_REVENUES)


def test_every_kind_of_class():
    setting = toml(THREE_CLASSES)
    assert setting.multiplicities == ((1, 2), (0, 1), (1,))
    uniform, strong, listed = distributions(setting)
    assert uniform == {(x, y): 0.25 for x in (0.25, 0.75) for y in (0.25, 0.75)}
    first, second = {1: 2 / 7, 2: 1 / 7, 4: 4 / 7}, {0.25: 0.25, 0.75: 0.75}
    assert strong == pytest.approx({(x, y): p * q for x, p in first.items() for y, q in second.items()})
    assert listed == {(1, 2): 0.25, (2, 1): 0.75}


def test_text_with_no_name_is_known_by_its_content_and_a_file_by_its_ending():
    assert parse_setting(EXAMPLE).multiplicities == ((2, 3),)
    with pytest.raises(InputError, match=r"ends in \.toml"):
        parse_setting(EXAMPLE, "a.txt")


def test_symmetry_is_kept(cli, folder):
    (folder / "a.toml").write_text("items = 60\n[[bidders]]\ncount = 1\nvalues = { support = [0, 1] }")
    assert cli("generate", "a.toml").out == "1 60 1 1 2\n1 1\n" + "D1\n" * 60 + "1 1\n0 1\n"
    assert solve(read_setting("a.toml")).certified


def test_grades_and_costs_are_read_and_never_converted(cli, folder):
    # One buyer, who surely values the grades at 3 and 5, gets the one with the larger margin.
    certain = "items = 2\n[[bidders]]\ncount = 1\ntypes = [[3, 5]]"
    for keys, profit in [('model = "grades"', 5), ('costs = [0.5, "7/2"]', 4), ('model = "grades"\ncosts = [0, 4]', 3)]:
        (folder / "a.toml").write_text(f"{keys}\n{certain}")
        assert solve(read_setting("a.toml")).revenue == pytest.approx(profit)
        result = cli("generate", "a.toml")
        assert (result.code, result.out) == (1, "")
        assert "the thesis's format cannot hold" in result.err


def test_generate_converts_without_loss(cli, folder):
    (folder / "a.toml").write_text(THREE_CLASSES, encoding="utf-8")
    converted = parse_setting(cli("generate", "a.toml").out)
    assert converted.multiplicities == toml(THREE_CLASSES).multiplicities
    assert distributions(converted) == distributions(toml(THREE_CLASSES))


def test_fractions_stay_exact(cli, folder):
    (folder / "a.toml").write_text(
        'items = 1\n[[bidders]]\ncount = 1\ntypes = ["1/3", "7/3"]\nweights = ["2/3", "1/3"]'
    )
    out = cli("generate", "a.toml").out
    assert out == "1 1 2 0 0\n2 1 1\n1/3 7/3\n"
    for setting in (read_setting("a.toml"), parse_setting(out), pickle.loads(pickle.dumps(read_setting("a.toml")))):
        assert solve(setting, exact=True).revenue == Fraction(7, 9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sample", [small, drawn])
def test_any_setting_is_saved_with_every_digit(folder, sample, seed):
    setting = sample(seed)
    save(setting, "saved.txt")
    again = read_setting("saved.txt")
    assert again.multiplicities == setting.multiplicities
    assert np.array_equal(again.values, setting.values)
    assert np.array_equal(again.probabilities, setting.probabilities)


def test_narrow_floats_are_saved_as_they_are_solved(folder):
    setting = Setting.from_arrays(np.float32([0.1, 1.024]), np.float32([0.3, 0.7]), 1)
    save(setting, "saved.txt")
    assert distributions(read_setting("saved.txt")) == distributions(setting)


def test_a_grid_that_misrepresents_is_warned_of_in_the_files_words():
    text = 'items = 1\npoints = 40\n[[bidders]]\ncount = 1\nvalues = "equal-revenue:1,1000"'
    with pytest.warns(InputWarning, match='spacing = "geometric" with round = "down"'):
        toml(text)
    assert solve(toml(f'spacing = "geometric"\nround = "down"\n{text}')).revenue == pytest.approx(1)


@pytest.mark.parametrize(
    ("top", "own", "message"),
    [
        ("itmes = 2", "", "unknown key 'itmes'; did you mean 'items'?"),
        ("items = 1\nunits = 2", "", "unknown key 'units'; several units of an item are not supported"),
        ("items = 1", "count = 1\nbudget = 2", "unknown key 'budget'; budgets are not supported"),
        ("items = 1\nreserve_price = 2", "", "the optimal auction sets its own"),
        ("items = 1\nseed = 1", "", "unknown key 'seed'; the keys here are items"),
        ("", "", "the key 'items' is missing"),
        ("items = true", "", "items: expected an integer of at least 1, found true"),
        ('items = ["a", "a"]', "", "items: 2 items have the name 'a'"),
        ("items = 1000000000", "", "items has 1,000,000,000 cells"),
        ("items = 2\npoints = [1, 2, 3]", "", "points: expected a number of cells, or a list"),
        ("items = 2\npoints = 1000000", "", "the limit is 100,000"),
        ('items = 2\nmodel = "grade"', "", "did you mean 'grades'?"),
        ('items = 2\nmodel = "unit demand"', "", "did you mean 'unit-demand'"),
        ("items = 2\ncosts = [1]", "", "costs: expected a list with a cost for each of the 2"),
        ("items = 2\ncosts = [1, nan]", "", "costs[2]: expected a number, found NaN"),
        ('items = 2\nspacing = "geometric"', "", "spacing: geometric cells need a positive LOW"),
        ("items = " + "[" * 5000, "", "expected TOML"),
        ("items = 2", "count = 1~5", "expected TOML"),
        ("items = 2", 'cuont = 1\nvalues = "uniform:0,1"', "bidders[1]: unknown key 'cuont'; did you mean 'count'?"),
        ("items = 2", "count = 1\npoints = 3", "write it above the first [[bidders]]"),
        ("items = 2", "count = 1", "expected either 'values' or 'types', found neither"),
        ("items = 2", "count = 0\ntypes = [[1, 2]]", "a count of 0 in each class"),
        ("items = 2", "count = 1.5\ntypes = [[1, 2]]", "bidders[1].count: expected an integer"),
        ("items = 2", 'count = "1~10000000"\ntypes = [[1, 2]]', "10,000,000 trials"),
        ("items = 2", "count = 1\nvalues = [1, 2]", "bidders[1].values[1]: expected a distribution"),
        ("items = 2", 'count = 1\nvalues = "unifrom:0,1"', "did you mean uniform?"),
        ("items = 2", 'count = 1\nvalues = "uniform:0,1+1"', "values: expected finite numbers"),
        ("items = 2", 'count = 1\nvalues = "uniform:0,1"\nweights = [1]', "weights: these go with 'types'"),
        ("items = 2", "count = 1\nvalues = { suport = [1] }", "did you mean 'support'?"),
        ("items = 2", "count = 1\ntypes = [[1, 2], [3]]", "types[2]: expected a list with a value for each"),
        ("items = 2", "count = 1\ntypes = [[1, 1e101]]", "types[1][2]: expected a number"),
        ("items = 2", 'count = 1\ntypes = [[1, "1,024"]]', "ambiguous"),
        ("items = 2", "count = 1\ntypes = [[1, 2]]\nweights = [-1]", "weights[1]: expected a number of at least 0"),
        (
            "items = 2",
            "count = 1\ntypes = [[1, 2]]\nweights = [0]",
            "weights: expected the weights to have a positive sum",
        ),
        ("items = 1", 'count = 1\ntypes = [1, 2]\nweights = ["40%", 60]', "mix percentages with plain numbers"),
        ("items = 2", 'count = 1\ntypes = "none.csv"', "none.csv: no such file"),
        ("items = 2", 'count = 1\ntypes = "a\\u0000b"', "bidders[1].types"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_the_key(top, own, message):
    own = own or 'count = 1\nvalues = "uniform:0,1"'
    with pytest.raises(InputError) as caught:
        toml(f"{top}\n[[bidders]]\n{own}\n")
    assert str(caught.value).startswith("a.toml")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("types = [.5, 1]", "a decimal point needs a digit on each side"),
        ("types = [[1, 5.]]", "a decimal point needs a digit on each side"),
        (r'types = "C:\Users\me\bids.csv"', "write a path with / or in single quotes"),
        (r'types = "data\survey.csv"', "write a path with / or in single quotes"),
        (r'types = "data\bids.csv"', "write a path with / or in single quotes"),
        (r'types = "data\new.csv"', "write a path with / or in single quotes"),
        ("values = { support = [1, 2],\n weights = [1, 1] }", "must be closed on the line where it starts"),
        ("values = { support = [1, 2]\n}", "must be closed on the line where it starts"),
        ("values = { support = [1, 2], }", "no comma may stand before }"),
        ("values = uniform:0,1", "text goes in quotes"),
        ("types = bids.csv", "text goes in quotes"),
        ("types = [1/3, 1]", "a fraction, a range or a percentage goes in quotes"),
        ("types = “bids.csv”", "must be straight"),
        ('types = "bids.csv', "is not closed"),
        ("types = [01, 2]", "an extra 0"),
        ("types = 1, 2", "a list goes in square brackets"),
        ("types = (1, 2)", "a list goes in square brackets"),
        ("types = [1 2]  # it's 1/2", "lacks a comma or its closing bracket"),
        ("types = [1, 2\nweights = [1, 1]", "lacks a comma or its closing bracket"),
        ("types: [1, 2]", "not by a colon"),
        ("types =\n[1, 2]", "must start on the line of its key"),
        ("header = True", "lower case"),
        ("count = 2", "only once"),
        ("[bidders]", "in double brackets"),
        ("types = [1]\nheader = 1", "header: this goes with a file of samples"),
    ],
)
def test_a_slip_in_the_syntax_is_named(line, cause):
    with pytest.raises(InputError) as caught:
        toml(f"items = 1\n[[bidders]]\ncount = 1\n{line}\n")
    assert cause in str(caught.value)


def test_too_many_cells_are_refused_before_any_grid_is_built(cli, folder):
    # A geometric grid cannot start at 0, so building even the first one would give another error.
    classes = "".join(f'[[bidders]]\ncount = 1\nvalues = "uniform:0,{high}"\n' for high in range(1, 61))
    (folder / "a.toml").write_text(f'items = 2\npoints = 100000\nspacing = "geometric"\n{classes}')
    message = f"has {62 * 60 + 61 * 60 * 100_000:,} cells in its tables"
    result = cli("a.toml")
    assert result.code == 1
    assert message in result.err
    laws = [[stats.uniform(0, high)] for high in range(1, 61)]
    with pytest.raises(InputError, match=message):
        Setting.from_distributions(laws, [1] * 60, items=2, points=100_000, spacing="geometric")


def test_a_density_with_too_many_cells_is_never_evaluated():
    with pytest.raises(InputError, match="12,000,000 cells in its tables"):
        Setting.from_density(lambda x, y: pytest.fail("evaluated"), [(0, 1), (0, 1)], 1, points=2000)
