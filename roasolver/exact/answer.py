"""An exact answer from start to end: read, reduce, solve, lift, check. FLINT is imported only here, when asked."""

import importlib
import math
import time
from collections.abc import Iterable

import numpy as np

from roasolver.errors import SolverError
from roasolver.exact.checker import RefutedError
from roasolver.exact.listed import Listed
from roasolver.exact.proof import Proof
from roasolver.problem.arguments import GRADES
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import Solution
from roasolver.solvers.base import HEARTBEAT_SECONDS, AttemptFailedError, Context, Listener


def check_exact(setting: Setting, trials: Iterable[Trial]) -> None:
    """Find out before the solving whether these trials can have exact answers."""
    _require_flint()
    Listed.of(setting, trials)


def solve_exactly(solution: Solution, time_limit: float | None = None, listener: Listener | None = None) -> Proof:
    """The optimum of a solution's trial. The solution only shows where to start, and need not be certified."""
    deadline = time.perf_counter() + (math.inf if time_limit is None else time_limit)
    _require_flint()
    from roasolver.exact import lift, market, solver

    setting, trial = solution.setting, solution.multiplicities
    context = Context(np.array(trial, dtype=np.float64), 0.0, deadline, listener, gap=solution.residuals.gap)
    heard = -math.inf

    def pause() -> None:
        nonlocal heard
        now = time.perf_counter()
        if now >= min(heard + HEARTBEAT_SECONDS, context.deadline):
            heard = now
            if context.out_of_time():
                raise SolverError("the time limit ran out")

    listed = Listed.of(setting, [trial])
    reduced = market.Market(listed, trial, setting.model == GRADES, pause)
    try:
        basis = solver.optimum(reduced, lift.rough_point(reduced, listed, solution), context, pause)
    except AttemptFailedError as error:
        raise SolverError(str(error)) from None
    document = lift.document(reduced, listed, solution, basis, pause)
    try:
        return Proof(document, pause)
    except (ValueError, RefutedError) as error:
        raise SolverError(f"the checker did not pass the proof: {error}") from None


def _require_flint() -> None:
    try:
        importlib.import_module("flint")
    except ModuleNotFoundError:
        raise SolverError('exact answers need python-flint: install the extra, as in pip install ".[exact]"') from None
    except Exception as error:
        raise SolverError(f"exact answers need python-flint, which cannot be imported: {error!r}") from None
