"""The steps of an exact answer: read, reduce, solve, lift and check. FLINT is imported only when one is needed."""

import importlib
from collections.abc import Iterable

from roasolver.clock import NO_LIMIT, Clock
from roasolver.errors import SolverError
from roasolver.exact.checker import RefutedError
from roasolver.exact.listed import ListedTypes
from roasolver.exact.proof import Proof
from roasolver.problem.arguments import GRADES
from roasolver.problem.setting import Setting, Trial, refuse_unit_demand, trial_model
from roasolver.problem.solution import Solution
from roasolver.solvers.base import AttemptFailedError


def check_exact(setting: Setting, trials: Iterable[Trial]) -> None:
    """Raise, before any solving starts, if these trials cannot have exact answers."""
    trials = list(trials)
    for trial in trials:
        refuse_unit_demand(setting, trial, "exact arithmetic")
    _require_flint()
    ListedTypes.of(setting, trials)


def solve_exactly(solution: Solution, clock: Clock = NO_LIMIT) -> Proof:
    """Prove the optimum of a solution's trial. The solution is only a starting point, and need not be certified."""
    clock.check()
    _require_flint()
    from roasolver.exact import lift, market, solver

    setting, trial = solution.setting, solution.multiplicities
    refuse_unit_demand(setting, trial, "exact arithmetic")
    listed = ListedTypes.of(setting, [trial])
    reduced = market.ExactMarket(listed, trial, trial_model(setting, trial) == GRADES, clock)
    try:
        basis = solver.optimum(reduced, lift.rough_point(reduced, listed, solution), clock)
    except AttemptFailedError as error:
        raise SolverError(str(error)) from None
    document = lift.document(reduced, listed, solution, basis, clock)
    try:
        return Proof(document, clock.check)
    except (ValueError, RefutedError) as error:
        raise SolverError(f"the checker did not pass the proof: {error}") from None


def _require_flint() -> None:
    try:
        importlib.import_module("flint")
    except ModuleNotFoundError:
        raise SolverError('exact answers need python-flint: install the extra, as in pip install ".[exact]"') from None
    except Exception as error:
        raise SolverError(f"exact answers need python-flint, which cannot be imported: {error!r}") from None
