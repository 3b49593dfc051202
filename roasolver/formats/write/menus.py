"""A trial's menus, as text and as the records of JSON."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from roasolver.formats.write.tables import multiplicity_list
from roasolver.menus.listing import MenuEntry, class_entries, entries_of
from roasolver.menus.menu import MAX_PRINTED, TrialMenu
from roasolver.menus.shorten import MIN_DECIMALS, number_text
from roasolver.problem import names
from roasolver.problem.setting import Setting, trial_name

_MAX_COLUMNS = 12
"""More items share one column, where equal neighbours are written once."""


def records(menu: TrialMenu) -> list[dict[str, object]]:
    """Return one JSON record per entry. Classes and items count from 1."""
    return list(map(_record, entries_of(menu)))


def _record(entry: MenuEntry) -> dict[str, object]:
    record = {
        "class": entry.bidder_class + 1,
        "allocation": entry.allocation,
        "price": entry.price,
        "probability": entry.probability,
    }
    if entry.any_order_of:
        record["any_order_of"] = [[item + 1 for item in group] for group in entry.any_order_of]
    return record


def text(menu: TrialMenu) -> Iterator[str]:
    setting = menu.setting
    decimals = menu.rounded.decimals if menu.rounded else MIN_DECIMALS
    title = "Menu without lotteries" if menu.is_deterministic else "Menu"
    for bidder_class in menu.classes:
        entries = class_entries(menu, bidder_class, MAX_PRINTED, as_rounded=True)
        shown, rest = entries[:MAX_PRINTED], entries[MAX_PRINTED:]
        bidders = names.bidders_label(setting, bidder_class, menu.multiplicities[bidder_class])
        yield f"{title} for {bidders}: {len(entries):,} {_entry_word(entries)}\n\n"
        yield from _table(setting, shown, decimals)
        if rest:
            yield f"\n{left_out(rest)}; --json has them all.\n"
        if note := reordering_note(setting, shown):
            yield f"\n{note}\n"
        if menu.rounded:
            favoured = "more profitable" if setting.costs else "dearer"
            earned = f"a {names.revenue_word(setting)} of {menu.rounded.earnings:.6g}"
            yield f"\nAs printed it earns {earned}, with ties going to the {favoured} entry.\n"
        yield "\n"


def shortfall(menu: TrialMenu) -> str:
    """Return a warning if a lone buyer's menu does not earn the revenue, and otherwise an empty string."""
    if menu.missed is None:
        return ""
    return (
        f"{trial_name(menu.setting, menu.multiplicities)}: the menu earns {menu.missed:.7g}, and the solution "
        f"{menu.revenue:.7g}; a tighter --tolerance or a longer --time-limit brings them together"
    )


def left_out(rest: Sequence[MenuEntry]) -> str:
    probability = math.fsum(each.probability for each in rest)
    return f"Left out: {len(rest):,} more {_entry_word(rest)}, with probability {number_text(probability)}"


def reordering_note(setting: Setting, entries: Sequence[MenuEntry]) -> str:
    groups = next((each.any_order_of for each in entries if each.any_order_of), ())
    if not groups:
        return ""
    lists = [f"{names.item_word(setting)}s {_item_list(group)}" for group in groups]
    return f"An entry stands for all its reorderings among {', and among '.join(lists)}."


def _entry_word(entries: Sequence[MenuEntry]) -> str:
    return "entry" if len(entries) == 1 else "entries"


def _table(setting: Setting, entries: Sequence[MenuEntry], decimals: int) -> Iterator[str]:
    rows = [["probability", "price"]]
    rows += [[number_text(each.probability), number_text(each.price, decimals)] for each in entries]
    if setting.items > _MAX_COLUMNS:
        last_column = [f"{names.item_word(setting)}s"]
        last_column += [_runs(each.allocation, decimals) for each in entries]
        return _aligned(rows, last_column)
    rows[0] += [names.item_label(setting, item) for item in range(setting.items)]
    for row, entry in zip(rows[1:], entries, strict=True):
        row.extend(number_text(probability, decimals) for probability in entry.allocation)
    return _aligned(rows)


def _aligned(rows: list[list[str]], last_column: Sequence[str] = ()) -> Iterator[str]:
    """Align the rows' cells to the right. A last column of any width is aligned to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, row in enumerate(rows):
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        if last_column:
            cells.append(last_column[number])
        yield "  ".join(cells).rstrip() + "\n"


def _runs(allocation: Sequence[float], decimals: int) -> str:
    """Format an allocation of many items like `1~38: 1.0000, 39~40: 0.5000`."""
    texts = [number_text(probability, decimals) for probability in allocation]
    runs = itertools.groupby(range(len(texts)), texts.__getitem__)
    return ", ".join(f"{_item_list(items)}: {probability}" for probability, items in runs)


def _item_list(items: Iterable[int]) -> str:
    return multiplicity_list(item + 1 for item in items)
