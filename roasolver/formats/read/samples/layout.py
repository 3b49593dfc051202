"""Which row of a table is the heading, and which rows are samples."""

import re
from typing import NamedTuple

from roasolver.errors import InputError
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells, columns
from roasolver.formats.read.samples.columns import REMEDY, cells_at, columns_named, has_all_names
from roasolver.formats.read.samples.table import SampleTable, has_number

_MAX_ANSWER_LENGTH = 18
"""Short text with a digit may be an answer, like `about 90 dollars`. Longer text seldom is, unless a digit ends it."""


class SampleOptions(NamedTuple):
    """What the TOML file says about its file of samples. An option that is empty or None is detected."""

    items: int
    names: tuple[str, ...]
    columns: tuple[str | int, ...]
    header: bool | int | None
    decimal: str | None


def find_layout(table: SampleTable, options: SampleOptions) -> tuple[Row, list[Row], list[int]]:
    """The heading, which is empty if there is none, the samples, and each item's column."""
    requested = options.columns or options.names
    names = [each for each in requested if isinstance(each, str)]
    top = table.rows[: _count_top_rows(table, names, options)]
    body = table.rows[len(top) :]
    if not body:
        raise InputError(f"{table.path}: expected a row of {options.items} number(s) for each sample, found none")
    data_rows = [row for row in body if has_number(row)] or body

    named_heading = _named_heading(table, top, names, options.items)
    if options.columns and names and not named_heading:
        raise table.error(body[0].line, f"no heading above this row has {names[0]!r}. Check 'columns' and 'header'")
    heading = columns.with_row_names(table, named_heading or _likeliest_heading(table, top), data_rows, options.items)
    _check_widths(table, heading, data_rows, by_heading=bool(named_heading), by_key=bool(options.columns))

    is_identified = bool(named_heading or options.columns)
    if is_identified:
        chosen = [columns_named(each, heading)[0] if isinstance(each, str) else each - 1 for each in requested]
    else:
        chosen = columns.left_to_right(table, heading, data_rows, options.items)
    # Rows of text, such as units, may stand between the heading and the samples.
    start = next((place for place, row in enumerate(body) if not _is_text(cells_at(row, chosen))), 0) if top else 0
    text_rows, samples = body[:start], body[start:]
    if not is_identified:
        columns.check_order(table, options.names, [heading, *top, *text_rows], chosen, samples[0].line)
    skipped_by_guess = text_rows if options.header else top + text_rows
    for row in skipped_by_guess:
        if row is not named_heading and _may_be_sample(row, heading, chosen):
            table.warn(row.line, f"this row was skipped. Correct it if it is a sample, or give header = {row.line}")
    return heading, samples, chosen


def _count_top_rows(table: SampleTable, names: list[str], options: SampleOptions) -> int:
    """How many rows the titles and the heading take."""
    if options.header is True:
        return next((place for place, row in enumerate(table.rows, 1) if len(row.tokens) >= options.items), 0)
    if options.header is not None:
        return sum(row.line <= options.header for row in table.rows)
    count = 0
    has_seen_sample = False
    for place, row in enumerate(table.rows, 1):
        is_pandas_heading = place == 1 and _is_numbered_heading(row) and table.rows[-1].tokens[0].isdigit()
        if is_pandas_heading or has_all_names(names, row):
            return place
        filled = [cell for cell in row.tokens if cell]
        data_cells = sum(map(cells.is_data, filled))
        is_under_heading = count > 0 and len(table.rows[count - 1].tokens) == table.width
        if data_cells == len(filled) or (is_under_heading and all(map(cells.resembles_number, filled))):
            break
        if len(row.tokens) == table.width and data_cells >= options.items:
            has_seen_sample = True
        if data_cells == 0 and not has_seen_sample:
            count = place
    return count


def _named_heading(table: SampleTable, top: list[Row], names: list[str], items: int) -> Row | None:
    """The row that has all the names. A row that has only some is an error, because the items could be swapped."""
    for row in top:
        if has_all_names(names, row):
            return row
    for row in reversed(top):
        if len(row.tokens) >= items and any(columns_named(name, row) for name in names):
            counts = {name: len(columns_named(name, row)) for name in names}
            faults = [f"{count or 'no'} column(s) headed {name!r}" for name, count in counts.items() if count != 1]
            raise table.error(row.line, f"the heading has {' and '.join(faults) or 'too few columns'}. {REMEDY}")
    return None


def _likeliest_heading(table: SampleTable, top: list[Row]) -> Row:
    """The row with the most filled cells, and in a tie one that is not a comment. It is empty if there is none."""
    # A row is a title if it is too short, or if the line below it is empty.
    candidates = [row for row in top if len(row.tokens) >= table.width - 1 and table.lines[row.line].strip()]
    return max(
        candidates, key=lambda row: (sum(map(bool, row.tokens)), not table.is_commented(row)), default=Row(0, [])
    )


def _is_numbered_heading(row: Row) -> bool:
    """pandas numbers the columns that have no names, and leaves the cell above its index empty."""
    return row.tokens[:2] == ["", "0"] and cells.counts_up(row.tokens[1:])


def _check_widths(table: SampleTable, heading: Row, rows: list[Row], by_heading: bool, by_key: bool) -> None:
    """Check the rows' lengths, because one separator too many or too few shifts the cells after it.

    `by_heading` and `by_key` say whether the columns were identified by their headings, and by the key `columns`.
    """
    width = len(heading.tokens) if by_heading else max(table.width, len(heading.tokens))
    if wrong := next((row for row in rows if any(row.tokens[width:])), None):
        remedy = "Put quotes around a cell that holds the separator, or give the class's keys 'header' and 'columns'"
        raise table.error(wrong.line, f"the row has more than the {width} cell(s) expected. {remedy}")
    usual = width if by_heading else table.width
    if (by_heading or by_key) and (wrong := next((row for row in rows if len(row.tokens) != usual), None)):
        table.warn(wrong.line, f"the row has {len(wrong.tokens)} cells, not {usual}. Check that none has moved")


def _is_text(item_cells: list[str]) -> bool:
    """Whether a row has text where the values belong, as a row of units or of survey questions has."""
    return any(item_cells) and not any(cells.is_data(cell) or cells.resembles_number(cell) for cell in item_cells)


def _may_be_sample(row: Row, heading: Row, chosen: list[int]) -> bool:
    """Whether a skipped row deserves a warning. Below the heading, less evidence is enough."""
    if row.line > heading.line > 0:
        answers = [cell for cell in cells_at(row, chosen) if len(cell) <= _MAX_ANSWER_LENGTH or cell[-1].isdigit()]
        return any(re.search(r"\d|^[-–?]$", cell) for cell in answers) or any(map(cells.is_data, row.tokens))
    is_numeric = all(map(cells.resembles_number, cells_at(row, chosen))) or bool(cells.readings(row.tokens[0]))
    return is_numeric and not _is_numbered_heading(row)
