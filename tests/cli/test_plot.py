import numpy as np
import pytest

from roasolver.formats.read.any_result import read_saved
from roasolver.formats.write import plots
from tests import processes


def figure_of(cli, folder, text, *flags):
    (folder / "input.txt").write_text(text)
    assert cli("input.txt", *flags).code == 0
    (path,) = folder.glob("*.csv")
    assert cli("plot", path, "-o", "picture.png").err == ""
    return plots.draw(read_saved(str(path)))


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_formats_and_a_name_that_looks_like_mathematics(cli, folder, ending, start):
    (folder / r"$\bad{$.csv").write_text("n_1,rev,time\n1,2.0,0.1\n")
    result = cli("plot", r"$\bad{$.csv", "-o", f"picture.{ending}")
    assert (result.code, result.err) == (0, "")
    assert (folder / f"picture.{ending}").read_bytes().startswith(start)


def test_revenue_against_bidders_with_the_comparisons(cli, folder):
    (axes,) = figure_of(cli, folder, "1 2 1 1 2\n1 2;1\nD1\nD1\n1 1\n1 2\n", "-bf", "--compare").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("bidders", "expected revenue")
    assert [line.get_label() for line in axes.lines] == ["optimal", "separate", "bundle", "VCG", "welfare"]
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[1, 2.25], [2, 3.1875]]))


def test_curves_for_one_item(cli, folder):
    chances, payments = figure_of(cli, folder, "1 1 2 0 0\n1 1 2\n3 2\n", "-ff").axes
    assert chances.lines[0].get_xydata() == pytest.approx(np.array([[2, 0.25], [3, 0.75]]))
    assert payments.lines[0].get_xydata() == pytest.approx(np.array([[2, 0.5], [3, 2]]))


def test_heat_maps_put_item_one_across(cli, folder):
    """Only a value of 5 for item 1 is worth selling to."""
    first = figure_of(cli, folder, "1 2 1 2 4\n1 1\nD1\nD2\n1 1 0 0\n0 0 1 1\n0 5 -2 -1\n", "-ff").axes[0]
    assert (first.get_xlabel(), first.get_ylabel()) == ("value of item 1", "value of item 2")
    assert first.collections[0].get_array().data == pytest.approx(np.array([[0, 1], [0, 1]]))


def test_a_map_of_types_by_items_beyond_two(cli, folder):
    chances = figure_of(cli, folder, "1 3 2 0 0\n1 1 1\n4 -1\n-1 4\n-1 -1\n", "-ff").axes[0]
    assert chances.images[0].get_array().data == pytest.approx(np.array([[1, 0], [0, 1], [0, 0]]))


def test_bad_requests(cli):
    assert cli("plot", "input.txt", "-o", "picture.gif").code == 2
    assert "expected a CSV as -ff writes it" in cli("plot", "input.txt", "-o", "picture.png").err


def test_without_matplotlib_the_extra_is_named(cli):
    cli("input.txt", "-bf")
    absent = "import sys; sys.modules['matplotlib'] = None"
    result = processes.run("plot", "input.txt_solutions.csv", "-o", "picture.png", prelude=absent)
    assert result.returncode == 1
    assert ".[plot]" in result.stderr
