"""Splitting text into rows of tokens: comments, titles, and cells separated by spaces, commas or semicolons."""

import csv
import re
from dataclasses import dataclass

from roasolver.errors import InputError

SPACES = " "

_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u223c": "~", "\u02dc": "~", "\uff5e": "~", "\ufeff": None, "\u200b": None, "\x1a": None}
)
_LINE_END = re.compile(r"\r\n|\r|\n")
_ANY_SEPARATOR = re.compile(r"[\s,;\"]+")
_NUMERAL = re.compile(r"[+-]?[0-9.]+")
_WORD = re.compile(r"[^\W\d_]{2}")
_SPACED_PERCENT = re.compile(r"(?<=[0-9])\s%(?=\s|$)")
_SPACED_THOUSANDS = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}[\xa0\u2009\u202f][0-9]{3}(?![0-9])")
# A spreadsheet's error cell, like #REF! or #N/A, starts no comment.
_COMMENT = re.compile(r"#(?!(?:[A-Z][A-Z/0]+[!?]|N/A)(?:[\s,;\"]|$)).*")

_HEADING = re.compile(r"(?:n|cost)[0-9]+|rev|time|model|separate|bundle|favourite|vcg|welfare|dsic|exact")
_FIRST_CLASS = re.compile(r"n[_ ]?1", re.IGNORECASE)

_HEADER_FIELDS = 5
_MAX_TITLES = 50  # A judgement of how far down a brief table's headings may be. It spares a scan of long inputs.


@dataclass(frozen=True)
class Row:
    line: int
    tokens: list[str]
    spaced_thousands: str = ""
    """Two tokens that may be one number, with a non-breaking space between its thousands."""


@dataclass(frozen=True)
class Sheet:
    """The rows from the header on, without the empty ones."""

    name: str
    separator: str
    """`SPACES`, a comma or a semicolon."""
    rows: list[Row]
    titles: list[Row]
    has_headings: bool = False
    """Whether the first row names the columns of a brief table."""


def split(text: str, name: str) -> Sheet:
    lines = [_COMMENT.sub("", line).strip() for line in _LINE_END.split(text.translate(_LOOKALIKES))]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line and not _ANY_SEPARATOR.fullmatch(line)]
    if not filled:
        raise InputError(f"{name}: the file is empty")
    for place, (number, line) in enumerate(filled[:_MAX_TITLES]):
        if _FIRST_CLASS.search(line) and (separator := _separator_of_headings(line, name, number)):
            return _sheet(name, separator, filled[place:], [], has_headings=True)
    titles: list[Row] = []
    for number, line in filled:
        tokens = [token for token in _ANY_SEPARATOR.split(line) if token]
        if not _is_title(tokens[:_HEADER_FIELDS]):
            break
        titles.append(Row(number, tokens))
    else:
        titles = []  # If there is no header anywhere, the error should point at the first line.
    body = filled[len(titles) :]
    return _sheet(name, _separator(body[0][1]), body, titles)


def heading(cell: str) -> str:
    """The key of a brief table's heading, like `n1` or `rev`, ignoring case and spaces. It is empty for other cells."""
    key = re.sub(r"[\s_]", "", cell).casefold().replace("revenue", "rev")
    return key if _HEADING.fullmatch(key) else ""


def _separator_of_headings(line: str, name: str, number: int) -> str:
    """The separator if the line is a brief table's headings, else "". Between spaces, every word must be a heading."""
    for separator in (",", ";", "\t"):
        if separator in line and {"n1", "rev"} <= set(map(heading, _cells(line, separator, name, number))):
            return separator
    keys = set(map(heading, _spaced_row(number, line).tokens))
    return SPACES if {"n1", "rev"} <= keys and "" not in keys else ""


def _sheet(
    name: str, separator: str, body: list[tuple[int, str]], titles: list[Row], has_headings: bool = False
) -> Sheet:
    if separator == SPACES:
        rows = [_spaced_row(number, line) for number, line in body]
    else:
        rows = _without_padding([Row(number, _cells(line, separator, name, number)) for number, line in body])
    return Sheet(name, SPACES if separator == "\t" else separator, rows, titles, has_headings)


def _is_title(tokens: list[str]) -> bool:
    """Whether a line that starts with these tokens is a title, and not a header with a typing error."""
    numerals = sum(bool(_NUMERAL.fullmatch(token)) for token in tokens)
    words = sum(bool(_WORD.search(token)) for token in tokens)
    return numerals == 0 or words >= 2 or (words == 1 and numerals <= 2)


def _separator(header: str) -> str:
    """Detect the separator from the header's five fields. Any remark may follow them."""
    fields = " ".join(header.split()[:_HEADER_FIELDS])
    return max(";,", key=fields.count) if re.search("[,;]", fields) else SPACES


def _spaced_row(number: int, line: str) -> Row:
    doubtful = _SPACED_THOUSANDS.search(line)
    return Row(number, _SPACED_PERCENT.sub("%", line).replace('"', " ").split(), doubtful[0] if doubtful else "")


def _cells(line: str, separator: str, name: str, number: int) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: expected a row of a CSV file: {error}") from None


def _without_padding(rows: list[Row]) -> list[Row]:
    """Drop the columns that are empty in every row, and the empty cells that end a row."""
    used = {column for row in rows for column, cell in enumerate(row.tokens) if cell}
    for row in rows:
        row.tokens[:] = [cell for column, cell in enumerate(row.tokens) if column in used]
        while row.tokens and not row.tokens[-1]:
            row.tokens.pop()
    return rows
