"""The thesis's full and brief layouts, as text and as CSV. Everything is yielded in pieces, to be streamed.

Grades and costs are marked by words where the original's layouts have numbers, so that its readers fail on them.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import partial

import numpy as np

from roasolver.arrays import Floats, Ints, blocks
from roasolver.problem.setting import Setting, Trial, class_weights, is_plain, item_costs, type_table_of
from roasolver.problem.solution import Lift, Solution, lift_of
from roasolver.theory.tolerances import NOISE_DECIMALS

Block = Callable[[slice, slice], Floats | Ints]
"""Gives the (types, items) part of a table."""

Cell = float | str | None
"""An entry of an optional column. None stands for a figure that was not found."""

_WIDTH = 8
"""The width of a column in the original's layout."""

_FOUR_DECIMALS = Decimal("0.0001")
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
"""It has enough digits for the largest float."""


def four_decimals(number: float) -> str:
    """Round half up as the original does, where Python's own formats round half to even. Never write `-0.0000`."""
    rounded = _EXACT.quantize(Decimal(repr(round(number, NOISE_DECIMALS))), _FOUR_DECIMALS)
    return f"{rounded.copy_abs() if rounded == 0 else rounded:>{_WIDTH}f}"


def multiplicity_list(numbers: Iterable[int]) -> str:
    """Write integers in the input's notation, like `1~3;7`."""
    # Along a run of consecutive integers, each one minus its position is the same.
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    return range_list(range(run[0], run[-1] + 1) for run in runs)


def range_list(ranges: Iterable[range]) -> str:
    return ";".join(f"{part[0]}~{part[-1]}" if len(part) > 1 else str(part[0]) for part in ranges)


@dataclass(frozen=True)
class Style:
    separator: str
    real: Callable[[float], str]
    label: Callable[[object], str]
    """For integers and words."""

    def cell(self, cell: Cell) -> str:
        return self.label(cell or "nan") if cell is None or isinstance(cell, str) else self.real(cell)


TEXT = Style(" ", four_decimals, lambda label: f"{label:>{_WIDTH}}")
CSV = Style(",", lambda number: repr(number + 0.0), str)


@dataclass(frozen=True)
class BriefRow:
    """All that is kept of a trial for the brief table."""

    multiplicities: Trial
    revenue: float
    seconds: float
    columns: Mapping[str, Cell]

    @classmethod
    def of(cls, solution: Solution, columns: Mapping[str, Cell]) -> "BriefRow":
        return cls(solution.multiplicities, float(solution.revenue), solution.seconds, columns)


def banner(title: str) -> str:
    return f"\n{'=' * 40}\n{title}\n\n"


def brief(setting: Setting, rows: Sequence[BriefRow], style: Style) -> Iterator[str]:
    mark: dict[str, Cell] = {} if is_plain(setting) else {"model": setting.model}
    mark |= {f"cost_{item}": cost for item, cost in enumerate(setting.costs, 1)}
    # The exact revenue goes last, because a long fraction would shift the columns after it.
    names = sorted(dict.fromkeys(name for row in rows for name in row.columns), key=lambda name: name == "exact")
    headings = [*(f"n_{each + 1}" for each in range(setting.classes)), "rev", "time", *mark, *names]
    yield style.separator.join(map(style.label, headings)) + "\n"
    for row in rows:
        cells = (row.revenue, row.seconds, *mark.values(), *map(row.columns.get, names))
        yield style.separator.join([*map(style.label, row.multiplicities), *map(style.cell, cells)]) + "\n"


def full(solution: Solution, style: Style) -> Iterator[str]:
    """A trial's block, ending with the seconds."""
    setting, lift, separator = solution.setting, lift_of(solution), style.separator
    table = type_table_of(setting)

    def row(entries: Floats | Ints, write: Callable[[float], str], end: str = "\n") -> Iterator[str]:
        return _rows(lambda types, _: entries[types, None], table.count, 1, write, separator, end)

    yield from opening(setting, map(style.real, item_costs(setting)), separator)
    yield from row(table.type_class + 1, style.label)
    for weights, bidders in zip(class_weights(setting), solution.multiplicities, strict=True):
        yield from row(weights[table.type_class] * table.shares, style.real, f"{separator}{bidders}\n")
    yield from _rows(table.values, table.count, setting.items, style.real, separator)
    yield f"\n\n{style.real(float(solution.revenue))}\n"
    for each in range(setting.classes):
        tables = lift.tables(each)
        yield "\n"
        yield from _rows(partial(lifted, lift, tables.allocation), table.count, setting.items, style.real, separator)
        yield from row(tables.prices[lift.orbit_of_type], style.real)
    yield f"\n{style.real(solution.seconds)}\n"


def opening(setting: Setting, costs: Iterable[str], separator: str) -> Iterator[str]:
    """Yield a block's first rows. The model shares a line with the sizes, because readers would skip it as a title."""
    sizes = separator.join(map(str, (setting.classes, setting.items, type_table_of(setting).count)))
    if is_plain(setting):
        yield f"{sizes}\n"
    else:
        yield f"{setting.model}{separator}{sizes}\n"
        yield separator.join(["costs", *costs]) + "\n"


def lifted(lift: Lift, table: Floats, types: slice, items: slice) -> Floats:
    """A block of the setting's types, from one of a menu's tables."""
    return table.take(lift.cells(types, items))


def text_rows(entries: Floats | Ints, write: Callable[[float], str]) -> Iterable[list[str]]:
    """A matrix as rows of text. Each distinct number is formatted once, and symmetric tables have few."""
    distinct, places = np.unique(entries.ravel(), return_inverse=True)
    texts = np.array(list(map(write, distinct.tolist())), dtype=object)
    rows: list[list[str]] = texts[places].reshape(entries.shape).tolist()
    return rows


def _rows(
    block: Block, types: int, items: int, write: Callable[[float], str], separator: str, end: str = "\n"
) -> Iterator[str]:
    """Yield one line per item. A block holds either several whole lines or a part of one."""
    for its_items in blocks(items, types):
        for its_types in blocks(types):
            for cells in text_rows(block(its_types, its_items).T, write):
                yield separator.join(cells) + (end if its_types.stop == types else separator)
