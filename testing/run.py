"""Run roasolver on the .txt and .toml inputs of some folders, and compare with each folder's expected.csv.

    python testing/run.py testing/correctness testing/validation
    python testing/run.py testing/stress -- --solver highs
    python testing/run.py my_folder --write-expected

expected.csv has the columns `file,multiplicities,revenue`, with a row a trial, or `file,error`, with a part of the
message. Flags after `--` go to roasolver. The exit code is 1 if anything differs.
"""

import argparse
import csv
import io
import json
import math
import os
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

TOLERANCE = 1e-6

EXPECTED = "expected.csv"
COLUMNS = ["file", "multiplicities", "revenue"]
INPUT_ENDINGS = (".txt", ".toml")

MAX_COMMAND_LENGTH = 25_000 if os.name == "nt" else 200_000
"""A folder whose paths are longer in all takes several calls, because systems limit the length of a command."""

DIAGNOSTIC = re.compile(r"roasolver: (error|warning): (.*)")

Row = dict[str, str]


class BadExpectationsError(Exception):
    pass


@dataclass
class Result:
    """What roasolver said about one input."""

    trials: list[dict] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """The warnings about trials that are not certified."""

    @property
    def faults(self) -> list[str]:
        return self.errors + self.doubts


def expectations(folder: Path) -> dict[str, list[Row]]:
    """For each file's name, its rows of expected.csv."""
    rows = defaultdict(list)
    with open(folder / EXPECTED, newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file, restval="")
        for row in reader:
            if not any(row.values()):
                continue
            if not is_expectation(row):
                place = f"{folder / EXPECTED}, line {reader.line_num}"
                raise BadExpectationsError(f"{place}: expected `file,multiplicities,revenue` or `file,error`")
            rows[row["file"]].append(row)
    return dict(rows)


def is_expectation(row: Row) -> bool:
    if row.get("error"):
        return bool(row.get("file"))
    try:
        Fraction(row.get("revenue", ""))
    except (ValueError, ZeroDivisionError):
        return False
    return bool(row.get("file") and row.get("multiplicities"))


def input_names(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir() if path.suffix.lower() in INPUT_ENDINGS}


def results(folder: Path, names: list[str], flags: list[str]) -> dict[str, Result]:
    """Each input's result, by its name."""
    paths = [os.path.join(folder, name) for name in names]
    found: dict[str, Result] = {}
    for batch in batches(paths):
        found |= run_batch(batch, flags)
    return {name: found[path] for name, path in zip(names, paths, strict=True)}


def batches(paths: list[str]) -> Iterator[list[str]]:
    longest = max(map(len, paths), default=1)
    size = max(MAX_COMMAND_LENGTH // longest, 1)
    for start in range(0, len(paths), size):
        yield paths[start : start + size]


def run_batch(paths: list[str], flags: list[str]) -> dict[str, Result]:
    """Call roasolver once. If it crashes, or an error names no input, halve the batch until the input is found."""
    command = [sys.executable, "-m", "roasolver", "--json", *flags, "--", *paths]
    environment = {**os.environ, "PYTHONIOENCODING": "utf-8"}
    process = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", env=environment)
    ending = f"exit code {process.returncode} and {process.stderr.strip()!r}"
    if process.returncode == 2:  # The flags are wrong, for every input alike.
        return {path: Result(doubts=[ending]) for path in paths}
    found = results_by_input(process, paths)
    if found is not None:
        return found
    if len(paths) == 1:
        return {paths[0]: Result(doubts=[ending])}
    half = len(paths) // 2
    return run_batch(paths[:half], flags) | run_batch(paths[half:], flags)


def results_by_input(process: subprocess.CompletedProcess[str], paths: list[str]) -> dict[str, Result] | None:
    """Share out the process's lines among its inputs. None if they do not account for every input and failure."""
    if process.returncode not in (0, 1, 3) or "Traceback (most recent call last)" in process.stderr:
        return None
    found = {path: Result() for path in paths}
    for line in process.stdout.splitlines():
        trial = json.loads(line)
        found[trial["file"]].trials.append(trial)
    for kind, message in DIAGNOSTIC.findall(process.stderr):
        path = paths[0] if len(paths) == 1 else input_named(message, found)
        if kind == "error" and path is None:
            return None
        if kind == "error":
            found[path].errors.append(message)
        elif path and process.returncode and ", trial n =" in message:
            found[path].doubts.append(message)
    has_every_input = all(result.trials or result.errors for result in found.values())
    has_fault = any(result.faults for result in found.values())
    return found if has_every_input and has_fault == bool(process.returncode) else None


def input_named(message: str, paths: dict[str, Result]) -> str | None:
    """The longest of the paths that the message opens with."""
    openings = [message[: match.start()] for match in re.finditer("[,: ]", message)]
    return next((opening for opening in reversed(openings) if opening in paths), None)


def bidders_of(trial: dict) -> str:
    return " ".join(map(str, trial["multiplicities"]))


def certification_faults(result: Result) -> list[str]:
    uncertified = [f"n = {bidders_of(trial)} is not certified" for trial in result.trials if not trial["certified"]]
    return result.faults or uncertified


def differences(result: Result, expected: list[Row], tolerance: float) -> list[str]:
    if error := expected[0].get("error"):
        if any(error in message for message in result.errors):
            return []
        return [f"expected {error!r}, found {'; '.join(result.faults) or 'no error'}"]
    if faults := certification_faults(result):
        return faults
    expected_trials = [" ".join(row["multiplicities"].split()) for row in expected]
    found_trials = list(map(bidders_of, result.trials))
    if found_trials != expected_trials:
        return [f"expected the trials n = {'; '.join(expected_trials)}, found n = {'; '.join(found_trials)}"]
    mismatches = []
    for trial, row in zip(result.trials, expected, strict=True):
        found, wanted = trial["revenue"], float(Fraction(row["revenue"]))
        if not math.isclose(found, wanted, rel_tol=tolerance):
            values = f"expected {row['revenue']}, found {found!r}"
            mismatches.append(f"n = {bidders_of(trial)}: {values}, a difference of {found - wanted:+.3g}")
    return mismatches


def check(folder: Path, flags: list[str], tolerance: float) -> dict[str, list[str]]:
    """For each input, how it differs from expected.csv."""
    expected = expectations(folder)
    found = results(folder, sorted(expected), flags)
    faults = {name: [f"{EXPECTED} has no row for it"] for name in input_names(folder)}
    faults |= {name: differences(found[name], rows, tolerance) for name, rows in expected.items()}
    return faults


def write_expected(folder: Path, flags: list[str]) -> dict[str, list[str]]:
    """Add rows for the inputs that have none. Return, for each of those, why it got none after all."""
    old = expectations(folder) if (folder / EXPECTED).exists() else {}
    new_names = sorted(input_names(folder) - set(old))
    new_rows = []
    faults = {}
    for name, result in results(folder, new_names, flags).items():
        faults[name] = certification_faults(result)
        if not faults[name]:
            for trial in result.trials:
                new_rows.append({"file": name, "multiplicities": bidders_of(trial), "revenue": repr(trial["revenue"])})
    if new_rows:
        old_rows = [row for rows in old.values() for row in rows]
        save(folder / EXPECTED, old_rows + new_rows)
    return faults


def save(path: Path, rows: list[Row]) -> None:
    from roasolver.formats.write.atomic import write_atomically

    columns = dict.fromkeys([*COLUMNS, *(column for row in rows for column in row)])
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(str(path), [text.getvalue()])


def relative_tolerance(token: str) -> float:
    tolerance = float(token)
    if not 0 <= tolerance < 1:
        raise argparse.ArgumentTypeError(f"expected a number from 0 to below 1, found {token!r}")
    return tolerance


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    explanation = f"the relative difference that is allowed (default: {TOLERANCE:g})"
    parser.add_argument("--tolerance", type=relative_tolerance, default=TOLERANCE, metavar="EPS", help=explanation)
    explanation = f"add the certified revenues of inputs that have no rows to {EXPECTED}, instead of comparing"
    parser.add_argument("--write-expected", action="store_true", help=explanation)
    return parser


def main(tokens: list[str]) -> int:
    end = tokens.index("--") if "--" in tokens else len(tokens)
    flags = tokens[end + 1 :]
    parser = new_parser()
    arguments = parser.parse_intermixed_args(tokens[:end])
    writes = arguments.write_expected
    for folder in arguments.folders:
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")
        if not writes and not (folder / EXPECTED).is_file():
            parser.error(f"{folder} has no {EXPECTED}; --write-expected writes one")
    passed = failed = 0
    for folder in arguments.folders:
        try:
            faults = write_expected(folder, flags) if writes else check(folder, flags, arguments.tolerance)
        except BadExpectationsError as error:
            parser.error(str(error))
        for name, found in sorted(faults.items()):
            details = [f"\n       {each}" for each in found]
            print("FAIL" if found else "ok  ", folder / name, *details, flush=True)
            passed += not found
            failed += bool(found)
    print(f"{passed} {'added' if writes else 'passed'}, {failed} failed")
    checked_nothing = passed == 0 and not writes
    return int(failed > 0 or checked_nothing)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
