"""Solve a trial's program over profiles with one method after another, until the certificate accepts an answer."""

from roasolver.clock import TimeLimitError
from roasolver.model.program import MAGNIFICATIONS
from roasolver.model.tolerances import CUT_SHARE
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.simplex import solve_by_simplex
from roasolver.solvers.base import AttemptFailedError


def search(incumbent: ProfileIncumbent, *, dominant: bool, solver: str | None = None) -> None:
    """Improve the incumbent until it is certified or the time is up. What goes wrong is noted in its context."""
    context = incumbent.context
    incumbent.solver = solver or "highs"
    if incumbent.gap <= CUT_SHARE * context.tolerance:
        return
    context.clock.gap = incumbent.gap
    try:
        profiles = Profiles.of(incumbent.market, context.bidders, context.clock, dominant=dominant)
        program = ProfileProgram(profiles)
        for magnification in MAGNIFICATIONS:
            try:
                solve_by_simplex(program, incumbent, magnification)
            except AttemptFailedError as error:
                context.notes.append(str(error))
            except (ArithmeticError, RuntimeError) as error:  # An overflow, or a singular factor.
                context.notes.append(f"highs broke down: {error}")
            if incumbent.certified:
                return
        context.notes.append("highs did not reach the tolerance")
    except TimeLimitError as error:
        context.notes.append(str(error))
