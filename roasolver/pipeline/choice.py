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
"""The solvers for large markets, which leave out the types that are too rare to matter."""

# These are fitted to the benchmark's `choice` and `survey` parts: see docs/performance.md.
_MANY_TYPES, _MANY_TYPES_FOR_A_SWEEP, _MANY_TYPES_FOR_ONE_BIDDER = 120, 300, 1_000  # HiGHS is quickest below these.
_HEAVY_TAIL = 40  # Splitting is often slow if the largest value is this many times the mean.
_MUCH_WORK = 5  # If the interior solver needs more work than this, splitting gets a short try even on a heavy tail.

# These are judgements.
_MAX_CPLEX_CALLS = 1_000  # CPLEX's budget of oracle calls, so that a stalled attempt ends.
_MIN_WORK = 1.5  # The smallest budget, so that a first try at a small trial is not cut short.
_MAX_SWEEP_TRIALS = 10  # HiGHS's budget grows with a sweep's trials only up to here, as later trials start warm.


class UnavailableError(Exception):
    """A solver's library cannot be imported."""


@dataclass(frozen=True)
class Attempt:
    solver: str
    budget: float = math.inf
    """The work that the attempt may do, in the solver's own unit."""


def plan(trimmed: Trimmed, bidders: Floats, solver: str, trials: int = 1) -> list[Attempt]:
    """List the attempts to make, in order, until one certifies.

    Only the interior solver's work can be predicted from sizes. A solver that may be faster goes first, with about
    that much work as its budget, so a wrong guess about doubles the time. It is tried again at the end with no budget.
    """
    if solver != AUTO:
        return [Attempt(solver)]
    market = trimmed.market
    attempts = []
    if max(model_size(trimmed.whole)) <= COMMUNITY_LIMIT and _has_cplex():
        attempts.append(Attempt("cplex", _MAX_CPLEX_CALLS))
    if market.items == 1:
        attempts.append(Attempt("myerson"))
    types = market.members.shape[1]
    budget = max(work.of_interior(market, bidders), _MIN_WORK)
    if types < (_MANY_TYPES if trials == 1 else _MANY_TYPES_FOR_A_SWEEP):
        attempts.append(Attempt("highs", work.for_highs(budget * min(trials, _MAX_SWEEP_TRIALS))))
    elif bidders.sum() == 1 and types < _MANY_TYPES_FOR_ONE_BIDDER:
        attempts.append(Attempt("highs", work.for_highs(budget / 2)))
    elif not _has_heavy_tail(market):
        attempts.append(Attempt("splitting", work.for_splitting(market, budget)))
    elif budget > _MUCH_WORK:
        attempts.append(Attempt("splitting", work.for_splitting(market, budget / 2)))
    fallbacks = ["interior", "highs", "splitting"] if types < _MANY_TYPES else ["interior", "splitting", "highs"]
    return attempts + [Attempt(name) for name in fallbacks]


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
