"""The brief CSV of a file's trials, as `-bf` and the original program write it."""

from dataclasses import dataclass

import numpy as np

from roasolver.errors import InputError
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import Sheet
from roasolver.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class SavedTable:
    """A brief CSV."""

    name: str
    multiplicities: Floats
    """(trials, classes)"""
    columns: dict[str, Floats]
    """The other columns, by their headings."""


def is_brief_table(table: Sheet) -> bool:
    first = (table.titles or table.rows)[0].tokens
    return first[:1] == ["n_1"] and "rev" in first


def read_table(cursor: Cursor) -> SavedTable:
    table = cursor.sheet
    if not table.titles:
        raise InputError(f"{table.name}: the table has no trials")
    headings = table.titles[0].tokens
    rows = np.array([cursor.row_of_numbers(len(headings), "row of a trial") for _ in table.rows])
    cursor.finish_strictly()
    classes = headings.index("rev")
    return SavedTable(table.name, rows[:, :classes], dict(zip(headings[classes:], rows.T[classes:], strict=True)))
