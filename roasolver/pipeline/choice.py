"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
from dataclasses import dataclass
from functools import cache

from roasolver.arrays import Floats
from roasolver.model.program import COMMUNITY_LIMIT, model_size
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
_MIN_HEAD_START, _HEAD_START_PER_VARIABLE = 1.5, 1e-3  # The interior solver seldom needs less work than this.
_HEAVY_TAIL = 40  # The interior solver may be the fastest if the largest value is this many times the mean.
_LIGHT_TAIL_FACTOR = 3  # Otherwise it hardly ever is, and splitting's head start is this many times as long.
_MAX_SWEEP_TRIALS = 10  # HiGHS's head start grows with a sweep's trials up to here, as its later trials start warm.


class UnavailableError(Exception):
    """A solver's library cannot be imported."""


@dataclass(frozen=True)
class Stage:
    """Solvers that take turns, once the first of them has done `head_start` units of work."""

    solvers: tuple[str, ...]
    head_start: float = 0.0
    is_first_try: bool = False


def plan(trimmed: Trimmed, bidders: Floats, solver: str, trials: int = 1) -> list[Stage]:
    """List the stages to go through, in order, until a solver certifies."""
    if solver != AUTO:
        return [Stage((solver,))]
    market = trimmed.market
    stages = []
    if max(model_size(trimmed.whole)) <= COMMUNITY_LIMIT and _has_cplex():
        stages.append(Stage(("cplex",), is_first_try=True))
    if market.items == 1:
        stages.append(Stage(("myerson",)))
    solvers: tuple[str, ...] = ("splitting", "interior")
    head_start = max(_HEAD_START_PER_VARIABLE * market.variables, _MIN_HEAD_START)
    types = market.members.shape[1]
    if types < (_MANY_TYPES if trials == 1 else _MANY_TYPES_FOR_A_SWEEP):
        solvers, head_start = ("highs", *solvers), head_start * min(trials, _MAX_SWEEP_TRIALS)
    elif bidders.sum() == 1 and types < _MANY_TYPES_FOR_ONE_BIDDER:
        solvers, head_start = ("highs", *solvers), head_start / 2
    elif _has_heavy_tail(market):
        head_start = _HEAD_START_PER_VARIABLE * market.variables / 2
    else:
        head_start *= _LIGHT_TAIL_FACTOR
    return [*stages, Stage(solvers, head_start, is_first_try=True), Stage(("highs",))]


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
