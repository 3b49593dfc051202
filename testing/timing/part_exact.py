"""Exact answers: a whole `roasolver --exact` process, with the decimal solve and the check of the proof."""

from fractions import Fraction
from functools import partial
from math import isclose

import beside
from measure import heading, process, process_seconds, row, shown, target


def iid(values, weights, items, bidders):
    rows = [[1, items, 1, 1, len(values)], [1, bidders], *[["D1"]] * items, weights, values]
    return "".join(" ".join(map(str, cells)) + "\n" for cells in rows)


POWERS = [2**k for k in range(12)]
HALVINGS = [*reversed(POWERS[:-1]), 1]

CASES = [
    ("two items on 1 to 10, 2 bidders", iid(range(1, 11), [1] * 10, 2, 2), 10, 103849 / 10000),
    ("three items on 1 to 4, 3 bidders", iid(range(1, 5), [1] * 4, 3, 3), 10, 7210447 / 786432),
    ("the thesis's example, 50 bidders", iid([3, 4], [2, 3], 2, 50), 10, 8),
    ("the 12-value stress input, 2 bidders", iid(POWERS, HALVINGS, 2, 2), 60, 4.4344133),
    ("the same, 20 bidders", iid(POWERS, HALVINGS, 2, 20), 60, 41.0532245),
]
"""Each with its target in seconds, and its revenue from a solver that shares no code with the package."""


def run() -> None:
    heading("`--exact`", "digits of the numerator", "time", *beside.headings(), "target")
    for name, text, seconds, revenue in CASES:
        result = process(text, 1, ["--exact"])
        fraction = (result.trials and result.trials[0]["exact"]) or "0"
        met = isclose(Fraction(fraction), revenue, rel_tol=1e-7) and result.seconds < seconds
        before = beside.cells(f"--exact, {name}", result.seconds, partial(process_seconds, text, 1, ["--exact"]))
        row(name, len(fraction.partition("/")[0]), shown(result.seconds), *before, target(name, f"{seconds} s", met))
