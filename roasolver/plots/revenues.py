"""Revenue against the number of bidders."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from roasolver.arrays import Floats, Ints
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.plots.canvas import Canvas
from roasolver.plots.paper import add_legend, file_name, line_style
from roasolver.plots.scales import avoid_offset, number_text
from roasolver.problem import names
from roasolver.problem.setting import Setting

_LABELS = {
    "rev": "optimal",
    "estimate": "optimal",
    "dsic": "dominant strategies",
    "deterministic": "deterministic",
    "separate": "separate",
    "bundle": "bundle",
    "favourite": "favourite",
    "vcg": "VCG",
    "welfare": "welfare",
}

_NOTE_LETTERS = 52
_LABEL_LETTERS = 32
"""A line of a note, or of a label in the legend, is as long as fits a journal's column."""

_BAND_OPACITY = 0.25


def draw(canvas: Canvas, tables: Sequence[SavedTable], setting: Setting | None = None) -> Figure:
    """Draw each table's revenue and its comparisons. The `setting` gives the classes' names."""
    axes = canvas.panel(6, 4.6 if canvas.is_narrow else 4.2)
    along = _varying_class(tables)
    curves: list[Line2D] = []
    labels: list[str] = []
    for table in tables:
        bidders = table.multiplicities.sum(axis=1) if along is None else table.multiplicities[:, along]
        order = np.argsort(bidders, kind="stable")
        # When several classes vary, one total stands for several trials, and a line would mislead.
        joined = len(_varying_classes(table.multiplicities)) <= 1
        for key in _drawn_columns(table):
            style = line_style(len(curves), len(order), joined)
            if canvas.is_narrow:
                style |= {"markersize": 4, "linewidth": 1}
            labels.append(_label(key, table, tables))
            curves += axes.plot(bidders[order], table.columns[key][order], label=labels[-1], **style)
            if key == "estimate":
                _draw_errors(axes, curves[-1], table.columns["error"][order], joined)
    x_label = "bidders"
    if along is not None:
        x_label += f" in {names.class_label(setting, along)}" if setting else f" in class {along + 1}"
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel("expected profit" if any(table.costs for table in tables) else "expected revenue")
    _scale_bidders(axes, curves)
    if labels != [_LABELS["rev"]]:
        add_legend(axes, curves, labels, fontsize="small", labelspacing=0.3)
    return canvas.finish(file_name(tables[0].name) if len(tables) == 1 else "")


def comparison_notes(figures: Mapping[str, float]) -> list[str]:
    """The simple auctions' revenues as lines of text, for one trial, which has no curves."""
    compared = [key for key in _LABELS if key in figures and key not in ("rev", "estimate")]
    text = ", ".join(f"{_LABELS[key]}\N{NO-BREAK SPACE}{number_text(figures[key], 5)}" for key in compared)
    return textwrap.wrap(text, _NOTE_LETTERS)


def _drawn_columns(table: SavedTable) -> list[str]:
    """A column without a finite number, such as an infinite welfare, gets no curve."""
    return [key for key in _LABELS if key in table.columns and np.isfinite(table.columns[key]).any()]


def _draw_errors(axes: Axes, curve: Line2D, errors: Floats, joined: bool) -> None:
    """Draw the intervals around a curve of estimates: as a band, or as bars where there is no line to follow."""
    bidders, estimates = np.asarray(curve.get_xydata()).T
    lowest = estimates - errors
    highest = estimates + errors
    colour = curve.get_color()
    if joined and np.ptp(bidders) > 0:
        axes.fill_between(bidders, lowest, highest, color=colour, alpha=_BAND_OPACITY, linewidth=0)
    else:
        axes.vlines(bidders, lowest, highest, colors=colour, alpha=_BAND_OPACITY, linewidth=6)


def _label(key: str, table: SavedTable, tables: Sequence[SavedTable]) -> str:
    """A curve's label. Among several tables, the usual optimum goes by its table's name alone."""
    label = _LABELS[key]
    if key == "estimate" and table.incentives == "dominant":
        label = _LABELS["dsic"]
    if len(tables) > 1:
        name = _table_label(table, tables)
        label = name if label == _LABELS["rev"] else f"{name}, {label}"
    label = textwrap.fill(label, _LABEL_LETTERS, break_on_hyphens=False)
    if key == "estimate" and not np.all(table.columns.get("certified", False)):
        label += "\n(not certified)"
    return label


def _scale_bidders(axes: Axes, curves: list[Line2D]) -> None:
    counts = np.unique(np.concatenate([np.asarray(line.get_xdata()) for line in curves]))
    if np.median(counts) < counts[-1] / 10:
        axes.set_xscale("log" if counts[0] > 0 else "symlog")
        return
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    avoid_offset(axes.xaxis, counts[0], counts[-1], integer=True)


def _varying_classes(multiplicities: Floats) -> Ints:
    return np.flatnonzero(np.ptp(multiplicities, axis=0))


def _varying_class(tables: Sequence[SavedTable]) -> int | None:
    """The one class among several whose number of bidders changes, if there is one."""
    widths = {table.multiplicities.shape[1] for table in tables}
    if len(widths) > 1 or widths == {1}:
        return None
    varying = _varying_classes(np.vstack([table.multiplicities for table in tables]))
    return int(varying[0]) if len(varying) == 1 else None


def _table_label(table: SavedTable, tables: Sequence[SavedTable]) -> str:
    alike = [each for each in tables if each.incentives == table.incentives]
    namesakes = [each for each in alike if file_name(each.name) == file_name(table.name)]
    number = f" ({namesakes.index(table) + 1})" if len(namesakes) > 1 else ""
    return (file_name(table.name) or "setting") + number
