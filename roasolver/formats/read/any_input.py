"""A setting from any kind of input: the one place that tells the formats apart."""

import os
import re
import warnings

from roasolver.errors import InputError, InputWarning
from roasolver.formats.read import brief_csv, lines, solution_csv, thesis_format
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.text import STDIN, display_name, read_text
from roasolver.problem.setting import Setting

_MOST_WARNINGS = 10
_UNNAMED = "the input"
_TOML_CLASS = re.compile(r"^[ \t]*\[\[[ \t]*bidders[ \t]*\]\]", re.MULTILINE)


def read_setting(path: str | os.PathLike[str]) -> Setting:
    """Read an input file, a `.toml` file, or a full solution CSV. The path `-` is standard input."""
    return _parse(read_text(path), display_name(path))


def parse_setting(text: str, name: str = _UNNAMED) -> Setting:
    """Read the text of an input file. `name` stands for it in messages."""
    return _parse(text, name)


def _parse(text: str, name: str) -> Setting:
    if _is_toml(text, name):
        from roasolver.formats.read.toml.setting import read_toml

        setting, found = read_toml(text, name)
    else:
        setting, found = _read_sheet(text, name)
    messages = found[:_MOST_WARNINGS]
    if more := len(found) - len(messages):
        messages.append(type(found[-1])(f"{name}: and {more} more warning(s)"))
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return setting


def _is_toml(text: str, name: str) -> bool:
    """A file's ending tells. Text with no name has no ending, so there the content does."""
    if name.lower().endswith(".toml"):
        return True
    if "[[" not in text or not _TOML_CLASS.search(text):
        return False
    if name not in (_UNNAMED, display_name(STDIN)):
        raise InputError(f"{name}: this looks like TOML, which is read from a file whose name ends in .toml")
    return True


def _read_sheet(text: str, name: str) -> tuple[Setting, list[InputWarning]]:
    cursor = Cursor(lines.split(text, name))
    if brief_csv.is_brief_table(cursor.sheet):
        raise InputError(f"{name}: expected an input or a full solution (-ff), found a brief table of revenues")
    is_solution = solution_csv.is_full_solution(cursor.sheet)
    setting = solution_csv.read_trial(cursor) if is_solution else thesis_format.read_input(cursor)
    cursor.finish(leftovers_expected=is_solution)
    return setting, list(map(InputWarning, cursor.warnings))
