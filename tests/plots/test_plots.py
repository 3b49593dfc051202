import copy
import io
import itertools
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

from roasolver import InputError, Setting, estimate, parse_setting, plot, solve, solve_all
from roasolver.formats.read.any_result import parse_saved
from roasolver.plots import choice as plotting
from roasolver.plots.scales import Scale
from tests import samples

BUNDLE = Setting.from_iid([1, 2], [1, 1], items=2, bidders=1)
"""Both items for 3 is its one optimum."""

FONT_MARKS = {
    "pdf": (rb"/Type3", rb"/FontFile2"),
    "eps": (rb"/FontBBox[^/]*/FontType 3 def", rb"/FontType 42 def"),
}
"""Patterns for a Type 3 font and for a TrueType font. In EPS, a font's own type follows its bounding box.
matplotlib 3.8 writes "FontType 3" elsewhere too, in the fallback code with which it wraps a TrueType font."""


def texts(figure):
    return {each.get_text() for each in figure.findobj(Text)}


def saved(cli, folder, text, *flags, name="input.txt"):
    (folder / name).write_text(text)
    assert cli(name, *flags).code == 0
    (path,) = folder.glob("*.csv")
    return plotting.of_saved(parse_saved(path.read_text(), str(path)))


def test_revenue_against_bidders_with_the_comparisons(cli, folder):
    (axes,) = saved(cli, folder, "1 2 1 1 2\n1 2;1\nD1\nD1\n1 1\n1 2\n", "-bf", "--compare", "--dsic").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("bidders", "expected revenue")
    labels = ["optimal", "dominant strategies", "separate", "bundle", "VCG", "welfare"]
    assert [each.get_text() for each in axes.get_legend().get_texts()] == labels
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[1, 2.25], [2, 51 / 16]]))
    assert axes.lines[1].get_ydata() == pytest.approx([2.25, 25 / 8])


def test_several_solutions_make_a_line_for_each_setting():
    one, other = (parse_setting(samples.EXAMPLE, name) for name in ("_one", "other"))
    (axes,) = plot(itertools.chain(solve_all(one), solve_all(other))).axes
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["_one", "other"]
    assert axes.lines[1].get_ydata() == pytest.approx(samples.EXAMPLE_REVENUES)


def test_unnamed_settings_share_a_line_only_if_just_their_bidders_differ():
    """One bidder pays the high value half of the time, and one of two bidders three quarters of the time."""
    settings = [Setting.from_iid([0, high], [1, 1], items=1, bidders=n) for n in (1, 2) for high in (4, 8)]
    (axes,) = plot(map(solve, settings)).axes
    assert np.array([line.get_ydata() for line in axes.lines]) == pytest.approx(np.array([[2, 3], [4, 6]]))
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["setting (1)", "setting (2)"]


def test_distributions_with_the_same_grid_get_their_own_lines():
    """Both have half of their mass in each half of [0, 1]. A uniform item earns 1/4, and 5/12 from two bidders."""
    laws = (stats.uniform, lambda: stats.beta(2, 2))
    settings = [Setting.from_distributions(law(), n, points=2) for law in laws for n in (1, 2)]
    (axes,) = plot([*(estimate(each, tolerance=1e-3) for each in settings), *map(solve, settings[:2])]).axes
    assert [len(line.get_ydata()) for line in axes.lines] == [2, 2, 2]
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 4, 5 / 12], rel=2e-3)


@pytest.mark.parametrize("values", [1 - np.arange(12) * 1e-12, 1e12 + np.arange(12), np.arange(12) * 1e-9])
def test_tick_labels_are_whole_numbers_with_no_offset_beside_the_label(values):
    figure = plot(solve(Setting.from_arrays(values, None, 2)))
    FigureCanvasAgg(figure).draw()
    axis = figure.axes[0].xaxis
    assert axis.get_offset_text().get_text() == ""
    read = [float(each.get_text().replace("−", "-")) for each in axis.get_ticklabels()]
    assert len(read) >= 2
    assert read == pytest.approx(axis.get_ticklocs(), rel=0, abs=np.ptp(values) / 1000)


def test_a_legend_below_the_plane_clears_slanted_labels():
    figure = plot(solve(Setting.from_distributions(stats.uniform(), 10**12, items=2, points=6)))
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    assert axes.get_legend().get_window_extent().y1 <= axes.xaxis.label.get_window_extent().y0


def test_curves_for_one_item(cli, folder):
    allocation, payments = saved(cli, folder, "1 1 2 0 0\n1 1 2\n3 2\n", "-ff").axes
    assert allocation.lines[0].get_xydata() == pytest.approx(np.array([[2, 0.25], [3, 0.75]]))
    assert payments.lines[0].get_xydata() == pytest.approx(np.array([[2, 0.5], [3, 2]]))
    assert {"0.25 for 0.5", "0.75 for 2"} <= texts(allocation)


def test_a_short_menus_labels_stand_in_their_regions(cli, folder):
    """Only a value of 5 for item 1 is worth selling to, and item 1 runs across."""
    (axes,) = saved(cli, folder, "1 2 1 2 4\n1 1\nD1\nD2\n1 1 0 0\n0 0 1 1\n0 5 -2 -1\n", "-ff").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("value of item 1", "value of item 2")
    assert {each.get_text(): each.get_position()[0] > 0.5 for each in axes.texts} == {
        "nothing": False,
        "(1, 0) for 5": True,
    }


def test_types_off_a_grid_get_a_legend():
    (axes,) = plot(solve(Setting.from_arrays([[4, -1], [-2, 3], [-3, -3]], [1, 1, 1], 1))).axes
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["nothing", "(0, 1) for 3", "(1, 0) for 4"]


def test_heat_maps_show_both_halves_of_a_symmetric_plane():
    solution = solve(samples.grid(6, 2, 2))
    tables = [*solution.allocation[0].T, solution.prices[0]]
    for axes, table in zip(plot(solution).axes, tables, strict=True):
        assert axes.collections[0].get_array().data == pytest.approx(table.reshape(6, 6).T)


def test_three_items_get_their_menu(cli, folder):
    allocation, prices, taken = saved(cli, folder, "1 3 2 0 0\n3 1 1\n4 -1\n-1 5\n-1 -1\n", "-ff").axes
    assert allocation.images[0].get_array().tolist() == [[1, 0, 0], [0, 1, 0]]
    assert [bar.get_width() for bar in prices.patches] == pytest.approx([4, 5])
    assert [bar.get_width() for bar in taken.patches] == pytest.approx([0.75, 0.25])


def test_forty_items_are_drawn_without_their_types():
    figure = plot(solve(Setting.from_iid([1, 2], [1, 1], items=40, bidders=2)))
    assert any("Left out" in each and "reorderings" in each for each in texts(figure))


def test_a_saved_auction_that_is_not_truthful_is_drawn_as_it_is():
    (allocation, _) = plotting.of_saved(parse_saved("1,1,2\n1,2\n0.5,0.5,1\n1,2\n4\n1,0\n8,0\n0.1\n", "wrong")).axes
    assert allocation.lines[0].get_ydata().tolist() == [1, 0]


@pytest.mark.parametrize("values", [[1, 40, 45, 1e6], [-5, 0, 1e-3, 2], [1e6 + 1, 1e6 + 2, 1e6 + 3, 1e6 + 4]])
def test_any_values_get_cells_of_one_width_and_ticks_that_are_apart(values):
    figure = plot(solve(Setting.from_iid(values, [5, 3, 2, 1e-4], items=2, bidders=1)))
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    widths = np.diff(axes.transData.transform(axes.collections[0].get_coordinates().data[0])[:, 0])
    assert widths == pytest.approx(np.full(4, axes.bbox.width / 4))
    for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
        assert [float(each.get_text().replace("−", "-")) for each in labels] == values
        assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in itertools.pairwise(labels))


def test_grades_and_costs_show_gross_values_and_prices_and_a_profit(cli, folder):
    """Net of cost the grades are worth (3, 0) and (0, 1), and neither type wants the other's."""
    text = 'items = 2\nmodel = "grades"\ncosts = [1, 5]\n[[bidders]]\ncount = 1\ntypes = [[4, 5], [1, 6]]\n'
    for figure in (plot(solve(parse_setting(text, "a.toml"))), saved(cli, folder, text, "-ff", name="a.toml")):
        assert {"(1, 0) for 4", "(0, 1) for 6", "value of grade 2"} <= texts(figure)
        assert figure.get_suptitle().endswith("profit 2")
        assert [each.get_text() for each in figure.axes[0].get_xticklabels()] == ["1", "4"]


def test_the_figure_saves_without_type_3_fonts_and_leaves_the_settings_alone():
    before = dict(dict.items(matplotlib.rcParams))
    figure = plot(solve(BUNDLE), title="A bundle")
    assert isinstance(figure, Figure)
    for image_format, (type_3, truetype) in FONT_MARKS.items():
        pickle.loads(pickle.dumps(figure)).savefig(image := io.BytesIO(), format=image_format)
        assert not re.search(type_3, image.getvalue())
        assert re.search(truetype, image.getvalue())
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_figures_from_several_threads_get_their_fonts_and_leave_the_settings_alone():
    solution, (type_3, truetype) = solve(BUNDLE), FONT_MARKS["pdf"]
    with matplotlib.rc_context({"pdf.fonttype": 3}), ThreadPoolExecutor(3) as threads:
        for image in list(threads.map(lambda _: plot(solution).image("pdf"), range(4))):
            assert not re.search(type_3, image)
            assert re.search(truetype, image)
        assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_no_setting_is_changed_even_while_a_figure_is_made_and_saved(monkeypatch):
    solution, changed = solve(Setting.from_arrays([1, 10, 100, 1000], [1000, 90, 8, 1], 2)), []
    with (
        matplotlib.rc_context({"pdf.fonttype": 3, "ps.fonttype": 3, "text.usetex": True}),
        monkeypatch.context() as patch,
    ):
        patch.setattr(matplotlib.RcParams, "__setitem__", lambda _, key, value: changed.append((key, value)))
        figure = plot(solution, title="50% of a_b")
        images = {image_format: figure.image(image_format) for image_format in FONT_MARKS}
    assert changed == []
    assert not any(text.get_usetex() for text in figure.findobj(Text))
    assert all(re.search(truetype, images[image_format]) for image_format, (_, truetype) in FONT_MARKS.items())


def test_a_files_name_gives_its_format_and_its_fonts(tmp_path):
    plot(solve(BUNDLE)).savefig(tmp_path / "a.PDF", bbox_inches="tight")
    assert re.search(FONT_MARKS["pdf"][1], (tmp_path / "a.PDF").read_bytes())


def test_a_copy_of_the_figure_is_drawn_like_it():
    figure = plot(solve(BUNDLE))
    assert copy.copy(figure).image("png", dpi=30) == figure.image("png", dpi=30)


@pytest.mark.parametrize("image_format", FONT_MARKS)
def test_a_real_type_3_font_would_be_noticed(image_format):
    with matplotlib.rc_context({"pdf.fonttype": 3, "ps.fonttype": 3}):
        Figure.savefig(plot(solve(BUNDLE)), image := io.BytesIO(), format=image_format)
    type_3, truetype = FONT_MARKS[image_format]
    assert re.search(type_3, image.getvalue())
    assert not re.search(truetype, image.getvalue())


def test_a_file_of_many_pages_keeps_the_callers_type_of_font():
    """Its fonts are embedded after the figure is saved, and text encoded for another type would be garbled."""
    images = []
    for save in (
        lambda figure, pages: pages.savefig(figure),
        lambda figure, pages: Figure.savefig(figure, pages, format="pdf"),
    ):
        with PdfPages(image := io.BytesIO(), metadata={"CreationDate": None}) as pages:
            save(plot(solve(BUNDLE)), pages)
        images.append(image.getvalue())
    assert images[0] == images[1]


def test_the_figure_shows_in_a_notebook():
    assert plot(solve(BUNDLE))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("wrong", [[], BUNDLE, "input.txt", None])
def test_only_solutions_are_drawn(wrong):
    with pytest.raises(InputError, match="plot"):
        plot(wrong)


@pytest.mark.parametrize("count", [2, 8, 9, 10, 12, 16, 17, 100])
def test_an_axis_not_to_scale_marks_both_ends(count):
    levels, axes = np.arange(count) ** 3.0, Figure().subplots()
    Scale(levels, "function").apply(axes, "x", "value")
    ticks = axes.get_xticks().tolist()
    assert (ticks[0], ticks[-1]) == (0, (count - 1) ** 3)
    assert min(count, 5) <= len(set(ticks)) == len(ticks) <= 8
