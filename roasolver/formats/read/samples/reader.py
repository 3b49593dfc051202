"""Reading the values in a file of samples. If the file could be read in another way, the reader warns or refuses."""

import re
from typing import NamedTuple

import numpy as np

from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.columns import cells_at
from roasolver.formats.read.samples.layout import SampleOptions, find_layout
from roasolver.formats.read.samples.table import ONE_COLUMN, SampleTable
from roasolver.formats.read.text import read_text
from roasolver.problem import limits
from roasolver.problem.arrays import Floats

_SUMMARY = re.compile(r"(?:grand |sub)?tota+l[se]?\b.*|(?:sum|summe|somme|gesamt\w*|mean|average|median|all)\W*", re.I)
_LOOKALIKES = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\u2212": "-"})
_ROUNDING_OF_TOTALS = 5e-3
"""A sheet saves rounded numbers, whose sum may miss their rounded total by this share."""


class Samples(NamedTuple):
    values: Floats
    tokens: list[list[str]]
    """The values as decimal text, before rounding to floats."""
    note: str
    """A message that says which lines and columns were read."""
    warnings: list[str]


def read_samples(path: str, options: SampleOptions) -> Samples:
    text = read_text(path).translate(_LOOKALIKES)
    lines = re.split(r"\r{0,2}\n|\r", text)  # On Windows, Python's csv module may end lines with \r\r\n.
    limits.TABLE_CELLS.check(options.items * sum(bool(re.search("[0-9]", line)) for line in lines), path)
    positions = [each for each in options.columns if isinstance(each, int)]
    table = SampleTable(path, lines, may_be_one_column=max([options.items, *positions]) == 1, decimal=options.decimal)
    heading, rows, columns = find_layout(table, options)
    if table.separator == ONE_COLUMN and not options.decimal:
        _check_one_column(table, rows)
    mark = options.decimal or _decimal_mark(table, rows, columns)
    tokens = [[_token(table, row, column, mark, options) for column in columns] for row in rows]
    values = np.array([[numerals.value(token) for token in row] for row in tokens])
    has_full_heading = all(cells_at(heading, columns)) and len(heading.tokens) >= table.width
    is_heading_guessed = options.header is None or options.header is True  # The guess may have picked a title.
    if is_heading_guessed and (not has_full_heading or table.text_of(heading).startswith("# ")):
        _check_first_row(table, rows[0], columns, values)
    _check_totals(table, rows, values)
    _check_empty_rows(table, heading, rows)
    headed = zip(columns, cells_at(heading, columns), strict=True)
    listed = ", ".join(f"{column + 1} ({name!r})" if name else f"{column + 1}" for column, name in headed)
    note = f"read {len(rows):,} sample(s) from {path}, lines {rows[0].line} to {rows[-1].line}, column(s) {listed}"
    return Samples(values, tokens, note, table.warnings)


def _token(table: SampleTable, row: Row, column: int, mark: str, options: SampleOptions) -> str:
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


def _decimal_mark(table: SampleTable, rows: list[Row], columns: list[int]) -> str:
    """Detect the decimal mark. It matters only for a cell like 1,200, whose value depends on it."""
    first_line = {cell: row.line for row in reversed(rows) for cell in cells_at(row, columns)}
    ambiguous = {cell for cell in first_line if len(set(cells.readings(cell).values())) > 1}
    if not ambiguous:
        return "."
    unambiguous = first_line.keys() - ambiguous
    example = min(sorted(ambiguous), key=lambda cell: first_line[cell])
    used_marks = {mark for mark in ".," for cell in ambiguous if mark in cell}
    usual_mark = "," if table.separator == ";" else "."
    is_usual = used_marks == {usual_mark}
    is_dollars_or_pounds = used_marks == {","} and example[0] in "$£"

    # The evidence comes from the other values, or else from the currency, or else from the other columns.
    marks_in_any_column = cells.marks_shown(cell for row in rows for cell in row.tokens)
    evidence = cells.marks_shown(first_line)
    if not evidence and is_dollars_or_pounds:
        evidence = {"."}
    elif not evidence and not is_usual:
        evidence = marks_in_any_column
    # If all the other values lie below 10, then 1.024 may be a typing error and not 1024.
    numbers = (token for cell in unambiguous for token in cells.readings(cell).values())
    has_large_value = any(re.match("[+-]?[1-9][0-9]", token) for token in numbers)
    if len(evidence) == 1 and (evidence == used_marks or has_large_value or is_dollars_or_pounds):
        return evidence.pop()

    if_point, if_comma = cells.readings(example).values()
    doubt = f'{example!r} is ambiguous. Give decimal = "." if it is {if_point}, or decimal = "," if it is {if_comma}'
    if evidence or len(used_marks) > 1 or not (is_usual or table.separator == ONE_COLUMN):
        raise table.error(first_line[example], doubt)
    # Reading 1.200 as 1.2 is safe only if every value has three decimals and is not money. Otherwise, warn.
    if unambiguous or not is_usual or marks_in_any_column - used_marks or cells.CURRENCY.search(example):
        table.warn(first_line[example], f"{doubt}. Its mark was taken for a decimal mark")
    return used_marks.pop()


def _check_one_column(table: SampleTable, rows: list[Row]) -> None:
    """`10,20` or `1 200` may be two cells. Quotes, a plain number or a heading of one cell show that it is not."""
    first_parts = [re.match(r"[^\"]*?([0-9]+)[., ][0-9]", table.text_of(row)) for row in rows]
    suspect = next((row for row in rows if re.search("[0-9][, ][0-9]", row.tokens[0])), None)
    if suspect is None or not all(first_parts):
        return
    cell = suspect.tokens[0]
    doubt = f'{cell!r} is ambiguous. Give decimal = "," if it is one number, or columns = [2] for a second column'
    above = [row.tokens[0] for row in table.rows if row.line < rows[0].line and not table.is_commented(row)]
    if not above or (" " in cell and " " in above[-1]):
        raise table.error(suspect.line, doubt)
    if len(rows) > 1 and cells.counts_up([match[1] for match in first_parts if match]):
        table.warn(suspect.line, f"{doubt}. It was read as one number")


def _check_first_row(table: SampleTable, first: Row, columns: list[int], values: Floats) -> None:
    """With no heading of words, the first row may be a heading that holds numbers, like 0, 1, 2 or like years."""
    start = int(values[0, 0])
    is_consecutive = cells_at(first, columns) == [str(start + step) for step in range(len(columns))]
    has_fractions = len(columns) > 1 and (values % 1).any()
    has_text = any(cell and not cells.is_data(cell) for cell in first.tokens)
    if has_text or (is_consecutive and (start == 0 or has_fractions)):
        remedy = f"Give header = {first.line} if it is the heading, or header = false if it is not"
        table.warn(first.line, f"this row was read as a sample. {remedy}")


def _check_totals(table: SampleTable, rows: list[Row], values: Floats) -> None:
    """Warn of a row that is labelled as a total, or that is the sum of the rows above it."""
    totals = [row for row in rows if _SUMMARY.fullmatch(next(filter(None, row.tokens)))]
    # A total is the last row, or the second last if a row of means follows it. The second last row must be the sum of
    # at least three rows, instead of two, to rule out a coincidence.
    last, second_last = len(rows) - 1, max(len(rows) - 2, 0)
    for place, min_terms in ((last, 2), (second_last, 3)):
        is_sum = np.allclose(values[:place].sum(axis=0), values[place], rtol=_ROUNDING_OF_TOTALS, atol=0)
        if is_sum and np.count_nonzero(values[:place].any(axis=1)) >= min_terms:
            totals.append(rows[place])
    if totals:
        remedy = "Delete it if it is one, and otherwise rename it or move it up"
        table.warn(totals[0].line, f"this row was read as a sample, but looks like a total. {remedy}")


def _check_empty_rows(table: SampleTable, heading: Row, rows: list[Row]) -> None:
    """Report rows whose cells are all empty, because they may be samples with missing values."""
    start = max(row.line for row in table.rows if row.line < rows[0].line) if heading.line else rows[0].line
    for line, text in enumerate(table.lines[start:], start + 1):
        if text == '""' and table.width == 1:
            raise table.error(line, "expected a number, found an empty cell. Fill it in or delete the row")
        has_cells = table.width == 1 or table.separator in text.strip(" ")
        is_empty = not text.strip(f' "{table.separator}')
        if has_cells and is_empty and line < rows[-1].line:
            table.warn(line, "this row was skipped, since its cells are empty. Fill them in or delete the row")
