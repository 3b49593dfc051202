"""Whole processes on the seeded settings of `draws.py`, and on 5,000 samples."""

import math
import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import beside
import draws
import numpy as np
from draws import Draw
from measure import Process, heading, process_on_file, row, shown, target

SEEDS = (101, 102, 103)
"""Nothing is tuned on these. Use seed 0 for that."""

FEW_PAIRS, FEW_PAIRS_SECONDS, MAX_SECONDS, MAX_MEGABYTES = 1_000, 15, 60, 1024

SLOW_SECONDS = 5
SPEEDUPS = {draws.GRADES: 4, draws.LONE_BUYERS: 1.5, draws.SAMPLES: 1.5}
"""The targets for the geometric mean, over the settings on which the earlier commit is slow."""

CAPS = {draws.GRADES: (10, 75), draws.LONE_BUYERS: (4, 25), draws.SAMPLES: (3, 30)}
"""To keep the run short, the earlier commit is stopped after so many times today's time, or after so many seconds.

It always gets today's time and a little over `SLOW_SECONDS`. The other kinds get only that.
"""


@dataclass(frozen=True)
class Result:
    kind: str
    seconds: float
    megabytes: float
    before: float
    """The earlier commit's seconds, up to its cap."""
    is_capped: bool


def run(seeds: Sequence[int]) -> None:
    earlier = [*beside.headings(), "speed-up"] if beside.tree() else []
    heading("seed", "setting", "pairs", "solver", "time", "memory", "target", *earlier)
    results = [_measure(seed, drawn) for seed in seeds for drawn in draws.draws(seed)]
    heading("kind", "settings", "certified", "median", "slowest", "most memory")
    for kind in draws.KINDS:
        times = [each.seconds for each in results if each.kind == kind]
        memory = max(each.megabytes for each in results if each.kind == kind)
        median, slowest = shown(statistics.median(times), MAX_SECONDS), shown(max(times), MAX_SECONDS)
        row(kind, len(times), sum(map(math.isfinite, times)), median, slowest, f"{memory:.0f} MB")
    if beside.tree():
        _speedups(results)


def _measure(seed: int, drawn: Draw) -> Result:
    name, found = f"survey seed {seed}, {drawn.name}", _process(drawn, MAX_SECONDS)
    seconds, limit = found.certified_seconds, FEW_PAIRS_SECONDS if drawn.pairs <= FEW_PAIRS else MAX_SECONDS
    met = seconds <= limit and found.megabytes <= MAX_MEGABYTES
    aim = target(f"{name}: {shown(seconds, MAX_SECONDS)}, {found.megabytes:.0f} MB", f"{limit} s, 1 GB", met)
    cells = [found.solver, shown(seconds, MAX_SECONDS), f"{found.megabytes:.0f} MB", aim]
    before, is_capped = math.nan, False
    if beside.tree():
        ratio, max_cap = CAPS.get(drawn.kind, (0, 0))
        cap = max(min(ratio * found.seconds, max_cap), found.seconds, SLOW_SECONDS + 1)
        before = _process(drawn, cap, beside.tree()).certified_seconds
        before, is_capped = min(before, cap), before > cap
        speedup = f"{before / seconds:.1f}" + ("+" if is_capped else "")
        cells += [f"> {shown(cap)}" if is_capped else beside.compared(name, seconds, before), speedup]
    row(seed, drawn.name, f"{drawn.pairs:,}", *cells)
    return Result(drawn.kind, seconds, found.megabytes, before, is_capped)


def _process(drawn: Draw, cap: float, tree: str | None = None) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        return process_on_file(drawn.write(Path(folder)), cap, tree)


def _speedups(results: list[Result]) -> None:
    """A setting that today's code does not certify counts as its whole allowance."""
    slow_ones = f"settings over {SLOW_SECONDS} s {beside.headings()[0]}"
    heading("kind", slow_ones, "of them capped", "geometric mean of the speed-ups", "target")
    for kind, least in SPEEDUPS.items():
        slow = [each for each in results if each.kind == kind and each.before > SLOW_SECONDS]
        ratios = [each.before / min(each.seconds, MAX_SECONDS) for each in slow]
        mean, capped = statistics.geometric_mean(ratios) if slow else math.nan, sum(each.is_capped for each in slow)
        aim = target(f"the speed-up of {kind}: {mean:.2f}", f"{least}", mean >= least)
        row(kind, len(slow), capped, f"{'at least ' if capped else ''}{mean:.2f}", aim)
    print("\nA capped run counts as its cap, so its speed-up is a lower bound.", flush=True)


def many_samples(seed: int) -> None:
    heading("setting", "solver", "time", "memory", "target")
    for bidders in (1, 2):
        drawn = draws.sampled(np.random.default_rng(seed), "lognormal", 5_000, 2, bidders)
        found = _process(drawn, MAX_SECONDS)
        met = found.certified_seconds <= MAX_SECONDS and found.megabytes <= MAX_MEGABYTES
        cells = found.solver, shown(found.certified_seconds, MAX_SECONDS), f"{found.megabytes:.0f} MB"
        row(drawn.name, *cells, target(f"seed {seed}, {drawn.name}", f"{MAX_SECONDS} s, 1 GB", met))
