"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
from functools import cache

from roasolver.errors import SolverError
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.reductions.rare import Core
from roasolver.solvers.base import Solver
from roasolver.solvers.program import COMMUNITY_LIMIT, model_size

AUTO = "auto"
THESIS = "thesis"

_CLASSES = {
    "cplex": ("cplex_callback", "CplexSolver"),
    "highs": ("highs", "HighsSolver"),
    "myerson": ("myerson", "MyersonSolver"),
    "splitting": ("splitting", "SplittingSolver"),
    THESIS: ("cplex_callback", "ThesisSolver"),
}
SOLVERS = (AUTO, *_CLASSES)

ON_THE_CORE = ("highs", "splitting")
"""The solvers for large markets, which get them without their negligible types."""

# The benchmark's `choice` part measures these: see docs/performance.md.
_MANY_TYPES, _VERY_MANY_TYPES = 120, 1_000
_HEAVY_TAIL = 40
"""The largest value over the mean one. Splitting converges slowly past this."""


def plan(core: Core, bidders: Floats, solver: str) -> list[str]:
    """The solvers to try, in order, until one certifies."""
    if solver != AUTO:
        return [solver]
    names = ["cplex"] if max(model_size(core.whole)) <= COMMUNITY_LIMIT and _has_cplex() else []
    if core.whole.items == 1:
        names.append("myerson")
    return names + (["splitting", "highs"] if _suits_splitting(core.market, bidders) else ["highs", "splitting"])


def _suits_splitting(market: Market, bidders: Floats) -> bool:
    """Cutting planes stall on many types, but later for a lone bidder, who needs no Border rows."""
    types: int = market.members.shape[1]
    if not _MANY_TYPES <= types < _VERY_MANY_TYPES:
        return types >= _VERY_MANY_TYPES
    mean = market.probabilities @ abs(market.values).mean(axis=1) / market.classes
    return bool(bidders.sum() > 1 and market.scale < _HEAVY_TAIL * mean)


def create(name: str, market: Market) -> Solver:
    module, solver_class = _CLASSES[name]
    try:
        loaded = importlib.import_module(f"roasolver.solvers.{module}")
    except ImportError as error:
        raise SolverError(f"--solver {name} is not available here ({error}); use --solver auto") from None
    solver: Solver = getattr(loaded, solver_class)(market)
    return solver


@cache
def _has_cplex() -> bool:
    try:
        importlib.import_module("roasolver.solvers.cplex_model")
    except (ImportError, OSError):
        return False
    return True
