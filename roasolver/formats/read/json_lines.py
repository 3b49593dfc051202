"""The revenues in JSON Lines, as `--json` prints them for solutions and for estimates."""

import json
import math
import re
from typing import Any

from roasolver.errors import InputError
from roasolver.formats.read.brief_csv import SavedTable, fraction_value
from roasolver.formats.read.lines import OTHER_FIGURES
from roasolver.problem.arguments import ADDITIVE

_OPENING = re.compile(r'\W*\{\s*"file"\s*:')

_Row = tuple[list[float], dict[str, float]]
"""A trial's numbers of bidders, and its figures."""


def is_json_lines(text: str, name: str) -> bool:
    return name.lower().endswith(".jsonl") or bool(_OPENING.match(text))


def read_tables(text: str, name: str) -> list[SavedTable]:
    """A table for each input that the lines are about, and for each kind of incentives."""
    rows_by_kind: dict[tuple[Any, ...], list[_Row]] = {}
    for number, line in enumerate(text.removeprefix("\ufeff").split("\n"), 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            bidders = [float(count) for count in record["multiplicities"]]
            figures = _figures(record)
            kind = _kind(record), len(bidders), "estimate" in figures
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            expected = "a trial as --json prints it, with `multiplicities` and `revenue` or `estimate`"
            raise InputError(f"{name}, line {number}: expected {expected}") from None
        rows_by_kind.setdefault(kind, []).append((bidders, figures))
    if not rows_by_kind:
        raise InputError(f"{name}: the file is empty")
    return [SavedTable.of_rows(rows, *kind) for (kind, _, _), rows in rows_by_kind.items()]


def _kind(record: dict[str, Any]) -> tuple[str, str, tuple[float, ...], str]:
    """The input's name, model and costs, and the incentives."""
    costs = tuple(map(float, record.get("costs", ())))
    return (
        str(record["file"]),
        str(record.get("model", ADDITIVE)),
        costs if any(costs) else (),
        str(record.get("incentives", SavedTable.incentives)),
    )


def _figures(record: dict[str, Any]) -> dict[str, float]:
    """The record's numbers, under the headings that a brief table gives them."""
    if "estimate" in record:
        figures = {key: _number(record[key]) for key in ("estimate", "error")}
        figures["certified"] = float(record.get("certified") is True)
    else:
        figures = {"rev": _number(record["revenue"])}
    for key in OTHER_FIGURES:
        if key in record:
            figures[key] = math.nan if record[key] is None else _number(record[key])
    return figures


def _number(value: Any) -> float:
    """A finite number, or a fraction in quotes."""
    fraction = fraction_value(value) if isinstance(value, str) else None
    number = float(value) if fraction is None else fraction
    if not math.isfinite(number):
        raise ValueError
    return number
