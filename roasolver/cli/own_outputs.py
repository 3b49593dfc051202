"""How output files are named, and telling them from inputs, since `folder/*` lists both after a first run."""

import os
import re
from collections.abc import Sequence

from roasolver.cli.console import Console
from roasolver.cli.files import Destination, first_of
from roasolver.cli.long_names import DIGEST_LENGTH
from roasolver.formats.read.text import display_name

FULL = "_solution.csv"
PROOF = "_proof.json"
LP = ".lp"
"""These follow an input's name and a trial's numbers of bidders."""

BRIEF = "_solutions"
ESTIMATES = "_estimates"
DSIC_ESTIMATES = "_dsic_estimates"
"""These follow an input's name, and are followed by a format's extension."""

_SET_ASIDE = r"(?:\.new[0-9]*)?"
"""The mark of a result that could not replace an older file."""

_TRIAL_FILE = re.compile(rf"(.+?)(?:_solution{_SET_ASIDE}\.csv|_proof{_SET_ASIDE}\.json|{_SET_ASIDE}\.lp)", re.DOTALL)
_TABLE_FILE = re.compile(
    rf"(.+?)(?:{BRIEF}|{ESTIMATES}|{DSIC_ESTIMATES})(?:\.partial)?{_SET_ASIDE}\.(?:csv|tex)", re.DOTALL
)
_LAST_COUNT = re.compile(r"(.+)_[0-9]+", re.DOTALL)
_SHORTENED = re.compile(rf"(.+)~[0-9a-f]{{{DIGEST_LENGTH}}}", re.DOTALL)


def without_own_outputs(
    paths: list[str], destination: Destination, folders: Sequence[str | None], console: Console
) -> list[str]:
    """Leave out each path that names an output of another, beside that input or in one of the `folders`."""
    stems: set[str] = set()
    for path in paths:
        name = display_name(path)
        stems.update(_comparable(destination.stem(name, folder)) for folder in (None, *folders))
    inputs, skipped = [], []
    for path in paths:
        if _is_output(_comparable(path), stems):
            skipped.append(path)
        else:
            inputs.append(path)
    if skipped:
        console.note(f"skipped {first_of(skipped)}, as the output of another input")
    return inputs


def _comparable(path: str) -> str:
    return os.path.normcase(os.path.abspath(path))


def _is_output(path: str, stems: set[str]) -> bool:
    table_file = _TABLE_FILE.fullmatch(path)
    match = table_file or _TRIAL_FILE.fullmatch(path)
    if match is None:
        return False
    start = match[1]
    if shortened := _SHORTENED.fullmatch(start):
        kept = shortened[1]
        return any(stem.startswith(kept) or kept.startswith(f"{stem}_") for stem in stems - {path})
    if table_file:
        return start in stems
    # An input's own name may end in a number too, so each count is removed in turn.
    while counted := _LAST_COUNT.fullmatch(start):
        start = counted[1]
        if start in stems:
            return True
    return False
