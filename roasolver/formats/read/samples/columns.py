"""Which columns of a table hold the items' values."""

import difflib
import re
from collections.abc import Sequence

from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.table import SampleTable

REMEDY = "Give each item's column, by heading or by position, in the class's key 'columns'"
_INDEX_HEADING = re.compile(r"|#|id|index|unnamed: 0|row\.?names?|obs|no\.|nr\.?", re.IGNORECASE)
_MIN_SIMILARITY = 0.75
"""Just below 0.8, which is difflib's ratio for a name of three letters with one of them wrong."""


def cells_at(row: Row, columns: Sequence[int]) -> list[str]:
    return [row.tokens[column] if column < len(row.tokens) else "" for column in columns]


def columns_named(name: str, row: Row) -> list[int]:
    """The columns whose cell is the name. If there are none, ignore case and spaces, which R and Stata rewrite."""
    if exact := [column for column, cell in enumerate(row.tokens) if cell == name.strip()]:
        return exact
    bare_name = _bare(name)
    return [column for column, cell in enumerate(row.tokens) if bare_name and _bare(cell) == bare_name]


def has_all_names(names: Sequence[str], row: Row) -> bool:
    """Whether each name matches exactly one cell of the row, and different names match different cells."""
    if not names or any(len(columns_named(name, row)) != 1 for name in names):
        return False
    return len({columns_named(name, row)[0] for name in names}) == len(set(names))


def with_row_names(table: SampleTable, heading: Row, rows: list[Row], items: int) -> Row:
    """The heading, with an empty cell put before it if the rows start with their names, as R writes them."""
    width = len(heading.tokens)
    if width == 0 or width + 1 != table.width or not any(any(row.tokens[width:]) for row in rows):
        return heading
    line = table.text_of(rows[0])
    has_unquoted_cell = line.count('"') < 2 * len(rows[0].tokens)
    has_quoted_names = table.text_of(heading).startswith('"') and line.startswith('"') and has_unquoted_cell
    first_cells = [row.tokens[0] for row in rows]
    # Between commas, a row that starts with text may be longer only because of a decimal comma.
    start_with_text = table.separator != "," and not any(map(cells.resembles_number, first_cells))
    lacks_index_heading = width >= items and not _INDEX_HEADING.fullmatch(heading.tokens[0])
    if has_quoted_names or (lacks_index_heading and (start_with_text or cells.counts_up(first_cells))):
        return Row(heading.line, ["", *heading.tokens])
    return heading


def left_to_right(table: SampleTable, heading: Row, rows: list[Row], items: int) -> list[int]:
    """The items' columns if nothing names them: those that remain without an index and without columns of text."""
    columns = filled = sorted({column for row in rows for column, cell in enumerate(row.tokens) if cell})
    if len(filled) > items:
        columns = [each for each in filled if any(cells.resembles_number(cells_at(row, [each])[0]) for row in rows)]
    if len(filled) > 1 and filled[0] in columns:
        columns = _without_index(table, heading, rows, columns, items)
    if len(columns) != items:
        found = f"{len(columns)}" if columns == filled else f"{len(columns)} besides an index or text"
        wrong = next((row for row in rows if sum(map(bool, row.tokens)) != items), rows[0])
        raise table.error(wrong.line, f"expected {items} column(s), one for each item, found {found}. {REMEDY}")
    if empty := [each for each, cell in enumerate(heading.tokens[: columns[-1]]) if cell and each not in filled]:
        table.warn(heading.line, f"column {empty[0] + 1} has a heading but no values, so it was left out. {REMEDY}")
    return columns


def _without_index(table: SampleTable, heading: Row, rows: list[Row], columns: list[int], items: int) -> list[int]:
    """Leave out the first column if it only numbers the rows, and warn if that is a guess."""
    first = columns[0]
    has_index_heading = any(heading.tokens[first + 1 :]) and _INDEX_HEADING.fullmatch(heading.tokens[first])
    counts_rows = len(rows) > 1 and cells.counts_up([cells_at(row, [first])[0] for row in rows])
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
        positions = [_words(text).find(_words(label)) for label in labels]
        if min(positions) >= 0 and positions != sorted(positions):
            suspects.append(line)
    for row in above:
        headings = [_words(cell) for cell in cells_at(row, columns)]
        for name, own_heading in zip(names, headings, strict=False):
            similar = _similar_headings(_words(name), headings)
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


def _bare(text: str) -> str:
    return re.sub(r"^#|[\s._-]", "", text.casefold())


def _words(text: str) -> str:
    """The text's runs of letters and of digits, each with a space on both sides."""
    return " " + " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold())) + " "
