"""The public functions that solve and study a setting. Optional features are imported on first use."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from roasolver.clock import Clock
from roasolver.errors import InputError, RoaSolverError
from roasolver.estimates.result import ESTIMATE_SECONDS, ESTIMATE_TOLERANCE, Estimate, chosen_tolerance, details_of
from roasolver.formats.read.text import display_name, read_text
from roasolver.pipeline.choice import AUTO
from roasolver.pipeline.options import Options
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import FollowUp, Outcome, Sweep, followed_run, largest_trial, nothing_more, solve_trial
from roasolver.problem.setting import Bidders, Setting, Trial, chosen_trial
from roasolver.problem.solution import Solution
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from roasolver.analysis.comparisons import Comparison, GradeComparison
    from roasolver.exact.proof import Proof
    from roasolver.menus.listing import MenuEntry
    from roasolver.profiles.result import DsicRevenue
    from roasolver.selling.ex_post import ExPostRule


def solve(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    solver: str = AUTO,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    exact: bool = False,
) -> Solution:
    """Find the revenue-optimal auction of one trial.

    Parameters
    ----------
    setting : Setting
        The bidder classes and their types.
    bidders : int or sequence of int, optional
        The number of bidders in each class. It may be left out if the setting has only one trial.
    solver : {"auto", "cplex", "highs", "interior", "myerson", "splitting", "thesis"}
        The method. "auto" chooses by the size of the trial, and tries other methods if the first does not certify.
    tolerance : float
        The largest relative residual that a certified solution may have. It must lie between 0 and 1.
    time_limit : float, optional
        The seconds after which to stop and return the best auction found so far. By default there is no limit.
    exact : bool
        Whether to prove the optimum in rational arithmetic. The revenue, bound and arrays then hold Fractions.

    Returns
    -------
    Solution
        The auction and its certificate. A trial that cannot be certified is still returned, so check `certified`.

    Raises
    ------
    InputError
        If an argument is invalid, or the trial is over a size limit.
    SolverError
        If the solver is missing, refuses the trial or breaks down, or if `exact` is set and no proof is found.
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
    """Solve every trial of a setting. This is faster than a loop over `solve`, because the trials share a model.

    Parameters
    ----------
    setting : Setting
        The bidder classes, their types, and the numbers of bidders to try.
    solver : {"auto", "cplex", "highs", "interior", "myerson", "splitting", "thesis"}
        The method, as for `solve`.
    tolerance : float
        The largest relative residual that a certified solution may have. It must lie between 0 and 1.
    time_limit : float, optional
        The seconds allowed for each trial. By default there is no limit.
    executor : concurrent.futures.Executor, optional
        Solves batches of trials in parallel. A process pool needs the "spawn" context.
    exact : bool
        Whether to prove each optimum in rational arithmetic, as for `solve`.

    Returns
    -------
    iterator of Solution
        One solution per trial, in the order of ``setting.trials()``. Check `certified` on each.

    Raises
    ------
    InputError
        If an argument is invalid, or a trial is over a size limit.
    SolverError
        When the iterator reaches a trial that failed. The iterator can still go on to the next trial.
    """
    _check_setting(setting, "solve_all")
    options = Options(solver, tolerance, time_limit)
    follow_up = _proving(setting, largest_trial(setting)) if exact else nothing_more
    return map(_solution, Sweep(setting, options, follow_up, Workers.of(executor)))


def compare(
    solution: Solution | Estimate | Setting, bidders: Bidders | None = None, *, exact: bool = False
) -> "Comparison | GradeComparison":
    """Compute what simple auctions earn in a trial, their reserves, and the first-best welfare.

    Parameters
    ----------
    solution : Solution, Estimate or Setting
        The trial. For an estimate, the figures are those of the continuous distributions. A setting is not solved, and
        its types are not listed. If it is continuous, the figures are those of its grid.
    bidders : int or sequence of int, optional
        For a setting, the number of bidders in each class. It may be left out if the setting has only one trial.
    exact : bool
        Whether to return Fractions, computed from the setting's numbers as they were written.

    Returns
    -------
    Comparison or GradeComparison
        The figures: a `Comparison` for additive values, and a `GradeComparison` for the other models.

    Raises
    ------
    InputError
        If an argument is invalid, the trial is over a size limit, or an old pickle lacks what is needed.

    Warns
    -----
    InputWarning
        If a setting's bundle has so many different values that nearby ones were merged.
    """
    from roasolver.analysis import compared

    if isinstance(solution, Setting):
        trial = chosen_trial(solution, bidders)
        return compared.compare_exactly(solution, trial) if exact else compared.compare_setting(solution, trial)
    if not isinstance(solution, Estimate):
        _check_solution(solution, "compare")
    if bidders is not None:
        raise InputError("compare takes bidders only with a Setting, since a result is for one trial already")
    if isinstance(solution, Estimate):
        if exact:
            raise InputError("an estimate has no exact comparison: pass its setting, for that of the setting's grid")
        return details_of(solution).comparison
    if exact:
        return compared.compare_exactly(solution.setting, solution.multiplicities)
    return compared.compare_solution(solution)


def implement(solution: "Solution | DsicRevenue | Estimate") -> "ExPostRule":
    """Turn a result into an auction that can sell to actual bids.

    Parameters
    ----------
    solution : Solution, DsicRevenue or Estimate
        The result, of any model. An estimate gives the auction that earns its lower bound.

    Returns
    -------
    ExPostRule
        The auction. Its `sell` method holds sales, and needs no solver.

    Raises
    ------
    InputError
        If `solution` is of another type, oversells an item, or has no auction, like an estimate with no lower bound.
    SolverError
        If no lottery is found that reproduces the allocation.
    """
    from roasolver.profiles.result import DsicRevenue
    from roasolver.selling.of_results import rule_of

    if not isinstance(solution, DsicRevenue | Estimate):
        _check_solution(solution, "implement")
    return rule_of(solution)


def menu(solution: "Solution | Estimate | DsicRevenue") -> "list[MenuEntry]":
    """List an auction as a menu: the distinct allocations and prices that the types choose.

    Parameters
    ----------
    solution : Solution, Estimate or DsicRevenue
        The auction. An estimate gives the menus that earn its lower bound. A result of
        ``dsic(..., deterministic=True)`` for one buyer gives a price for each bundle on offer.

    Returns
    -------
    list of MenuEntry
        The entries class by class, with the likeliest first. A class with no bidders has none.

    Raises
    ------
    InputError
        If `solution` is of another type, or has no menu to list, like an estimate that sells many items separately.
    """
    from roasolver.menus.listing import entries_of
    from roasolver.menus.trial import lone_buyers_menu, menu_of
    from roasolver.profiles.result import DsicRevenue

    if isinstance(solution, DsicRevenue):
        return entries_of(lone_buyers_menu(solution))
    if isinstance(solution, Estimate):
        from roasolver.estimates.shown import estimate_menu

        return entries_of(estimate_menu(solution))
    _check_solution(solution, "menu")
    return entries_of(menu_of(solution))


def plot(
    solutions: Solution | Estimate | Iterable[Solution | Estimate],
    *,
    title: str | None = None,
    compare: bool = False,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw the auction of one trial, or the revenues of several trials against their numbers of bidders.

    Parameters
    ----------
    solutions : Solution, Estimate, or an iterable of them
        One solution is drawn as an auction. So is one estimate, if it is for one buyer or is certified for two items.
        Anything else is drawn as revenues, with one line per setting.
    title : str, optional
        Replaces the default title. An empty string leaves the title out. Text within ``$…$`` is mathematics.
    compare : bool
        Whether to add the simple auctions' revenues and the welfare: as curves, or as a note under one auction.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in, instead of a new figure. A picture of several panels takes their place.

    Returns
    -------
    matplotlib.figure.Figure
        The picture, or the figure of `ax`. A notebook shows it, and its `savefig` method saves it.

    Raises
    ------
    InputError
        If `solutions` is empty, holds something else, or is one estimate whose menu is too long to list.
    OutputError
        If matplotlib is missing or fails to start.
    """
    from roasolver.plots import choice as plotting
    from roasolver.plots.wishes import Wishes

    wishes = Wishes(title, title_has_math=True, axes=ax)
    return plotting.of_results(solutions, wishes, _compare if compare else None)


_compare = compare  # In `plot`, an argument hides that name.


def estimate(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    tolerance: float = ESTIMATE_TOLERANCE,
    time_limit: float | None = ESTIMATE_SECONDS,
    solver: str = AUTO,
    dsic: bool = False,
) -> Estimate:
    """Estimate the optimal revenue of one trial with continuous values, and the error of that estimate.

    Parameters
    ----------
    setting : Setting
        A setting with continuous distributions. Its own grid is ignored, because the estimate chooses its grids.
    bidders : int or sequence of int, optional
        The number of bidders in each class. It may be left out if the setting has only one trial.
    tolerance : float
        The error to aim for, relative to the estimate. It must lie between 0 and 1. With `dsic` the default is 1e-2.
    time_limit : float or None
        The seconds after which to stop and return the best estimate so far. None means no limit.
    solver : str
        The method for the grids, as for `solve`.
    dsic : bool
        Whether truth must be a dominant strategy, and never lose. Otherwise it must be best on average.

    Returns
    -------
    Estimate
        The revenue and its error. `certified` says whether the error is proved, and `converged` whether it is
        within the tolerance.

    Raises
    ------
    InputError
        If an argument is invalid, a tail is so heavy that revenue has no bound, or pickling lost the distributions.
        Also for several unit-demand bidders without `dsic`.
    SolverError
        If the solver is missing, refuses the grids or breaks down.
    """
    from roasolver.estimates.trial import estimate_trial

    _check_setting(setting, "estimate")
    trial = chosen_trial(setting, bidders)
    options = Options(solver, chosen_tolerance(tolerance, dsic), time_limit)
    return estimate_trial(setting, trial, options, Clock(time_limit), dsic)


def dsic(
    setting: Setting,
    bidders: Bidders | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    deterministic: bool = False,
) -> "DsicRevenue":
    """Find the optimal revenue of one trial under dominant-strategy incentives and ex-post participation.

    Parameters
    ----------
    setting : Setting
        The bidder classes and their types.
    bidders : int or sequence of int, optional
        The number of bidders in each class. It may be left out if the setting has only one trial.
    tolerance : float
        The largest relative error that a certified revenue may have. It must lie between 0 and 1.
    time_limit : float, optional
        The seconds allowed for this search and the Bayesian solve before it. By default there is no limit.
    deterministic : bool
        Whether to allow only auctions with no lottery. That takes branch and bound, so set a time limit.

    Returns
    -------
    DsicRevenue
        The revenue and its upper bound. A revenue that cannot be certified is still returned, so check `certified`.

    Raises
    ------
    InputError
        If an argument is invalid, or the trial has too many profiles of types.
    SolverError
        If a solver is missing or breaks down.
    """
    from roasolver.profiles.deterministic.search import deterministic_of
    from roasolver.profiles.deterministic.size import check_deterministic
    from roasolver.profiles.dominant import dsic_of
    from roasolver.profiles.size import check_profiles

    _check_setting(setting, "dsic")
    options, trial = Options(AUTO, tolerance, time_limit), chosen_trial(setting, bidders)
    if deterministic not in (True, False):
        raise InputError(f"deterministic must be True or False, not {deterministic!r}")
    check_size, find = (check_deterministic, deterministic_of) if deterministic else (check_profiles, dsic_of)
    check_size(setting, trial)
    clock = Clock(time_limit)
    found, _ = find(solve_trial(setting, options, trial, clock), tolerance, clock)
    return found


def read_solution(
    path: str | os.PathLike[str], *, tolerance: float = DEFAULT_TOLERANCE, time_limit: float | None = None
) -> Solution:
    """Load a full CSV as a solution, and check it as `roasolver verify` does.

    Parameters
    ----------
    path : str or path-like
        A full CSV, as `-ff` or `save` of any release writes it, or as the original program does.
    tolerance : float
        The largest relative residual that a certified solution may have. It must lie between 0 and 1.
    time_limit : float, optional
        The seconds allowed for solving the trial afresh, which gives the upper bound. By default there is no limit.

    Returns
    -------
    Solution
        The file's allocation and prices, and the revenue that they earn. Check `certified`. The bound, the flow, the
        virtual values and the figures of work are those of the fresh solution.

    Raises
    ------
    InputError
        If the file is unreadable, is no full CSV, or is over a size limit.
    SolverError
        If a solver is missing or breaks down.
    """
    from roasolver.formats.read.any_result import parse_auction
    from roasolver.selling.loaded import loaded_solution

    options = Options(AUTO, tolerance, time_limit)
    name = _file_name(path, "read_solution expects a file's name")
    saved = parse_auction(read_text(name), display_name(name))
    return loaded_solution(saved.setting, saved.revenue, saved.allocation, saved.prices, options)


def read_auction(path: str | os.PathLike[str]) -> "ExPostRule":
    """Load an auction that `save` wrote as JSON.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    ExPostRule
        The auction. For the same bids and seed, its `sell` gives what that of the saved auction gave.

    Raises
    ------
    InputError
        If the file is unreadable, is no saved auction, or holds one that cannot be run.
    """
    from roasolver.formats.read.auction_json import parse_rule

    name = _file_name(path, "read_auction expects a file's name")
    return parse_rule(read_text(name), display_name(name))


def save(
    saved: "Solution | Estimate | Iterable[Solution | Estimate] | Setting | ExPostRule", path: str | os.PathLike[str]
) -> None:
    """Write solutions, estimates, a setting or an auction to a file, in one of the command line's formats.

    Parameters
    ----------
    saved : Solution, Estimate, an iterable of either, Setting, or ExPostRule
        One solution is written as a full CSV, several as a brief CSV, and a setting in the thesis's input format.
        Estimates are written as a brief CSV. An `ExPostRule` is written as JSON, for `read_auction`.
    path : str or path-like
        The file, which is replaced if it exists, and is written whole or not at all. If its name ends in ``.json``
        or ``.jsonl``, results are written as JSON Lines, except that ``.json`` gets the auction of a single estimate.
        If it ends in ``.tex``, their brief table is written as LaTeX.

    Raises
    ------
    InputError
        If the format cannot hold `saved`, such as a setting with grades or costs, or the output is over a size limit.
    OutputError
        If the file cannot be written.
    """
    from roasolver.formats.write.any_output import formatted
    from roasolver.formats.write.atomic import check_writable, write_atomically
    from roasolver.selling.ex_post import ExPostRule

    name = _file_name(path, "save expects a file's name as its second argument")
    check_writable(name)  # Fail now, because an iterator may take hours to solve its trials.
    is_json = name.lower().endswith(".json")
    if isinstance(saved, Estimate) and is_json:
        saved = implement(saved)
    if not isinstance(saved, ExPostRule):
        write_atomically(name, formatted(saved, name))
        return
    if not is_json:
        raise InputError(f"cannot save an auction as {name}: end the name in .json")
    from roasolver.formats.write.auction_json import auction_text

    write_atomically(name, [auction_text(saved)])


def _file_name(path: object, expectation: str) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"{expectation}, not {type(path).__name__}")
    return os.fsdecode(path)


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


def _proving(setting: Setting, largest: Trial) -> "FollowUp[Proof | None]":
    from roasolver.exact.answer import check_exact
    from roasolver.exact.exact_solution import proved

    check_exact(setting, [largest])
    return proved


def _solution(outcome: "Outcome[Proof | None]") -> Solution:
    if isinstance(outcome, RoaSolverError):
        raise outcome
    solution, proof = outcome
    if proof is None:
        return solution
    from roasolver.exact.exact_solution import ExactSolution

    return ExactSolution.of(solution, proof)
