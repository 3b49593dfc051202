"""One trial's auction, in the picture that suits its number of items and the length of its menu."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, SymLogNorm

from roasolver.arrays import Floats
from roasolver.menus.listing import class_entries
from roasolver.menus.trial import TrialMenu
from roasolver.plots import menu_chart, planes
from roasolver.plots.paper import CHANCE, PaperFigure, add_legend, file_name, line_style, new_figure
from roasolver.plots.scales import Scale
from roasolver.plots.type_list import Types, entry_text
from roasolver.problem import names
from roasolver.problem.setting import item_names

MAX_CLASSES = 8
"""At most this many classes are drawn, one for each colour. A note under the picture says so."""

_MAX_LABELLED_STEPS = 4
"""With more menu entries for one item, their labels would overlap."""

_PRICE = "expected payment"


def draw(menu: TrialMenu, title: str | None, revenue: str, certified: bool) -> PaperFigure:
    outcome = menu.outcome
    setting, classes = outcome.setting, outcome.present[:MAX_CLASSES]
    default = f"{names.revenue_word(setting)} {revenue}"
    if name := file_name(setting.name):
        default = f"{name}: {default}"
    if not certified:
        default += ", not certified"
    with new_figure(title, default) as figure:
        if setting.items > 2:
            menu_chart.draw(figure, menu, classes)
        elif setting.items == 1:
            _curves(figure, menu, classes)
        elif all(len(class_entries(menu, each)) <= planes.MAX_REGIONS for each in classes):
            _regions(figure, menu, classes)
        else:
            _heat_maps(figure, menu, classes)
        if len(outcome.present) > MAX_CLASSES:
            figure.supxlabel(f"The first {MAX_CLASSES} of {len(outcome.present):,} classes", fontsize="medium")
    return figure


def _curves(figure: PaperFigure, menu: TrialMenu, classes: list[int]) -> None:
    figure.set_size_inches(8, 3.5)
    chances, payments = figure.subplots(1, 2)
    setting = menu.outcome.setting
    drawn = [Types.of(menu, each, as_listed=sum(menu.outcome.multiplicities) == 1) for each in classes]
    scale = Scale.of(np.concatenate([types.values[:, 0] for types in drawn]))
    for axes in (chances, payments):
        scale.apply(axes, "x", f"value of {names.item_label(setting, 0)}" if item_names(setting) else "value")
    for number, types in enumerate(drawn):
        order = np.argsort(types.values[:, 0])
        style = line_style(number, len(order))
        chances.plot(types.values[order, 0], types.allocation[order, 0], label=types.label, **style)
        payments.plot(types.values[order, 0], types.prices[order], **style)
    if scale.kind != "linear" and (floor := _logarithmic_above(np.concatenate([types.prices for types in drawn]))):
        payments.set_yscale("symlog", linthresh=floor)
    if len(drawn) == 1 and len(menu.entries[0]) <= _MAX_LABELLED_STEPS:
        _label_steps(chances, Types.of(menu, classes[0], as_listed=True), scale)
    chances.set_ylabel(CHANCE)
    payments.set_ylabel(_PRICE)
    add_legend(chances, list(chances.lines), [types.label for types in drawn], loc="best")


def _label_steps(axes: Axes, types: Types, scale: Scale) -> None:
    """Write each menu entry above the middle of the values that choose it."""
    for price in np.unique(types.prices).tolist():
        takers = np.flatnonzero(types.prices == price)
        positions, chance = scale.forward(types.values[takers, 0]), types.allocation[takers[0]]
        middle = scale.inverse(np.array([positions.min() + positions.max()]) / 2)
        text, point = entry_text(chance, price), (middle[0], chance[0])
        axes.annotate(text, point, xytext=(0, 6), textcoords="offset points", ha="center", fontsize="small")
    axes.margins(0.15, 0.12)


def _regions(figure: PaperFigure, menu: TrialMenu, classes: list[int]) -> None:
    columns = min(len(classes), 2)
    rows = math.ceil(len(classes) / columns)
    figure.set_size_inches(5.2 * columns, 0.3 + 5 * rows)
    for place, each in enumerate(classes):
        axes, types = figure.add_subplot(rows, columns, place + 1), Types.of(menu, each, as_listed=True)
        planes.Plane(axes, types.values, menu.outcome.setting).regions(types)
        axes.set_title(types.label, parse_math=False, fontsize="medium")


def _heat_maps(figure: PaperFigure, menu: TrialMenu, classes: list[int]) -> None:
    figure.set_size_inches(12, 0.7 + 3 * len(classes))
    setting = menu.outcome.setting
    rows = figure.subplots(len(classes), 3, squeeze=False, gridspec_kw={"wspace": 0.08})
    for each, row in zip(classes, rows, strict=True):
        types = Types.of(menu, each, as_listed=sum(menu.outcome.multiplicities) == 1)
        panels = [planes.Plane(axes, types.values, setting) for axes in row]
        highest = types.allocation.max()
        top = highest if 0 < highest <= 0.9 else 1  # Small probabilities get the whole range of colours.
        for item in (0, 1):
            _colour_bar(
                row[item], panels[item].heat_map(types.allocation[:, item], "viridis", Normalize(0, top)), CHANCE
            )
        _colour_bar(row[2], panels[2].heat_map(types.prices, "cividis", _price_norm(panels[2], types)), _PRICE)
        for axes, subject in zip(row, [*(names.item_label(setting, item) for item in (0, 1)), "price"], strict=True):
            title = f"{subject}, {types.label}"
            axes.set_title(title if len(title) < 36 else f"{subject},\n{types.label}", parse_math=False, size="medium")


def _colour_bar(axes: Axes, marks: ScalarMappable, label: str) -> None:
    """Add a colour bar that is as tall as its square panel."""
    axes.figure.colorbar(marks, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label)


def _price_norm(plane: planes.Plane, types: Types) -> Normalize:
    floor = _logarithmic_above(types.prices)
    return SymLogNorm(floor) if floor and any(scale.kind != "linear" for scale in plane.scales) else Normalize()


def _logarithmic_above(prices: Floats) -> float:
    """The power of ten from which prices need a logarithmic scale, or 0 if a linear one will do."""
    paid = prices[prices > prices.max() * 1e-9]
    if not len(paid) or (low := np.quantile(paid, 0.25, method="lower")) > paid.max() / 100:
        return 0.0
    return float(10 ** np.floor(np.log10(low)))
