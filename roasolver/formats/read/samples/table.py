"""From the lines of a file of samples to its rows of cells: the separator, quotes and comments."""

import csv
import itertools
import re
from collections import defaultdict

from roasolver.errors import InputError
from roasolver.formats.read.lines import SPACES, Row
from roasolver.formats.read.samples import cells

ONE_COLUMN = "\x1f"
"""The separator of a file that has none. No text that is read holds this character."""

_SCORED_LINES = 1000
"""So many lines from the top, and as many spread over the rest, compare the separators. Every row is checked later."""


class Table:
    """The rows that are not empty, under the separator that suits the whole file best."""

    def __init__(self, path: str, lines: list[str], may_be_one_column: bool, decimal: str | None) -> None:
        self.path, self.lines = path, lines
        self.warnings: list[str] = []
        uncommented = ["" if is_hashed(line) and not re.match("#[0-9]", line) else line for line in lines]
        if not any(re.search(r"\b[0-9]", line) for line in uncommented):
            uncommented = lines  # Every row has an id like #a.
        scored = uncommented[:_SCORED_LINES] + uncommented[_SCORED_LINES :: 1 + len(lines) // _SCORED_LINES]
        # The first wins a tie, since the later ones also occur inside numbers.
        separators = ["\t", ";", "|", *([ONE_COLUMN] if may_be_one_column else []), SPACES, ","]
        fits = {each: _fit(scored, each, decimal) for each in separators}
        self.separator = max(fits, key=lambda each: fits[each][:2])
        self.width = fits[self.separator][2]
        self.rows = self._without_comments(_split(lines, self.separator))

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def warn(self, line: int, message: str) -> None:
        self.warnings.append(f"{self.path}, line {line}: {message}")

    def text_of(self, row: Row) -> str:
        return self.lines[row.line - 1].strip()

    def _without_comments(self, rows: list[Row]) -> list[Row]:
        """A line that starts with # is kept if it could be a sample, or the heading that NumPy writes after "# "."""
        first_data = next((row.line for row in rows if has_number(row) and not is_hashed(self.text_of(row))), 0)
        kept = []
        for row in rows:
            text, fits = self.text_of(row), len(row.tokens) == self.width > 1
            holds_numbers, is_spaced = any(map(cells.readings, row.tokens[1:])), text.startswith("# ")
            may_be_sample = (fits and holds_numbers and self.separator != SPACES) if is_spaced else holds_numbers
            if not is_hashed(text) or may_be_sample or (fits and not is_spaced) or text[1:2].isdigit():
                kept.append(row)
            elif is_spaced and row.line < first_data:
                words = [word for each in _split([text[2:]], self.separator) for word in each.tokens]
                if len(words) == self.width and not any(map(cells.is_data, words)):
                    kept.append(Row(row.line, words))
        return kept


def has_number(row: Row) -> bool:
    return any(map(cells.readings, row.tokens))


def is_hashed(line: str) -> bool:
    """Whether it starts with a # that is not part of a spreadsheet's error, like #N/A."""
    return line.lstrip().startswith("#") and not cells.MISSING.fullmatch(re.split(r"[\s,;|]", line.strip())[0])


def _fit(lines: list[str], separator: str, decimal: str | None) -> tuple[bool, float, int]:
    """Whether the separator gives a heading as wide as the rows, how well it gives numbers, and the rows' width."""
    rows = _split(lines, separator)
    scores: dict[int, float] = defaultdict(float)
    for row in rows:
        scores[len(row.tokens)] += _score(row) / len(rows)
    width = max(scores, key=lambda each: (scores[each], each), default=1)
    if width == 1 and separator != ONE_COLUMN:
        return False, -1, width
    pairs = itertools.pairwise(rows)
    is_headed = any(len(row.tokens) == width and not has_number(row) and has_number(below) for row, below in pairs)
    return is_headed and separator not in (SPACES, decimal) and width > 1, scores[width], width  # Any title has spaces.


def _score(row: Row) -> float:
    """1 for having a number, plus the share of the row's text that numbers make up."""
    numbers = [cell for cell in row.tokens if cells.readings(cell) and not cell.startswith(",")]
    return 1 + sum(map(len, numbers)) / sum(map(len, row.tokens)) if numbers and ";" not in row.tokens else 0


def _with_plain_spaces(line: str) -> str:
    """Beside plain spaces, a non-breaking one may group thousands. R escapes a quote with a backslash."""
    other_space = r"[^\S\t](?![0-9]{3}\b)" if " " in line else r"[^\S\t]"
    return re.sub(" *\t *", "\t", re.sub(other_space, " ", line.strip())).replace('\\"', '""')


def _split(lines: list[str], separator: str) -> list[Row]:
    lines = list(map(_with_plain_spaces, lines)) if separator == SPACES else lines
    rows, start = [], 0
    while start < len(lines):
        rest = (lines[place] + "\n" for place in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            tokens, length = next(reader), reader.line_num
        except csv.Error:  # A stray quote must not swallow the rows below it.
            tokens, length = [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", each) for each in lines[start].split(separator)], 1
        rows.append(Row(start + 1, [token.strip() for token in tokens]))
        start += length
    return [row for row in rows if any(row.tokens)]
