"""Reading the values in a file of samples. If the file could be read in another way, the reader warns or refuses."""

import contextlib
import itertools
import re
from typing import NamedTuple

import numpy as np

from roasolver import limits
from roasolver.arrays import Flags, Floats
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.columns import REMEDY, cell_at, cells_at, listed
from roasolver.formats.read.samples.layout import SampleOptions, find_layout
from roasolver.formats.read.samples.table import FIRST_LINES, ONE_COLUMN, SampleTable, lines_of, split
from roasolver.formats.read.text import read_text

_SUMMARY = re.compile(r"(?:grand |sub)?tota+l[se]?\b.*|(?:sum|summe|somme|gesamt\w*|mean|average|median|all)\W*", re.I)
_ROUNDING_OF_TOTALS = 5e-3
"""A sheet saves rounded numbers, whose sum may miss their rounded total by this share."""


class Samples(NamedTuple):
    values: Floats
    """(rows, items), and one more column if the file holds the weights."""
    tokens: list[list[str]]
    """The same numbers as decimal text, before rounding to floats."""
    is_answered: Flags
    """(rows,): whether the row has all its answers. The other rows are to be dropped."""
    lines: list[int]
    """Each row's line in the file."""
    blank_lines: list[int]
    """The lines of the blank rows among them, which hold no sample."""
    note: str
    """A message that says which lines and columns were read."""
    warnings: list[str]


def read_samples(path: str, options: SampleOptions) -> Samples:
    lines = lines_of(read_text(path))
    if options.are_types and len(lines) > limits.TYPES.maximum:
        _check_types(path, lines, options)
    lines_with_digits = sum(bool(re.search("[0-9]", line)) for line in lines)
    limits.TABLE_CELLS.check(options.items * lines_with_digits, path)
    table = _table(path, lines, options)
    heading, rows, all_columns = find_layout(table, options)
    columns = all_columns[: options.items]
    if table.separator == ONE_COLUMN and not options.decimal:
        _check_one_column(table, rows)
    is_answered = [not any(map(cells.BLANK.fullmatch, cells_at(row, columns))) for row in rows]
    _check_missing(table, heading, rows, columns, is_answered, options)
    mark = options.decimal or _decimal_mark(table, rows, all_columns)
    values = _numbers(table, rows, is_answered, all_columns, mark, options)
    tokens = [[cells.plain(cell, mark) for cell in cells_at(row, all_columns)] for row in rows]
    has_full_heading = all(cells_at(heading, columns)) and len(heading.tokens) >= table.width
    is_heading_guessed = options.header is None or options.header is True  # The guess may have picked a title.
    is_heading_doubtful = not has_full_heading or table.text_of(heading).startswith("# ")
    if is_heading_guessed and is_heading_doubtful and is_answered[0]:
        _check_first_row(table, rows[0], columns, values[:, : options.items])
    _check_totals(table, rows, values)
    sample_lines = [row.line for row in rows]
    place = f"lines {sample_lines[0]} to {sample_lines[-1]}, column(s) {listed(heading, all_columns)}"
    note = f"read {sum(is_answered):,} sample(s) from {path}, {place}"
    blank_lines = _blank_rows(table, rows)
    return Samples(values, tokens, np.array(is_answered), sample_lines, blank_lines, note, table.warnings)


def _blank_rows(table: SampleTable, rows: list[Row]) -> list[int]:
    """The lines of the blank rows below the heading. An empty line around the samples is only a margin."""
    first, last = rows[0].line, rows[-1].line
    heading_end = _last_line_above(table, first)
    blank_rows = []
    for line in table.blank_lines:
        has_cells = bool(table.lines[line - 1].strip(" "))
        if line > heading_end and (has_cells or first < line < last):
            blank_rows.append(line)
    return blank_rows


def _last_line_above(table: SampleTable, line: int) -> int:
    """The line of the last row above this line, or 0 if there is none."""
    return max((row.line for row in table.rows if row.line < line), default=0)


def _table(path: str, lines: list[str], options: SampleOptions) -> SampleTable:
    positions = [each for each in options.columns if isinstance(each, int)]
    may_be_one_column = max([options.items, *positions]) == 1 and not options.weights
    return SampleTable(path, lines, may_be_one_column, options.decimal)


def _check_types(path: str, lines: list[str], options: SampleOptions) -> None:
    """Refuse a long file as soon as it shows too many types. No symmetry merges rows that differ when sorted."""
    try:
        table = _table(path, lines[:FIRST_LINES], options)
        _, rows, columns = find_layout(table, options)
        mark = options.decimal or _decimal_mark(table, rows, columns)
    except InputError:
        return  # The rest of the file may settle the layout.
    types = set()
    for row in split(lines[rows[0].line - 1 :], table.separator):
        answers = cells_at(row, columns[: options.items])
        if all(map(cells.readings, answers)):
            with contextlib.suppress(ValueError):  # Leaving out a fraction such as 1/3 only lowers the count.
                values = [float(cells.plain(cell, mark)) for cell in answers]
                types.add(tuple(sorted(values)))
        if len(types) > limits.TYPES.maximum:
            fault = f"{path} has more than the limit of {limits.TYPES.maximum:,} {limits.TYPES.unit}"
            raise InputError(f"{fault}. Round the values, or keep a random subset of the rows")


def _numbers(
    table: SampleTable, rows: list[Row], is_answered: list[bool], columns: list[int], mark: str, options: SampleOptions
) -> Floats:
    """(rows, columns). A dropped row's blanks stay 0, as they count in a total."""
    values = np.zeros((len(rows), len(columns)))
    for row, is_kept, numbers in zip(rows, is_answered, values, strict=True):
        for place, column in enumerate(columns):
            if is_kept or not cells.BLANK.fullmatch(cell_at(row, column)):
                numbers[place] = _number(table, row, column, mark, options, is_weight=place == options.items)
    return values


def _number(table: SampleTable, row: Row, column: int, mark: str, options: SampleOptions, is_weight: bool) -> float:
    cell = cell_at(row, column)
    parse = numerals.weight if is_weight else numerals.value
    try:
        if options.decimal and cells.readings(cell) and mark not in cells.readings(cell):
            raise numerals.TokenError(f"the key 'decimal' says that the decimal mark is {mark!r}")
        return parse(cells.plain(cell, mark))
    except numerals.TokenError as error:
        fault = f"expected {'a weight' if is_weight else 'a number'}, found {numerals.quoted(cell)}"
        fault += f": {error}" if str(error) else ""
        remedy = "Correct or delete the row. If it belongs to the heading, give its line in the class's key 'header'"
        raise InputError(f"{table.path}, line {row.line}, column {column + 1}: {fault}. {remedy}") from None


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
    is_plausible = is_usual or table.separator == ONE_COLUMN
    if evidence or len(used_marks) > 1 or not is_plausible:
        raise table.error(first_line[example], doubt)
    # Reading 1.200 as 1.2 is safe only if every value has three decimals and is not money. Otherwise, warn.
    other_marks = marks_in_any_column - used_marks
    is_money = cells.CURRENCY.search(example)
    if unambiguous or not is_usual or other_marks or is_money:
        table.warn(first_line[example], f"{doubt}. Its mark was taken for a decimal mark")
    return used_marks.pop()


def _check_one_column(table: SampleTable, rows: list[Row]) -> None:
    """`10,20` or `1 200` may be two cells. Quotes, a plain number or a heading of one cell show that it is not."""
    first_parts = [re.match(r"[^\"]*?([0-9]+)[., ][0-9]", table.text_of(row)) for row in rows]
    suspects = (row for row in rows if re.search("[0-9][, ][0-9]", row.tokens[0]))
    suspect = next(suspects, None)
    if suspect is None or not all(first_parts):
        return
    cell = suspect.tokens[0]
    doubt = f'{cell!r} is ambiguous. Give decimal = "," if it is one number, or columns = [2] for a second column'
    above = [row.tokens[0] for row in table.rows if row.line < rows[0].line and not table.is_commented(row)]
    if not above or (" " in cell and " " in above[-1]):
        raise table.error(suspect.line, doubt)
    possible_index = [match[1] for match in first_parts if match]
    if len(rows) > 1 and cells.counts_up(possible_index):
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
    totals = [row for row in rows if _SUMMARY.fullmatch(_first_filled_cell(row))]
    # A total is the last row, or the second last if a row of means follows it. The second last row must be the sum of
    # at least three rows, instead of two, to rule out a coincidence.
    last = len(rows) - 1
    second_last = max(last - 1, 0)
    for place, min_terms in ((last, 2), (second_last, 3)):
        above = values[:place]
        is_sum = np.allclose(above.sum(axis=0), values[place], rtol=_ROUNDING_OF_TOTALS, atol=0)
        terms = np.count_nonzero(above.any(axis=1))
        if is_sum and terms >= min_terms:
            totals.append(rows[place])
    if totals:
        remedy = "Delete it if it is one, and otherwise rename it or move it up"
        table.warn(totals[0].line, f"this row was read as a sample, but looks like a total. {remedy}")


def _first_filled_cell(row: Row) -> str:
    return next(filter(None, row.tokens))


def _check_missing(
    table: SampleTable,
    heading: Row,
    rows: list[Row],
    columns: list[int],
    is_answered: list[bool],
    options: SampleOptions,
) -> None:
    """Refuse the rows that lack an answer, or say how many are dropped. A row of empty cells may be only a gap."""
    faults = {}
    for row in itertools.compress(rows, np.logical_not(is_answered)):
        column = next(each for each in columns if cells.BLANK.fullmatch(cell_at(row, each)))
        found = numerals.quoted(cell_at(row, column))
        faults[row.line] = f", column {column + 1}: expected a number, found {found}"
    first = rows[0].line
    start = _last_line_above(table, first) if heading.line else first
    for line in table.blank_lines:
        if line <= start:
            continue
        text = table.lines[line - 1]
        has_cells = table.width == 1 or table.separator in text.strip(" ")
        is_gap = has_cells and line < rows[-1].line
        is_quoted_blank = text == '""' and table.width == 1
        if is_quoted_blank or (is_gap and options.drops_missing):
            faults[line] = ": expected a number, found an empty cell"
        elif is_gap:
            table.warn(line, "this row was skipped, since its cells are empty. Fill them in or delete the row")
    if not faults:
        return
    line = min(faults)
    if not any(is_answered):
        raise InputError(f"{table.path}, line {line}{faults[line]}. No row has all its answers. {REMEDY}")
    if not options.drops_missing:
        remedy = f'{len(faults):,} row(s) lack an answer. Fill them in, or give missing = "drop" to skip them'
        raise InputError(f"{table.path}, line {line}{faults[line]}. {remedy}")
    table.warn(line, f"dropped {len(faults):,} row(s) that lack an answer, of which this is the first")
