"""A setting from any kind of input, and the one place that tells the formats apart."""

import os
import re
import warnings
from typing import Literal

from roasolver.errors import InputError, InputWarning
from roasolver.formats.read import lines, solution_csv, thesis_format
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.text import STDIN, display_name, read_text
from roasolver.problem.setting import Setting

_MAX_WARNINGS = 10
_UNNAMED = "the input"
_TOML_CLASS = re.compile(r"^[ \t]*\[\[[ \t]*bidders[ \t]*\]\]", re.MULTILINE)


def read_setting(path: str | os.PathLike[str]) -> Setting:
    """Read an input file, a `.toml` file, or a full solution CSV. The path `-` is standard input."""
    return _parse(read_text(path), display_name(path))


def parse_setting(text: str, name: str = _UNNAMED) -> Setting:
    """Read the text of an input file. `name` stands for it in messages."""
    return _parse(text, name)


def read_without_grids(path: str) -> Setting:
    """For an estimate, which makes its own grids. A continuous item gets one cell, whatever the input asks for."""
    return _parse(read_text(path), display_name(path), with_grids=False)


def _parse(text: str, name: str, with_grids: bool = True) -> Setting:
    kind, sheet = detect(text, name)
    if kind == "brief":
        raise InputError(f"{name}: expected an input or a full solution (-ff), found a brief table of revenues")
    if kind == "toml":
        from roasolver.formats.read.toml.setting import read_toml

        setting, found = read_toml(text, name, with_grids)
    else:
        setting, found = _read_sheet(Cursor(sheet), is_solution=kind == "full")
    messages = found[:_MAX_WARNINGS]
    if more := len(found) - len(messages):
        messages.append(type(found[-1])(f"{name}: and {more} more warning(s)"))
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return setting


def detect(text: str, name: str) -> tuple[Literal["toml", "thesis", "full", "brief"], lines.Sheet]:
    """The text's format, and its rows, of which TOML has none. Text with no name is known by its content alone."""
    looks_like_toml = "[[" in text and _TOML_CLASS.search(text)
    if name.lower().endswith(".toml") or (looks_like_toml and name in (_UNNAMED, display_name(STDIN))):
        return "toml", lines.Sheet(name, lines.SPACES, [], [])
    if looks_like_toml:
        raise InputError(f"{name}: this looks like TOML, which is read from a file whose name ends in .toml")
    sheet = lines.split(text, name)
    if sheet.has_headings:
        return "brief", sheet
    return "full" if solution_csv.is_full_solution(sheet) else "thesis", sheet


def is_proof(text: str, name: str) -> bool:
    """Asked only where no input is expected, since an input may have any name and any title."""
    return name.lower().endswith(".json") or text.lstrip().startswith("{")


def _read_sheet(cursor: Cursor, is_solution: bool) -> tuple[Setting, list[InputWarning]]:
    setting = solution_csv.read_trial(cursor) if is_solution else thesis_format.read_input(cursor)
    cursor.finish(leftovers_expected=is_solution)
    return setting, list(map(InputWarning, cursor.warnings))
