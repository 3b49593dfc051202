"""Refusing a table in long format, which has a row for each person and item, and all the values in one column."""

from collections.abc import Sequence

from roasolver.formats.read.lines import Row
from roasolver.formats.read.samples.columns import cell_at, cells_at, listed
from roasolver.formats.read.samples.headings import IDENTIFIER, ITEM, bare, says
from roasolver.formats.read.samples.table import SampleTable

_REMEDY = (
    "Reshape it to one row per person and one column per item, with pivot in pandas, pivot_wider in R or a pivot "
    "table. If each row is a whole sample, give the class's key 'columns'"
)
_MIN_SHARE_OF_PAIRS = 0.75
"""An ordinary table may have this share of all (person, item) pairs by chance."""

_MIN_ROWS = 6
"""With fewer rows than this, it may even have all of them."""


def refuse_long_format(
    table: SampleTable, heading: Row, rows: list[Row], numeric: list[int], items: int, names: Sequence[str]
) -> None:
    """Look for columns of people and of items, in which no pair repeats. `numeric` has the columns of numbers."""
    distinct = [{cell_at(row, column) for row in rows} for column in range(table.width)]
    repeating = [column for column in range(table.width) if 1 < len(distinct[column]) < len(rows)]
    named = [column for column in repeating if says(ITEM, cell_at(heading, column))]
    identifiers = [each for each in repeating if says(IDENTIFIER, cell_at(heading, each)) and each not in named]
    possible_items = [column for column in repeating if column not in identifiers]
    for item in possible_items:
        has_names = bool(names) and set(map(bare, names)) <= set(map(bare, distinct[item]))
        has_labels = item in named or item not in numeric
        possible_people = repeating if has_labels else identifiers
        for person in possible_people:
            # The less the headings say, the more of the possible pairs must be there.
            possible_pairs = len(distinct[person]) * len(distinct[item])
            share = len(rows) / possible_pairs
            has_most_pairs = share > _MIN_SHARE_OF_PAIRS
            has_all_pairs = share == 1 and len(rows) >= _MIN_ROWS
            if person in identifiers or item in named:
                is_likely = has_most_pairs or (person in identifiers and has_labels)
            else:
                is_full = has_most_pairs if has_names else has_all_pairs
                has_numbers_after = max(numeric, default=0) > max(person, item)
                is_likely = is_full and has_numbers_after
            value_columns = set(numeric) - {person, item}
            lacks_columns = len(value_columns) < items <= len(distinct[item])
            if is_likely and (has_names or lacks_columns) and _are_unique(rows, [person, item]):
                found = f"people in column {listed(heading, [person])} and items in column {listed(heading, [item])}"
                raise table.error(rows[0].line, f"this looks like long format, with {found}. {_REMEDY}")


def _are_unique(rows: list[Row], columns: list[int]) -> bool:
    distinct = {tuple(cells_at(row, columns)) for row in rows}
    return len(distinct) == len(rows)
