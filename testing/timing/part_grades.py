"""Grades of one good: Michelson's eighteen profits, and a finer grid."""

import math

import beside
from measure import heading, row, shown, target
from michelson import BENCHMARKS, STEPS, TOLERANCE

from roasolver import solve


def run() -> None:
    columns = [f"T = {steps}" for steps in STEPS]
    heading("two grades, two bidders", *columns, "largest difference", "target", "all three", *beside.headings())
    solved = {case.name: [solve(case.setting(steps), tolerance=TOLERANCE) for steps in STEPS] for case in BENCHMARKS}
    totals = {name: sum(each.seconds for each in solutions) for name, solutions in solved.items()}
    before = beside.trial_cells("grades", totals)
    for case in BENCHMARKS:
        solutions = solved[case.name]
        times = [each.seconds if each.certified else math.inf for each in solutions]
        difference = max(abs(each.revenue - profit) for each, profit in zip(solutions, case.profits, strict=True))
        aim = target(case.name, "5 s, 1e-6", difference <= 1e-6 and max(times) <= 5)
        row(case.name, *map(shown, times), f"{difference:.1e}", aim, shown(totals[case.name]), *before[case.name])
    name, fine = f"{BENCHMARKS[0].name}, T = 50", solve(BENCHMARKS[0].setting(50))
    heading("two grades, two bidders", "revenue", "time", *beside.headings(), "target")
    aim = target(name, "60 s", fine.certified and fine.seconds <= 60)
    row(
        name,
        f"{fine.revenue:.6f}",
        shown(fine.seconds),
        *beside.trial_cells("fine_grades", {name: fine.seconds})[name],
        aim,
    )
