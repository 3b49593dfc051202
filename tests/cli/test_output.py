"""The original's layouts, names and streams."""

import json
import re

import numpy as np
import pytest

from roasolver import __version__
from tests import processes, references, samples

BANNER = "\n" + "=" * 40 + "\n"
HEAD = BANNER + "File: input.txt\n\n"

# Two bidders, one item worth 2 or 3. The higher bid wins, and the low type pays all that it gains.
UNIQUE = "1 1 2 0 0\n1 1 2\n2 3\n"
FULL = """\
1 1 2
       1        2
  0.5000   0.5000 2
  2.0000   3.0000


  2.5000

  0.2500   0.7500
  0.5000   2.0000

  SECOND



"""


def pattern(text):
    return re.escape(text).replace(r"\ \ SECOND", r" +\d+\.\d{4}")


def test_all_four_flags(cli, folder):
    (folder / "input.txt").write_text(UNIQUE)
    result = cli("-bf", "-ft", "input.txt", "-ff", "-bt", "-bt")
    expected = (
        f"{HEAD}{FULL}\nWrote full solution to input.txt_2_solution.csv\n\n"
        f"{BANNER}Summary of file: input.txt\n\n     n_1      rev     time\n       2   2.5000   SECOND\n\n"
        "\nWrote brief solution to input.txt_solutions.csv\n\n"
    )
    assert re.fullmatch(pattern(expected), result.out)
    assert (result.code, result.err) == (0, "")

    rows = (folder / "input.txt_2_solution.csv").read_bytes().decode().split("\n")
    assert rows[:6] == ["1,1,2", "1,2", "0.5,0.5,2", "2.0,3.0", "", ""]
    numbers = [[float(cell) for cell in row.split(",") if cell] for row in rows[6:]]
    assert numbers[:5] == [pytest.approx(row) for row in ([2.5], [], [0.25, 0.75], [0.5, 2], [])]
    assert list(map(len, numbers[5:])) == [1, 0]
    heading, row = (folder / "input.txt_solutions.csv").read_text().splitlines()
    assert heading == "n_1,rev,time"
    assert list(map(float, row.split(",")[:2])) == pytest.approx([2, 2.5])


def test_the_example_as_a_client_reads_it(folder):
    result = processes.run("input.txt")
    assert (result.returncode, result.stderr) == (0, "")
    words = result.stdout[result.stdout.index("n_1") :].split()
    assert (len(words), words[0::3], words[1::3]) == (9, ["n_1", "2", "3"], ["rev", "7.3440", "7.7606"])


def test_the_examples_type_table(cli):
    table = (
        "1 2 4\n       1        1        1        1\n  0.1600   0.2400   0.2400   0.3600 2\n"
        "  3.0000   3.0000   4.0000   4.0000\n  3.0000   4.0000   3.0000   4.0000\n\n\n  7.3440\n"
    )
    assert cli("input.txt", "-ft").out.startswith(HEAD + table)


def test_full_output_over_several_blocks_lists_every_type(cli, folder):
    (folder / "input.txt").write_text("1 18 1 1 2\n1 2\n" + "D1\n" * 18 + "1 1\n1 2\n")
    assert cli("input.txt", "-ff").code == 0
    rows = (folder / "input.txt_2_solution.csv").read_text().split("\n")
    values, allocation = np.loadtxt(rows[3:21], delimiter=","), np.loadtxt(rows[25:43], delimiter=",")
    assert (values == 1 + (np.arange(2**18) >> np.arange(17, -1, -1)[:, None] & 1)).all()
    assert (allocation[0].reshape(2, 2, -1) == allocation[1].reshape(2, 2, -1).transpose(1, 0, 2)).all()
    revenue = 2 * np.loadtxt(rows[43:44], delimiter=",").mean()
    assert revenue == pytest.approx(references.two_valued_revenue(2, 18, 1, 2, 0.5))


def test_a_bad_file_does_not_stop_the_next(cli):
    result = cli("missing.txt", "input.txt")
    assert (result.code, result.err) == (1, "roasolver: error: missing.txt: no such file\n")
    assert [row[1] for row in result.table] == ["7.3440", "7.7606"]


def test_verbose_tells_the_solver_the_size_and_the_calls(cli):
    # Three orbits have 4 allocations and 3 utilities, 6 BIC rows and 1 order row. One variable is the integer.
    assert re.search(r"n = 2: solver cplex, 8 variables, 7 rows before cuts, \d+ oracle", cli("input.txt", "-v").err)


def test_json_lines_are_all_of_stdout(cli, folder):
    first, second = map(json.loads, cli("input.txt", "--json", "-bt", "-ff", "-bf").out.splitlines())
    keys = ["file", "multiplicities", "revenue", "upper_bound", "certified", "solver", "oracle_calls", "seconds"]
    assert list(first) == keys
    assert [first["revenue"], second["upper_bound"]] == pytest.approx(samples.EXAMPLE_REVENUES)
    assert (first["file"], first["multiplicities"], first["certified"]) == ("input.txt", [2], True)
    assert (folder / "input.txt_solutions.csv").exists()


def test_full_json(cli, folder):
    (folder / "input.txt").write_text("1 1 3 0 0\n1 1 0 2\n2 3 1\n")
    trial = json.loads(cli("input.txt", "--json", "-ft").out)
    assert (trial["type_classes"], trial["values"], trial["probabilities"]) == (
        [1, 2, 3],
        [[2], [3], [1]],
        [[0.5, 0.5, 0]],
    )
    assert np.array(trial["allocation"]) == pytest.approx(np.array([[[0.25], [0.75], [0]]]))
    assert trial["prices"] == [pytest.approx([0.5, 2, 0])]
    assert trial["virtual_values"] == [[[pytest.approx(1)], [pytest.approx(3)], [None]]]


def test_compare_adds_columns_and_keys(cli, folder):
    (folder / "input.txt").write_text("1 2 1 1 2\n1 2\nD1\nD1\n1 1\n1 2\n")
    (row,) = cli("input.txt", "--compare", "-bt", "-bf").table
    assert row[:2] + row[3:] == ["2", "3.1875", "3.0000", "3.0000", "2.5000", "3.5000"]
    assert (folder / "input.txt_solutions.csv").read_text().startswith("n_1,rev,time,separate,bundle,vcg,welfare\n")
    trial = json.loads(cli("input.txt", "--compare", "--json").out)
    assert [trial[key] for key in ("separate", "bundle", "vcg", "welfare")] == pytest.approx([3, 3, 2.5, 3.5])


@pytest.mark.parametrize("solver", ["auto", "cplex", "highs", "splitting", "thesis"])
def test_an_uncertified_trial_is_printed_with_a_warning(cli, folder, solver):
    (folder / "input.txt").write_text(samples.grid_text(5, 2))
    result = cli("input.txt", "--time-limit", "1e-9", "--solver", solver)
    assert (result.code, len(result.table)) == (3, 1)
    assert re.search(r"trial n = 2 is not certified .* lies between .*the time limit ran out", result.err)


def test_a_failed_file_outranks_an_uncertified_trial(cli):
    assert cli("input.txt", "missing.txt", "--time-limit", "1e-9").code == 1


def test_slips_that_are_not_errors_get_a_hint(cli):
    assert "did you mean the command verify?" in cli("verfy", "input.txt").err
    assert "--output-dir has no effect without -ff, -bf or --latex" in cli("input.txt", "--output-dir", "out").err


def test_help_shows_the_input_format(cli):
    result = cli("--help")
    assert result.code == 0
    assert "b m t r s" in result.out


def test_version_imports_no_solver():
    watch = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    result = processes.run("--version", prelude=watch)
    assert (result.returncode, result.stdout) == (0, f"roasolver {__version__}\n")
    assert "roasolver" in result.stderr.split()
    assert not {"cplex", "docplex", "highspy", "scipy", "matplotlib", "dask"} & set(result.stderr.split())


@pytest.mark.parametrize(
    ("tokens", "message"),
    [
        (["input.txt", "-tb"], "did you mean -bt?"),
        (["input.txt", "--ff"], "did you mean -ff?"),
        (["input.txt", "–bt"], "did you mean -bt?"),
        (["input.txt", "--sovler=highs"], "did you mean --solver?"),
        (["input.txt", "--solver", "gurobi"], "invalid choice"),
        (["input.txt", "--tolerance", "nan"], "a number between 0 and 1"),
        (["input.txt", "--jobs", "0"], "an integer of at least 1"),
        ([], "required: FILE"),
    ],
)
def test_bad_usage(cli, tokens, message):
    result = cli(*tokens)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(("name", "tokens"), [("verify", ["./verify"]), ("-bt", ["--", "-bt"])])
def test_a_file_named_like_a_command_or_a_flag(cli, folder, name, tokens):
    (folder / "input.txt").rename(folder / name)
    assert cli(*tokens).table[0][1] == "7.3440"


def test_a_default_grid_is_pointed_out_once(cli, folder):
    text = 'items = 1\n[[bidders]]\ncount = "1~2"\nvalues = "uniform:0,1"\n'
    for name in ("a.toml", "b.toml"):
        (folder / name).write_text(text)
    (folder / "chosen.toml").write_text(f"points = 20\n{text}")
    (folder / "finite.toml").write_text(text.replace('"uniform:0,1"', "{ support = [1, 2] }"))
    result = cli("a.toml", "chosen.toml", "b.toml")
    assert (result.code, result.err.count("\n")) == (0, 1)
    assert result.err.startswith("roasolver: a.toml and 1 more file(s): the revenue is that of a grid of 20 points")
    assert "roasolver estimate" in result.err
    assert cli("chosen.toml", "finite.toml", "input.txt").err == ""
