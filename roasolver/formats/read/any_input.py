"""Reading a setting from any kind of input. This is the only module that tells the formats apart."""

import os
import re
import warnings
from typing import Literal, NamedTuple

from roasolver.errors import InputError, InputWarning
from roasolver.formats.read import lines, solution_csv, thesis_format
from roasolver.formats.read.cursor import Cursor
from roasolver.formats.read.text import STDIN, UNNAMED, display_name, read_text
from roasolver.problem.setting import Setting

_MAX_WARNINGS = 10  # Further warnings are only counted, so that they do not fill the screen.
_TOML_CLASS = re.compile(r"^[ \t]*\[\[[ \t]*bidders[ \t]*\]\]", re.MULTILINE)


class Input(NamedTuple):
    setting: Setting
    has_default_grid: bool
    """Whether continuous values were cut into a grid that the input does not ask for."""


def read_setting(path: str | os.PathLike[str]) -> Setting:
    """Read a setting from a file.

    Parameters
    ----------
    path : str or path-like
        An input in the thesis's format, a `.toml` file, or a full solution CSV as `-ff` writes it. The string `"-"`
        means standard input. Files of samples that a TOML file names are looked for in the TOML file's folder.

    Returns
    -------
    Setting
        The setting, whose `name` is the path. A full solution gives the setting of its one trial.

    Raises
    ------
    InputError
        If the file is unreadable, malformed or over a size limit. The message names the place and the cause.

    Warns
    -----
    InputWarning
        If a part of the input was ignored or is doubtful, or if a grid fits a continuous distribution badly.
    """
    return parse_input(read_text(path), display_name(path)).setting


def parse_setting(text: str, name: str = UNNAMED) -> Setting:
    """Read a setting from a string.

    Parameters
    ----------
    text : str
        The contents of any file that `read_setting` takes.
    name : str, optional
        What messages call the setting. If you give a name for TOML text, it must end in `.toml`. Files of samples are
        looked for in the name's folder, which by default is the current one.

    Returns
    -------
    Setting
        The setting that the text describes.

    Raises
    ------
    InputError
        If the text is malformed or over a size limit. The message names the place and the cause.

    Warns
    -----
    InputWarning
        In the same cases as `read_setting`.
    """
    return parse_input(text, name).setting


def read_without_grids(path: str) -> Setting:
    """Read a setting for an estimate, which makes its own grids. Each continuous item gets a single cell."""
    return parse_input(read_text(path), display_name(path), with_grids=False).setting


def parse_input(text: str, name: str, with_grids: bool = True) -> Input:
    """Read a text of any format, and issue its warnings."""
    kind, sheet = detect(text, name)
    if kind == "brief":
        raise InputError(f"{name}: expected an input or a full solution (-ff), found a brief table of revenues")
    if kind == "toml":
        from roasolver.formats.read.toml.setting import read_toml

        setting, found, has_default_grid = read_toml(text, name, with_grids)
    else:
        setting, found = _read_sheet(sheet, text, is_solution=kind == "full")
        has_default_grid = False
    shown = found[:_MAX_WARNINGS]
    unshown_count = len(found) - len(shown)
    if unshown_count:
        category = type(found[-1])
        shown.append(category(f"{name}: and {unshown_count} more warning(s)"))
    for warning in shown:
        warnings.warn(warning, stacklevel=3)
    return Input(setting, has_default_grid)


def _read_sheet(sheet: lines.Sheet, text: str, is_solution: bool) -> tuple[Setting, list[InputWarning]]:
    """The setting of an input in the thesis's format or of a full solution, and the warnings about it."""
    cursor = Cursor(sheet)
    read = solution_csv.read_trial if is_solution else thesis_format.read_input
    try:
        setting = read(cursor)
    except InputError as error:
        _refuse_samples(sheet, text, error)
        raise
    cursor.finish(leftovers_expected=is_solution)
    return setting, [InputWarning(message) for message in cursor.warnings]


def _refuse_samples(sheet: lines.Sheet, text: str, fault: InputError) -> None:
    """Raise a better error than the reader's `fault`, if the text looks like samples."""
    from roasolver.formats.read.samples.suggestion import suggested_toml

    rows_declared = thesis_format.rows_declared(sheet)
    if rows_declared == len(sheet.rows):
        return  # Samples would hardly open with their own number of rows.
    toml = suggested_toml(text, sheet.name)
    if not toml:
        return
    if rows_declared is None:
        doubt = f"{sheet.name}: this looks like samples, which need a TOML file"
    else:
        doubt = f"{fault}. Or else this is a file of samples, which needs a TOML file"
    remedy = "Check the lines below, save them beside it under a name that ends in .toml, and give that file"
    error = InputError(f"{doubt}. {remedy}")
    error.__notes__ = toml  # A message is one line. Tracebacks and the command line print its notes below it.
    raise error from None


def detect(text: str, name: str) -> tuple[Literal["toml", "thesis", "full", "brief"], lines.Sheet]:
    """The text's format and its rows, which are empty for TOML. Text with no name is recognised by its content."""
    looks_like_toml = "[[" in text and _TOML_CLASS.search(text)
    is_unnamed = name in (UNNAMED, display_name(STDIN))
    if name.lower().endswith(".toml") or (looks_like_toml and is_unnamed):
        return "toml", lines.Sheet(name, lines.SPACES, [], [])
    if looks_like_toml:
        raise InputError(f"{name}: this looks like TOML, which is read from a file whose name ends in .toml")
    sheet = lines.split(text, name)
    if sheet.has_headings:
        return "brief", sheet
    return "full" if solution_csv.is_full_solution(sheet) else "thesis", sheet


def is_proof(text: str, name: str) -> bool:
    """Whether a saved result is a proof. Do not use this on an input, which may have any name and any title."""
    return name.lower().endswith(".json") or text.lstrip().startswith("{")
