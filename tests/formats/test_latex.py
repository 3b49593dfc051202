"""A table for a paper: its bounds hold as printed, and its names are text."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roasolver import Estimate, Setting, estimate, parse_setting, save, solve, solve_all
from roasolver.formats.write import estimates, latex
from tests import samples

EXAMPLE = parse_setting(samples.EXAMPLE, "input.txt")


def body(text):
    lines = text.split("\\midrule\n")[1].split("\\bottomrule")[0].splitlines()
    return [line.removesuffix(" \\\\").split(" & ") for line in lines]


def value(cell):
    mantissa, exponent = re.fullmatch(r"\$(-?[0-9.]+)(?: \\times 10\^\{(-?[0-9]+)\})?\$", cell).groups("0")
    return Fraction(mantissa) * Fraction(10) ** int(exponent)


def table_of(lower, upper, certified=True, **fields):
    found = Estimate((2,), 0.5, 0.25, lower, True, (), 0.0, upper, certified, **fields)
    return "".join(latex.table(EXAMPLE, [estimates.brief_row(found, {})]))


def test_the_flag_and_save_write_the_thesiss_example(cli, folder):
    assert cli("input.txt", "--latex").out.endswith("Wrote brief solution to input.txt_solutions.tex\n\n")
    save(solve_all(EXAMPLE), "saved.TEX")
    assert (folder / "saved.TEX").read_text() == (folder / "input.txt_solutions.tex").read_text()
    assert (folder / "saved.TEX").read_text().splitlines()[2:] == [
        r"\begin{tabular}{rr}",
        r"\toprule",
        r"Bidders & Optimal revenue \\",
        r"\midrule",
        r"$2$ & $7.3440$ \\",
        r"$3$ & $7.7606$ \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@given(st.floats(1e-100, 1e100), st.floats(0, 1))
def test_bounds_are_rounded_outwards_and_only_a_little(lower, width):
    upper = lower * (1 + width)
    ((_, floor, ceiling),) = body(table_of(lower, upper))
    assert lower * 0.999 < value(floor) <= Fraction(lower)
    assert Fraction(upper) <= value(ceiling) < upper * 1.001


def test_what_is_not_proved_is_marked():
    assert "dagger" not in table_of(0.25, 0.75)
    assert body(table_of(0.3, 0.75, certified=False)) == [["$2$", r"${}^{\dagger}0.2999$", "$0.7500$"]]
    assert body(table_of(0.3, None, certified=False))[0][1:] == [r"${}^{\dagger}0.2500$", r"${}^{\dagger}0.7500$"]
    assert "not proved" in table_of(0.3, None, certified=False)


def test_the_heading_names_the_incentives():
    assert "Optimal revenue (Bayesian)" in table_of(0.25, 0.75)
    assert "Optimal revenue (DSIC)" in table_of(0.25, 0.75, incentives="dominant")


def test_an_uncertified_revenue_is_an_interval_around_the_truth(folder):
    save(solve(EXAMPLE, 2, solver="highs", time_limit=1e-9), "one.tex")
    ((_, cell),) = body((folder / "one.tex").read_text())
    lower, upper = map(float, cell.strip("$[]").split(","))
    assert lower < samples.EXAMPLE_REVENUES[0] < upper


@pytest.mark.parametrize(
    ("price", "cell"), [(0.03125, "0.03125"), (1234.5, "1234.50"), (2e-7, r"2.0000 \times 10^{-7}")]
)
def test_digits_suit_the_units(folder, price, cell):
    save(solve(Setting.from_arrays([[price]], None, 1)), "one.tex")
    assert body((folder / "one.tex").read_text()) == [["$1$", f"${cell}$"]]


def test_names_are_escaped(cli, folder):
    bidders = "[[bidders]]\ncount = 1\ntypes = [1]\n"
    (folder / "a.toml").write_text(f"items = 1\n{bidders}name = '[R&D] 5%_\\x$ a--b'\n{bidders}")
    cli("a.toml", "--latex", "--exact")
    text = (folder / "a.toml_solutions.tex").read_text()
    assert r"{[}R\&D{]} 5\%\_\textbackslash{}x\$ a-{}-b & Class 2 & Optimal revenue & Exact \\" in text
    assert body(text) == [["$1$", "$1$", "$1.0000$", "$1$"]]


def test_a_grids_revenue_is_not_passed_off_as_the_continuous_one(folder):
    setting = parse_setting('items = 1\n[[bidders]]\ncount = 1\nvalues = "uniform:0,1"\n', "uniform.toml")
    save(solve(setting), "grid.tex")
    save(estimate(setting), "continuous.tex")
    assert "For a grid" in (folder / "grid.tex").read_text()
    assert "grid" not in (folder / "continuous.tex").read_text()
