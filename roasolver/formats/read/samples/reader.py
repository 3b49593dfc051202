"""From a file of samples to its values. Where a second reading is plausible, it warns or refuses."""

import re
from typing import NamedTuple

import numpy as np

from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.columns import cells_at
from roasolver.formats.read.samples.layout import Options, find_layout
from roasolver.formats.read.samples.table import ONE_COLUMN, Table, is_hashed
from roasolver.formats.read.text import read_text
from roasolver.problem import limits
from roasolver.problem.arrays import Floats

_SUMMARY = re.compile(r"(?:grand |sub)?tota+l[se]?\b.*|(?:sum|summe|somme|gesamt\w*|mean|average|median|all)\W*", re.I)
_ROUNDING_OF_TOTALS = 5e-3
"""A sheet saves rounded numbers, whose sum may miss their rounded total by this share."""


class Samples(NamedTuple):
    values: Floats
    tokens: list[list[str]]
    """The values before they were rounded."""
    note: str
    warnings: list[str]


def read_samples(path: str, options: Options) -> Samples:
    text = read_text(path).translate({0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-"})
    lines = re.split(r"\r{0,2}\n|\r", text)  # On Windows, Python's csv module may end lines with \r\r\n.
    limits.TABLE_CELLS.check(options.items * sum(bool(re.search("[0-9]", line)) for line in lines), path)
    positions = [each for each in options.columns if isinstance(each, int)]
    table = Table(path, lines, may_be_one_column=max([options.items, *positions]) == 1, decimal=options.decimal)
    heading, rows, columns = find_layout(table, options)
    if table.separator == ONE_COLUMN and not options.decimal:
        _check_one_column(table, rows)
    mark = options.decimal or _decimal_mark(table, rows, columns)
    tokens = [[_token(table, row, column, mark, options) for column in columns] for row in rows]
    values = np.array([[numerals.value(token) for token in row] for row in tokens])
    is_headed = all(cells_at(heading, columns)) and len(heading.tokens) >= table.width
    is_open = options.header is None or options.header is True  # Either may take a title for the heading.
    if is_open and (not is_headed or table.text_of(heading).startswith("# ")):
        _check_first_row(table, rows[0], columns, values)
    _check_totals(table, rows, values)
    _check_empty_rows(table, heading, rows)
    headed = zip(columns, cells_at(heading, columns), strict=True)
    listed = ", ".join(f"{column + 1} ({name!r})" if name else f"{column + 1}" for column, name in headed)
    note = f"read {len(rows):,} sample(s) from {path}, lines {rows[0].line} to {rows[-1].line}, column(s) {listed}"
    return Samples(values, tokens, note, table.warnings)


def _token(table: Table, row: Row, column: int, mark: str, options: Options) -> str:
    """A cell's number as a plain decimal. Unless the key `decimal` is given, 1.5 and 2,5 may stand in one file."""
    (cell,) = cells_at(row, [column])
    found = cells.readings(cell)
    token = found.get(mark) or next(iter(found.values()), cell)
    try:
        if options.decimal and found and mark not in found:
            raise numerals.TokenError(f"the key 'decimal' says that the decimal mark is {mark!r}")
        numerals.value(token)
    except numerals.TokenError as error:
        fault = f"expected a number, found {numerals.quoted(cell)}" + (f": {error}" if str(error) else "")
        remedy = "Correct or delete the row. If it belongs to the heading, give its line in the class's key 'header'"
        raise InputError(f"{table.path}, line {row.line}, column {column + 1}: {fault}. {remedy}") from None
    return token


def _decimal_mark(table: Table, rows: list[Row], columns: list[int]) -> str:
    """The mark matters only for a cell like 1,200, which is another number with each."""
    lines = {cell: row.line for row in reversed(rows) for cell in cells_at(row, columns)}
    ambiguous = {cell for cell in lines if len(set(cells.readings(cell).values())) > 1}
    if not ambiguous:
        return "."
    first, others = min(sorted(ambiguous), key=lines.__getitem__), lines.keys() - ambiguous
    used = {mark for mark in ".," for cell in ambiguous if mark in cell}
    is_usual, is_money = used == {"," if table.separator == ";" else "."}, used == {","} and first[0] in "$£"
    in_any_column = cells.marks_shown(cell for row in rows for cell in row.tokens)
    shown = cells.marks_shown(lines) or ({"."} if is_money else set() if is_usual else in_any_column)
    # Beside values that all lie below 10, 1.024 may be a slip and not 1024.
    has_large = any(re.match("[+-]?[1-9][0-9]", token) for cell in others for token in cells.readings(cell).values())
    if len(shown) == 1 and (shown == used or has_large or is_money):
        return shown.pop()
    with_point, with_comma = cells.readings(first).values()
    doubt = f'{first!r} is ambiguous. Give decimal = "." if it is {with_point}, or decimal = "," if it is {with_comma}'
    if shown or len(used) > 1 or not (is_usual or table.separator == ONE_COLUMN):
        raise table.error(lines[first], doubt)
    # Three decimals are natural only if every value has them, and money seldom does.
    if others or not is_usual or in_any_column - used or cells.CURRENCY.search(first):
        table.warn(lines[first], f"{doubt}. Its mark was taken for a decimal mark")
    return used.pop()


def _check_one_column(table: Table, rows: list[Row]) -> None:
    """`10,20` or `1 200` may be two cells. Quotes, a plain number or a heading of one cell show that it is not."""
    matches = [re.match(r"[^\"]*?([0-9]+)([., ])[0-9]", table.text_of(row)) for row in rows]
    joined = [row for row in rows if re.search("[0-9][, ][0-9]", row.tokens[0])]
    if not joined or not all(matches):
        return
    cell = joined[0].tokens[0]
    doubt = f'{cell!r} is ambiguous. Give decimal = "," if it is one number, or columns = [2] for a second column'
    above = [row.tokens[0] for row in table.rows if row.line < rows[0].line and not is_hashed(table.text_of(row))]
    if not above or (" " in cell and " " in above[-1]):
        raise table.error(joined[0].line, doubt)
    if len(rows) > 1 and cells.counts_up([match[1] for match in matches if match]):
        table.warn(joined[0].line, f"{doubt}. It was read as one number")


def _check_first_row(table: Table, first: Row, columns: list[int], values: Floats) -> None:
    """With no heading of words, the first row may be a heading that holds numbers, like 0, 1, 2 or like years."""
    start, has_fractions = int(values[0, 0]), len(columns) > 1 and (values % 1).any()
    is_run = cells_at(first, columns) == [str(start + step) for step in range(len(columns))]
    if (is_run and (start == 0 or has_fractions)) or not all(map(cells.is_data, filter(None, first.tokens))):
        remedy = f"Give header = {first.line} if it is the heading, or header = false if it is not"
        table.warn(first.line, f"this row was read as a sample. {remedy}")


def _check_totals(table: Table, rows: list[Row], values: Floats) -> None:
    totals = [row for row in rows if _SUMMARY.fullmatch(next(filter(None, row.tokens)))]
    # A sum may have a mean under it. Further up, it takes one more row to rule out a coincidence.
    for place, min_terms in ((len(rows) - 1, 2), (max(len(rows) - 2, 0), 3)):
        is_sum = np.allclose(values[:place].sum(axis=0), values[place], rtol=_ROUNDING_OF_TOTALS, atol=0)
        if is_sum and np.count_nonzero(values[:place].any(axis=1)) >= min_terms:
            totals.append(rows[place])
    if totals:
        remedy = "Delete it if it is one, and otherwise rename it or move it up"
        table.warn(totals[0].line, f"this row was read as a sample, but looks like a total. {remedy}")


def _check_empty_rows(table: Table, heading: Row, rows: list[Row]) -> None:
    start = max(row.line for row in table.rows if row.line < rows[0].line) if heading.line else rows[0].line
    for line, text in enumerate(table.lines[start:], start + 1):
        if text == '""' and table.width == 1:
            raise table.error(line, "expected a number, found an empty cell. Fill it in or delete the row")
        has_cells = table.width == 1 or table.separator in text.strip(" ")
        if line < rows[-1].line and has_cells and not text.strip(f' "{table.separator}'):
            table.warn(line, "this row was skipped, since its cells are empty. Fill them in or delete the row")
