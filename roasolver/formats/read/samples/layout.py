"""Which row of a table is the heading, and which rows are samples."""

import itertools
import re
from typing import NamedTuple

from roasolver.errors import InputError
from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells, columns
from roasolver.formats.read.samples.columns import REMEDY, cells_at
from roasolver.formats.read.samples.headings import IDENTIFIER, columns_named, has_all_names, says
from roasolver.formats.read.samples.long_format import refuse_long_format
from roasolver.formats.read.samples.table import SampleTable, has_number

_MAX_ANSWER_LENGTH = 18
"""Short text with a digit may be an answer, like `about 90 dollars`. Longer text seldom is, unless a digit ends it."""


class SampleOptions(NamedTuple):
    """What the TOML file says about its file of samples. An option that is empty or None is detected."""

    items: int
    names: tuple[str, ...] = ()
    columns: tuple[str | int, ...] = ()
    header: bool | int | None = None
    decimal: str | None = None
    weights: str | bool | None = None
    """The heading of the weights' column, or False if the TOML file says that no column holds them."""
    drops_missing: bool = False
    are_types: bool = True
    """Whether the rows are to be a class's types, which have a limit. Bids are not."""

    @property
    def headings(self) -> list[str]:
        """The headings that select the items' columns."""
        return [each for each in self.columns or self.names if isinstance(each, str)]


def find_layout(table: SampleTable, options: SampleOptions) -> tuple[Row, list[Row], list[int]]:
    """The heading, which is empty if there is none, the samples, and each item's column followed by any of weights."""
    heading, top, body = find_heading(table, options)
    data_rows = [row for row in body if has_number(row)] or body
    is_named = has_all_names(options.headings, heading)
    if options.columns and options.headings and not is_named:
        fault = f"no heading above this row has {options.headings[0]!r}"
        raise table.error(body[0].line, f"{fault}. Check 'columns' and 'header'")
    _check_widths(table, heading, data_rows, by_heading=is_named, by_key=bool(options.columns))
    levels = _levels(heading, top)  # The weights may be named on another level than the items.
    weights = [_weights_column(table, levels, options.weights)] if isinstance(options.weights, str) else []

    is_identified = bool(is_named or options.columns)
    if is_identified:
        requested = options.columns or options.names
        chosen = [columns_named(each, heading)[0] if isinstance(each, str) else each - 1 for each in requested]
    else:
        chosen = _by_position(table, heading, data_rows, weights, options)
    if set(weights) & set(chosen):
        raise table.error(heading.line, f"{options.weights!r} is both an item and the weights. Correct 'weights'")
    start = _count_text_rows(body, chosen) if top else 0
    text_rows = body[:start]
    samples = body[start:]
    if not is_identified:
        columns.check_order(table, options.names, [heading, *top, *text_rows], chosen, samples[0].line)
    skipped_by_guess = text_rows if options.header else top + text_rows
    for row in skipped_by_guess:
        has_the_names = is_named and row.line == heading.line
        if not has_the_names and _may_be_sample(row, heading, chosen):
            table.warn(row.line, f"this row was skipped. Correct it if it is a sample, or give header = {row.line}")
    if options.weights is None:
        for level in levels:
            columns.check_unused_weights(table, level, samples, chosen)
    return heading, samples, chosen + weights


def _levels(heading: Row, top: list[Row]) -> list[Row]:
    """The rows that make up a heading of one level or several."""
    as_wide = [row for row in top if len(row.tokens) == len(heading.tokens)]
    levels = [row for row in as_wide if _count_filled(row) > 1]
    return levels if heading in levels else [heading, *levels]


def _count_filled(row: Row) -> int:
    return sum(map(bool, row.tokens))


def _count_text_rows(body: list[Row], chosen: list[int]) -> int:
    """How many rows of text, such as units, stand between the heading and the samples. None do if all are text."""
    for place, row in enumerate(body):
        if not _is_text(cells_at(row, chosen)):
            return place
    return 0


def find_heading(table: SampleTable, options: SampleOptions) -> tuple[Row, list[Row], list[Row]]:
    """The heading, all the rows of titles and headings, and the rows below those."""
    _remove_index_name(table.rows)
    top_count = _count_top_rows(table, options.headings, options)
    top = table.rows[:top_count]
    body = table.rows[len(top) :]
    if not body:
        raise InputError(f"{table.path}: expected a row of {options.items} number(s) for each sample, found none")
    heading = _named_heading(table, top, options.headings, options.items) or _likeliest_heading(table, top)
    data_rows = [row for row in body if has_number(row)] or body
    return columns.with_row_names(table, heading, data_rows, options.items), top, body


def _remove_index_name(rows: list[Row]) -> None:
    """Below a heading of several levels, pandas gives the index's name a row, and puts the levels' names above it."""
    above = list(itertools.takewhile(lambda row: not has_number(row), rows))
    for place, row in enumerate(above[2:], 2):
        upper, lower = above[place - 2 : place]
        name, *others = row.tokens
        corner, *upper_names = upper.tokens
        is_index_name = not any(others) and (not corner or says(IDENTIFIER, name))
        are_as_wide = len(upper.tokens) == len(lower.tokens) == len(row.tokens) > 1
        if is_index_name and are_as_wide and all(upper_names):
            upper.tokens[0] = lower.tokens[0] = ""
            del rows[place]
            return


def _weights_column(table: SampleTable, levels: list[Row], name: str) -> int:
    found = {column for level in levels for column in columns_named(name, level)}
    if len(found) != 1:
        fault = f"found {len(found) or 'no'} column(s) headed {name!r}"
        line = levels[0].line or table.rows[0].line
        raise table.error(line, f"{fault}. Check 'weights' and 'header'")
    return found.pop()


def _by_position(
    table: SampleTable, heading: Row, rows: list[Row], weights: list[int], options: SampleOptions
) -> list[int]:
    """The items' columns if neither their names nor the key `columns` select them."""
    with_cells = {column for row in rows for column, cell in enumerate(row.tokens) if cell}
    filled = sorted(with_cells - set(weights))
    numeric = columns.with_numbers(heading, rows, filled)
    refuse_long_format(table, heading, rows, numeric, options.items, options.names)
    chosen = columns.left_to_right(table, heading, rows, filled, options.items)
    headed = [column for column, cell in enumerate(heading.tokens[: chosen[-1]]) if cell]
    skipped = sorted({*filled, *headed} - {*chosen, *weights})
    columns.report_choice(table, heading, chosen, skipped)
    is_heading_short = 0 < len(heading.tokens) <= chosen[-1]
    if options.header is None and is_heading_short:
        _check_short_heading(table, heading, rows)
    return chosen


def _check_short_heading(table: SampleTable, heading: Row, rows: list[Row]) -> None:
    """It may be a title. But the rows may also start with their names, or be numbers like `4,97` that were split."""
    has_row_names = len(rows) > 1 and cells.counts_up([row.tokens[0] for row in rows])
    are_single_numbers = all(cells.readings(table.text_of(row)) for row in rows)
    if len(heading.tokens) > 1 or has_row_names or are_single_numbers:
        doubt = "this row has fewer cells than there are items, so a column may be missing"
        table.warn(heading.line, f"{doubt}. Give header = {heading.line} if it is only a title")


def _count_top_rows(table: SampleTable, names: list[str], options: SampleOptions) -> int:
    """How many rows the titles and the heading take."""
    if options.header is True:
        wide_enough = (place for place, row in enumerate(table.rows, 1) if len(row.tokens) >= options.items)
        return next(wide_enough, 0)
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
        resembles_sample = is_under_heading and all(map(cells.resembles_number, filled))
        if data_cells == len(filled) or resembles_sample:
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

    def rank(row: Row) -> tuple[int, bool]:
        return _count_filled(row), not table.is_commented(row)

    return max(candidates, key=rank, default=Row(0, []))


def _is_numbered_heading(row: Row) -> bool:
    """pandas numbers the columns that have no names, and leaves the cell above its index empty."""
    return row.tokens[:2] == ["", "0"] and cells.counts_up(row.tokens[1:])


def _check_widths(table: SampleTable, heading: Row, rows: list[Row], by_heading: bool, by_key: bool) -> None:
    """Check the rows' lengths, because one separator too many or too few shifts the cells after it.

    `by_heading` and `by_key` say whether the columns were identified by their headings, and by the key `columns`.
    """
    width = len(heading.tokens) if by_heading else max(table.width, len(heading.tokens))
    too_long = (row for row in rows if any(row.tokens[width:]))
    if wrong := next(too_long, None):
        remedy = "Put quotes around a cell that holds the separator, or give the class's keys 'header' and 'columns'"
        raise table.error(wrong.line, f"the row has more than the {width} cell(s) expected. {remedy}")
    if not (by_heading or by_key):
        return
    usual = width if by_heading else table.width
    unusual = (row for row in rows if len(row.tokens) != usual)
    if wrong := next(unusual, None):
        table.warn(wrong.line, f"the row has {len(wrong.tokens)} cells, not {usual}. Check that none has moved")


def _is_text(item_cells: list[str]) -> bool:
    """Whether a row has text where the values belong, as a row of units or of survey questions has."""
    return any(item_cells) and not any(cells.is_data(cell) or cells.resembles_number(cell) for cell in item_cells)


def _may_be_sample(row: Row, heading: Row, chosen: list[int]) -> bool:
    """Whether a skipped row deserves a warning. Below the heading, less evidence is enough."""
    item_cells = cells_at(row, chosen)
    if row.line > heading.line > 0:
        answers = [cell for cell in item_cells if len(cell) <= _MAX_ANSWER_LENGTH or cell[-1].isdigit()]
        is_unanswered = not any(item_cells)
        has_answer = any(re.search(r"\d|^[-–?]$", cell) for cell in answers)
        return is_unanswered or has_answer or any(map(cells.is_data, row.tokens))
    if _is_numbered_heading(row):
        return False
    resemble_numbers = all(map(cells.resembles_number, item_cells))
    starts_with_number = bool(cells.readings(row.tokens[0]))
    return resemble_numbers or starts_with_number or "-" in item_cells
