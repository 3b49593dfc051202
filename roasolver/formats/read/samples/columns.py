"""Which columns of a table hold the items' values."""

import difflib
import re
from collections.abc import Iterable, Sequence

from roasolver.formats.read.lines import Row
from roasolver.formats.read.numerals import quoted
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.headings import IDENTIFIER, POSSIBLE_IDENTIFIER, WEIGHT, says, words
from roasolver.formats.read.samples.table import SampleTable

REMEDY = "Give each item's column, by heading or by position, in the class's key 'columns'"
INDEX_HEADING = re.compile(r"|#|id|index|unnamed: 0|row\.?names?|obs|no\.|nr\.?", re.IGNORECASE)
_MIN_SIMILARITY = 0.75
"""Just below 0.8, which is difflib's ratio for a name of three letters with one of them wrong."""


def cell_at(row: Row, column: int) -> str:
    return row.tokens[column] if column < len(row.tokens) else ""


def cells_at(row: Row, columns: Sequence[int]) -> list[str]:
    return [cell_at(row, column) for column in columns]


def listed(heading: Row, columns: Sequence[int]) -> str:
    """The columns as messages show them."""
    labels = []
    for column in columns:
        name = cell_at(heading, column)
        labels.append(f"{column + 1} ({quoted(name)})" if name else f"{column + 1}")
    return ", ".join(labels)


def with_row_names(table: SampleTable, heading: Row, rows: list[Row], items: int) -> Row:
    """The heading, with an empty cell put before it if the rows start with their names, as R writes them."""
    width = len(heading.tokens)
    is_one_cell_short = width > 0 and width + 1 == table.width
    if not is_one_cell_short:
        return heading
    fills_last_column = any(any(row.tokens[width:]) for row in rows)
    if not fills_last_column:
        return heading
    line = table.text_of(rows[0])
    has_unquoted_cell = line.count('"') < 2 * len(rows[0].tokens)
    has_quoted_names = table.text_of(heading).startswith('"') and line.startswith('"') and has_unquoted_cell
    first_cells = [row.tokens[0] for row in rows]
    # Between commas, a row that starts with text may be longer only because of a decimal comma.
    start_with_text = table.separator != "," and not any(map(cells.resembles_number, first_cells))
    lacks_index_heading = width >= items and not INDEX_HEADING.fullmatch(heading.tokens[0])
    if has_quoted_names or (lacks_index_heading and (start_with_text or cells.counts_up(first_cells))):
        return Row(heading.line, ["", *heading.tokens])
    return heading


def with_numbers(heading: Row, rows: list[Row], columns: Iterable[int]) -> list[int]:
    """Those of the columns that are neither text nor headed as identifiers."""
    numeric = []
    for column in columns:
        is_identifier = says(IDENTIFIER, cell_at(heading, column))
        entries = (cell_at(row, column) for row in rows)
        if not is_identifier and any(map(cells.resembles_number, entries)):
            numeric.append(column)
    return numeric


def left_to_right(table: SampleTable, heading: Row, rows: list[Row], filled: list[int], items: int) -> list[int]:
    """The items' columns if nothing names them: the `filled` columns, without identifiers, an index and text."""
    columns = filled
    has_identifier = any(says(IDENTIFIER, cell) for cell in cells_at(heading, filled))
    if len(filled) > items or has_identifier:
        columns = with_numbers(heading, rows, filled)
    if len(filled) > 1 and filled[0] in columns:
        columns = _without_index(table, heading, rows, columns, items)
    if len(columns) != items:
        found = f"{len(columns)}" if columns == filled else f"{len(columns)} besides an index, identifiers or text"
        misfits = (row for row in rows if sum(map(bool, row.tokens)) != items)
        wrong = next(misfits, rows[0])
        raise table.error(wrong.line, f"expected {items} column(s), one for each item, found {found}. {REMEDY}")
    return columns


def report_choice(table: SampleTable, heading: Row, chosen: list[int], others: list[int]) -> None:
    """Warn if columns were skipped for those taken by position, or if a heading speaks against taking its column."""
    row_names = [each for each in range(chosen[0]) if cell_at(heading, each) in ("", "Unnamed: 0")]
    if heading.line and any(each not in row_names for each in others):
        choice = f"read column(s) {listed(heading, chosen)} as the items, and skipped {listed(heading, others)}"
        table.warn(heading.line, f"{choice}. {REMEDY}")
    for column, cell in zip(chosen, cells_at(heading, chosen), strict=True):
        if says(WEIGHT, cell) or says(POSSIBLE_IDENTIFIER, cell):
            doubt = f"column {listed(heading, [column])} was read as an item, but may hold weights or identifiers"
            table.warn(heading.line, f"{doubt}. {REMEDY}")


def check_unused_weights(table: SampleTable, heading: Row, rows: list[Row], chosen: list[int]) -> None:
    """Warn of a column that looks like weights, unless they are equal or only number the rows."""
    for column, name in enumerate(heading.tokens):
        if column not in chosen and says(WEIGHT, name):
            entries = [cell_at(row, column) for row in rows]
            is_index = column == 0 and len(rows) > 2 and cells.counts_up(entries)
            are_unequal = len(set(entries)) > 1
            has_numbers = any(map(cells.readings, entries))
            if are_unequal and has_numbers and not is_index:
                doubt = f"column {listed(heading, [column])} looks like weights, but the rows were weighted equally"
                table.warn(heading.line, f'{doubt}. Give weights = "{name}" to use it, or weights = false')


def _without_index(table: SampleTable, heading: Row, rows: list[Row], columns: list[int], items: int) -> list[int]:
    """Leave out the first column if it only numbers the rows, and warn if that is a guess."""
    first = columns[0]
    has_index_heading = any(heading.tokens[first + 1 :]) and INDEX_HEADING.fullmatch(heading.tokens[first])
    counts_rows = len(rows) > 1 and cells.counts_up([cell_at(row, first) for row in rows])
    has_spare_column = len(columns) > items
    if has_index_heading and (counts_rows or has_spare_column):
        return columns[1:]
    if has_index_heading or (counts_rows and len(rows) > 2):
        action = "so it was left out" if has_spare_column else "but was read as an item"
        table.warn(rows[0].line, f"column {first + 1} looks like an index, {action}. {REMEDY}")
        if has_spare_column:
            return columns[1:]
    return columns


def check_order(
    table: SampleTable, names: Sequence[str], above: list[Row], columns: list[int], first_line: int
) -> None:
    """Warn if the text above the samples mentions the items in another order. Unnamed items go by their numbers."""
    labels = names or [str(number) for number in range(1, len(columns) + 1)]
    suspects = []
    for line, text in enumerate(table.lines[: first_line - 1], 1):
        positions = [words(text).find(words(label)) for label in labels]
        if min(positions) >= 0 and positions != sorted(positions):
            suspects.append(line)
    for row in above:
        headings = [words(cell) for cell in cells_at(row, columns)]
        for name, own_heading in zip(names, headings, strict=False):
            similar = _similar_headings(words(name), headings)
            if similar and own_heading not in similar and len(row.tokens) >= table.width:
                suspects.append(row.line)
    if suspects:
        table.warn(suspects[0], f"the columns were read from left to right, but this suggests another order. {REMEDY}")


def _similar_headings(name: str, headings: list[str]) -> list[str]:
    """The headings that contain the name. One of three letters or more may also be part of a word, or misspelt."""
    as_words = [each for each in headings if name in each]
    if as_words or len(name.strip()) < 3:
        return as_words
    within_words = [each for each in headings if name.strip() in each]
    return within_words or difflib.get_close_matches(name, headings, 1, _MIN_SIMILARITY)
