"""Run the thesis's nine timing tables, into timing_01.csv to timing_09.csv.

python testing/timing/tables.py FOLDER [flags for roasolver timing]
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

TRIALS = 10


def powers_of_two(last: int) -> list[int]:
    return [2**exponent for exponent in range(last.bit_length())]


TABLES: list[tuple[Sequence[int], Sequence[int], Sequence[int]]] = [
    (powers_of_two(65_536), [1], [1]),
    (powers_of_two(8_192), [3], [3]),
    (range(1, 6), [10], [10]),
    ([1], powers_of_two(131_072), [1]),
    ([3], powers_of_two(1_024), [3]),
    ([10], range(1, 4), [10]),
    ([1], [1], powers_of_two(512)),
    ([3], [3], powers_of_two(32)),
    ([10], [10], range(1, 7)),
]
"""Each table's numbers of bidder classes, items and types."""


def main(tokens: list[str]) -> int:
    if not tokens or tokens[0].startswith("-"):
        print(__doc__, file=sys.stderr)
        return 2
    folder, worst = Path(tokens[0]), 0
    folder.mkdir(parents=True, exist_ok=True)
    for number, table in enumerate(TABLES, 1):
        lists = [";".join(map(str, sizes)) for sizes in table]
        arguments = [*lists, str(TRIALS), str(folder / f"timing_{number:02}.csv"), *tokens[1:]]
        code = subprocess.run([sys.executable, "-m", "roasolver", "timing", *arguments]).returncode
        worst = worst or code
    return worst


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
