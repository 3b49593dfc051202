"""What `--compare` says of the simple auctions besides their revenues."""

import json

import pytest

# The prices 2, 3, 6, 7 and 9 earn 2, 2.4, 3.6, 2.8 and 1.8 from one bidder.
ONE_ITEM = 'items = 1\n[[bidders]]\ncount = "1~3"\ntypes = [[2], [3], [6], [7], [9]]\n'
CLASSES = """items = ["tea", "rum"]
costs = [0, 3]
[[bidders]]
name = "locals"
count = 1
types = [[1, 1], [3, 2]]
[[bidders]]
count = "0~1"
types = [[0.1, 5]]
"""


def test_the_reserve_is_printed_once_and_before_the_table(cli, folder):
    (folder / "a.toml").write_text(ONE_ITEM)
    out = cli("a.toml", "--compare").out
    assert out.count("reserve") == 1
    assert out.index("reserve prices: 6 for item 1\n") < out.index("Summary")


def test_each_class_has_its_own(cli, folder):
    (folder / "a.toml").write_text(CLASSES)
    lines = [line for line in cli("a.toml", "--compare").out.splitlines() if "reserve" in line]
    assert lines == [
        "reserve prices of locals: 3 for tea, no sale for rum, 5 for the bundle",
        "reserve prices of class 2: 0.1 for tea, 5 for rum, 5.1 for the bundle",
    ]
    first, _ = map(json.loads, cli("a.toml", "--compare", "--json").out.splitlines())
    assert (first["reserves"], first["bundle_reserves"]) == ([[3, None], [None, None]], [5, None])


def test_the_thesis_format_gets_them_on_a_terminal(cli, monkeypatch):
    assert "reserve" not in cli("input.txt", "--compare").out
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "reserve" not in cli("input.txt", "--compare").out  # Typed at a terminal, but piped to a script.
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert "reserve prices: 3 for each item, 6 for the bundle\n" in cli("input.txt", "--compare").out


def test_exact_comparisons_are_fractions(cli, folder):
    """Two bidders on the thesis's example: the higher value is 3 with probability 0.16, and the lower with 0.64."""
    result = cli("input.txt", "--exact", "--compare", "-bt", "-bf")
    assert result.table[0][-3:-1] == ["168/25", "192/25"]
    saved = (folder / "input.txt_solutions.csv").read_text().splitlines()[1].split(",")
    assert list(map(float, saved[-3:-1])) == pytest.approx([6.72, 7.68])
    record = json.loads(cli("input.txt", "--exact", "--compare", "--json").out.splitlines()[0])
    assert (record["vcg"], record["reserves"]) == (pytest.approx(6.72), [[3, 3]])
    assert (record["exact_comparison"]["vcg"], record["exact_comparison"]["reserves"]) == ("168/25", [["3", "3"]])


def test_an_estimate_has_those_of_the_distributions(cli):
    """For two uniform items, they are 1/2 and √(2/3)."""
    flags = ["estimate", "--items", 2, "--bidders", 2, "--values", "uniform:0,1", "--tolerance", 0.5, "--compare"]
    assert "  reserve prices: about 0.5 for each item, 0.816 for the bundle\n" in cli(*flags).out
    record = json.loads(cli(*flags, "--json").out)
    assert [*record["reserves"][0], *record["bundle_reserves"]] == pytest.approx([0.5, 0.5, (2 / 3) ** 0.5], abs=1e-3)
