"""The thesis's input format: a header, the bidder classes, the items, the distributions and the support."""

import os
import re
import warnings

import numpy as np

from roasolver.errors import InputError, InputWarning
from roasolver.formats import decoding, saved, sheet
from roasolver.formats.numerals import TokenError
from roasolver.formats.reader import Reader
from roasolver.problem import limits
from roasolver.problem.arrays import Floats, Ints, normalised
from roasolver.problem.setting import Setting
from roasolver.problem.type_table import CONSTANT, TypeClasses

_DRAW = re.compile(r"[Dd]\+?([0-9]{1,18})")
_MOST_WARNINGS = 10


def read_setting(path: str | os.PathLike[str]) -> Setting:
    """Read an input file, or a full solution CSV. The path `-` is standard input."""
    return _parse(decoding.read_text(path), decoding.display_name(path))


def parse_setting(text: str, name: str = "the input") -> Setting:
    """Read the text of an input file. `name` stands for it in messages."""
    return _parse(text, name)


def _parse(text: str, name: str) -> Setting:
    reader = Reader(sheet.split(text, name))
    if saved.is_brief_table(reader.sheet):
        raise InputError(f"{name}: expected an input or a full solution (-ff), found a brief table of revenues")
    is_solution = saved.is_full_solution(reader.sheet)
    setting = saved.read_trial(reader) if is_solution else _read_input(reader)
    reader.finish(leftovers_expected=is_solution)
    messages = reader.warnings[:_MOST_WARNINGS]
    if more := len(reader.warnings) - len(messages):
        messages.append(f"{name}: and {more} more warning(s)")
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
    return setting


def _read_input(reader: Reader) -> Setting:
    classes, items, type_classes, distributions, support_size = _read_header(reader)
    weights, multiplicities = reader.bidder_classes(classes, type_classes)
    constants, draws = _read_items(reader, items, type_classes, distributions)
    laws = np.empty((distributions, support_size))
    for row in range(distributions):
        reader.next_row(f"the weights of distribution D{row + 1}")
        laws[row] = reader.weights(support_size, f"distribution D{row + 1}")
    if support_size:
        reader.next_row(f"the {support_size} support value(s)")
    support = [reader.take(f"support value {each + 1} (a number)", reader.value) for each in range(support_size)]
    table = TypeClasses(constants, draws, normalised(laws), np.array(support))
    return Setting(weights, table, multiplicities, reader.sheet.name)


def _read_header(reader: Reader) -> tuple[int, int, int, int, int]:
    line = reader.next_row("the header").line
    try:
        classes = reader.integer("the header's number of bidder classes", 1)
        items = reader.integer("the header's number of items", 1)
        type_classes = reader.integer("the header's number of type classes", 1)
        distributions = reader.integer("the header's number of distributions", 0)
        support_size = reader.integer("the header's support size", 0)
    except InputError as error:
        titles = reader.sheet.titles
        raise InputError(f"{error} (line {titles[-1].line} was taken for a title)" if titles else error) from None
    if distributions and not support_size:
        raise reader.row_error("expected the header's support size to be at least 1 for its distributions, found 0")
    cells = (classes + items) * type_classes + (distributions + 1) * support_size
    limits.TABLE_CELLS.check(cells, f"{reader.sheet.name}, line {line}: by its header, the input")
    return classes, items, type_classes, distributions, support_size


def _read_items(reader: Reader, items: int, type_classes: int, distributions: int) -> tuple[Floats, Ints]:
    names = {0: "", 1: " or D1"}.get(distributions, f" or one of D1 to D{distributions}")

    def convert(token: str) -> tuple[float, int]:
        if not (draw := _DRAW.fullmatch(token)):
            return reader.value(token), CONSTANT
        if not 1 <= int(draw[1]) <= distributions:
            raise TokenError(f"the header declares {distributions} distribution(s)")
        return 0.0, int(draw[1]) - 1

    cells = []
    for item in range(1, items + 1):
        reader.next_row(f"the values of item {item}")
        for column in range(1, type_classes + 1):
            cells.append(reader.take(f"item {item}'s value in type class {column} (a number{names})", convert))
    table = np.array(cells).reshape(items, type_classes, 2)
    return table[..., 0].copy(), table[..., 1].astype(np.int64)
