"""Auctions over profiles: whole processes, with the Bayesian solve and the certificates, and HiGHS beside them."""

import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from math import isclose
from pathlib import Path

import beside
import numpy as np
from measure import NO_CAP, STOPWATCH, heading, process, process_seconds, row, shown, target

from roasolver import dsic, parse_setting, read_setting
from roasolver.clock import Clock, TimeLimitError
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.search import SIMPLEX, search
from roasolver.profiles.simplex import ProfileRelaxation
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import AttemptFailedError, Context
from roasolver.theory.incentives import all_arcs, count_arcs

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

UNIFORM = "uniform:0,1"
LOGNORMAL = "lognormal:0,1"
GRIDS = [
    # The model, whether strategies are dominant, bidders, items, their distribution, points, and the target in seconds.
    ("additive", True, 2, 2, UNIFORM, 10, None),
    ("additive", True, 2, 2, UNIFORM, 12, None),
    ("additive", True, 2, 2, UNIFORM, 14, None),
    ("additive", True, 2, 2, UNIFORM, 20, 120),
    ("additive", True, 3, 2, UNIFORM, 7, None),
    ("additive", True, 2, 3, UNIFORM, 6, 90),
    ("additive", True, 2, 2, LOGNORMAL, 12, 90),
    ("unit-demand", False, 2, 2, UNIFORM, 10, None),
    ("unit-demand", False, 2, 2, UNIFORM, 14, 60),
    ("unit-demand", False, 2, 2, UNIFORM, 20, None),
    ("unit-demand", True, 2, 2, UNIFORM, 14, None),
]

SCRIPT = """
import roasolver, sys
found = roasolver.{function}(roasolver.read_setting(sys.argv[1]))
print(found.revenue, found.certified)
"""

MAX_MEGABYTES = 1_500
HIGHS_CAP = 30
MAX_FULL_ROWS = 2_000_000
"""A full program with more incentive rows takes gigabytes, and is not tried."""


def run():
    small()
    grids()


def small():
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


def grids():
    heading("setting", "incentives", "revenue", "time", "memory", "HiGHS, adding rows", "HiGHS, full program")
    for model, dominant, bidders, items, values, points, most in GRIDS:
        name = f"{bidders} × {items} {model}, {values} on {points} points"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "grid.toml")
            top = f'items = {items}\nmodel = "{model}"\npoints = {points}\n'
            path.write_text(f'{top}[[bidders]]\ncount = {bidders}\nvalues = "{values}"\n')
            revenue, seconds, megabytes = whole_process(path, dominant)
            reduction, counts = Reducer(read_setting(path)).apply((bidders,))

        is_right = math.isfinite(seconds)
        cells = []
        for method in adding_rows, full_program:
            found, highs_seconds = timed(method, reduction.market, counts, dominant)
            is_right = is_right and (found is None or isclose(found, revenue, rel_tol=2e-6))
            cells.append("too large" if highs_seconds is None else shown(highs_seconds, HIGHS_CAP))
        time_cell = target(name, shown(seconds), is_right and seconds <= (most or seconds))
        memory_cell = target(name, f"{megabytes:.0f} MB", megabytes <= MAX_MEGABYTES)
        row(name, "dominant" if dominant else "Bayesian", f"{revenue:.7f}", time_cell, memory_cell, *cells)


def whole_process(path, dominant):
    """The revenue, the seconds and the megabytes. The seconds are infinite if the revenue is not certified."""
    script = SCRIPT.format(function="dsic" if dominant else "solve")
    command = [sys.executable, "-c", STOPWATCH, str(NO_CAP), sys.executable, "-c", script, str(path)]
    revenue, certified, seconds, peak = subprocess.check_output(command, text=True).split()
    megabytes = float(peak) / (2**20 if sys.platform == "darwin" else 2**10)
    return float(revenue), float(seconds) if certified == "True" else math.inf, megabytes


def timed(method, market, bidders, dominant):
    """A method's revenue and seconds. They are None and infinity past the cap, and both None if it is not tried."""
    start = time.perf_counter()
    try:
        revenue = method(market, bidders, dominant, Clock(HIGHS_CAP))
    except (TimeLimitError, AttemptFailedError):
        return None, math.inf
    return revenue, None if revenue is None else time.perf_counter() - start


def adding_rows(market, bidders, dominant, clock):
    incumbent = ProfileIncumbent(market, Context(bidders, 1e-6, clock), math.inf)
    search(incumbent, dominant=dominant, solver=SIMPLEX)
    if not incumbent.certified:
        raise TimeLimitError
    return incumbent.revenue


def full_program(market, bidders, dominant, clock):
    """Every incentive row from the start, with the same symmetry."""
    profiles = Profiles.of(market, bidders, clock, dominant=dominant)
    if sum(map(count_arcs, profiles.offers.menus)) > MAX_FULL_ROWS:
        return None
    relaxation = ProfileRelaxation(ProfileProgram(profiles), 1.0, 1.0, clock)
    for menus, entries in profiles.offers.by_crowd():
        relaxation.add(np.add(all_arcs(menus), entries.start))
    relaxation.solve()
    return relaxation.mechanism().revenue
