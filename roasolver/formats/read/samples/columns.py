"""Which columns of a table hold the items' values."""

import difflib
import re
from collections.abc import Sequence

from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.table import Table

REMEDY = "Give each item's column, by heading or by position, in the class's key 'columns'"
_INDEX_HEADING = re.compile(r"|#|id|index|unnamed: 0|row\.?names?|obs|no\.|nr\.?", re.IGNORECASE)
_MIN_LIKENESS = 0.75
"""By difflib's ratio, a name of three letters with one of them wrong is 0.8 alike."""


def cells_at(row: Row, columns: Sequence[int]) -> list[str]:
    return [row.tokens[column] if column < len(row.tokens) else "" for column in columns]


def places_of(name: str, row: Row) -> list[int]:
    """The cells that hold the name exactly, or else but for case and spaces, which R and Stata rewrite."""
    exact = [column for column, cell in enumerate(row.tokens) if cell == name.strip()]
    bare_name, *bare_cells = (re.sub(r"^#|[\s._-]", "", text.casefold()) for text in (name, *row.tokens))
    return exact or [column for column, cell in enumerate(bare_cells) if cell == bare_name != ""]


def has_all(names: Sequence[str], row: Row) -> bool:
    is_each_found = bool(names) and all(len(places_of(name, row)) == 1 for name in names)
    return is_each_found and len({places_of(name, row)[0] for name in names}) == len(set(names))


def with_row_names(table: Table, heading: Row, rows: list[Row], items: int) -> Row:
    """The heading, with an empty cell put before it if the rows start with their names, as R writes them."""
    if not heading.tokens or not any(any(row.tokens[len(heading.tokens) :]) for row in rows):
        return heading
    firsts, line = [row.tokens[0] for row in rows], table.text_of(rows[0])
    is_quoted = line[0] == table.text_of(heading)[0] == '"' and line.count('"') < 2 * len(rows[0].tokens)
    # Among commas, a row that starts with text may instead have grown by a decimal comma.
    are_names = cells.counts_up(firsts) or (table.separator != "," and not any(map(cells.resembles_number, firsts)))
    has_room = len(heading.tokens) >= items and not _INDEX_HEADING.fullmatch(heading.tokens[0])
    if len(heading.tokens) + 1 == table.width and (is_quoted or (are_names and has_room)):
        return Row(heading.line, ["", *heading.tokens])
    return heading


def in_order(table: Table, heading: Row, rows: list[Row], items: int) -> list[int]:
    """The columns that are left without an index and without columns of text."""
    columns = filled = sorted({column for row in rows for column, cell in enumerate(row.tokens) if cell})
    if len(filled) > items:
        columns = [each for each in filled if any(cells.resembles_number(cells_at(row, [each])[0]) for row in rows)]
    is_counter = len(rows) > 1 and cells.counts_up([cells_at(row, filled[:1])[0] for row in rows])
    is_headed = any(heading.tokens[filled[0] + 1 :]) and _INDEX_HEADING.fullmatch(heading.tokens[filled[0]])
    if filled[0] in columns and len(filled) > 1 and (is_headed or (is_counter and len(rows) > 2)):
        is_left_out = len(columns) > items or (is_headed and is_counter)
        columns = columns[1:] if is_left_out else columns
        if not (is_left_out and is_headed):
            done = "so it was left out" if is_left_out else "but was read as an item"
            table.warn(rows[0].line, f"column {filled[0] + 1} looks like an index, {done}. {REMEDY}")
    if len(columns) != items:
        found = f"{len(columns)}" if columns == filled else f"{len(columns)} besides an index or text"
        wrong = next((row for row in rows if sum(map(bool, row.tokens)) != items), rows[0])
        raise table.error(wrong.line, f"expected {items} column(s), one for each item, found {found}. {REMEDY}")
    if empty := [each for each, cell in enumerate(heading.tokens[: columns[-1]]) if cell and each not in filled]:
        table.warn(heading.line, f"column {empty[0] + 1} has a heading but no values, so it was left out. {REMEDY}")
    return columns


def check_order(table: Table, names: Sequence[str], above: list[Row], columns: list[int], first_line: int) -> None:
    """Warn if the text above the samples mentions the items in another order. Items with no names have numbers."""
    suspects = []
    for line, text in enumerate(table.lines[: first_line - 1], 1):
        places = [_words(text).find(_words(str(name))) for name in names or range(1, len(columns) + 1)]
        suspects += [line] if min(places) >= 0 and places != sorted(places) else []
    for row in above:
        headings = [_words(cell) for cell in cells_at(row, columns)]
        for name, own in zip(map(_words, names), headings, strict=False):
            closest = [each for each in headings if name in each]
            if len(name.strip()) > 2 and not closest:  # A longer name may also be part of a word, or misspelt.
                closest = [each for each in headings if name.strip() in each]
                closest = closest or difflib.get_close_matches(name, headings, 1, _MIN_LIKENESS)
            suspects += [row.line] if closest and own not in closest and len(row.tokens) >= table.width else []
    if suspects:
        table.warn(suspects[0], f"the columns were read from left to right, but this suggests another order. {REMEDY}")


def _words(text: str) -> str:
    """The text's runs of letters and of digits, each with a space on both sides."""
    return " " + " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold())) + " "
