"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
from functools import cache

from roasolver.errors import SolverError
from roasolver.problem.market import Market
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

_MANY_TYPES = 200
"""From so many types a class, splitting beats cutting planes: see docs/performance.md."""


def plan(market: Market, solver: str) -> list[str]:
    """The solvers to try, in order, until one certifies."""
    if solver != AUTO:
        return [solver]
    names = ["cplex"] if max(model_size(market)) <= COMMUNITY_LIMIT and _has_cplex() else []
    if market.items == 1:
        names.append("myerson")
    return names + (["splitting", "highs"] if market.members.shape[1] >= _MANY_TYPES else ["highs", "splitting"])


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
