"""Reading the CSV files that this program and the original write."""

from dataclasses import dataclass

import numpy as np

from roasolver.errors import InputError
from roasolver.formats import decoding, numerals, sheet
from roasolver.formats.numerals import TokenError
from roasolver.formats.reader import Reader
from roasolver.formats.sheet import Sheet
from roasolver.problem import limits
from roasolver.problem.arrays import Floats
from roasolver.problem.setting import Profile, Setting
from roasolver.problem.type_table import CONSTANT, TypeClasses


@dataclass(frozen=True, eq=False)
class SavedAuction:
    """What a full CSV claims. Nothing in it has been checked but its form."""

    setting: Setting
    multiplicities: Profile
    revenue: float
    allocation: Floats
    """(classes, types, items)"""
    prices: Floats
    """(classes, types)"""


@dataclass(frozen=True, eq=False)
class SavedTable:
    """A brief CSV."""

    name: str
    multiplicities: Floats
    """(trials, classes)"""
    columns: dict[str, Floats]
    """The other columns, by their headings."""


def is_full_solution(table: Sheet) -> bool:
    """Whether it opens with three fields, the last of which counts the next row. An input's next row is longer."""
    if len(table.rows) < 2 or len(table.rows[0].tokens) != 3:
        return False
    try:
        return numerals.integer(table.rows[0].tokens[2]) == len(table.rows[1].tokens)
    except TokenError:
        return False


def is_brief_table(table: Sheet) -> bool:
    first = (table.titles or table.rows)[0].tokens
    return first[:1] == ["n_1"] and "rev" in first


def read_saved(path: str) -> SavedAuction | SavedTable:
    table = sheet.split(decoding.read_text(path), decoding.display_name(path))
    if is_brief_table(table):
        return _read_table(Reader(table))
    if not is_full_solution(table):
        raise InputError(
            f"{table.name}, line {table.rows[0].line}: expected a CSV as -ff writes it, which opens with "
            "`classes,items,types` and a row of type classes, found something else"
        )
    return _read_auction(Reader(table))


def read_auction(path: str) -> SavedAuction:
    found = read_saved(path)
    if isinstance(found, SavedTable):
        raise InputError(f"{found.name}: expected a full solution (-ff), found a brief table of revenues")
    return found


def read_trial(reader: Reader) -> Setting:
    """The setting in the rows above a full CSV's revenue. Each type becomes a type class of its own."""
    reader.next_row("the header")
    classes, items, types = (reader.integer(f"the number of {what}", 1) for what in ("classes", "items", "types"))
    limits.TABLE_CELLS.check((classes + items) * types, reader.sheet.name)
    reader.next_row("the type classes")
    for _ in range(types):
        reader.integer("a type class", 1)
    weights, multiplicities = reader.bidder_classes(classes, types)
    values = np.array([_numbers(reader, types, f"values of item {item + 1}") for item in range(items)])
    table = TypeClasses(values, np.full(values.shape, CONSTANT), np.empty((0, 0)), np.empty(0))
    return Setting(weights, table, multiplicities, reader.sheet.name)


def _read_auction(reader: Reader) -> SavedAuction:
    setting = read_trial(reader)
    types = setting._weights.shape[1]
    limits.ALLOCATIONS.check(setting.classes * types * setting.items, setting.name)
    if setting.trial_count > 1:
        raise InputError(f"{setting.name}: expected one multiplicity a class, found a list")
    (revenue,) = _numbers(reader, 1, "revenue")
    allocation, prices = [], []
    for each in range(1, setting.classes + 1):
        rows = [_numbers(reader, types, f"allocation of item {i + 1} to class {each}") for i in range(setting.items)]
        allocation.append(rows)
        prices.append(_numbers(reader, types, f"prices of class {each}"))
    # The seconds show that the prices' row is whole.
    _numbers(reader, 1, "seconds")
    _finish(reader)
    return SavedAuction(
        setting, next(setting.trials()), revenue, np.array(allocation).transpose(0, 2, 1), np.array(prices)
    )


def _read_table(reader: Reader) -> SavedTable:
    table = reader.sheet
    if not table.titles:
        raise InputError(f"{table.name}: the table has no trials")
    headings = table.titles[0].tokens
    rows = np.array([_numbers(reader, len(headings), "row of a trial") for _ in table.rows])
    _finish(reader)
    classes = headings.index("rev")
    return SavedTable(table.name, rows[:, :classes], dict(zip(headings[classes:], rows.T[classes:], strict=True)))


def _numbers(reader: Reader, count: int, what: str) -> list[float]:
    reader.next_row(f"the {what}")
    expected = f"a number in the {what}"
    return [reader.take(expected, reader.value) for _ in range(count)]


def _finish(reader: Reader) -> None:
    """A program wrote the file, so anything left over means that it is not what it seems."""
    reader.finish()
    if reader.warnings:
        raise InputError(reader.warnings[0].replace("ignored", "did not expect", 1))
