"""A menu for three items or more: one row per entry, with its allocation, its price and its probability."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from roasolver.formats.write.menus import left_out, reordering_note
from roasolver.menus.listing import MenuEntry, class_entries
from roasolver.menus.menu import TrialMenu
from roasolver.plots.canvas import Canvas
from roasolver.plots.paper import OKABE_ITO, WINNING_LABEL
from roasolver.plots.scales import number_text, slant
from roasolver.problem import names
from roasolver.problem.setting import Setting, item_names

# These sizes were chosen by judgement, so that a chart fits on a page and stays legible.
_MAX_ROWS = 20
_MAX_WRITTEN = 10
_MAX_WRITTEN_IF_NARROW = 4
"""With more items, a cell has no room for its number."""

_MAX_NAMED = 30
"""With more items, the axis has no room for their names."""

_NOTE_LETTERS = 100
_NOTE_LETTERS_IF_NARROW = 50

_ROW_INCHES = 0.28
_MARGIN_INCHES = 1.3

_ROOM_FOR_LABELS = 1.6
"""An axis is this many times as long as its longest bar."""


def draw(canvas: Canvas, menu: TrialMenu, classes: list[int]) -> None:
    setting = menu.setting
    menus = [class_entries(menu, each, _MAX_ROWS) for each in classes]
    heights = [_MARGIN_INCHES + _ROW_INCHES * min(len(entries), _MAX_ROWS) for entries in menus]
    width = max(0.65 * min(setting.items, _MAX_WRITTEN - 2), 2.6)
    if canvas.is_narrow:
        area = canvas.area(3.3, 0.3 + 0.85 * sum(heights))
        width_ratios = [2.2, 1, 1]
    else:
        area = canvas.area(width + 4.4, 0.6 + sum(heights))
        width_ratios = [width, 1.8, 1.8]
    taken_label = "probability\ntaken" if canvas.is_narrow else "probability taken"
    note_letters = _NOTE_LETTERS_IF_NARROW if canvas.is_narrow else _NOTE_LETTERS
    parts = area.subfigures(len(classes), 1, squeeze=False, height_ratios=heights)[:, 0]
    for each, entries, part in zip(classes, menus, parts, strict=True):
        shown, rest = entries[:_MAX_ROWS], entries[_MAX_ROWS:]
        allocation_axes, price_axes, taken_axes = part.subplots(1, 3, sharey=True, width_ratios=width_ratios)
        _allocation(allocation_axes, setting, shown, canvas.is_narrow)
        _bars(price_axes, [entry.price for entry in shown], "price", OKABE_ITO[5])
        _bars(taken_axes, [entry.probability for entry in shown], taken_label, OKABE_ITO[3])
        label = names.bidders_label(setting, each, menu.multiplicities[each])
        allocation_axes.set_ylabel("menu entry")
        part.suptitle(label, parse_math=False, fontsize="medium")
        notes = [f"{left_out(rest)}."] if rest else []
        if note := reordering_note(setting, shown):
            notes.append(note)
        if notes:
            lines = [textwrap.fill(names.shown(note, _NOTE_LETTERS), note_letters) for note in notes]
            part.supxlabel("\n".join(lines), parse_math=False, fontsize="small")


def _allocation(axes: Axes, setting: Setting, entries: list[MenuEntry], is_narrow: bool) -> None:
    max_written = _MAX_WRITTEN_IF_NARROW if is_narrow else _MAX_WRITTEN
    allocation = np.array([entry.allocation for entry in entries])
    top = allocation.max() or 1
    extent = (0.5, setting.items + 0.5, len(entries) + 0.5, 0.5)
    image = axes.imshow(allocation, "Blues", vmin=0, vmax=top, aspect="auto", interpolation="nearest", extent=extent)
    axes.set_title(WINNING_LABEL, fontsize="medium")
    axes.set_yticks(range(1, len(entries) + 1))
    axes.hlines(np.arange(1.5, len(entries)), *extent[:2], colors="white", linewidths=1)
    max_labelled = _MAX_NAMED if item_names(setting) and not is_narrow else _MAX_WRITTEN
    if setting.items <= max_labelled:
        labels = [names.item_label(setting, item) for item in range(setting.items)]
        axes.set_xticks(range(1, setting.items + 1), labels, parse_math=False, fontsize="small")
        if max(map(len, labels)) > 7 or setting.items > max_written - 2:
            slant(axes.get_xticklabels(), 45)
    else:
        axes.set_xlabel(names.item_word(setting))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if setting.items > max_written:
        axes.figure.colorbar(image, ax=axes, pad=0.02, aspect=4 + len(entries))
        return
    for (row, item), probability in np.ndenumerate(allocation):
        colour = "white" if probability > 0.6 * top else "black"
        text = number_text(probability, 3)
        axes.text(item + 1, row + 1, text, ha="center", va="center", color=colour, fontsize="small")


def _bars(axes: Axes, lengths: list[float], title: str, colour: str) -> None:
    bars = axes.barh(range(1, len(lengths) + 1), lengths, height=0.7, color=colour)
    axes.bar_label(bars, [number_text(length) for length in lengths], padding=3, fontsize="small")
    axes.set_title(title, fontsize="medium", loc="left")
    left = _ROOM_FOR_LABELS * min(*lengths, 0)
    right = _ROOM_FOR_LABELS * max(*lengths, 0)
    axes.set(xticks=[], xlim=(left, right or 1), ylim=(len(lengths) + 0.5, 0.5))
    axes.tick_params(left=False)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
