"""A saved result of any kind: a full solution, a brief table or JSON Lines."""

from roasolver.errors import InputError
from roasolver.formats.read import json_lines
from roasolver.formats.read.any_input import detect
from roasolver.formats.read.brief_csv import SavedTable, read_table
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.solution_csv import SavedAuction, read_full_solution


def parse_saved(text: str, name: str) -> SavedAuction | SavedTable | list[SavedTable] | None:
    """The full solution or brief table in the text, or the tables in its JSON Lines. None if it has none of these."""
    if json_lines.is_json_lines(text, name):
        return json_lines.read_tables(text, name)
    kind, sheet = detect(text, name)
    if kind == "brief":
        return read_table(Cursor(sheet))
    return read_full_solution(Cursor(sheet)) if kind == "full" else None


def parse_auction(text: str, name: str) -> SavedAuction:
    kind, sheet = detect(text, name)
    if kind == "brief":
        raise InputError(f"{name}: expected a full solution (-ff), found a brief table of revenues")
    if kind != "full":
        raise InputError(
            f"{name}, line {sheet.rows[0].line if sheet.rows else 1}: expected a CSV as -ff writes it, which opens "
            "with `classes,items,types` and a row of type classes, found something else"
        )
    return read_full_solution(Cursor(sheet))
