"""The public functions that solve and study a setting."""

from collections.abc import Iterator
from concurrent.futures import Executor

from roasolver.analysis.comparisons import Comparison, GradeComparison, comparison_of
from roasolver.analysis.ex_post import ExPostRule, ex_post_rule
from roasolver.errors import RoaSolverError
from roasolver.pipeline.choice import AUTO
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import Outcome, Sweep, followed_run, nothing_more
from roasolver.problem.setting import Bidders, Setting, chosen_trial
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


def solve(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    solver: str = AUTO,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
) -> Solution:
    """Solve one trial: the setting's only one, or the one with so many `bidders` in each class.

    A trial that cannot be certified is still returned, with `certified` false.
    """
    options = Options(solver, tolerance, time_limit)
    return _solution(next(followed_run(setting, options, nothing_more, [chosen_trial(setting, bidders)], None)))


def solve_all(
    setting: Setting,
    *,
    solver: str = AUTO,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    executor: Executor | None = None,
) -> Iterator[Solution]:
    """Solve the setting's trials in order, each from the model of the last, or in runs on an `executor`.

    A trial that fails raises in its turn, and the iterator can still go on to the next.
    """
    return map(_solution, Sweep(setting, Options(solver, tolerance, time_limit), nothing_more, executor))


def compare(solution: Solution) -> Comparison | GradeComparison:
    """The exact revenues of simple auctions in the solution's trial, and the first-best welfare."""
    reduced = lift_of(solution).reduced
    return comparison_of(reduced.market, reduced.bidders)


def implement(solution: Solution) -> ExPostRule:
    """An auction that can be run, whose interim allocation is the solution's."""
    setting, trial = solution.setting, solution.multiplicities
    return ex_post_rule(setting, trial, solution.allocation, solution.prices, DEFAULT_TOLERANCE)


def _solution(outcome: Outcome[None]) -> Solution:
    if isinstance(outcome, RoaSolverError):
        raise outcome
    return outcome[0]
