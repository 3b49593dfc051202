"""One trial's auction, in the picture that suits its number of items and the length of its menu."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from roasolver.arrays import Floats
from roasolver.menus.listing import class_entries
from roasolver.menus.menu import TrialMenu
from roasolver.plots import menu_chart, planes
from roasolver.plots.canvas import Canvas
from roasolver.plots.paper import WINNING_LABEL, add_legend, file_name, line_style
from roasolver.plots.scales import Scale
from roasolver.plots.type_list import Types, entry_text
from roasolver.problem import names
from roasolver.problem.setting import item_names

MAX_CLASSES = 8
"""At most this many classes are drawn, one for each colour. A note under the picture says so."""

_MAX_LABELLED_STEPS = 4
"""With more menu entries for one item, their labels would overlap."""

_MAX_TITLE_LETTERS = 35
"""A heat map's title takes two lines if it is longer."""

_PAYMENT_LABEL = "expected payment"


def draw(canvas: Canvas, menu: TrialMenu, revenue: str, certified: bool) -> Figure:
    setting = menu.setting
    classes = list(menu.classes)[:MAX_CLASSES]
    default = f"{names.revenue_word(setting)} {revenue}"
    if name := file_name(setting.name):
        default = f"{name}: {default}"
    if not certified:
        default += ", not certified"
    if setting.items > 2:
        menu_chart.draw(canvas, menu, classes)
    elif setting.items == 1:
        _curves(canvas, menu, classes)
    elif all(len(class_entries(menu, each)) <= planes.MAX_REGIONS for each in classes):
        _regions(canvas, menu, classes)
    else:
        _heat_maps(canvas, menu, classes)
    if len(menu.classes) > MAX_CLASSES:
        canvas.notes.append(f"The first {MAX_CLASSES} of {len(menu.classes):,} classes")
    return canvas.finish(default)


def _curves(canvas: Canvas, menu: TrialMenu, classes: list[int]) -> None:
    if canvas.is_narrow:
        allocation_axes, price_axes = canvas.area(3.3, 4.4).subplots(2, 1)
    else:
        allocation_axes, price_axes = canvas.area(8, 3.5).subplots(1, 2)
    drawn = [Types.of(menu, each, as_listed=menu.has_lone_buyer) for each in classes]
    all_values = np.concatenate([types.values[:, 0] for types in drawn])
    all_prices = np.concatenate([types.prices for types in drawn])

    scale = Scale.of(all_values)
    value_label = f"value of {names.item_label(menu.setting, 0)}" if item_names(menu.setting) else "value"
    for axes in (allocation_axes, price_axes):
        scale.apply(axes, "x", value_label)
    for number, types in enumerate(drawn):
        order = np.argsort(types.values[:, 0])
        values = types.values[order, 0]
        style = line_style(number, len(order))
        allocation_axes.plot(values, types.allocation[order, 0], label=types.label, **style)
        price_axes.plot(values, types.prices[order], **style)
    if scale.kind != "linear" and (floor := _logarithmic_above(all_prices)):
        price_axes.set_yscale("symlog", linthresh=floor)

    steps = len(menu.classes[classes[0]].entries)
    if len(classes) == 1 and steps <= _MAX_LABELLED_STEPS:
        _label_steps(allocation_axes, Types.of(menu, classes[0], as_listed=True), scale)
    allocation_axes.set_ylabel(WINNING_LABEL)
    price_axes.set_ylabel(_PAYMENT_LABEL)
    labels = [types.label for types in drawn]
    add_legend(allocation_axes, list(allocation_axes.lines), labels, loc="best")


def _label_steps(axes: Axes, types: Types, scale: Scale) -> None:
    """Write each menu entry above the middle of the values that choose it."""
    for price in np.unique(types.prices).tolist():
        takers = np.flatnonzero(types.prices == price)
        allocation = types.allocation[takers[0]]
        positions = scale.forward(types.values[takers, 0])
        middle = (positions.min() + positions.max()) / 2
        (middle_value,) = scale.inverse(np.array([middle]))
        point = (middle_value, allocation[0])
        text = entry_text(allocation, price)
        axes.annotate(text, point, xytext=(0, 6), textcoords="offset points", ha="center", fontsize="small")
    axes.margins(0.2, 0.12)
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top + 0.12 * (top - bottom))  # The legend goes above the highest label.


def _regions(canvas: Canvas, menu: TrialMenu, classes: list[int]) -> None:
    columns = 1 if canvas.is_narrow else min(len(classes), 2)
    rows = math.ceil(len(classes) / columns)
    width = 5.2 * columns
    height = (0.9 if canvas.is_narrow else 0.3) + 5 * rows
    if len(classes) == 1:
        panels = [canvas.panel(width, height)]
    else:
        area = canvas.area(width, height)
        panels = [area.add_subplot(rows, columns, place + 1) for place in range(len(classes))]
    for each, axes in zip(classes, panels, strict=True):
        types = Types.of(menu, each, as_listed=True)
        planes.Plane(axes, types.values, menu.setting, canvas.is_narrow).regions(types)
        axes.set_title(types.label, parse_math=False, fontsize="medium")


def _heat_maps(canvas: Canvas, menu: TrialMenu, classes: list[int]) -> None:
    if canvas.is_narrow:
        area = canvas.area(3.3, 0.3 + 7.2 * len(classes))
        rows = area.subplots(3 * len(classes), 1, squeeze=False).reshape(-1, 3)
    else:
        area = canvas.area(12, 0.7 + 3 * len(classes))
        rows = area.subplots(len(classes), 3, squeeze=False, gridspec_kw={"wspace": 0.08})
    subjects = [names.item_label(menu.setting, 0), names.item_label(menu.setting, 1), "price"]
    for each, row in zip(classes, rows, strict=True):
        types = Types.of(menu, each, as_listed=menu.has_lone_buyer)
        panels = [planes.Plane(axes, types.values, menu.setting) for axes in row]
        highest = types.allocation.max()
        top = highest if 0 < highest <= 0.9 else 1  # Small probabilities get the whole range of colours.
        for item in (0, 1):
            marks = panels[item].heat_map(types.allocation[:, item], "viridis", Normalize(0, top))
            _colour_bar(row[item], marks, WINNING_LABEL)
        marks = panels[2].heat_map(types.prices, "cividis", _price_norm(panels[2], types))
        _colour_bar(row[2], marks, _PAYMENT_LABEL)

        for axes, subject in zip(row, subjects, strict=True):
            title = f"{subject}, {types.label}"
            if len(title) > _MAX_TITLE_LETTERS:
                title = f"{subject},\n{types.label}"
            axes.set_title(title, parse_math=False, size="medium")


def _colour_bar(axes: Axes, marks: ScalarMappable, label: str) -> None:
    """Add a colour bar that is as tall as its square panel."""
    axes.figure.colorbar(marks, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label)


def _price_norm(plane: planes.Plane, types: Types) -> Normalize:
    floor = _logarithmic_above(types.prices)
    is_linear = all(scale.kind == "linear" for scale in plane.scales)
    return Normalize() if is_linear or not floor else SymLogNorm(floor)


def _logarithmic_above(prices: Floats) -> float:
    """The power of ten from which prices need a logarithmic scale, or 0 if a linear one will do."""
    paid = prices[prices > prices.max() * 1e-9]
    if not len(paid):
        return 0.0
    lower_quartile = np.quantile(paid, 0.25, method="lower")
    if lower_quartile > paid.max() / 100:
        return 0.0
    return float(10 ** np.floor(np.log10(lower_quartile)))
