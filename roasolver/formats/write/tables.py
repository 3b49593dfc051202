"""The thesis's full and brief layouts, as text and as CSV. Everything is yielded in pieces, to be streamed.

Grades and costs are marked by words where the original's layouts have numbers, so that its readers fail on them.
"""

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
    without_noise = round(number, NOISE_DECIMALS)
    rounded = _EXACT.quantize(Decimal(repr(without_noise)), _FOUR_DECIMALS)
    if rounded == 0:
        rounded = rounded.copy_abs()
    return f"{rounded:>{_WIDTH}f}"


def multiplicity_list(numbers: Iterable[int]) -> str:
    """Write integers in the input's notation, like `1~3;7`."""
    runs: list[range] = []
    for number in numbers:
        continues_run = runs and number == runs[-1].stop
        start = runs.pop().start if continues_run else number
        runs.append(range(start, number + 1))
    return range_list(runs)


def range_list(ranges: Iterable[range]) -> str:
    parts = (f"{part[0]}~{part[-1]}" if len(part) > 1 else str(part[0]) for part in ranges)
    return ";".join(parts)


@dataclass(frozen=True)
class Style:
    """How the cells of a table are written."""

    separator: str
    real: Callable[[float], str]
    label: Callable[[object], str]
    """For integers and words."""

    def cell(self, cell: Cell) -> str:
        if cell is None:
            return self.label("nan")
        return self.label(cell) if isinstance(cell, str) else self.real(cell)

    def line(self, cells: Iterable[str]) -> str:
        return self.separator.join(cells) + "\n"


TEXT = Style(separator=" ", real=four_decimals, label=lambda label: f"{label:>{_WIDTH}}")
CSV = Style(separator=",", real=lambda number: repr(number + 0.0), label=str)


@dataclass(frozen=True)
class Bracket:
    """Where an optimum lies."""

    lower: float
    upper: float
    is_lower_proved: bool = True
    is_upper_proved: bool = True


@dataclass(frozen=True)
class BriefRow:
    """All that is kept of a trial for the brief table."""

    multiplicities: Trial
    result: Mapping[str, Cell]
    """The columns before the seconds: a solution's `rev`, or an estimate's figures."""
    seconds: float
    columns: Mapping[str, Cell]
    """The columns that flags have added."""
    brackets: Mapping[str, Bracket]
    """By the names of the columns that hold an optimum."""

    @classmethod
    def of(
        cls, solution: Solution, columns: Mapping[str, Cell], brackets: Mapping[str, Bracket] | None = None
    ) -> "BriefRow":
        revenue = float(solution.revenue)
        all_brackets = {"rev": Bracket(revenue, float(solution.upper_bound)), **(brackets or {})}
        return cls(solution.multiplicities, {"rev": revenue}, solution.seconds, columns, all_brackets)


def banner(title: str) -> str:
    return f"\n{'=' * 40}\n{title}\n\n"


def brief(setting: Setting, rows: Sequence[BriefRow], style: Style) -> Iterator[str]:
    """A line of headings, and a line for each trial."""
    model_columns = _model_columns(setting)
    extras = extra_names(rows)
    class_names = [f"n_{number}" for number in range(1, setting.classes + 1)]
    headings = [*class_names, *rows[0].result, "time", *model_columns, *extras]
    yield style.line(map(style.label, headings))
    for row in rows:
        extra_cells = [row.columns.get(name) for name in extras]
        cells = [*row.result.values(), row.seconds, *model_columns.values(), *extra_cells]
        yield style.line([*map(style.label, row.multiplicities), *map(style.cell, cells)])


def _model_columns(setting: Setting) -> dict[str, Cell]:
    """The columns that mark a setting with grades or costs."""
    if is_plain(setting):
        return {}
    costs = {f"cost_{item}": cost for item, cost in enumerate(setting.costs, 1)}
    return {"model": setting.model, **costs}


def extra_names(rows: Sequence[BriefRow]) -> list[str]:
    """The added columns. The exact revenue goes last, because a long fraction would shift the columns after it."""
    names = dict.fromkeys(name for row in rows for name in row.columns)
    return sorted(names, key=lambda name: name == "exact")


def full(solution: Solution, style: Style) -> Iterator[str]:
    """A trial's block: its setting, the revenue, each class's auction, and the seconds."""
    yield from _setting_rows(solution.setting, solution.multiplicities, style)
    revenue = float(solution.revenue)
    yield f"\n\n{style.real(revenue)}\n"
    for bidder_class in range(solution.setting.classes):
        yield "\n"
        yield from _auction_rows(solution, bidder_class, style)
    yield f"\n{style.real(solution.seconds)}\n"


def _setting_rows(setting: Setting, trial: Trial, style: Style) -> Iterator[str]:
    """The sizes, each type's type class, each class's probabilities and bidders, and each item's values."""
    types = type_table_of(setting)
    separator = style.separator
    costs = map(style.real, item_costs(setting))
    yield from opening(setting, costs, separator)
    yield from _row(types.type_class + 1, style.label, separator)
    for weights, bidders in zip(class_weights(setting), trial, strict=True):
        probabilities = weights[types.type_class] * types.shares
        yield from _row(probabilities, style.real, separator, end=f"{separator}{bidders}\n")
    yield from _rows(types.values, types.count, setting.items, style.real, separator)


def _auction_rows(solution: Solution, bidder_class: int, style: Style) -> Iterator[str]:
    """One class's interim allocation of each item, and its prices."""
    lift = lift_of(solution)
    reduced = lift.tables(bidder_class)
    allocation = partial(lifted, lift, reduced.allocation)
    prices = reduced.prices[lift.orbit_of_type]
    yield from _rows(allocation, len(prices), solution.setting.items, style.real, style.separator)
    yield from _row(prices, style.real, style.separator)


def opening(setting: Setting, costs: Iterable[str], separator: str) -> Iterator[str]:
    """Yield a block's first rows. The model shares a line with the sizes, because readers would skip it as a title."""
    counts = setting.classes, setting.items, type_table_of(setting).count
    sizes = separator.join(map(str, counts))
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
    distinct_texts = list(map(write, distinct.tolist()))
    texts = np.array(distinct_texts, dtype=object)[places]
    rows: list[list[str]] = texts.reshape(entries.shape).tolist()
    return rows


def _row(entries: Floats | Ints, write: Callable[[float], str], separator: str, end: str = "\n") -> Iterator[str]:
    """Yield one line, with an entry for each type."""
    return _rows(lambda types, _: entries[types, None], len(entries), 1, write, separator, end)


def _rows(
    block: Block, types: int, items: int, write: Callable[[float], str], separator: str, end: str = "\n"
) -> Iterator[str]:
    """Yield one line per item. A block holds either several whole lines or a part of one."""
    for its_items in blocks(items, types):
        for its_types in blocks(types):
            by_item = block(its_types, its_items).T
            ending = end if its_types.stop == types else separator
            for cells in text_rows(by_item, write):
                yield separator.join(cells) + ending
