import os
import subprocess
import sys

import pytest

from tests import processes

TABLE = "n_1,rev,time\n1,2.0,0.1\n"
NAMED = """items = ["wine", "cheese"]
[[bidders]]
count = "1~2"
values = { support = [1, 2], weights = [1, 1] }
"""


def svg(cli, folder, *tokens):
    """matplotlib repeats each text of an SVG file in a comment."""
    result = cli("plot", *tokens, "-o", "picture.svg")
    assert (result.code, result.err) == (0, "")
    return (folder / "picture.svg").read_text(encoding="utf-8")


def in_a_process(folder, script, **environment):
    (folder / "table.csv").write_text(TABLE)
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **environment}
    return subprocess.run([sys.executable, *script], env=variables, capture_output=True, text=True)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_formats_and_a_name_that_looks_like_mathematics(cli, folder, ending, start):
    (folder / "$^{$.csv").write_text(TABLE)
    result = cli("plot", "$^{$.csv", "-o", f"picture.{ending}")
    assert (result.code, result.err) == (0, "")
    image = (folder / f"picture.{ending}").read_bytes()
    assert image.startswith(start)
    assert b"/Type3" not in image


def test_the_title_replaces_the_name(cli, folder):
    image = svg(cli, folder, "input.txt", "--title", r"$5 or $\bad{")
    assert r"$5 or $\bad{" in image
    assert "input.txt" not in image


def test_an_input_is_solved_and_its_names_are_used(cli, folder):
    (folder / "shop.toml").write_text(NAMED)
    image = svg(cli, folder, "shop.toml", "--bidders", "1")
    assert "shop.toml: revenue 2.25" in image
    assert "value of cheese" in image
    assert "(1, 1) for 3" in image


def test_an_input_of_several_trials_gives_their_revenues(cli, folder):
    assert "expected revenue" in svg(cli, folder, "input.txt")


def test_an_uncertified_trial_is_drawn_and_reported(cli, folder):
    result = cli("plot", "input.txt", "--bidders", "2", "--time-limit", "1e-9", "--solver", "highs", "-o", "a.svg")
    assert result.code == 3
    assert "not certified" in result.err
    assert "not certified" in (folder / "a.svg").read_text(encoding="utf-8")


def test_bad_requests(cli, folder):
    (folder / "table.csv").write_text(TABLE)
    (folder / "words.txt").write_text("no numbers\n")
    assert cli("plot", "input.txt", "-o", "picture.gif").code == 2
    assert cli("plot", "table.csv", "--bidders", "1", "-o", "picture.png").code == 2
    assert cli("plot", "input.txt", "--bidders", "two", "-o", "picture.png").code == 2
    assert "one entry for each" in cli("plot", "input.txt", "--bidders", "1,2", "-o", "picture.png").err
    assert "words.txt, line 1" in cli("plot", "words.txt", "-o", "picture.png").err
    assert not list(folder.glob("picture.*"))


def test_without_matplotlib_the_extra_is_named(cli):
    absent = "import sys; sys.modules['matplotlib'] = None"
    result = processes.run("plot", "input.txt", "-o", "picture.png", prelude=absent)
    assert result.returncode == 1
    assert ".[plot]" in result.stderr


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "no_such_backend"])
def test_no_backend_is_needed_and_no_tex(folder, backend):
    (folder / "matplotlibrc").write_text("backend: TkAgg\ntext.usetex: True\n")
    result = in_a_process(folder, ["-m", "roasolver", "plot", "table.csv", "-o", "a.png"], MPLBACKEND=backend)
    assert (result.returncode, result.stderr) == (0, "")
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_callers_own_backend_is_kept(folder):
    script = (
        "import os; from roasolver import plots; plots.load_matplotlib(); "
        "import matplotlib; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    assert in_a_process(folder, ["-c", script], MPLBACKEND="svg").stdout == "svg svg\n"


def test_a_matplotlib_that_cannot_start_is_an_error_and_no_traceback(folder):
    (folder / "matplotlibrc").write_bytes(b"# caf\xe9\n")
    result = in_a_process(folder, ["-m", "roasolver", "plot", "table.csv", "-o", "a.png"])
    assert result.returncode == 1
    assert "matplotlib, which failed to start" in result.stderr
    assert "Traceback" not in result.stderr


def test_compare_draws_the_simple_auctions_or_says_why_not(cli, folder):
    assert "VCG" not in svg(cli, folder, "input.txt")
    (folder / "picture.svg").unlink()
    assert "<!-- VCG -->" in svg(cli, folder, "input.txt", "--compare")
    (folder / "table.csv").write_text(TABLE)
    result = cli("plot", "table.csv", "--compare", "-o", "table.svg")
    assert (result.code, "table.csv has no simple auctions to draw" in result.err) == (0, True)


def test_an_estimates_picture_has_its_comparisons_and_its_width(cli, folder):
    flags = ["--bidders", "1~2", "--values", "uniform:0,1", "--compare", "--width", 3.3]
    assert cli("estimate", *flags, "-o", "a.svg").code == 0
    image = (folder / "a.svg").read_text(encoding="utf-8")
    assert "<!-- VCG -->" in image
    assert "the input" not in image
    assert 'width="237.6pt"' in image
    assert cli("plot", "input.txt", "--width", "nan", "-o", "a.svg").code == 2


@pytest.mark.parametrize("line", ['{"file": "a"}', "[1]", '{"file": "a", "multiplicities": [1], "revenue": NaN}', "{"])
def test_a_bad_line_of_json_is_named(cli, folder, line):
    (folder / "a.jsonl").write_text(f'{{"file": "a", "multiplicities": [1], "revenue": 1}}\n{line}\n')
    result = cli("plot", "a.jsonl", "-o", "a.svg")
    assert (result.code, "a.jsonl, line 2: expected a trial" in result.err) == (1, True)
