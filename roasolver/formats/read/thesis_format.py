"""The thesis's input format: a header, the bidder classes, the items, the distributions and the support."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints, normalised
from roasolver.errors import InputError
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import Row, Sheet
from roasolver.formats.read.numerals import TokenError
from roasolver.problem.populations import table_cells
from roasolver.problem.setting import Setting
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.problem.written import WRITTEN_CELLS, Written

_DRAW = re.compile(r"[Dd]\+?([0-9]{1,18})")


class _Header(NamedTuple):
    """The first row, which the thesis calls `b m t r s`."""

    classes: int
    items: int
    type_classes: int
    distributions: int
    support_size: int


def read_input(cursor: Cursor) -> Setting:
    """Read the rows in their order. This is the thesis's RoaSolverParser."""
    header = _read_header(cursor)
    weights, multiplicities = cursor.bidder_classes(header.classes, header.type_classes)
    constants, draws = _read_items(cursor, header)
    distributions = _read_distributions(cursor, header)
    support = _read_support(cursor, header)
    type_classes = TypeClasses(constants, draws, distributions, support)
    written = _as_written(cursor.rows_read(), header)
    return Setting(weights, type_classes, multiplicities, cursor.sheet.name, _written=written)


def rows_declared(sheet: Sheet) -> int | None:
    """How many rows the sheet's header asks for, itself included. None if the first row is no header."""
    try:
        header = _read_header(Cursor(sheet))
    except InputError:
        return None
    support_rows = 1 if header.support_size else 0
    return 1 + header.classes + header.items + header.distributions + support_rows


def _read_header(cursor: Cursor) -> _Header:
    line = cursor.next_row("the header").line
    try:
        header = _Header(
            classes=cursor.integer("the header's number of bidder classes", 1),
            items=cursor.integer("the header's number of items", 1),
            type_classes=cursor.integer("the header's number of type classes", 1),
            distributions=cursor.integer("the header's number of distributions", 0),
            support_size=cursor.integer("the header's support size", 0),
        )
    except InputError as error:
        titles = cursor.sheet.titles
        hint = f" (line {titles[-1].line} was taken for a title)" if titles else ""
        raise InputError(f"{error}{hint}") from None
    if header.distributions and not header.support_size:
        raise cursor.row_error("expected the header's support size to be at least 1 for its distributions, found 0")
    limits.TABLE_CELLS.check(table_cells(*header), f"{cursor.sheet.name}, line {line}: by its header, the input")
    return header


def _read_items(cursor: Cursor, header: _Header) -> tuple[Floats, Ints]:
    """Two (items, type classes) tables: each cell's constant value, and its distribution or `CONSTANT`."""
    choices = _cell_choices(header.distributions)

    def convert(token: str) -> tuple[float, int]:
        draw = _DRAW.fullmatch(token)
        if draw is None:
            return cursor.value(token), CONSTANT
        number = int(draw[1])
        if not 1 <= number <= header.distributions:
            raise TokenError(f"the header declares {header.distributions} distribution(s)")
        return 0.0, number - 1

    constants = np.empty((header.items, header.type_classes))
    draws = np.empty(constants.shape, dtype=np.int64)
    for item in range(header.items):
        cursor.next_row(f"the values of item {item + 1}")
        for column in range(header.type_classes):
            expected = f"item {item + 1}'s value in type class {column + 1} ({choices})"
            constants[item, column], draws[item, column] = cursor.take(expected, convert)
    return constants, draws


def _cell_choices(distributions: int) -> str:
    if distributions == 0:
        return "a number"
    if distributions == 1:
        return "a number or D1"
    return f"a number or one of D1 to D{distributions}"


def _read_distributions(cursor: Cursor, header: _Header) -> Floats:
    """The (distributions, support size) probabilities."""
    weights = np.empty((header.distributions, header.support_size))
    for row in range(header.distributions):
        name = f"distribution D{row + 1}"
        cursor.next_row(f"the weights of {name}")
        weights[row] = cursor.weights(header.support_size, name)
    return normalised(weights)


def _read_support(cursor: Cursor, header: _Header) -> Floats:
    size = header.support_size
    if size:
        cursor.next_row(f"the {size} support value(s)")
    values = [cursor.take(f"support value {number} (a number)", cursor.value) for number in range(1, size + 1)]
    return np.array(values)


def _as_written(rows: list[Row], header: _Header) -> Written | None:
    """The numbers as the file spells them, from which exact answers are computed, unless there are too many."""
    type_class_cells = (header.classes + header.items) * header.type_classes
    distribution_cells = header.distributions * header.support_size
    if type_class_cells + distribution_cells > WRITTEN_CELLS.maximum:
        return None
    remaining = iter(rows[1:])

    def next_rows(count: int, width: int) -> list[list[str]]:
        return [row.tokens[:width] for row in itertools.islice(remaining, count)]

    weights = next_rows(header.classes, header.type_classes)
    constants = next_rows(header.items, header.type_classes)
    distributions = next_rows(header.distributions, header.support_size)
    support = next(remaining).tokens[: header.support_size] if header.support_size else []
    return Written(weights, constants, distributions, support)
