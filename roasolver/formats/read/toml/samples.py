"""A CSV of samples, a row a type, as spreadsheets and data frames save it."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from roasolver.errors import InputError
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.lines import SPACES, Row, Sheet
from roasolver.formats.read.text import read_text
from roasolver.problem import limits
from roasolver.problem.arrays import Floats

_NUMERIC = re.compile(r"[^\w]*[0-9][0-9\W]*(?:[eE][+-]?[0-9]+)?")
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|true|false|#[A-Z/0]+[!?]|#N/A|##+", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_HASHED = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|[,;])")
"""The start of a comment, or of a row with an id like `#1` or a cell too narrow to show its number."""


def read_samples(path: str, items: int, names: Sequence[str]) -> tuple[Floats, list[list[str]]]:
    """(rows, items) values, and their tokens. Where a heading has all the items' `names`, it picks the columns."""
    text = read_text(path).translate({0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-"})
    lines, separator = _without_comments(re.split(r"\r\n|\r|\n", text), items, names, path)
    titles, rows = _without_titles(_rows(lines, separator, path), names)
    if not rows:
        raise InputError(f"{path}: expected a row of {items} number(s) for each sample, found none")
    limits.TABLE_CELLS.check(len(rows) * items, path)
    if separator == ";" and not any(mark in lines[row.line - 1] for row in rows for mark in ';"'):
        _check_decimal_commas(titles, rows, path)
    rows = _chosen_columns(titles, rows, items, names, path)
    cursor = Cursor(Sheet(path, separator, rows, titles))
    values = [cursor.row_of_numbers(items, "sample") for _ in rows]
    cursor.finish()
    return np.array(values), [row.tokens for row in rows]


def _without_comments(lines: list[str], items: int, names: Sequence[str], path: str) -> tuple[list[str], str]:
    """The lines with their comments emptied, and the separator. What could be a row or the heading is no comment."""
    kept = ["" if _HASHED.match(line) else line for line in lines]
    if kept == lines:
        return lines, _separator(lines, items)
    sure = kept if any(re.search(r"\b[0-9]", line) for line in kept) else lines
    separator = _separator(sure, items)
    widths = {len(row.tokens) for row in _rows(sure, separator, path) if any(map(_NUMERIC.fullmatch, row.tokens))}
    for place, line in enumerate(lines):
        if line != kept[place]:
            cells, bare = _cells(line, separator), line.lstrip().removeprefix("#")
            # NumPy's savetxt writes its heading after a "# ".
            if bare[:1] == " " and len(_cells(bare, separator)) in widths and _named(names, _cells(bare, separator)):
                kept[place] = bare
            elif len(cells) in widths or (bare[:1] != " " and cells[1:] and all(map(_NUMERIC.fullmatch, cells[1:]))):
                kept[place] = line
    return kept, separator


def _cells(line: str, separator: str) -> list[str]:
    unquoted = _QUOTED.sub(lambda match: match[0][1:-1].replace(separator, "_"), line)
    return unquoted.split() if separator == SPACES else [cell.strip() for cell in unquoted.split(separator)]


def _check_decimal_commas(titles: list[Row], rows: list[Row], path: str) -> None:
    """In a lone column, `10,20` could be two cells. A heading of one cell or a whole number shows that it is not."""
    tokens = [row.tokens[0] for row in rows]
    headed = any(not _HASHED.match(row.tokens[0]) for row in titles[-1:])
    doubtful = next((row for row in rows if "," in row.tokens[0]), None)
    if doubtful and not headed and all("," in token or "." in token for token in tokens):
        token = doubtful.tokens[0]
        raise InputError(
            f"{path}, line {doubtful.line}: {token!r} is ambiguous: it could be one number or two columns. If the "
            "comma is a decimal mark, write a point or put a heading over the column; if not, keep only one column"
        )


def _separator(lines: list[str], items: int) -> str:
    """The last lines tell, since the first may be titles."""
    last = _QUOTED.sub("", "\n".join([line for line in lines if re.search("[0-9]", line)][-1:])).strip(" ")
    for separator in ";\t":
        if separator in last:
            return separator
    if items == 1:
        # In a lone column, a comma is a decimal mark unless a heading or padding shows more columns.
        return (
            "," if any("," in line and not re.fullmatch(r"\s*[^,]*[0-9],[0-9][^,]*", line) for line in lines) else ";"
        )
    return "," if "," in last and not re.search(r"[0-9]\s+[-+.0-9]", last) else SPACES


def _rows(lines: list[str], separator: str, path: str) -> list[Row]:
    if separator == SPACES:
        rows = [Row(number, line.replace('"', " ").split()) for number, line in enumerate(lines, 1)]
    else:
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: expected a row of a CSV file: {error}") from None
    return [row for row in rows if any(row.tokens)]


def _without_titles(rows: list[Row], names: Sequence[str]) -> tuple[list[Row], list[Row]]:
    """The rows down to the heading, and the rest. A row with a number in it is a title only above a heading."""
    count = 0
    for place, row in enumerate(rows, 1):
        cells = [cell for cell in row.tokens if cell]
        if names and _columns_of(names, row):
            return rows[:place], rows[place:]
        if all(map(_NUMERIC.fullmatch, cells)):
            break
        if not any(_NUMERIC.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in cells):
            count = place
    return rows[:count], rows[count:]


def _columns_of(names: Sequence[str], heading: Row) -> list[int]:
    places = _places(names, heading.tokens)
    return [each[0] for each in places] if all(len(each) == 1 for each in places) else []


def _places(names: Sequence[str], cells: list[str]) -> list[list[int]]:
    """For each name, the cells that hold it. Case counts only where it tells two names apart."""
    fold = str.casefold if len({name.strip().casefold() for name in names}) == len(names) else str
    return [[place for place, cell in enumerate(cells) if fold(cell) == fold(name.strip())] for name in names]


def _named(names: Sequence[str], cells: list[str]) -> bool:
    return any(_places(names, cells))


def _refuse_partial_heading(titles: list[Row], columns: int, names: Sequence[str], path: str) -> None:
    """Taking its columns in order could swap the items."""
    for row in titles:
        if len(row.tokens) >= columns and _named(names, row.tokens):
            faults = [
                f"{len(places) or 'no'} column(s) headed {name!r}"
                for name, places in zip(names, _places(names, row.tokens), strict=True)
                if len(places) != 1
            ]
            raise InputError(
                f"{path}, line {row.line}: the heading names some of the items, but has {' and '.join(faults)}. "
                "Give each item's name to one column"
            )


def _chosen_columns(titles: list[Row], rows: list[Row], items: int, names: Sequence[str], path: str) -> list[Row]:
    columns = _columns_of(names, titles[-1]) if titles else []
    used = sorted({column for row in rows for column, cell in enumerate(row.tokens) if cell})
    if columns:
        wrong = next((row for row in rows if any(row.tokens[len(titles[-1].tokens) :])), None)
        if wrong is not None:
            raise InputError(f"{path}, line {wrong.line}: the row has more cells than the heading")
    else:
        _refuse_partial_heading(titles, items, names, path)
        if len(used) != items:
            wrong = next((row for row in rows if sum(map(bool, row.tokens)) != items), rows[0])
            raise InputError(
                f"{path}, line {wrong.line}: expected {items} column(s), one for each item, found {len(used)}. "
                "To pick columns by their headings, give those as the items' names"
            )
    columns = columns or used
    return [Row(row.line, [row.tokens[each] if each < len(row.tokens) else "" for each in columns]) for row in rows]
