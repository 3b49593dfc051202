"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
from functools import cache

from roasolver.errors import SolverError
from roasolver.model.program import COMMUNITY_LIMIT, model_size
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

# The benchmark's `choice` part measures these: see docs/performance.md.
_MANY_TYPES, _VERY_MANY_TYPES = 120, 2_500
_HEAVY_TAIL = 40
"""The largest value over the mean one. Splitting converges slowly past this."""


def plan(trimmed: Trimmed, bidders: Floats, solver: str) -> list[str]:
    """The solvers to try, in order, until one certifies."""
    if solver != AUTO:
        return [solver]
    names = ["cplex"] if max(model_size(trimmed.whole)) <= COMMUNITY_LIMIT and _has_cplex() else []
    if trimmed.whole.items == 1:
        names.append("myerson")
    if trimmed.market.members.shape[1] < _MANY_TYPES:
        return [*names, "highs", "interior", *(() if trimmed.market.grades else ("splitting",))]
    if trimmed.market.grades:
        return [*names, "interior", "highs"]
    if _suits_splitting(trimmed.market, bidders):
        return [*names, "splitting", "interior", "highs"]
    return [*names, "interior", "splitting", "highs"]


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
    except Exception as error:  # A broken install can raise anything.
        raise SolverError(f"--solver {name} is not available here ({error!r}); use --solver auto") from None
    solver: Solver = getattr(loaded, solver_class)(market)
    return solver


@cache
def _has_cplex() -> bool:
    try:
        importlib.import_module("roasolver.solvers.cplex.model")
    except Exception:
        return False
    return True
