"""Seeded settings of 100 to 2,500 types after symmetry, of the kinds that ordinary use brings."""

import math
from dataclasses import dataclass

import numpy as np
from inputs import generated, lines
from measure import heading, process, row, shown, target

KINDS = ("uniform", "exponential", "normal", "beta", "lognormal", "equal-revenue", "clustered", "pareto", "power-law")
SPACINGS = ("geometric", "equal", "adaptive")
FEWEST_TYPES, MOST_TYPES = 100, 2_500
DRAWS = 63
TARGETS = {1_000: 15, MOST_TYPES: 60}
"""Seconds, for up to so many types."""


@dataclass(frozen=True)
class Draw:
    name: str
    types: int
    text: str


def draw(seed: int, number: int) -> Draw:
    """Kinds and spacings take turns, and everything else is random."""
    rng = np.random.default_rng([seed, number])
    kind, spacing = KINDS[number % len(KINDS)], SPACINGS[number // len(KINDS) % len(SPACINGS)]
    classes, items, equal = rng.choice([1, 1, 1, 2, 3]), rng.choice([2, 2, 2, 3, 3, 4, 5]), rng.random() < 0.6
    # Classes share their values in half of the draws. Otherwise each has types of its own.
    shared = classes == 1 or rng.random() < 0.5
    counts = {
        points: (math.comb(points + items - 1, items) if equal else points**items) * (1 if shared else classes)
        for points in range(2, 72)
    }
    wanted = FEWEST_TYPES * (MOST_TYPES / FEWEST_TYPES) ** rng.random()
    fitting = [points for points, count in counts.items() if FEWEST_TYPES <= count <= MOST_TYPES]
    points = min(fitting, key=lambda each: abs(math.log(counts[each] / wanted)))

    laws = [[_law(kind, points, spacing, rng) for _ in range(1 if equal else items)] for _ in range(classes)]
    if shared:
        tilts = [0, *rng.uniform(-3, 3, classes - 1)]
        laws = [[(v, p * np.exp(tilt * np.linspace(0, 1, points))) for v, p in laws[0]] for tilt in tilts]
    bidders = np.maximum(rng.choice([1, 2, 2, 3, 5, 10, 20, 50, 200], classes) // classes, 1)
    name = (
        f"{kind}{f', {spacing} cells' * (kind != 'clustered')}, {items} {'equal' if equal else 'different'} "
        f"items × {points} values, n = {' + '.join(map(str, bidders))}"
    )
    return Draw(name, int(counts[points]), _input(laws, items, bidders))


def _law(kind: str, points: int, spacing: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Values and weights, as `roasolver generate` prints them."""
    if kind == "clustered":
        values = np.array([1, *np.sort(rng.choice(np.arange(20, 1000), points - 2, replace=False)) / 10, 0])
        values[-1] = 10 ** rng.integers(3, 7)
        return values, -np.diff(1 / values, append=0)
    geometric = spacing == "geometric"
    low = round(rng.uniform(0.02, 0.3), 2) if geometric else 0
    numbers = {
        "uniform": [low, rng.uniform(1, 10)],
        "exponential": [rng.uniform(0.5, 2), low, rng.uniform(3, 12)],
        "normal": [rng.uniform(2, 6), rng.uniform(0.5, 3), low, 10],
        "beta": [rng.uniform(0.5, 5), rng.uniform(0.5, 5), low, 1],
        "lognormal": [rng.uniform(-0.5, 1), rng.uniform(0.3, 1.5), low, 10 ** rng.uniform(1, 2.5)],
        "power-law": [rng.uniform(2.2, 5), low, 10 ** rng.uniform(0.5, 2)],
        "pareto": [rng.uniform(1.2, 4), 1, 10 ** rng.uniform(1, 4 if spacing != "equal" else 2)],
        "equal-revenue": [1, 10 ** rng.uniform(1, 6 if spacing != "equal" else 3)],
    }[kind]
    flags = f"--values {kind}:{','.join(f'{each:.4g}' for each in numbers)} --points {points} --bidders 1"
    text = generated(f"{flags} --spacing {spacing} --round {rng.choice(['midpoint', 'down', 'up'])}")
    weights, values = (np.array(line.split(), dtype=float) for line in text.splitlines()[-2:])
    return values, weights


def _input(laws: list[list[tuple[np.ndarray, np.ndarray]]], items: int, bidders: np.ndarray) -> str:
    """Each class has a type class of its own, and one law for all items or one for each."""
    classes, each = len(laws), len(laws[0])
    support = np.unique(np.concatenate([values for row in laws for values, _ in row]))
    return lines(
        [classes, items, classes, classes * each, len(support)],
        *([*np.eye(classes, dtype=int)[row], bidders[row]] for row in range(classes)),
        *([f"D{row * each + item % each + 1}" for row in range(classes)] for item in range(items)),
        *(np.bincount(np.searchsorted(support, v), p, len(support)) for row in laws for v, p in row),
        support,
    )


def run(seed: int) -> None:
    """Whole processes, each stopped at its target. The slowest draws are named."""
    results = []
    for number in range(DRAWS):
        drawn = draw(seed, number)
        cap = next(seconds for most, seconds in TARGETS.items() if drawn.types <= most)
        result = process(drawn.text, 1, ["--time-limit", str(cap)])
        results.append((result.seconds if result.is_right() else math.inf, result.megabytes, drawn))
    heading("types", "settings", "certified", "median", "slowest", "which is", "most memory", "target")
    for fewest, (most, cap) in zip([FEWEST_TYPES, 1_001], TARGETS.items(), strict=True):
        its = sorted((each for each in results if fewest <= each[2].types <= most), key=lambda each: each[0])
        times, memory = [each[0] for each in its], max(each[1] for each in its)
        share, aim = f"{np.isfinite(times).mean():.0%}", f"{cap} s, 1 GB"
        met = target(f"survey up to {most:,}", aim, times[-1] <= cap and memory <= 1024)
        cells = shown(np.median(times), cap), shown(times[-1], cap), its[-1][2].name, f"{memory:.0f} MB"
        row(f"{fewest:,} to {most:,}", len(its), share, *cells, met)
