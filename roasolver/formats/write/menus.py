"""A trial's menus, as text and as the records of JSON."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from roasolver.analysis.menu.listing import MenuEntry, class_entries, entries_of
from roasolver.analysis.menu.rounding import MIN_DECIMALS, written
from roasolver.analysis.menu.trial import MAX_PRINTED, TrialMenu
from roasolver.problem import names
from roasolver.problem.setting import Setting, trial_name

_MAX_COLUMNS = 12
"""More items share one column, where equal neighbours are written once."""


def records(menu: TrialMenu) -> list[dict[str, Any]]:
    """Classes and items count from 1."""
    return [
        {"class": each.bidder_class + 1, "allocation": each.allocation, "price": each.price}
        | {"probability": each.probability}
        | ({"any_order_of": [[item + 1 for item in group] for group in each.any_order_of]} if each.any_order_of else {})
        for each in entries_of(menu)
    ]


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
    """A warning, if a lone buyer's menu does not earn the revenue."""
    if menu.missed is None:
        return ""
    outcome = menu.outcome
    return (
        f"{trial_name(outcome.setting, outcome.multiplicities)}: the menu earns {menu.missed:.7g}, and the solution "
        f"{outcome.revenue:.7g}; a tighter --tolerance or a longer --time-limit brings them together"
    )


def left_out(rest: Sequence[MenuEntry]) -> str:
    chance = math.fsum(each.probability for each in rest)
    return (
        f"Left out: {len(rest):,} more {'entry' if len(rest) == 1 else 'entries'}, with probability {written(chance)}"
    )


def reordering_note(setting: Setting, entries: Sequence[MenuEntry]) -> str:
    groups = next((each.any_order_of for each in entries if each.any_order_of), ())
    among = ", and among ".join(f"{names.item_word(setting)}s {_spans(group)}" for group in groups)
    return among and f"An entry stands for all its reorderings among {among}."


def _table(setting: Setting, entries: Sequence[MenuEntry], decimals: int) -> Iterator[str]:
    wide = setting.items > _MAX_COLUMNS
    items = [] if wide else [names.item_label(setting, item) for item in range(setting.items)]
    rows = [["probability", "price", *items]]
    for each in entries:
        chances = [] if wide else [written(chance, decimals) for chance in each.allocation]
        rows.append([written(each.probability), written(each.price, decimals), *chances])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ends = [f"{names.item_word(setting)}s", *(_runs(each.allocation, decimals) for each in entries)] if wide else []
    for row, end in itertools.zip_longest(rows, ends, fillvalue=""):
        yield (
            "  ".join([*(cell.rjust(width) for cell, width in zip(row, widths, strict=True)), str(end)]).rstrip() + "\n"
        )


def _runs(allocation: Sequence[float], decimals: int) -> str:
    """Like `1~38: 1.0000, 39~40: 0.5000`."""
    runs = itertools.groupby(range(len(allocation)), lambda item: written(allocation[item], decimals))
    return ", ".join(f"{_spans(list(items))}: {chance}" for chance, items in runs)


def _spans(items: Sequence[int]) -> str:
    """Rising items, from 1, in the notation of a list of multiplicities."""
    runs = [[item + 1 for _, item in run] for _, run in itertools.groupby(enumerate(items), lambda at: at[1] - at[0])]
    return ";".join(f"{run[0]}~{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
