"""Saving an input's brief table, as CSV for -bf and as LaTeX for --latex. `solve` and `estimate` share this."""

import argparse
from collections.abc import Iterator, Sequence

from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, escaped
from roasolver.cli.files import OutputFiles, partial_name
from roasolver.formats.write.any_output import brief_table
from roasolver.formats.write.atomic import check_writable
from roasolver.formats.write.tables import BriefRow
from roasolver.problem.setting import Setting


def add_flags(parser: Parser, ending: str) -> None:
    parser.add_switch("-bf", f"write the brief table to FILE{ending}.csv")
    parser.add_switch("--latex", f"write the brief table for a paper, to FILE{ending}.tex")
    parser.add_argument("--output-dir", metavar="DIR", help="write the results' files here, not beside the inputs")
    parser.add_switch("--no-clobber", "refuse, before solving, to replace a result's file")


def extensions(arguments: argparse.Namespace) -> tuple[str, ...]:
    """The formats that the flags ask for."""
    is_wanted = {".csv": arguments.bf, ".tex": arguments.latex}
    return tuple(extension for extension in is_wanted if is_wanted[extension])


class BriefFiles:
    """The files that are named `stem` and one of the `endings`. A table with missing rows gets another name."""

    def __init__(self, stem: str, endings: Sequence[str], outputs: OutputFiles) -> None:
        self._stem = stem
        self._endings = endings
        self._outputs = outputs
        self._paths: list[str] = []
        self._shortfall = ""

    def check(self, create_folder: bool) -> None:
        """Refuse now what could not be saved after the solving."""
        for ending in self._endings:
            check_writable(self._stem + ending, create_folder)
            self._outputs.check(self._stem, ending)

    def save(self, setting: Setting, rows: Sequence[BriefRow]) -> None:
        is_whole = len(rows) == setting.trial_count
        if not is_whole:
            self._shortfall = f"{setting.name}: kept {len(rows)} of {setting.trial_count} trials"
        self._paths = []
        for ending in self._endings:
            table = brief_table(setting, rows, ending)
            path = self._outputs.write(self._stem, ending if is_whole else partial_name(ending), table)
            if path:
                self._paths.append(path)

    def announcements(self, what: str) -> Iterator[str]:
        return (announcement(what, path) for path in self._paths)

    def report_missing_rows(self, console: Console) -> None:
        if self._shortfall and self._paths:
            console.note(f"{self._shortfall} in {' and '.join(self._paths)}")


def announcement(what: str, path: str) -> str:
    return f"\nWrote {what} to {escaped(path)}\n\n"
