"""Grades of one good: Michelson's eighteen profits, and a finer grid."""

import math

from measure import heading, row, shown, target
from michelson import BENCHMARKS, STEPS, TOLERANCE

from roasolver import solve


def run() -> None:
    heading("two grades, two bidders", *(f"T = {steps}" for steps in STEPS), "largest difference", "target")
    for case in BENCHMARKS:
        solutions = [solve(case.setting(steps), tolerance=TOLERANCE) for steps in STEPS]
        times = [each.seconds if each.certified else math.inf for each in solutions]
        difference = max(abs(each.revenue - profit) for each, profit in zip(solutions, case.profits, strict=True))
        met = difference <= 1e-6 and max(times) <= 5
        row(case.name, *map(shown, times), f"{difference:.1e}", target(case.name, "5 s, 1e-6", met))
    fine = solve(BENCHMARKS[0].setting(50))
    heading("two grades, two bidders", "revenue", "time", "target")
    met = target("T = 50", "60 s", fine.certified and fine.seconds <= 60)
    row(f"{BENCHMARKS[0].name}, T = 50", f"{fine.revenue:.6f}", shown(fine.seconds), met)
