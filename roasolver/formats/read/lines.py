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

OTHER_FIGURES = ("separate", "bundle", "favourite", "vcg", "welfare", "dsic", "deterministic", "exact")
"""The columns that flags add to a brief table."""

ESTIMATE_KEYS = ("estimate", "error", "certified", "incentives")
"""What is read of a table of estimates, in place of `rev`."""

_HEADING = re.compile("|".join(["(?:n|cost)[0-9]+", "rev", "time", "model", *OTHER_FIGURES, *ESTIMATE_KEYS]))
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
    """Find the header below any titles, and split the lines from there on at the separator that it uses."""
    filled = _filled_lines(text)
    if not filled:
        raise InputError(f"{name}: the file is empty")
    for place, (number, line) in enumerate(filled[:_MAX_TITLES]):
        separator = _FIRST_CLASS.search(line) and _separator_of_headings(line, name, number)
        if separator:
            return _sheet(name, separator, filled[place:], [], has_headings=True)
    titles = _titles(filled)
    body = filled[len(titles) :]
    _, header = body[0]
    return _sheet(name, _separator(header), body, titles)


def _filled_lines(text: str) -> list[tuple[int, str]]:
    """The number and the text of each line that has more than separators and a comment."""
    filled = []
    lines = _LINE_END.split(text.translate(_LOOKALIKES))
    for number, line in enumerate(lines, 1):
        content = _COMMENT.sub("", line).strip()
        if content and not _ANY_SEPARATOR.fullmatch(content):
            filled.append((number, content))
    return filled


def _titles(filled: list[tuple[int, str]]) -> list[Row]:
    """The lines above the header. With no header anywhere there are none, so that the error names the first line."""
    titles: list[Row] = []
    for number, line in filled:
        tokens = [token for token in _ANY_SEPARATOR.split(line) if token]
        if not _is_title(tokens[:_HEADER_FIELDS]):
            return titles
        titles.append(Row(number, tokens))
    return []


def heading(cell: str) -> str:
    """The key of a brief table's heading, like `n1` or `rev`, ignoring case and spaces. It is empty for other cells."""
    key = re.sub(r"[\s_]", "", cell).casefold().replace("revenue", "rev")
    return key if _HEADING.fullmatch(key) else ""


def _separator_of_headings(line: str, name: str, number: int) -> str:
    """The separator if the line is a brief table's headings, else "". Between spaces, every word must be a heading."""
    for separator in (",", ";", "\t"):
        cells = _cells(line, separator, name, number) if separator in line else []
        if _has_needed_headings(cells):
            return separator
    words = _spaced_row(number, line).tokens
    return SPACES if _has_needed_headings(words) and all(map(heading, words)) else ""


def _has_needed_headings(cells: list[str]) -> bool:
    keys = set(map(heading, cells))
    return {"n1", "rev"} <= keys or {"n1", "estimate", "error"} <= keys


def _sheet(
    name: str, separator: str, body: list[tuple[int, str]], titles: list[Row], has_headings: bool = False
) -> Sheet:
    if separator == SPACES:
        rows = [_spaced_row(number, line) for number, line in body]
    else:
        padded = [Row(number, _cells(line, separator, name, number)) for number, line in body]
        rows = _without_padding(padded)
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
    tokens = _SPACED_PERCENT.sub("%", line).replace('"', " ").split()
    return Row(number, tokens, doubtful[0] if doubtful else "")


def _cells(line: str, separator: str, name: str, number: int) -> list[str]:
    reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader)]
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
