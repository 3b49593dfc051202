"""The benchmark's inputs, with their targets. Revenues come from closed forms and from an independent prototype."""

import contextlib
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from roasolver import Setting, parse_setting
from roasolver.cli.main import main
from roasolver.cli.timing import random_settings


@dataclass(frozen=True)
class Case:
    name: str
    text: str
    seconds: float
    revenues: Sequence[float] = ()
    gigabytes: float = math.inf


def lines(*rows: Iterable[object]) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def midpoints(points: int) -> list[float]:
    return [(each + 0.5) / points for each in range(points)]


def iid(items: int, values: Sequence[float], bidders: str) -> str:
    return lines([1, items, 1, 1, len(values)], [1, bidders], *[["D1"]] * items, [1] * len(values), values)


def flat_and_rising(points: int, *rows: Iterable[object]) -> str:
    """The given rows, then two distributions on a grid: D1 has equal weights, and D2 the weights 1, 2, 3, …"""
    return lines(*rows, [1] * points, range(1, points + 1), midpoints(points))


def different_items(points: int) -> str:
    return flat_and_rising(points, [1, 2, 1, 2, points], [1, 2], ["D1"], ["D2"])


def different_bidders(points: int) -> str:
    return flat_and_rising(points, [2, 2, 2, 2, points], [1, 0, 1], [0, 1, 1], ["D1", "D2"], ["D1", "D2"])


EXAMPLE = Case("the example", "1 2 1 1 2\n1 2;3\nD1\nD1\n2 3\n3 4\n", 0.8, [7.344, 7.76064])
FORTY_ITEMS = Case("40 items × 2 values, 2 bidders", iid(40, [1, 2], "2"), 3, [68.2634439])
LARGE = [
    Case("2 items × 50 values, 2 bidders", iid(2, midpoints(50), "2"), 10, [0.9051128]),
    Case("2 items × 100 values, 2 bidders", iid(2, midpoints(100), "2"), 60, [0.8993211], 1),
    Case("3 items × 20 values, 2 bidders", iid(3, midpoints(20), "2"), 30, [1.4371789]),
    Case("6 items × 5 values, 3 bidders", iid(6, range(1, 6), "3"), 10, [22.489382]),
    Case("10 items × 5 values, 3 bidders", iid(10, range(1, 6), "3"), 60, [38.19538], 1),
    Case("2 different items × 50 values, 2 bidders", different_items(50), 30),
    Case("2 items × 30 values, 2 different bidders", different_bidders(30), 30, [1.1069564]),
]
LARGEST = Case("2 items × 200 values, 2 bidders", iid(2, midpoints(200), "2"), 600, (), 4)


def equal_revenue(values: Sequence[float], items: int, bidders: int) -> str:
    """Pr[value ≥ x] = 1 / x on the given values, the first of which is 1."""
    weights = -np.diff(1 / np.asarray(values), append=0)
    return lines([1, items, 1, 1, len(values)], [1, bidders], *[["D1"]] * items, weights, values)


def clustered(points: int, seed: int) -> list[float]:
    """Values under 100, and one of a million."""
    return [1, *np.sort(np.random.default_rng(seed).choice(np.arange(20, 1000), points - 2, replace=False)) / 10, 1e6]


def generated(flags: str) -> str:
    """What `roasolver generate` prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
        assert main(["generate", *flags.split()]) == 0
    return printed.getvalue()


def hard() -> list[Case]:
    """Ordinary inputs on which the simplex method stalls and splitting crawls."""
    tail = "--items 2 --values equal-revenue:1,10000 --points 40 --spacing geometric --round down --bidders"
    texts = {
        "26 clustered values under 10⁶, 2 items, 20 bidders": equal_revenue(clustered(26, 0), 2, 20),
        "30 geometric values up to 10⁶, 2 items, 20 bidders": equal_revenue(np.geomspace(1, 1e6, 30), 2, 20),
        "2 equal-revenue items × 40 values, 2 bidders": generated(f"{tail} 2"),
        "2 equal-revenue items × 40 values, 10 bidders": generated(f"{tail} 10"),
        "3 equal-revenue items × 12 values, 2 bidders": equal_revenue(2.0 ** np.arange(12), 3, 2),
        "2 lognormal items × 40 values, 2 bidders": generated(
            "--items 2 --bidders 2 --values lognormal:0,1,0.02,100 --points 40 --spacing geometric"
        ),
        "3 different items × 10 values, 2 bidders": generated(
            "--bidders 2 --values uniform:0,1 --values uniform:0,2 --values exponential:1,0,5 --points 10"
        ),
    }
    return [Case(name, text, 10, gigabytes=1) for name, text in texts.items()]


def contested() -> dict[str, Setting]:
    """Settings on both sides of each line that `--solver auto` draws."""
    grids = [(2, 10, 2), (2, 16, 2), (2, 30, 2), (2, 30, 1000), (2, 30, 1), (2, 50, 1), (5, 5, 3)]
    settings = {
        f"{items} items × {points} values, n = {bidders}": parse_setting(iid(items, midpoints(points), str(bidders)))
        for items, points, bidders in grids
    }
    settings["2 items × 30 values, 2 different bidders"] = parse_setting(different_bidders(30))
    for shape in ((3, 3, 32), (3, 3, 128)):
        settings[f"random shape {shape}"] = next(random_settings(shape, 0))
    for points in (20, 40):
        heavy = parse_setting(equal_revenue(np.geomspace(1, 1e4, points), 2, 2))
        settings[f"2 equal-revenue items × {points} values up to 10⁴, n = 2"] = heavy
    return settings
