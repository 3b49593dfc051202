"""The interface that every solver implements."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.problem.market import Auction, PairFlow

MAX_BYTES = 1_200 * 2**20
"""A solver gives up before it takes more memory than this, so that a trial stays under 2 GB."""


class AttemptFailedError(Exception):
    """An attempt that ended on a bad status. Another may still succeed."""


@dataclass
class Context:
    """What a solver is asked for in one trial, and what has been spent on it."""

    bidders: Floats
    tolerance: float
    clock: Clock = field(default_factory=Clock)
    oracle_calls: int = 0
    notes: list[str] = field(default_factory=list)
    """Messages about the attempts that have failed so far."""
    is_first_try: bool = False
    """Whether a simplex solver will be tried again if all others fail. If so, it skips its own retries."""


@dataclass(frozen=True)
class Report:
    """The end of a solver's turn."""

    work: float
    """The turn's work, counted from sizes and steps. One unit is about a second on the benchmark's machine."""
    error: float
    """About how far the solver's answer is from a certificate, on the scale of the tolerance."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """An auction and a flow from a solver, which the certificate has not checked yet."""

    auction: Auction
    flow: PairFlow


class Solver(Protocol):
    """A solver for one market. It may keep what it learns for the next trial."""

    def candidates(self, context: Context) -> Iterator[Candidate | Report]:
        """Yield finitely many answers. The caller asks for another only if the last one was not certified.

        Other solvers may run after each report, so a solver should then hold no factorisation.
        When the time is up, a solver yields the best that it has, if anything, and then raises `TimeLimitError`.
        """
