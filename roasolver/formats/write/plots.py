"""Pictures of saved solutions, in colour-blind-safe colours."""

import io
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.problem.arrays import Flags, Floats

MOST_CLASSES = 8
"""Only so many classes are drawn, and the title says so."""

_OKABE_ITO = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
_MARKERS = "os^vDPX*"
_MOST_MARKED = 40
_LABELS = {"rev": "optimal", "separate": "separate", "bundle": "bundle", "vcg": "VCG", "welfare": "welfare"}
_CHANCE, _PRICE = "probability of winning", "expected payment"


def render(saved: SavedAuction | SavedTable, image_format: str) -> bytes:
    # A `$` in a file's name is not mathematics, and neither is it TeX's business.
    with rc_context({"text.usetex": False}):
        image = io.BytesIO()
        draw(saved).savefig(image, format=image_format, dpi=150)
    return image.getvalue()


def draw(saved: SavedAuction | SavedTable) -> Figure:
    figure = Figure(layout="constrained")
    if isinstance(saved, SavedTable):
        title = _short_name(saved.name)
        _revenues(figure, saved)
    else:
        present = np.flatnonzero(saved.multiplicities).tolist()
        title = f"{_short_name(saved.setting.name)}: revenue {saved.revenue:.6g}"
        if len(present) > MOST_CLASSES:
            title += f" (the first {MOST_CLASSES} of {len(present)} classes)"
        painter = {1: _curves, 2: _value_planes}.get(saved.setting.items, _type_maps)
        painter(figure, saved, present[:MOST_CLASSES])
    figure.suptitle(title, parse_math=False)
    return figure


def _revenues(figure: Figure, table: SavedTable) -> None:
    axes = figure.subplots()
    varying = np.flatnonzero(np.ptp(table.multiplicities, axis=0))
    one_of_several = len(varying) == 1 and table.multiplicities.shape[1] > 1
    bidders = table.multiplicities[:, varying[0]] if one_of_several else table.multiplicities.sum(axis=1)
    order = np.argsort(bidders)
    drawn = [key for key in _LABELS if key in table.columns]
    for number, key in enumerate(drawn):
        # When several classes vary, one total stands for several trials, and a line would mislead.
        style = _style(number, len(order), joined=len(varying) <= 1)
        axes.plot(bidders[order], table.columns[key][order], label=_LABELS[key], **style)
    axes.set(xlabel=f"bidders in class {varying[0] + 1}" if one_of_several else "bidders", ylabel="expected revenue")
    if _is_geometric(bidders):
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(drawn) > 1:
        axes.legend()


def _curves(figure: Figure, saved: SavedAuction, classes: list[int]) -> None:
    figure.set_size_inches(9, 4)
    chances, payments = figure.subplots(1, 2, sharex=True)
    values = saved.setting.values[:, 0]
    for number, each in enumerate(classes):
        types = np.flatnonzero(_drawn(saved, each))
        types = types[np.argsort(values[types])]
        style = _style(number, len(types), joined=True)
        chances.plot(values[types], saved.allocation[each, types, 0], label=_class_name(saved, each), **style)
        payments.plot(values[types], saved.prices[each, types], **style)
    chances.set(xlabel="value", ylabel=_CHANCE, xscale="log" if _is_geometric(values) else "linear")
    payments.set(xlabel="value", ylabel=_PRICE)
    chances.legend()


def _value_planes(figure: Figure, saved: SavedAuction, classes: list[int]) -> None:
    figure.set_size_inches(12, 0.4 + 3.4 * len(classes))
    rows = figure.subplots(len(classes), 3, squeeze=False, gridspec_kw={"wspace": 0.08})
    for each, row in zip(classes, rows, strict=True):
        drawn = _drawn(saved, each)
        values, allocation = saved.setting.values[drawn], saved.allocation[each, drawn]
        for item in (0, 1):
            marks = _plane(row[item], values, allocation[:, item], cmap="viridis", vmin=0, vmax=allocation.max() or 1)
            figure.colorbar(marks, label=_CHANCE)
            row[item].set_title(f"Item {item + 1}, {_class_name(saved, each)}")
        figure.colorbar(_plane(row[2], values, saved.prices[each, drawn], cmap="cividis"), label=_PRICE)
        row[2].set_title(f"Price, {_class_name(saved, each)}")


def _plane(axes: Any, values: Floats, heights: Floats, **colours: Any) -> Any:
    """A heat map where the types fill most of a grid, and coloured dots where they do not."""
    (across, columns), (up, rows) = (np.unique(column, return_inverse=True) for column in values.T)
    axes.set(xlabel="value of item 1", ylabel="value of item 2")
    axes.set(xscale="log" if _is_geometric(across) else "linear", yscale="log" if _is_geometric(up) else "linear")
    if min(len(across), len(up)) < 2 or len(across) * len(up) > 2 * len(values):
        return axes.scatter(*values.T, c=heights, edgecolors="black", linewidths=0.3, **colours)
    grid = np.full((len(up), len(across)), np.nan)
    grid[rows, columns] = heights
    for levels, axis in ((across, axes.xaxis), (up, axes.yaxis)):
        if len(levels) <= MOST_CLASSES:
            axis.set_ticks(levels, [f"{level:.4g}" for level in levels])
            axis.set_ticks([], minor=True)
    return axes.pcolormesh(_edges(across), _edges(up), grid, rasterized=True, **colours)


def _type_maps(figure: Figure, saved: SavedAuction, classes: list[int]) -> None:
    figure.set_size_inches(10, 0.4 + 4.2 * len(classes))
    rows = figure.subplots(2 * len(classes), 1, sharex=True, height_ratios=[2, 1] * len(classes)).reshape(-1, 2)
    types, items = saved.allocation.shape[1:]
    for each, (chances, payments) in zip(classes, rows, strict=True):
        drawn = _drawn(saved, each)
        allocation = np.where(drawn, saved.allocation[each].T, np.nan)
        extent = (0.5, types + 0.5, items + 0.5, 0.5)
        colours = colormaps["viridis"].with_extremes(bad="white")
        image = chances.imshow(allocation, colours, vmin=0, aspect="auto", interpolation="nearest", extent=extent)
        figure.colorbar(image, label=_CHANCE)
        chances.set(ylabel="item", title=_class_name(saved, each))
        chances.yaxis.set_major_locator(MaxNLocator(integer=True))
        payments.plot(np.flatnonzero(drawn) + 1, saved.prices[each, drawn], ".", color=_OKABE_ITO[1])
        payments.set(xlabel="type, in the file's order", ylabel=_PRICE)
        payments.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _edges(levels: Floats) -> Floats:
    """The borders of cells centred on the levels, on the axis's own scale."""
    geometric = _is_geometric(levels)
    centres = np.log(levels) if geometric else levels
    extended = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    edges: Floats = (extended[:-1] + extended[1:]) / 2
    return np.exp(edges) if geometric else edges


def _is_geometric(numbers: Floats) -> bool:
    """Whether most of the numbers would crowd into the first tenth of a linear axis."""
    return bool(numbers.min() > 0 and np.median(np.unique(numbers)) < numbers.max() / 10)


def _style(number: int, points: int, joined: bool) -> dict[str, Any]:
    marker = _MARKERS[number] if points <= _MOST_MARKED or not joined else None
    return {"color": _OKABE_ITO[number], "marker": marker, "fillstyle": "none", "linestyle": "-" if joined else ""}


def _drawn(saved: SavedAuction, bidder_class: int) -> Flags:
    drawn: Flags = saved.setting.probabilities[bidder_class] > 0
    return drawn


def _class_name(saved: SavedAuction, bidder_class: int) -> str:
    count = saved.multiplicities[bidder_class]
    bidders = f"{count:,} bidder{'s' if count != 1 else ''}"
    return bidders if saved.setting.classes == 1 else f"class {bidder_class + 1} ({bidders})"


def _short_name(path: str) -> str:
    name = PurePath(path).name.encode(errors="replace").decode()
    return name if len(name) <= 60 else f"{name[:40]}…{name[-18:]}"
