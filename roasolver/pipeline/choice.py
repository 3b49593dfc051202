"""Which solver gets a market. A solver's library is imported only here, and only once it is chosen."""

import importlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import importing
from roasolver.model.program import COMMUNITY_LIMIT, model_size
from roasolver.problem.market import Market
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.base import Solver
from roasolver.solvers.traits import TRAITS

AUTO = "auto"
SOLVERS = (AUTO, *TRAITS)

# These are fitted to the benchmark's `choice` and `survey` parts: see docs/performance.md.
_MANY_TYPES = 120
_MANY_TYPES_FOR_A_SWEEP = 300
_MANY_TYPES_FOR_ONE_BIDDER = 1_000
"""HiGHS is quickest with fewer types per class than these."""

_MIN_HEAD_START = 1.5
_HEAD_START_PER_VARIABLE = 1e-3
"""The interior solver seldom needs less work than these. The first solver usually finishes within its head start."""

_HEAVY_TAIL = 40
"""The interior solver may be the fastest if the largest value is this many times the mean."""

_LIGHT_TAIL_FACTOR = 3
"""Otherwise it hardly ever is, and splitting's head start is this many times as long."""

_FLAT_TAIL = 20
_HIGH_PRICE = 1 / 4
_FLAT_REVENUE = 0.9
"""A tail is flat, as with equal revenue, if the largest value is the first number times the mean, and a price over the
second share of it earns the third share of what the best posted price does. Splitting can take very long on one."""

_MAX_INTERIOR_ITEMS = 3
_MAX_INTERIOR_VARIABLES = 4_000
_INTERIOR_HEAD_START = 2.5
"""On a flat tail up to this size, the interior solver goes first, with this many times its least work."""

_MAX_SWEEP_TRIALS = 10
"""HiGHS's head start grows with a sweep's trials up to here, as its later trials start warm."""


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
    stages = []
    if max(model_size(trimmed.whole)) <= COMMUNITY_LIMIT and _has_cplex():
        stages.append(Stage(("cplex",), is_first_try=True))
    if trimmed.market.items == 1:
        stages.append(Stage(("myerson",)))
    stages.append(_race(trimmed.market, bidders, trials))
    stages.append(Stage(("highs",)))
    return stages


def _race(market: Market, bidders: Floats, trials: int) -> Stage:
    """The stage in which the solvers for large markets take turns."""
    types = market.members.shape[1]
    many_types = _MANY_TYPES if trials == 1 else _MANY_TYPES_FOR_A_SWEEP
    interior_work = _HEAD_START_PER_VARIABLE * market.variables
    head_start = max(interior_work, _MIN_HEAD_START)

    solvers: tuple[str, ...] = ("splitting", "interior")
    if types < many_types:
        solvers = ("highs", *solvers)
        head_start *= min(trials, _MAX_SWEEP_TRIALS)
    elif bidders.sum() == 1 and types < _MANY_TYPES_FOR_ONE_BIDDER:
        solvers = ("highs", *solvers)
        head_start /= 2
    elif _suits_interior(market):
        solvers = ("interior", "splitting")
        head_start = _INTERIOR_HEAD_START * interior_work
    elif _tail_length(market) >= _HEAVY_TAIL:
        head_start = interior_work / 2
    else:
        head_start *= _LIGHT_TAIL_FACTOR
    return Stage(solvers, head_start, is_first_try=True)


def _tail_length(market: Market) -> float:
    """The largest value over the mean."""
    sizes = abs(market.values).mean(axis=1)
    mean = market.probabilities @ sizes / market.classes
    return market.scale / float(mean) if mean else 1.0


def _suits_interior(market: Market) -> bool:
    is_small = market.items <= _MAX_INTERIOR_ITEMS and market.variables <= _MAX_INTERIOR_VARIABLES
    if not is_small or _tail_length(market) < _FLAT_TAIL:
        return False
    # The revenue of each price for a type's favourite item, with the classes pooled.
    favourites = market.values.max(axis=1)
    order = np.argsort(-favourites)
    prices = favourites[order]
    revenues = prices * np.cumsum(market.probabilities[order])
    is_high = prices >= _HIGH_PRICE * market.scale
    return bool(revenues[is_high].max(initial=0) > _FLAT_REVENUE * revenues.max(initial=0))


def create(name: str, market: Market) -> Solver:
    traits = TRAITS[name]
    try:
        with importing():
            module = importlib.import_module(f"roasolver.solvers.{traits.module}")
    except Exception as error:  # A broken install can raise anything.
        raise UnavailableError(repr(error)) from None
    solver_class = getattr(module, traits.class_name)
    solver: Solver = solver_class(market)
    return solver


@cache
def _has_cplex() -> bool:
    try:
        with importing():
            importlib.import_module("roasolver.solvers.cplex.model")
    except Exception:
        return False
    return True
