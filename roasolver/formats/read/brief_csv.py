"""The brief CSV of a file's trials, as `-bf` and the original program write it, or as a spreadsheet leaves it.

Columns are recognised by their headings, in any order. Columns that a user has added are ignored.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

import numpy as np

from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import ESTIMATE_KEYS, OTHER_FIGURES, heading
from roasolver.formats.read.numerals import TokenError
from roasolver.problem.arguments import ADDITIVE, MODELS

_FRACTION = re.compile(r"([+-]?[0-9]+)\s*/\s*(0*[1-9][0-9]*)")
_NO_FIGURE = ("", "nan", "inf")
"""What stands for one of the `OTHER_FIGURES` that was not found or is infinite. A spreadsheet may leave it empty."""

_WORDS = {"model": MODELS, "incentives": ("bayesian", "dominant")}
"""The columns of words, with their choices. The first holds for a table that lacks the column."""


@dataclass(frozen=True, eq=False)
class SavedTable:
    """The trials of one input: their revenues in the column `rev`, or `estimate`, `error` and `certified` (1 or 0)."""

    name: str
    multiplicities: Floats
    """(trials, classes)"""
    columns: dict[str, Floats]
    """The other columns of numbers, by their headings."""
    model: str = ADDITIVE
    costs: tuple[float, ...] = ()
    incentives: str = "bayesian"

    @classmethod
    def of_rows(
        cls,
        rows: Sequence[tuple[Sequence[float], Mapping[str, float]]],
        name: str,
        model: str,
        costs: tuple[float, ...],
        incentives: str,
    ) -> "SavedTable":
        """Each row has a trial's numbers of bidders and its figures. A figure that a row lacks becomes NaN."""
        multiplicities = np.array([bidders for bidders, _ in rows], dtype=np.float64)
        keys = dict.fromkeys(key for _, figures in rows for key in figures)
        columns = {key: np.array([figures.get(key, math.nan) for _, figures in rows]) for key in keys}
        return cls(name, multiplicities, columns, model, costs, incentives)


def read_table(cursor: Cursor) -> SavedTable:
    sheet = cursor.sheet
    headings = [cursor.take("a heading", str) for _ in cursor.next_row("the headings").tokens]
    keys = _keys(cursor, headings)
    class_keys = _numbered(cursor, keys, "n")
    cost_keys = _numbered(cursor, keys, "cost")
    if len(sheet.rows) == 1:
        raise InputError(f"{sheet.name}: the table has no trials")
    rows = []
    kinds = set()
    for _ in sheet.rows[1:]:
        words, numbers = _read_row(cursor, headings, keys)
        bidders = [numbers.pop(key) for key in class_keys]
        costs = tuple(numbers.pop(key) for key in cost_keys)
        kinds.add((words["model"], costs, words["incentives"]))
        rows.append((bidders, numbers))
    cursor.finish_strictly()
    if len(kinds) > 1:
        expected = "one model, one list of costs and one kind of incentives in all rows"
        raise InputError(f"{sheet.name}: expected {expected}, found several")
    return SavedTable.of_rows(rows, sheet.name, *kinds.pop())


def _keys(cursor: Cursor, headings: list[str]) -> list[str]:
    """Each column's key, or "" if a user has added it. Beside `rev`, that goes for a column like `error` too."""
    keys = list(map(heading, headings))
    if "rev" in keys:
        keys = ["" if key in ESTIMATE_KEYS else key for key in keys]
    for title, key in zip(headings, keys, strict=True):
        if key and keys.count(key) > 1:
            raise cursor.row_error(f"expected each heading once, found {title!r} again")
    return keys


def _numbered(cursor: Cursor, keys: list[str], stem: str) -> list[str]:
    """The keys of a family of columns such as `n_1`, `n_2`, in numerical order."""
    family = [f"{stem}{number}" for number in range(1, 1 + sum(key.startswith(stem) for key in keys))]
    if missing := [key for key in family if key not in keys]:
        raise cursor.row_error(f"expected a column {stem}_{missing[0].removeprefix(stem)}, found only later ones")
    return family


def _read_row(cursor: Cursor, headings: list[str], keys: list[str]) -> tuple[dict[str, str], dict[str, float]]:
    """One trial's words and its numbers, by their keys."""
    tokens = cursor.next_row("the row of a trial").tokens
    cut_off_keys = keys[len(tokens) :]
    if all(key in ("", *OTHER_FIGURES) for key in cut_off_keys):
        tokens += [""] * len(cut_off_keys)
    words = {key: choices[0] for key, choices in _WORDS.items()}
    numbers = {}
    for title, key in zip(headings, keys, strict=True):
        if key in _WORDS:
            words[key] = cursor.word(f"{' or '.join(_WORDS[key])} under {title!r}", _WORDS[key])
        elif key == "certified":
            word = cursor.word(f"true or false under {title!r}", ("true", "false"))
            numbers[key] = float(word == "true")
        elif key:
            numbers[key] = cursor.take(f"a number under {title!r}", partial(_number, cursor, key))
        else:
            cursor.take(f"a number under {title!r}", str)  # A column that the user has added.
    return words, numbers


def _number(cursor: Cursor, key: str, token: str) -> float:
    if key in OTHER_FIGURES:
        if token.casefold() in _NO_FIGURE:
            return math.nan
        fraction = fraction_value(token)
        return cursor.number(token) if fraction is None else fraction
    is_count = key.startswith("n")
    number = numerals.integer(token) if is_count else cursor.number(token)
    if number < 0 and (is_count or key == "error"):
        raise TokenError("it is negative")
    return number


def fraction_value(token: str) -> float | None:
    """The value of an exact figure like `51/16`, whose two parts can each overflow a float. None for other text."""
    fraction = _FRACTION.fullmatch(token)
    return None if fraction is None else float(Decimal(fraction[1]) / Decimal(fraction[2]))
