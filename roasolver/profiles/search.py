"""Solve a trial's program over profiles with one method after another, until the certificate accepts an answer."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from roasolver.clock import TimeLimitError
from roasolver.model.program import MAGNIFICATIONS
from roasolver.model.tolerances import CUT_SHARE
from roasolver.profiles.admm_program import typical_value
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.simplex import solve_by_simplex
from roasolver.profiles.splitting import solve_by_splitting
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import PivotLimitError

SIMPLEX = "highs"
SPLITTING = "splitting"

_FEW_TYPES = 30
"""With at most this many types in each class, the simplex method is the faster at any number of bidders."""

_MAX_AVERSION = 100
_MAX_TAIL = 1e6
"""It also goes first if a value is so many times a typical one, below zero or above, since splitting then stalls."""

_SIMPLEX_HEAD_START = 3e7
"""Otherwise it first gets this much work, about half a second, because it finishes small programs to the last digit."""

Attempt = Callable[[ProfileProgram, ProfileIncumbent], None]


def search(incumbent: ProfileIncumbent, *, dominant: bool, solver: str | None = None) -> None:
    """Improve the incumbent until it is certified or the time is up. What goes wrong is noted in its context."""
    context = incumbent.context
    incumbent.solver = solver or SIMPLEX
    if incumbent.gap <= CUT_SHARE * context.tolerance:
        return
    context.clock.gap = incumbent.gap
    try:
        profiles = Profiles.of(incumbent.market, context.bidders, context.clock, dominant=dominant)
        program = ProfileProgram(profiles)
        for name, attempt in _plan(profiles, solver):
            incumbent.solver = name
            _try(attempt, program, incumbent)
            if incumbent.certified:
                return
    except TimeLimitError as error:
        context.notes.append(str(error))


def _plan(profiles: Profiles, solver: str | None) -> Iterator[tuple[str, Attempt]]:
    """The attempts, in order. Unless a solver is named, each method takes over where the other fails."""
    suits_simplex = _suits_simplex(profiles)
    if solver is None and not suits_simplex:
        # Each seat takes a pivot or more, and has a row or more.
        if len(profiles.ex_post.weights) ** 2 < _SIMPLEX_HEAD_START:
            yield SIMPLEX, partial(solve_by_simplex, max_work=_SIMPLEX_HEAD_START)
        yield SPLITTING, solve_by_splitting
    if solver != SPLITTING:
        for magnification in MAGNIFICATIONS:
            yield SIMPLEX, partial(solve_by_simplex, magnification=magnification)
    if solver == SPLITTING or (solver is None and suits_simplex):
        yield SPLITTING, solve_by_splitting


def _suits_simplex(profiles: Profiles) -> bool:
    has_few_types = max(len(crowd.types) for crowd in profiles.crowds) <= _FEW_TYPES
    values = profiles.market.values
    typical = typical_value(profiles.offers)
    has_extremes = values.min() < -_MAX_AVERSION * typical or values.max() > _MAX_TAIL * typical
    return has_few_types or bool(has_extremes)


def _try(attempt: Attempt, program: ProfileProgram, incumbent: ProfileIncumbent) -> None:
    """Make an attempt, and note why it failed."""
    name = incumbent.solver
    notes = incumbent.context.notes
    try:
        attempt(program, incumbent)
    except PivotLimitError:
        return  # Its head start is over.
    except AttemptFailedError as error:
        notes.append(str(error))
    except MemoryError:
        notes.append(f"{name} ran out of memory")
    except (ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:  # An overflow, or a singular factor.
        notes.append(f"{name} broke down: {error}")
    if not incumbent.certified:
        notes.append(f"{name} did not reach the tolerance")
