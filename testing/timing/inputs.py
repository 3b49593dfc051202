"""The benchmark's inputs, with their targets. Revenues come from closed forms and from an independent prototype."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from roasolver import Setting, parse_setting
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
        values = np.geomspace(1, 1e4, points)
        heavy = Setting.from_iid(values, -np.diff(1 / values, append=0), items=2, bidders=2)
        settings[f"2 equal-revenue items × {points} values up to 10⁴, n = 2"] = heavy
    return settings
