"""The brief CSV of a file's trials, as `-bf` and the original program write it, or as a spreadsheet leaves it.

Columns are recognised by their headings, in any order. Columns that a user has added are ignored.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

import numpy as np

from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import heading
from roasolver.formats.read.numerals import TokenError
from roasolver.problem.arguments import ADDITIVE, MODELS

_FRACTION = re.compile(r"([+-]?[0-9]+)\s*/\s*(0*[1-9][0-9]*)")
_MAY_FAIL = ("dsic", "exact")
"""These hold `nan` for a trial in which they could not be found, and a spreadsheet may leave that cell empty."""


@dataclass(frozen=True, eq=False)
class SavedTable:
    """A brief CSV."""

    name: str
    multiplicities: Floats
    """(trials, classes)"""
    columns: dict[str, Floats]
    """The other columns of numbers, by their headings."""
    model: str = ADDITIVE
    costs: tuple[float, ...] = ()


def read_table(cursor: Cursor) -> SavedTable:
    sheet = cursor.sheet
    headings = [cursor.take("a heading", str) for _ in cursor.next_row("the headings").tokens]
    keys = list(map(heading, headings))
    if repeated := [each for each, key in zip(headings, keys, strict=True) if key and keys.count(key) > 1]:
        raise cursor.row_error(f"expected each heading once, found {repeated[0]!r} again")
    class_keys, cost_keys = _numbered(cursor, keys, "n"), _numbered(cursor, keys, "cost")
    if len(sheet.rows) == 1:
        raise InputError(f"{sheet.name}: the table has no trials")
    models, rows = zip(*(_read_row(cursor, headings, keys) for _ in sheet.rows[1:]), strict=True)
    cursor.finish_strictly()
    costs = {tuple(row[key] for key in cost_keys) for row in rows}
    if len(set(models)) > 1 or len(costs) > 1:
        raise InputError(f"{sheet.name}: expected one model and one list of costs in all rows, found several")
    multiplicities = np.array([[row[key] for key in class_keys] for row in rows], dtype=np.float64)
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0] if key not in class_keys + cost_keys}
    return SavedTable(sheet.name, multiplicities, columns, models[0], costs.pop())


def _numbered(cursor: Cursor, keys: list[str], stem: str) -> list[str]:
    """The keys of a family of columns such as `n_1`, `n_2`, in numerical order."""
    family = [f"{stem}{number}" for number in range(1, 1 + sum(key.startswith(stem) for key in keys))]
    if missing := [key for key in family if key not in keys]:
        raise cursor.row_error(f"expected a column {stem}_{missing[0].removeprefix(stem)}, found only later ones")
    return family


def _read_row(cursor: Cursor, headings: list[str], keys: list[str]) -> tuple[str, dict[str, float]]:
    """One trial's model, and its numbers by their keys."""
    tokens = cursor.next_row("the row of a trial").tokens
    if all(key in ("", *_MAY_FAIL) for key in keys[len(tokens) :]):
        tokens += [""] * (len(keys) - len(tokens))
    model, numbers = ADDITIVE, {}
    for title, key in zip(headings, keys, strict=True):
        if key == "model":
            model = cursor.word(f"{' or '.join(MODELS)} under {title!r}", MODELS)
        elif key:
            numbers[key] = cursor.take(f"a number under {title!r}", partial(_number, cursor, key))
        else:
            cursor.take(f"a number under {title!r}", str)  # A column that the user has added.
    return model, numbers


def _number(cursor: Cursor, key: str, token: str) -> float:
    if key.startswith("n"):
        if (count := numerals.integer(token)) < 0:
            raise TokenError("it is negative")
        return count
    if key in _MAY_FAIL and token.casefold() in ("", "nan"):
        return math.nan
    if key == "exact" and (fraction := _FRACTION.fullmatch(token)):
        return float(Decimal(fraction[1]) / Decimal(fraction[2]))  # Its two parts can each overflow a float.
    return cursor.number(token)
