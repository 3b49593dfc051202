"""The TOML input that would read a file of samples, for someone who gave that file as the input itself."""

import itertools
import json
import os

from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples import cells
from roasolver.formats.read.samples.columns import INDEX_HEADING, cell_at, cells_at, with_numbers
from roasolver.formats.read.samples.headings import WEIGHT, has_all_names, says
from roasolver.formats.read.samples.layout import SampleOptions, find_heading
from roasolver.formats.read.samples.long_format import refuse_long_format
from roasolver.formats.read.samples.table import FIRST_LINES, SampleTable, has_number, lines_of

_THESIS_HEADER_LENGTH = 5


def suggested_toml(text: str, name: str) -> list[str]:
    """The TOML's lines, or none if the text does not look like samples. Samples in long format are refused."""
    table = SampleTable(name, lines_of(text)[:FIRST_LINES], may_be_one_column=True, decimal=None)
    if sum(map(has_number, table.rows)) < 2:
        return []
    heading, _, body = find_heading(table, SampleOptions(items=1))
    rows = list(itertools.dropwhile(lambda row: not has_number(row), body))
    numeric = [column for column in with_numbers(heading, rows, range(table.width)) if _holds_answers(rows, column)]
    weights = [column for column in numeric if says(WEIGHT, cell_at(heading, column))]
    index = [column for column, cell in enumerate(heading.tokens) if INDEX_HEADING.fullmatch(cell)]
    chosen = [column for column in numeric if column not in weights + index]
    if not chosen or not _is_rectangular(heading, rows):
        return []
    refuse_long_format(table, heading, rows, numeric, items=2, names=())
    names = cells_at(heading, chosen)
    is_named = all(names) and has_all_names(names, heading)
    lines = [_key("items", names if is_named else len(chosen)), "[[bidders]]", _key("count", 1)]
    lines.append(_key("types", os.path.basename(name) if os.path.isfile(name) else "samples.csv"))
    if not is_named:
        lines.append(_key("columns", [column + 1 for column in chosen]))
    if weights:
        lines.append(_key("weights", cell_at(heading, weights[0])))
    if any(cells.BLANK.fullmatch(cell) for row in rows for cell in cells_at(row, chosen)):
        lines.append(_key("missing", "drop"))
    return lines


def _holds_answers(rows: list[Row], column: int) -> bool:
    return all(cells.readings(cell_at(row, column)) or cells.BLANK.fullmatch(cell_at(row, column)) for row in rows)


def _is_rectangular(heading: Row, rows: list[Row]) -> bool:
    """The thesis's rows differ in length, even if a spreadsheet has padded them with empty cells."""
    filled = [sum(map(bool, row.tokens)) for row in rows]
    lacks_heading = sum(map(bool, heading.tokens)) < 2
    opens_like_the_thesis = filled[0] == _THESIS_HEADER_LENGTH > max(filled[1:], default=0)
    may_be_padded = lacks_heading or opens_like_the_thesis
    lengths = filled if may_be_padded else [len(row.tokens) for row in rows]
    return len(set(lengths)) == 1


def _key(key: str, value: object) -> str:
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"  # JSON's strings and lists are valid TOML.
