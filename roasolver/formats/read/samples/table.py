"""Splitting the lines of a file of samples into rows of cells, which means detecting its separator and comments."""

import csv
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from roasolver.errors import InputError
from roasolver.formats.read.lines import SPACES, Row
from roasolver.formats.read.samples import cells

ONE_COLUMN = "\x1f"
"""The separator of a file that has none. No text that is read holds this character."""

FIRST_LINES = 1000
"""This many lines show how a long file is laid out. Separators are also compared on as many spread over the rest."""

_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\u2212": "-"}


class SampleTable:
    """A file's non-empty rows, split at the separator that suits the whole file best. `width` is their usual length."""

    def __init__(self, path: str, lines: list[str], may_be_one_column: bool, decimal: str | None) -> None:
        self.path, self.lines = path, lines
        self.warnings: list[str] = []
        best = _best_fit(lines, may_be_one_column, decimal)
        self.separator, self.width = best.separator, best.width
        every_row = list(_every_row(lines, self.separator))
        self.rows = self._without_comments([row for row in every_row if any(row.tokens)])
        self.blank_lines = [row.line for row in every_row if not any(row.tokens)]
        """The numbers of the lines that are empty, or that have only empty cells."""

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def warn(self, line: int, message: str) -> None:
        self.warnings.append(f"{self.path}, line {line}: {message}")

    def text_of(self, row: Row) -> str:
        return self.lines[row.line - 1].strip()

    def is_commented(self, row: Row) -> bool:
        return _starts_with_hash(self.text_of(row))

    def _without_comments(self, rows: list[Row]) -> list[Row]:
        """A line that starts with # is kept if it could be data, or the heading that NumPy writes after "# "."""
        first_data_line = next((row.line for row in rows if has_number(row) and not self.is_commented(row)), 0)
        kept = []
        for row in rows:
            text = self.text_of(row)
            if not _starts_with_hash(text) or self._may_be_data(row):
                kept.append(row)
            elif text.startswith("# ") and row.line < first_data_line:
                words = [word for each in split([text[2:]], self.separator) for word in each.tokens]
                if len(words) == self.width and not any(map(cells.is_data, words)):
                    kept.append(Row(row.line, words))
        return kept

    def _may_be_data(self, row: Row) -> bool:
        """Whether the # that starts a row may be part of its first cell, as in the id `#12`."""
        text = self.text_of(row)
        has_full_width = len(row.tokens) == self.width > 1
        has_numbers = any(map(cells.readings, row.tokens[1:]))
        if text.startswith("# "):
            return has_full_width and has_numbers and self.separator != SPACES
        return has_full_width or has_numbers or text[1:2].isdigit()


def lines_of(text: str) -> list[str]:
    for lookalike, meant in _LOOKALIKES.items():  # `str.translate` takes seconds on long text that is not ASCII.
        text = text.replace(lookalike, meant)
    # On Windows, Python's csv module may end lines with \r\r\n.
    return re.sub(r"\r\r?\n|\r", "\n", text).split("\n")


def has_number(row: Row) -> bool:
    return any(map(cells.readings, row.tokens))


def _starts_with_hash(line: str) -> bool:
    """Whether the line starts with a # that is not part of a spreadsheet's error, like #N/A."""
    if not line.lstrip().startswith("#"):
        return False
    first_cell = re.split(r"[\s,;|]", line.strip())[0]
    return not cells.MISSING.fullmatch(first_cell)


class _SeparatorFit(NamedTuple):
    separator: str
    width: int
    score: float
    """How well the rows of this width split into numbers."""
    has_heading: bool
    """Whether a row of text with this width stands directly above a row with numbers."""


def _best_fit(lines: list[str], may_be_one_column: bool, decimal: str | None) -> _SeparatorFit:
    uncommented = ["" if _starts_with_hash(line) and not re.match("#[0-9]", line) else line for line in lines]
    if not any(re.search(r"\b[0-9]", line) for line in uncommented):
        uncommented = lines  # Every row has an id like #a.
    step = 1 + len(lines) // FIRST_LINES
    scored = uncommented[:FIRST_LINES] + uncommented[FIRST_LINES::step]
    # The first separator wins a tie, because the later ones also occur inside numbers.
    separators = ["\t", ";", "|", ONE_COLUMN, SPACES, ","]
    fits = [_fit(scored, each, decimal) for each in separators if each != ONE_COLUMN or may_be_one_column]
    return max(fits, key=lambda fit: (fit.has_heading, fit.score))


def _fit(lines: list[str], separator: str, decimal: str | None) -> _SeparatorFit:
    rows = list(split(lines, separator))
    scores: dict[int, float] = defaultdict(float)
    for row in rows:
        scores[len(row.tokens)] += _score(row) / len(rows)
    width = max(scores, key=lambda each: (scores[each], each), default=1)
    if width == 1 and separator != ONE_COLUMN:
        return _SeparatorFit(separator, width, score=-1, has_heading=False)
    pairs = itertools.pairwise(rows)
    has_heading = any(len(row.tokens) == width and not has_number(row) and has_number(below) for row, below in pairs)
    # A heading is no evidence for spaces or for the decimal mark, because any title may contain those.
    is_evidence = width > 1 and separator not in (SPACES, decimal)
    return _SeparatorFit(separator, width, scores[width], has_heading and is_evidence)


def _score(row: Row) -> float:
    """A row scores 1 for having a number, plus the share of its text that numbers make up."""
    numbers = [cell for cell in row.tokens if cells.readings(cell) and not cell.startswith(",")]
    if not numbers or ";" in row.tokens:
        return 0
    length_of_numbers = sum(map(len, numbers))
    length_of_text = sum(map(len, row.tokens))
    return 1 + length_of_numbers / length_of_text


def _with_plain_spaces(line: str) -> str:
    """Prepare a line for being split at spaces by the csv module."""
    # In a line that also has plain spaces, a non-breaking space before three digits may group thousands.
    other_space = r"[^\S\t](?![0-9]{3}\b)" if " " in line else r"[^\S\t]"
    line = re.sub(other_space, " ", line.strip())
    line = re.sub(" *\t *", "\t", line)
    return line.replace('\\"', '""')  # R escapes a quote with a backslash.


def split(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that are not blank."""
    return (row for row in _every_row(lines, separator) if any(row.tokens))


def _every_row(lines: list[str], separator: str) -> Iterator[Row]:
    """A quoted cell may span several lines."""
    prepare = _with_plain_spaces if separator == SPACES else str
    start = 0
    while start < len(lines):
        line = prepare(lines[start])
        tokens = re.split(" +", line) if separator == SPACES else line.split(separator)
        line_count = 1
        if '"' in line:
            rest = (prepare(lines[place]) + "\n" for place in range(start, len(lines)))
            reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                tokens = next(reader)
                line_count = reader.line_num
            except csv.Error:  # A stray quote must not swallow the rows below it.
                tokens = [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", each) for each in line.split(separator)]
        yield Row(start + 1, [token.strip() for token in tokens])
        start += line_count
