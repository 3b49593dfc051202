"""Which row of a table is the heading, and which rows are samples."""

import re
from typing import NamedTuple

from roasolver.errors import InputError
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells, columns
from roasolver.formats.read.samples.columns import REMEDY, cells_at, has_all, places_of
from roasolver.formats.read.samples.table import Table, has_number, is_hashed

_MAX_ANSWER_LENGTH = 18
"""Text with a digit may be an answer like `about 90 dollars`. Longer text seldom is, unless it ends in one."""


class Options(NamedTuple):
    """What the TOML file says about its file of samples. What is empty or None is left to the reader."""

    items: int
    names: tuple[str, ...]
    columns: tuple[str | int, ...]
    header: bool | int | None
    decimal: str | None


def find_layout(table: Table, options: Options) -> tuple[Row, list[Row], list[int]]:
    """The heading, which is empty if there is none, the samples, and each item's column."""
    asked = options.columns or options.names
    wanted = [each for each in asked if isinstance(each, str)]
    top = table.rows[: _count_top_rows(table, wanted, options)]
    body = table.rows[len(top) :]
    if not (numeric := [row for row in body if has_number(row)] or body):
        raise InputError(f"{table.path}: expected a row of {options.items} number(s) for each sample, found none")
    named = _named_heading(table, top, wanted, options.items)
    if options.columns and wanted and not named:
        raise table.error(body[0].line, f"no heading above this row has {wanted[0]!r}. Check 'columns' and 'header'")
    # A row is a title if it is too short or stands above an empty line. A comment is the last resort.
    fitting = [row for row in top if len(row.tokens) >= table.width - 1 and table.lines[row.line].strip()]
    fitting.sort(key=lambda row: (-sum(map(bool, row.tokens)), is_hashed(table.text_of(row))))
    heading = named or (fitting[0] if fitting else Row(0, []))
    heading = columns.with_row_names(table, heading, numeric, options.items)
    _check_widths(table, heading, numeric, bool(named), bool(options.columns))
    if named or options.columns:
        chosen = [places_of(each, heading)[0] if isinstance(each, str) else each - 1 for each in asked]
    else:
        chosen = columns.in_order(table, heading, numeric, options.items)
    skipped = next((place for place, row in enumerate(body) if not _is_text(cells_at(row, chosen))), 0) if top else 0
    above, samples = top + body[:skipped], body[skipped:]
    if not (named or options.columns):
        columns.check_order(table, options.names, [heading, *above], chosen, samples[0].line)
    for row in body[:skipped] if options.header else above:
        if row is not named and _may_be_sample(row, heading, chosen):
            table.warn(row.line, f"this row was skipped. Correct it if it is a sample, or give header = {row.line}")
    return heading, samples, chosen


def _count_top_rows(table: Table, wanted: list[str], options: Options) -> int:
    """How many rows the titles and the heading take."""
    if options.header is True:
        return next((place for place, row in enumerate(table.rows, 1) if len(row.tokens) >= options.items), 0)
    if options.header is not None:
        return sum(row.line <= options.header for row in table.rows)
    count, has_begun = 0, False
    for place, row in enumerate(table.rows, 1):
        filled = [cell for cell in row.tokens if cell]
        data = sum(map(cells.is_data, filled))
        if has_all(wanted, row) or (place == 1 and _is_numbered_heading(row) and table.rows[-1].tokens[0].isdigit()):
            return place
        is_under_heading = count and len(table.rows[count - 1].tokens) == table.width
        if data == len(filled) or (is_under_heading and all(map(cells.resembles_number, filled))):
            break
        has_begun = has_begun or (len(row.tokens) == table.width and data >= options.items)
        count = count if has_begun or data else place
    return count


def _named_heading(table: Table, top: list[Row], wanted: list[str], items: int) -> Row | None:
    """The row that has all the wanted headings. One that has only some is refused, since it could swap the items."""
    named = next((row for row in top if has_all(wanted, row)), None)
    for row in reversed(top):
        if not named and len(row.tokens) >= items and any(places_of(name, row) for name in wanted):
            counts = {name: len(places_of(name, row)) for name in wanted}
            faults = [f"{count or 'no'} column(s) headed {name!r}" for name, count in counts.items() if count != 1]
            raise table.error(row.line, f"the heading has {' and '.join(faults) or 'too few columns'}. {REMEDY}")
    return named


def _is_numbered_heading(row: Row) -> bool:
    """pandas numbers the columns that have no names, and leaves the cell above its index empty."""
    return row.tokens[:2] == ["", "0"] and cells.counts_up(row.tokens[1:])


def _check_widths(table: Table, heading: Row, rows: list[Row], by_heading: bool, by_key: bool) -> None:
    """A separator too many or too few moves the cells after it."""
    width = len(heading.tokens) if by_heading else max(table.width, len(heading.tokens))
    if wrong := next((row for row in rows if any(row.tokens[width:])), None):
        remedy = "Put quotes around a cell that holds the separator, or give the class's keys 'header' and 'columns'"
        raise table.error(wrong.line, f"the row has more than the {width} cell(s) expected. {remedy}")
    usual = width if by_heading else table.width
    if (by_heading or by_key) and (wrong := next((row for row in rows if len(row.tokens) != usual), None)):
        table.warn(wrong.line, f"the row has {len(wrong.tokens)} cells, not {usual}. Check that none has moved")


def _is_text(chosen: list[str]) -> bool:
    """Whether a row has text where the values belong, as a row of units or of survey questions has."""
    return any(chosen) and not any(cells.is_data(cell) or cells.resembles_number(cell) for cell in chosen)


def _may_be_sample(row: Row, heading: Row, chosen: list[int]) -> bool:
    if row.line > heading.line > 0:
        answers = [cell for cell in cells_at(row, chosen) if len(cell) <= _MAX_ANSWER_LENGTH or cell[-1].isdigit()]
        return any(re.search(r"\d|^[-–?]$", cell) for cell in answers) or any(map(cells.is_data, row.tokens))
    is_numeric = all(map(cells.resembles_number, cells_at(row, chosen))) or bool(cells.readings(row.tokens[0]))
    return is_numeric and not _is_numbered_heading(row)
