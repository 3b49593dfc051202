"""Run roasolver on each input of some folders, and compare with the folder's expected.csv.

    python testing/run.py testing/correctness testing/validation
    python testing/run.py testing/stress -- --solver highs

expected.csv has the columns `file,multiplicities,revenue`, with a row a trial, or `file,error`, with a part of the
message. Flags after `--` go to roasolver. The exit code is 1 if anything differs.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

TOLERANCE = 1e-6

Row = dict[str, str]


def expectations(folder: Path) -> dict[str, list[Row]]:
    """For each file's name, its rows of expected.csv."""
    rows = defaultdict(list)
    with open(folder / "expected.csv", newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            rows[row["file"]].append(row)
    return dict(rows)


def differences(path: Path, expected: list[Row], flags: list[str]) -> list[str]:
    if not expected:
        return ["expected.csv has no row for it"]
    command = [sys.executable, "-m", "roasolver", "--json", *flags, "--", str(path)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    ending = f"exit code {result.returncode} and {result.stderr.strip()!r}"
    if error := expected[0].get("error"):
        return [] if result.returncode == 1 and error in result.stderr else [f"expected {error!r}, found {ending}"]
    if result.returncode:
        return [ending]
    trials = [json.loads(line) for line in result.stdout.splitlines()]
    if [" ".join(map(str, trial["multiplicities"])) for trial in trials] != [row["multiplicities"] for row in expected]:
        return ["its trials are not those of expected.csv"]
    return [
        f"n = {row['multiplicities']}: expected {row['revenue']}, found {trial['revenue']!r}"
        for trial, row in zip(trials, expected, strict=True)
        if not math.isclose(trial["revenue"], float(row["revenue"]), rel_tol=TOLERANCE)
    ]


def main(tokens: list[str]) -> int:
    end = tokens.index("--") if "--" in tokens else len(tokens)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    passed = failed = 0
    for folder in parser.parse_args(tokens[:end]).folders:
        if not (folder / "expected.csv").is_file():
            parser.error(f"{folder} has no expected.csv")
        expected = expectations(folder)
        for name in sorted({*expected, *(path.name for path in folder.glob("*.txt"))}):
            found = differences(folder / name, expected.get(name, []), tokens[end + 1 :])
            print("FAIL" if found else "ok  ", folder / name, *(f"\n       {each}" for each in found), flush=True)
            passed, failed = passed + (not found), failed + bool(found)
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
