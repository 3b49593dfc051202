"""The public functions that solve and study a setting. What goes beyond the thesis is imported when it is called."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from roasolver.analysis.estimate.result import ESTIMATE_SECONDS, ESTIMATE_TOLERANCE, Estimate, details_of
from roasolver.clock import Clock
from roasolver.errors import InputError, RoaSolverError
from roasolver.pipeline.choice import AUTO
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import FollowUp, Outcome, Sweep, followed_run, largest_trial, nothing_more, solve_trial
from roasolver.pipeline.workers import Workers
from roasolver.problem.setting import Bidders, Setting, Trial, chosen_trial
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from roasolver.analysis.comparisons import Comparison, GradeComparison
    from roasolver.analysis.dsic.result import DsicRevenue
    from roasolver.analysis.ex_post import ExPostRule
    from roasolver.analysis.menu.listing import MenuEntry


def solve(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    solver: str = AUTO,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    exact: bool = False,
) -> Solution:
    """Solve one trial: the setting's only one, or the one with so many `bidders` in each class.

    A trial that cannot be certified is still returned, with `certified` false. With `exact`, the solution's numbers
    are proved Fractions, and a trial that cannot be proved raises.
    """
    _check_setting(setting, "solve")
    options, trial = Options(solver, tolerance, time_limit), chosen_trial(setting, bidders)
    follow_up = _proving(setting, trial) if exact else nothing_more
    return _solution(next(followed_run(setting, options, follow_up, [trial], None)))


def solve_all(
    setting: Setting,
    *,
    solver: str = AUTO,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    executor: Executor | None = None,
    exact: bool = False,
) -> Iterator[Solution]:
    """Solve the setting's trials in order, each from the model of the last, or in runs on an `executor`.

    A trial that fails raises in its turn, and the iterator can still go on to the next.
    """
    _check_setting(setting, "solve_all")
    options = Options(solver, tolerance, time_limit)
    follow_up = _proving(setting, largest_trial(setting)) if exact else nothing_more
    return map(_solution, Sweep(setting, options, follow_up, Workers.of(executor)))


def compare(solution: Solution | Estimate) -> "Comparison | GradeComparison":
    """The exact revenues of simple auctions in the solution's trial, and the first-best welfare."""
    from roasolver.analysis.comparisons import comparison_of

    if isinstance(solution, Estimate):
        return details_of(solution).comparison
    _check_solution(solution, "compare")
    reduced = lift_of(solution).reduced
    return comparison_of(reduced.market, reduced.bidders)


def implement(solution: Solution) -> "ExPostRule":
    """An auction that can be run, whose interim allocation is the solution's."""
    from roasolver.analysis.ex_post import ex_post_rule

    _check_solution(solution, "implement")
    allocation, prices = np.asarray(solution.allocation, dtype=float), np.asarray(solution.prices, dtype=float)
    return ex_post_rule(solution.setting, solution.multiplicities, allocation, prices, DEFAULT_TOLERANCE)


def menu(solution: Solution | Estimate) -> "list[MenuEntry]":
    """Each class's distinct menu entries, likeliest first."""
    from roasolver.analysis.menu.listing import entries_of
    from roasolver.analysis.menu.trial import menu_of

    if isinstance(solution, Estimate):
        from roasolver.analysis.estimate.shown_menu import estimate_menu

        return entries_of(estimate_menu(solution))
    _check_solution(solution, "menu")
    return entries_of(menu_of(solution))


def plot(solutions: Solution | Estimate | Iterable[Solution | Estimate], *, title: str | None = None) -> "Figure":
    """One trial's auction, or several trials' revenue against their bidders, as a matplotlib Figure."""
    from roasolver import plotting

    return plotting.of_results(solutions, title)


def estimate(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    tolerance: float = ESTIMATE_TOLERANCE,
    time_limit: float | None = ESTIMATE_SECONDS,
    solver: str = AUTO,
) -> Estimate:
    """One trial's optimal revenue with continuous values, and its error. `certified` says if that is proved."""
    from roasolver.analysis.estimate.trial import estimate_trial

    _check_setting(setting, "estimate")
    trial, options = chosen_trial(setting, bidders), Options(solver, tolerance, time_limit)
    return estimate_trial(setting, trial, options, Clock(time_limit))


def dsic(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
) -> "DsicRevenue":
    """One trial's optimal revenue under dominant-strategy incentives and ex-post participation.

    A revenue that cannot be certified is still returned, with `certified` false.
    """
    from roasolver.analysis.dsic.search import dsic_of
    from roasolver.analysis.dsic.size import check_profiles

    _check_setting(setting, "dsic")
    options, trial = Options(AUTO, tolerance, time_limit), chosen_trial(setting, bidders)
    check_profiles(setting, trial)
    clock = Clock(time_limit)
    return dsic_of(solve_trial(setting, options, trial, clock), tolerance, clock)[0]


def save(saved: Solution | Iterable[Solution] | Setting, path: str | os.PathLike[str]) -> None:
    """Write a solution as a full CSV, several as a brief CSV, or a setting in the thesis's format.

    Solutions go to JSON Lines if the name ends in `.json` or `.jsonl`. The file is written whole or not at all.
    """
    from roasolver.formats.write.any_output import formatted
    from roasolver.formats.write.atomic import check_writable, write_atomically

    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"save expects a file's name as its second argument, not {type(path).__name__}")
    name = os.fsdecode(path)
    check_writable(name)  # An iterator may have all its solving before it.
    write_atomically(name, formatted(saved, name))


def _repr_html_(shown: Setting | Solution) -> str:
    """Return the HTML tables that a notebook shows."""
    from roasolver.formats.write import notebook

    return notebook.setting_html(shown) if isinstance(shown, Setting) else notebook.solution_html(shown)


# The method is attached here because `problem` must not import the writers.
Setting._repr_html_ = Solution._repr_html_ = _repr_html_  # type: ignore[attr-defined]


def _check_setting(given: object, function: str) -> None:
    if isinstance(given, Setting):
        return
    if isinstance(given, Solution):
        remedy = "pass solution.setting, with solution.multiplicities as the bidders of its trial"
    else:
        remedy = "get one from read_setting(path), parse_setting(text) or Setting.from_arrays(...)"
    raise InputError(f"{function} expects a Setting, not {type(given).__name__}: {remedy}")


def _check_solution(given: object, function: str) -> None:
    if not isinstance(given, Solution):
        raise InputError(
            f"{function} expects a Solution, not {type(given).__name__}: "
            "get one from solve(setting), or pass those of solve_all(setting) one at a time"
        )


def _proving(setting: Setting, largest: Trial) -> FollowUp[Any]:
    from roasolver.exact.answer import check_exact
    from roasolver.exact.exact_solution import proved

    check_exact(setting, [largest])
    return proved


def _solution(outcome: Outcome[Any]) -> Solution:
    if isinstance(outcome, RoaSolverError):
        raise outcome
    solution, proof = outcome
    if proof is None:
        return solution
    from roasolver.exact.exact_solution import ExactSolution

    return ExactSolution.of(solution, proof)
