"""A setting from any kind of input: the one place that tells the formats apart."""

import os
import warnings

from roasolver.errors import InputError, InputWarning
from roasolver.formats.read import brief_csv, lines, solution_csv, thesis_format
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.text import display_name, read_text
from roasolver.problem.setting import Setting

_MOST_WARNINGS = 10


def read_setting(path: str | os.PathLike[str]) -> Setting:
    """Read an input file, or a full solution CSV. The path `-` is standard input."""
    return _parse(read_text(path), display_name(path))


def parse_setting(text: str, name: str = "the input") -> Setting:
    """Read the text of an input file. `name` stands for it in messages."""
    return _parse(text, name)


def _parse(text: str, name: str) -> Setting:
    cursor = Cursor(lines.split(text, name))
    if brief_csv.is_brief_table(cursor.sheet):
        raise InputError(f"{name}: expected an input or a full solution (-ff), found a brief table of revenues")
    is_solution = solution_csv.is_full_solution(cursor.sheet)
    setting = solution_csv.read_trial(cursor) if is_solution else thesis_format.read_input(cursor)
    cursor.finish(leftovers_expected=is_solution)
    messages = cursor.warnings[:_MOST_WARNINGS]
    if more := len(cursor.warnings) - len(messages):
        messages.append(f"{name}: and {more} more warning(s)")
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
    return setting
