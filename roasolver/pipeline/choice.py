"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
import math
from dataclasses import dataclass
from functools import cache

from roasolver.model.program import COMMUNITY_LIMIT, model_size
from roasolver.pipeline import work
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.base import Solver

AUTO = "auto"
THESIS = "thesis"

_CLASSES = {
    "cplex": ("cplex.solver", "CplexSolver"),
    "highs": ("highs.solver", "HighsSolver"),
    "interior": ("interior.solver", "InteriorSolver"),
    "myerson": ("myerson", "MyersonSolver"),
    "splitting": ("splitting.solver", "SplittingSolver"),
    THESIS: ("cplex.solver", "ThesisSolver"),
}
SOLVERS = (AUTO, *_CLASSES)

WITHOUT_RARE_TYPES = ("highs", "interior", "splitting")
"""The solvers for large markets, which get them without their negligible types."""

# The benchmark's `choice` and `survey` parts measure these: see docs/performance.md.
_MANY_TYPES, _MANY_TYPES_FOR_A_SWEEP, _MANY_TYPES_FOR_ONE_BIDDER = 120, 300, 1_000
_HEAVY_TAIL = 40
"""The largest value over the mean one. Past this, splitting often converges slowly."""

_CPLEX_CALLS = 1_000
_LEAST_WORK = 1.5
_MUCH_WORK = 5
"""Past this, splitting is worth a short try even on a heavy tail."""
_SWEEP_TRIALS = 10
"""A sweep's budget for HiGHS grows with its trials up to this many, because all but the first start warm."""


class UnavailableError(Exception):
    """A solver's library cannot be imported."""


@dataclass(frozen=True)
class Attempt:
    solver: str
    budget: float = math.inf
    """In the solver's own unit of work."""


def plan(trimmed: Trimmed, bidders: Floats, solver: str, trials: int = 1) -> list[Attempt]:
    """What to try, in order, until something certifies.

    The interior solver's work is the only one that sizes predict. A solver that may well be faster gets about as much
    first, so that a wrong guess about doubles the time. Those that ran out come back last, with no budget.
    """
    if solver != AUTO:
        return [Attempt(solver)]
    market, attempts = trimmed.market, []
    if max(model_size(trimmed.whole)) <= COMMUNITY_LIMIT and _has_cplex():
        attempts.append(Attempt("cplex", _CPLEX_CALLS))
    if market.items == 1:
        attempts.append(Attempt("myerson"))
    types, budget = market.members.shape[1], max(work.of_interior(market, bidders), _LEAST_WORK)
    if types < (_MANY_TYPES if trials == 1 else _MANY_TYPES_FOR_A_SWEEP):
        attempts.append(Attempt("highs", work.for_highs(budget * min(trials, _SWEEP_TRIALS))))
    elif bidders.sum() == 1 and types < _MANY_TYPES_FOR_ONE_BIDDER:
        attempts.append(Attempt("highs", work.for_highs(budget / 2)))
    elif not _has_heavy_tail(market):
        attempts.append(Attempt("splitting", work.for_splitting(market, budget)))
    elif budget > _MUCH_WORK:
        attempts.append(Attempt("splitting", work.for_splitting(market, budget / 2)))
    last = ("highs", "splitting") if types < _MANY_TYPES else ("splitting", "highs")
    return [*attempts, *map(Attempt, ("interior", *last))]


def _has_heavy_tail(market: Market) -> bool:
    mean = market.probabilities @ abs(market.values).mean(axis=1) / market.classes
    return bool(market.scale >= _HEAVY_TAIL * mean)


def create(name: str, market: Market) -> Solver:
    module, solver_class = _CLASSES[name]
    try:
        loaded = importlib.import_module(f"roasolver.solvers.{module}")
    except Exception as error:  # A broken install can raise anything.
        raise UnavailableError(repr(error)) from None
    solver: Solver = getattr(loaded, solver_class)(market)
    return solver


@cache
def _has_cplex() -> bool:
    try:
        importlib.import_module("roasolver.solvers.cplex.model")
    except Exception:
        return False
    return True
