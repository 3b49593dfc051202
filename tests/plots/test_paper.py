"""Figures for a paper: brackets as bands, the caller's axes, and a journal's column."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from roasolver import InputError, Setting, estimate, parse_setting, plot, solve, solve_all
from roasolver.formats.read.any_result import parse_saved
from roasolver.plots import choice as plotting
from roasolver.plots.wishes import Wishes
from tests import samples

UNIFORM = 'items = 1\n[[bidders]]\ncount = "1~2"\nvalues = "uniform:0,1"\n'
COLUMN_INCHES = 3.3


def coins(items, bidders):
    return Setting.from_iid([1, 2], [1, 1], items=items, bidders=bidders)


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def band(axes, bidders):
    """The lowest and the highest point of the band at this number of bidders."""
    (path,) = axes.collections[0].get_paths()
    heights = path.vertices[path.vertices[:, 0] == bidders, 1]
    return heights.min(), heights.max()


def assert_fits(figure):
    FigureCanvasAgg(figure).draw()
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == pytest.approx(COLUMN_INCHES)
    assert 0 <= box.x0 < box.x1 <= figure.get_figwidth()
    assert 0 <= box.y0 < box.y1 <= figure.get_figheight()


@pytest.mark.parametrize("flag", ["-bf", "--json"])
def test_saved_estimates_are_a_band_around_the_truth(cli, folder, flag):
    (folder / "a.toml").write_text(UNIFORM)
    printed = cli("estimate", "a.toml", "--compare", flag).out
    text = printed if flag == "--json" else (folder / "a.toml_estimates.csv").read_text()
    (axes,) = plotting.of_saved(parse_saved(text, "saved")).axes
    assert legend(axes) == ["optimal", "separate", "bundle", "VCG", "welfare"]
    for bidders, revenue in ((1, 1 / 4), (2, 5 / 12)):
        lowest, highest = band(axes, bidders)
        assert revenue * 0.999 < lowest < revenue < highest < revenue * 1.001
    assert axes.lines[3].get_ydata() == pytest.approx([0, 1 / 3], abs=1e-5)


def test_the_legend_tells_the_incentives_and_what_is_not_certified():
    text = "n_1,estimate,error,certified,incentives\n1,2,0.5,true,dominant\n2,3,1,false,dominant\n"
    (axes,) = plotting.of_saved(parse_saved(text, "saved")).axes
    assert legend(axes) == ["dominant strategies\n(not certified)"]
    assert band(axes, 2) == (2, 4)


def test_estimates_for_other_incentives_get_their_own_line():
    found = estimate(parse_setting(UNIFORM, "a.toml"), 2)
    (axes,) = plot([found, replace(found, incentives="dominant")]).axes
    assert legend(axes) == ["a.toml", "a.toml, dominant strategies"]
    (bar,) = axes.collections[0].get_segments()
    assert bar[0, 1] < 5 / 12 < bar[1, 1]


def test_one_auction_gets_its_comparisons_as_a_note():
    note = plot(solve(coins(2, 1)), compare=True).get_supxlabel()
    assert " ".join(note.split()) == "separate 2, bundle 2.25, VCG 0, welfare 3"


def test_the_callers_axes_are_drawn_in_and_the_others_are_left_alone():
    figure = Figure(figsize=(10, 3))
    left, right = figure.subplots(1, 2)
    assert plot(solve_all(parse_setting(samples.EXAMPLE)), ax=right, title="Mine") is figure
    assert right.lines[0].get_ydata() == pytest.approx(samples.EXAMPLE_REVENUES)
    assert (right.get_title(), left.has_data(), figure.get_suptitle()) == ("Mine", False, "")
    assert figure.get_size_inches().tolist() == [10, 3]


def test_several_panels_take_the_place_of_the_callers_axes():
    figure = Figure(figsize=(12, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot(solve(coins(1, 2)), ax=right)
    FigureCanvasAgg(figure).draw()
    panels = [axes for axes in figure.axes if axes is not left]
    assert [axes.get_ylabel() for axes in panels] == ["probability of winning", "expected payment"]
    assert all(axes.bbox.x0 > left.bbox.x1 for axes in panels)
    with pytest.raises(InputError, match="ax to be one Axes"):
        plot(solve(coins(1, 2)), ax=figure)


@pytest.mark.parametrize(
    ("title", "name", "is_math"), [("$n^2$", "a", True), ("$5^{$", "a", False), (None, "$n^2$", False)]
)
def test_only_a_title_from_python_is_mathematics(title, name, is_math):
    figure = plot(solve_all(parse_setting(samples.EXAMPLE, name)), title=title)
    FigureCanvasAgg(figure).draw()
    (heading,) = figure.texts
    assert (heading.get_text(), heading.get_parse_math()) == (title or name, is_math)


@pytest.mark.parametrize(
    "setting",
    [coins(2, [1, 2, 3]), coins(1, 2), coins(2, 1), samples.grid(6, 2, 2), coins(3, 2), coins(12, 2)],
    ids=["revenues", "curves", "regions", "heat maps", "menu", "long menu"],
)
@pytest.mark.filterwarnings("error:constrained_layout")
def test_every_picture_fits_a_column(setting):
    named = replace(setting, name="a_name_that_is_much_too_long_for_one_column_of_a_journal.toml")
    assert_fits(plotting.of_results(solve_all(named), Wishes(width=COLUMN_INCHES), None))


def test_a_label_stays_in_its_region_when_the_figure_is_shrunk():
    """Item 1 is sold to the highest of its four values alone, so that region is a quarter of the panel wide."""
    values = [[first, second] for first in (-3, -1, 1, 3) for second in (-2, -1)]
    figure = plot(solve(Setting.from_arrays(values, None, 1)))
    figure.set_size_inches(COLUMN_INCHES, COLUMN_INCHES)
    assert_fits(figure)
    (axes,) = figure.axes
    (label,) = [text for text in axes.texts if "for" in text.get_text()]
    across = axes.transAxes.inverted().transform(label.get_window_extent())[:, 0]
    assert np.all((across >= 0.75) & (across <= 1))
