"""The full CSV of one trial, as `-ff` and the original program write it.

For grades or costs, the header opens with the model, and a row of costs follows it.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import Sheet
from roasolver.formats.read.numerals import TokenError
from roasolver.problem import written
from roasolver.problem.arguments import ADDITIVE, MODELS
from roasolver.problem.setting import Setting, Trial, class_weights
from roasolver.problem.type_table import CONSTANT, TypeClasses

_COSTS = "costs"


@dataclass(frozen=True, eq=False)
class SavedAuction:
    """The contents of a full CSV. Only their form has been checked."""

    setting: Setting
    multiplicities: Trial
    revenue: float
    allocation: Floats
    """(classes, types, items)"""
    prices: Floats
    """(classes, types)"""


def is_full_solution(sheet: Sheet) -> bool:
    """A full CSV names a model, or has a header of three fields whose last is the length of the next row."""
    if _has_model_and_costs(sheet):
        return True
    if len(sheet.rows) < 2 or len(sheet.rows[0].tokens) != 3:
        return False
    try:
        return numerals.integer(sheet.rows[0].tokens[2]) == len(sheet.rows[1].tokens)
    except TokenError:
        return False


def _has_model_and_costs(sheet: Sheet) -> bool:
    first_words = [row.tokens[0].lower() for row in sheet.rows[:2] if row.tokens]
    return bool(first_words) and (first_words[0] in MODELS or first_words[1:] == [_COSTS])


def read_trial(cursor: Cursor) -> Setting:
    """The setting in the rows above a full CSV's revenue. Each type becomes a type class of its own."""
    cursor.next_row("the header")
    has_model_and_costs = _has_model_and_costs(cursor.sheet)
    model = cursor.word(" or ".join(map(repr, MODELS)), MODELS) if has_model_and_costs else ADDITIVE
    classes, items, types = (cursor.integer(f"the number of {what}", 1) for what in ("classes", "items", "types"))
    limits.TABLE_CELLS.check((classes + items) * types, cursor.sheet.name)
    costs = _read_costs(cursor, items) if has_model_and_costs else ()
    cursor.next_row("the type classes")
    for _ in range(types):
        cursor.integer("a type class", 1)
    weights, multiplicities = cursor.bidder_classes(classes, types)
    values = np.array([cursor.row_of_numbers(types, f"values of item {item + 1}") for item in range(items)])
    table = TypeClasses(values, np.full(values.shape, CONSTANT), np.empty((0, 0)), np.empty(0))
    tokens = [row.tokens[:types] for row in cursor.rows_read()[-classes - items :]]
    as_written = written.Written(tokens[:classes], tokens[classes:])
    return Setting(weights, table, multiplicities, cursor.sheet.name, model=model, costs=costs, _written=as_written)


def _read_costs(cursor: Cursor, items: int) -> tuple[float, ...]:
    row = cursor.next_row("the costs")
    cursor.word(repr(_COSTS), (_COSTS,))
    for item in range(1, items + 1):
        cursor.take(f"the cost of item {item} (a number)", cursor.value)
    exact = tuple(map(written.fraction, row.tokens[1 : items + 1]))
    return cast(tuple[float, ...], exact)  # `Setting` converts them, and keeps the fractions too.


def read_full_solution(cursor: Cursor) -> SavedAuction:
    setting = read_trial(cursor)
    types = class_weights(setting).shape[1]
    limits.ALLOCATIONS.check(setting.classes * types * setting.items, setting.name)
    if setting.trial_count > 1:
        raise InputError(f"{setting.name}: expected one multiplicity per class, found a list")
    (revenue,) = cursor.row_of_numbers(1, "revenue")
    allocation, prices = [], []
    for each in range(1, setting.classes + 1):
        items = range(1, setting.items + 1)
        rows = [cursor.row_of_numbers(types, f"allocation of item {item} to class {each}") for item in items]
        allocation.append(rows)
        prices.append(cursor.row_of_numbers(types, f"prices of class {each}"))
    # Requiring the last row shows that the file was not cut off in the middle of a price.
    cursor.row_of_numbers(1, "seconds")
    cursor.finish_strictly()
    (trial,) = setting.trials()
    allocation_by_type = np.array(allocation).transpose(0, 2, 1)
    return SavedAuction(setting, trial, revenue, allocation_by_type, np.array(prices))
