"""A trial's menus, as text and as the records of JSON."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from roasolver.formats.write.tables import multiplicity_list
from roasolver.menus.listing import MenuEntry, class_entries, entries_of
from roasolver.menus.rounding import MIN_DECIMALS, number_text
from roasolver.menus.trial import MAX_PRINTED, TrialMenu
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
    setting = menu.outcome.setting
    for each in menu.outcome.present:
        entries = class_entries(menu, each, MAX_PRINTED, as_rounded=True)
        shown, rest = entries[:MAX_PRINTED], entries[MAX_PRINTED:]
        bidders = names.bidders_label(setting, each, menu.outcome.multiplicities[each])
        yield f"Menu for {bidders}: {len(entries):,} {'entry' if len(entries) == 1 else 'entries'}\n\n"
        yield from _table(setting, shown, menu.rounded.decimals if menu.rounded else MIN_DECIMALS)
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
    """Return a warning if a single buyer's menu does not earn the revenue, and otherwise an empty string."""
    if menu.missed is None:
        return ""
    outcome = menu.outcome
    return (
        f"{trial_name(outcome.setting, outcome.multiplicities)}: the menu earns {menu.missed:.7g}, and the solution "
        f"{outcome.revenue:.7g}; a tighter --tolerance or a longer --time-limit brings them together"
    )


def left_out(rest: Sequence[MenuEntry]) -> str:
    chance = math.fsum(each.probability for each in rest)
    noun = "entry" if len(rest) == 1 else "entries"
    return f"Left out: {len(rest):,} more {noun}, with probability {number_text(chance)}"


def reordering_note(setting: Setting, entries: Sequence[MenuEntry]) -> str:
    groups = next((each.any_order_of for each in entries if each.any_order_of), ())
    among = ", and among ".join(f"{names.item_word(setting)}s {_item_list(group)}" for group in groups)
    return f"An entry stands for all its reorderings among {among}." if groups else ""


def _table(setting: Setting, entries: Sequence[MenuEntry], decimals: int) -> Iterator[str]:
    wide = setting.items > _MAX_COLUMNS
    items = [] if wide else [names.item_label(setting, item) for item in range(setting.items)]
    rows = [["probability", "price", *items]]
    for each in entries:
        chances = [] if wide else [number_text(chance, decimals) for chance in each.allocation]
        rows.append([number_text(each.probability), number_text(each.price, decimals), *chances])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ends = [f"{names.item_word(setting)}s", *(_runs(each.allocation, decimals) for each in entries)] if wide else []
    for row, end in itertools.zip_longest(rows, ends, fillvalue=""):
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        yield "  ".join([*cells, str(end)]).rstrip() + "\n"


def _runs(allocation: Sequence[float], decimals: int) -> str:
    """Format an allocation of many items like `1~38: 1.0000, 39~40: 0.5000`."""
    runs = itertools.groupby(range(len(allocation)), lambda item: number_text(allocation[item], decimals))
    return ", ".join(f"{_item_list(items)}: {chance}" for chance, items in runs)


def _item_list(items: Iterable[int]) -> str:
    return multiplicity_list(item + 1 for item in items)
