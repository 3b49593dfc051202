"""Dominant strategies: a whole `roasolver --dsic` process, with the Bayesian solve and both certificates."""

from functools import partial
from math import isclose

import beside
from measure import heading, process, process_seconds, row, shown, target

from roasolver import dsic, parse_setting

CASES = [
    # The highest value, items, bidders, the revenue where another method gave it, and the target in seconds.
    (2, 2, 2, 25 / 8, None),
    (4, 2, 2, 4.91015625, None),
    (3, 2, 3, 4.7736626, None),
    (6, 2, 2, 6.6867284, 10),
    (8, 2, 2, None, 30),
    (10, 2, 2, None, None),
    (2, 2, 20, 4 - 4 / 2**20 + 20 / 2**40, 10),
    (2, 8, 2, None, None),
]
"""The revenue for 20 bidders is Yao's formula."""


def run():
    heading("values", "items", "bidders", "Bayesian", "dominant strategies", "time", *beside.headings())
    for points, items, bidders, known, most in CASES:
        values = " ".join(map(str, range(1, points + 1)))
        lines = [f"1 {items} 1 1 {points}", f"1 {bidders}", *["D1"] * items, "1 " * points, values, ""]
        text = "\n".join(lines)
        done, found = process(text, 1, ["--dsic"]), dsic(parse_setting(text))
        (trial,) = done.trials
        right = done.is_right() and found.certified and isclose(trial["dsic"], known or found.revenue, rel_tol=1e-7)
        name = f"--dsic on {points} values, {items} items and {bidders} bidders"
        time = target(name, shown(done.seconds), right and done.seconds <= (most or done.seconds))
        before = beside.cells(name, done.seconds, partial(process_seconds, text, 1, ["--dsic"]))
        row(f"1 to {points}", items, bidders, f"{trial['revenue']:.7f}", f"{trial['dsic']:.7f}", time, *before)
