"""The extras: columns, JSON keys and text that flags add to a solved trial. They run on the trial's own worker.

Each extra imports its modules only when it is used, to keep start-up fast. It first sets its columns to None, so that
they are still present if it fails.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING

from roasolver import RoaSolverError, Setting, Solution
from roasolver.cli.console import Exit
from roasolver.cli.request import Request
from roasolver.clock import Clock, TimeLimitError
from roasolver.formats.write.tables import Bracket, Cell
from roasolver.pipeline.sweep import largest_trial
from roasolver.problem.arguments import ADDITIVE
from roasolver.problem.setting import trial_name

if TYPE_CHECKING:
    from roasolver.exact.proof import Proof
    from roasolver.profiles.result import DsicRevenue

_EXTRAS_OVERTIME_SECONDS = 3.0
"""How long past the time limit --compare and --menu may work, so that a trial that used it all up still gets them."""


@dataclass
class Findings:
    """What the extras found for one trial."""

    columns: dict[str, Cell] = field(default_factory=dict)
    """For the brief table and for JSON."""
    fractions: dict[str, str] = field(default_factory=dict)
    """What the printed table shows in place of some columns. Files keep the decimals, which scripts expect."""
    brackets: dict[str, Bracket] = field(default_factory=dict)
    """The bounds on each column that holds an optimum. The LaTeX table shows them if they are far apart."""
    records: dict[str, object] = field(default_factory=dict)
    """For JSON only."""
    text: list[str] = field(default_factory=list)
    """Printed instead of the records when the output is not JSON."""
    reserves: list[str] = field(default_factory=list)
    """Like `text`, but a line for each class. It is the same in every trial, so it is printed once."""
    warnings: list[tuple[str, Exit]] = field(default_factory=list)
    proof: "Proof | None" = None
    auctions: "dict[str, DsicRevenue]" = field(default_factory=dict)
    """By column, the results that later extras build on. They are not sent back from the worker."""

    def fail(self, solution: Solution, message: str) -> None:
        name = trial_name(solution.setting, solution.multiplicities)
        self.warnings.append((f"{name}: {message}", Exit.UNCERTIFIED))


@dataclass(frozen=True)
class Extra:
    explanation: str
    add: Callable[[Solution, Findings, Request, Clock], Solution]
    """Adds to the findings, and returns the same solution or a better one."""
    check: Callable[[Setting], None] = lambda _: None
    """Refuses, before the solving, a setting that `add` could not take."""


def find(request: Request, solution: Solution, clock: Clock) -> tuple[Solution, Findings]:
    """Run the requested extras. One that fails gives a warning, and the trial is kept."""
    findings = Findings()
    for name in request.extras:
        try:
            solution = EXTRAS[name].add(solution, findings, request, clock)
        except RoaSolverError as error:
            findings.fail(solution, str(error))
        except TimeLimitError:
            findings.fail(solution, f"--{name} ran out of time")
        except MemoryError:
            findings.fail(solution, f"--{name} ran out of memory")
    findings.auctions.clear()
    return solution, findings


def _check_exact(setting: Setting) -> None:
    from roasolver.exact.answer import check_exact

    check_exact(setting, [largest_trial(setting)])


def _exact(solution: Solution, findings: Findings, _request: Request, clock: Clock) -> Solution:
    from roasolver.exact.exact_solution import proved

    findings.columns["exact"] = None
    solution, findings.proof = proved(solution, clock)
    findings.columns["exact"] = findings.proof.document["revenue"]
    return solution


def _compare(solution: Solution, findings: Findings, request: Request, clock: Clock) -> Solution:
    from roasolver.analysis.compared import compare_exactly, compare_solution
    from roasolver.analysis.comparisons import Comparison, GradeComparison
    from roasolver.formats.write import reserves

    setting, trial = solution.setting, solution.multiplicities
    for column in fields(Comparison if solution.setting.model == ADDITIVE else GradeComparison):
        findings.columns[column.name] = None
    clock = clock.extended(_EXTRAS_OVERTIME_SECONDS)
    comparison = compare_solution(solution, clock)
    findings.columns.update(asdict(comparison))
    if request.json:
        findings.records.update(reserves.records(comparison))
    if "exact" in request.extras:
        from roasolver.exact.proof import text

        findings.records["exact_comparison"] = None
        comparison = compare_exactly(setting, trial, clock)
        findings.fractions = {name: text(figure) for name, figure in asdict(comparison).items()}
        findings.records["exact_comparison"] = findings.fractions | reserves.records(comparison)
    if not request.json:
        findings.reserves += reserves.text(setting, trial, comparison)
    return solution


def _check_dsic(setting: Setting) -> None:
    from roasolver.profiles.size import check_profiles

    check_profiles(setting)


def _dsic(solution: Solution, findings: Findings, request: Request, clock: Clock) -> Solution:
    from roasolver.profiles.dominant import dsic_of

    findings.columns["dsic"] = None
    found, notes = dsic_of(solution, request.options.tolerance, clock)
    _add_revenue(solution, findings, request, "dsic", found, notes)
    return solution


def _check_deterministic(setting: Setting) -> None:
    from roasolver.profiles.deterministic.size import check_deterministic

    check_deterministic(setting)


def _deterministic(solution: Solution, findings: Findings, request: Request, clock: Clock) -> Solution:
    from roasolver.profiles.deterministic.search import deterministic_of

    findings.columns["deterministic"] = None
    found, notes = deterministic_of(solution, request.options.tolerance, clock, findings.auctions.get("dsic"))
    _add_revenue(solution, findings, request, "deterministic", found, notes)
    return solution


def _add_revenue(
    solution: Solution, findings: Findings, request: Request, column: str, found: "DsicRevenue", notes: tuple[str, ...]
) -> None:
    findings.auctions[column] = found
    findings.columns[column] = found.revenue
    findings.brackets[column] = Bracket(found.revenue, found.upper_bound)
    if not found.certified:
        kind = "under dominant strategies" if column == "dsic" else "without lotteries"
        message = (
            f"the revenue {kind} is not certified at tolerance {request.options.tolerance:g}: "
            f"it lies between {found.revenue:.10g} and {found.upper_bound:.10g}"
        )
        findings.fail(solution, f"{message} ({'; '.join(notes)})" if notes else message)


def _menu(solution: Solution, findings: Findings, request: Request, clock: Clock) -> Solution:
    from roasolver.formats.write import menus
    from roasolver.menus.trial import lone_buyers_menu, menu_of

    findings.records["menu"] = None
    clock = clock.extended(_EXTRAS_OVERTIME_SECONDS)
    if "deterministic" not in request.extras or sum(solution.multiplicities) > 1:
        menu = menu_of(solution, clock)
    elif "deterministic" in findings.auctions:
        menu = lone_buyers_menu(findings.auctions["deterministic"], clock)
    else:  # It failed, and has said why.
        return solution
    if request.json:
        findings.records["menu"] = menus.records(menu)
    else:
        findings.text += menus.text(menu)
    if warning := menus.shortfall(menu):
        findings.warnings.append((warning, Exit.OK))
    return solution


EXTRAS = {
    # First, so that the others study the exact auction.
    "exact": Extra("add the revenue as a fraction; -ft prints fractions, and -ff writes a proof", _exact, _check_exact),
    "compare": Extra("add the simple auctions' revenues and reserves, and the first-best welfare", _compare),
    "dsic": Extra("add the optimal revenue under dominant strategies", _dsic, _check_dsic),
    "deterministic": Extra("add the optimal revenue without lotteries", _deterministic, _check_deterministic),
    "menu": Extra("print each class's distinct menu entries, likeliest first", _menu),
}
