"""The thesis's input format: a header, the bidder classes, the items, the distributions and the support."""

import re

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints, normalised
from roasolver.errors import InputError
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.numerals import TokenError
from roasolver.problem.populations import table_cells
from roasolver.problem.setting import Setting
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.problem.written import WRITTEN_CELLS, Written

_DRAW = re.compile(r"[Dd]\+?([0-9]{1,18})")


def read_input(cursor: Cursor) -> Setting:
    classes, items, type_classes, distributions, support_size = _read_header(cursor)
    weights, multiplicities = cursor.bidder_classes(classes, type_classes)
    constants, draws = _read_items(cursor, items, type_classes, distributions)
    laws = np.empty((distributions, support_size))
    for row in range(distributions):
        cursor.next_row(f"the weights of distribution D{row + 1}")
        laws[row] = cursor.weights(support_size, f"distribution D{row + 1}")
    if support_size:
        cursor.next_row(f"the {support_size} support value(s)")
    support = [cursor.take(f"support value {each + 1} (a number)", cursor.value) for each in range(support_size)]
    table = TypeClasses(constants, draws, normalised(laws), np.array(support))
    rows = cursor.rows_read()[1:]
    written = None
    if (classes + items) * type_classes + laws.size <= WRITTEN_CELLS.maximum:
        by_type_class = [row.tokens[:type_classes] for row in rows[: classes + items]]
        by_support = [row.tokens[:support_size] for row in rows[classes + items :]]
        support_tokens = by_support.pop() if support_size else []
        written = Written(by_type_class[:classes], by_type_class[classes:], by_support, support_tokens)
    return Setting(weights, table, multiplicities, cursor.sheet.name, _written=written)


def _read_header(cursor: Cursor) -> tuple[int, int, int, int, int]:
    line = cursor.next_row("the header").line
    try:
        classes = cursor.integer("the header's number of bidder classes", 1)
        items = cursor.integer("the header's number of items", 1)
        type_classes = cursor.integer("the header's number of type classes", 1)
        distributions = cursor.integer("the header's number of distributions", 0)
        support_size = cursor.integer("the header's support size", 0)
    except InputError as error:
        titles = cursor.sheet.titles
        raise InputError(f"{error} (line {titles[-1].line} was taken for a title)" if titles else error) from None
    if distributions and not support_size:
        raise cursor.row_error("expected the header's support size to be at least 1 for its distributions, found 0")
    cells = table_cells(classes, items, type_classes, distributions, support_size)
    limits.TABLE_CELLS.check(cells, f"{cursor.sheet.name}, line {line}: by its header, the input")
    return classes, items, type_classes, distributions, support_size


def _read_items(cursor: Cursor, items: int, type_classes: int, distributions: int) -> tuple[Floats, Ints]:
    """Two (items, type classes) tables: each cell's constant value, and its distribution or `CONSTANT`."""
    names = {0: "", 1: " or D1"}.get(distributions, f" or one of D1 to D{distributions}")

    def convert(token: str) -> tuple[float, int]:
        if not (draw := _DRAW.fullmatch(token)):
            return cursor.value(token), CONSTANT
        if not 1 <= int(draw[1]) <= distributions:
            raise TokenError(f"the header declares {distributions} distribution(s)")
        return 0.0, int(draw[1]) - 1

    table = np.empty((items, type_classes, 2))
    for item in range(1, items + 1):
        cursor.next_row(f"the values of item {item}")
        table[item - 1] = [
            cursor.take(f"item {item}'s value in type class {column} (a number{names})", convert)
            for column in range(1, type_classes + 1)
        ]
    return table[..., 0].copy(), table[..., 1].astype(np.int64)
