"""A saved result of either kind: a full solution or a brief table."""

from roasolver.errors import InputError
from roasolver.formats.read import lines
from roasolver.formats.read.brief_csv import SavedTable, is_brief_table, read_table
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.solution_csv import SavedAuction, is_full_solution, read_full_solution
from roasolver.formats.read.text import display_name, read_text


def read_saved(path: str) -> SavedAuction | SavedTable:
    return parse_saved(read_text(path), display_name(path))


def parse_saved(text: str, name: str) -> SavedAuction | SavedTable:
    table = lines.split(text, name)
    if is_brief_table(table):
        return read_table(Cursor(table))
    if not is_full_solution(table):
        raise InputError(
            f"{table.name}, line {table.rows[0].line}: expected a CSV as -ff writes it, which opens with "
            "`classes,items,types` and a row of type classes, found something else"
        )
    return read_full_solution(Cursor(table))


def read_auction(path: str) -> SavedAuction:
    return parse_auction(read_text(path), display_name(path))


def parse_auction(text: str, name: str) -> SavedAuction:
    found = parse_saved(text, name)
    if isinstance(found, SavedTable):
        raise InputError(f"{found.name}: expected a full solution (-ff), found a brief table of revenues")
    return found
