"""Whole processes on the slowest kinds: equal-revenue grades, one buyer's samples, and four equal-revenue items."""

import itertools
import statistics
from collections.abc import Sequence

import beside
import draws
import numpy as np
import survey
from draws import Draw
from measure import heading, row, target

SEEDS = (301, 302, 303)
"""Each gives a draw of the last two kinds. Nothing is tuned on these."""

GRADES = Draw(
    draws.LONG_TAIL_GRADES,
    "3 equal equal-revenue grades × 19 points, n = 2",
    1_330,
    'items = 3\npoints = 19\nmodel = "grades"\n\n[[bidders]]\ncount = 2\nvalues = "equal-revenue:2"\n',
)
GRADES_SECONDS = 4
MIN_SPEEDUP = 2

CAP_RATIO = 4
"""To keep the run short, the earlier commit is stopped after so many times today's time."""


def samples(seed: int) -> Draw:
    law = ("lognormal", "gamma", "normal")[seed % 3]
    return draws.sampled(np.random.default_rng(seed), law, count=4_200, items=3, bidders=1)


def four_items(seed: int) -> Draw:
    """The first of the survey's larger long tails that is of this kind, from a range of seeds of its own."""
    drawn = (draws.draw(each, draws.LONG_TAILS, 1) for each in itertools.count(1_000 * seed))
    return next(each for each in drawn if each.name.startswith("4 different equal-revenue"))


def run(seeds: Sequence[int] = SEEDS) -> None:
    survey.settings_heading()
    survey.measured("", GRADES, GRADES_SECONDS, _cap)
    kinds = {"one buyer's samples": samples, "four equal-revenue items": four_items}
    results = {
        name: [survey.measured(seed, draw(seed), survey.MAX_SECONDS, _cap) for seed in seeds]
        for name, draw in kinds.items()
    }
    if not beside.tree():
        return
    heading("kind", "geometric mean of the speed-ups", "target")
    for name, own in results.items():
        mean = statistics.geometric_mean(each.speedup for each in own)
        bound = "at least " * any(each.is_capped for each in own)
        row(name, f"{bound}{mean:.2f}", target(f"the speed-up of {name}", f"{MIN_SPEEDUP}", mean >= MIN_SPEEDUP))


def _cap(seconds: float) -> float:
    return CAP_RATIO * min(seconds, survey.MAX_SECONDS)
