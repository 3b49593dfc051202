"""Revenue against the number of bidders."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from roasolver.arrays import Floats, Ints
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.plots.paper import PaperFigure, add_legend, file_name, line_style, new_figure
from roasolver.plots.scales import avoid_offset
from roasolver.problem import names
from roasolver.problem.setting import Setting

_LABELS = {
    "rev": "optimal",
    "dsic": "dominant strategies",
    "deterministic": "deterministic",
    "separate": "separate",
    "bundle": "bundle",
    "favourite": "favourite",
    "vcg": "VCG",
    "welfare": "welfare",
}


def draw(tables: Sequence[SavedTable], title: str | None, setting: Setting | None = None) -> PaperFigure:
    """Draw one table with its comparisons, or several tables' revenues. The `setting` gives the classes' names."""
    with new_figure(title, file_name(tables[0].name) if len(tables) == 1 else "") as figure:
        figure.set_size_inches(6, 4.2)
        axes = figure.subplots()
        along = _varying_class(tables)
        labels: list[str] = []
        for table in tables:
            bidders = table.multiplicities.sum(axis=1) if along is None else table.multiplicities[:, along]
            order = np.argsort(bidders, kind="stable")
            # When several classes vary, one total stands for several trials, and a line would mislead.
            joined = len(_varying_classes(table.multiplicities)) <= 1
            for key in _LABELS:
                if key not in table.columns:
                    continue
                style = line_style(len(labels), len(order), joined)
                labels.append(_LABELS[key] if len(tables) == 1 else _table_label(table, tables))
                axes.plot(bidders[order], table.columns[key][order], label=labels[-1], **style)
        x_label = "bidders"
        if along is not None:
            x_label += f" in {names.class_label(setting, along)}" if setting else f" in class {along + 1}"
        axes.set_xlabel(x_label, parse_math=False)
        axes.set_ylabel("expected profit" if any(table.costs for table in tables) else "expected revenue")
        _scale_bidders(axes)
        if len(labels) > 1:
            add_legend(axes, list(axes.lines), labels)
    return figure


def _scale_bidders(axes: Axes) -> None:
    counts = np.unique(np.concatenate([np.asarray(line.get_xdata()) for line in axes.lines]))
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
    namesakes = [each for each in tables if file_name(each.name) == file_name(table.name)]
    number = f" ({namesakes.index(table) + 1})" if len(namesakes) > 1 else ""
    return (file_name(table.name) or "setting") + number
