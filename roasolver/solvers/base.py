"""What every solver is given and gives back."""

import concurrent.futures.thread  # noqa: F401  docplex needs it, and it cannot be imported once the main script ends.
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from roasolver.clock import Clock
from roasolver.problem.arrays import Floats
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
    """The failed attempts so far."""
    budget: float = np.inf
    """The work that the present attempt may do, in its solver's own unit. Never seconds, which would not repeat."""

    @property
    def has_budget(self) -> bool:
        """If so, the attempt is a first try, and the solver spares its own retries."""
        return bool(self.budget < np.inf)


@dataclass(frozen=True, eq=False)
class Candidate:
    """An auction and a flow that a solver believes in, and the certificate is yet to."""

    auction: Auction
    flow: PairFlow


class Solver(Protocol):
    """A solver for one market. It may keep what it learns for the next trial."""

    def candidates(self, context: Context) -> Iterator[Candidate]:
        """Finitely many answers. Asking for the next means that the last did not certify.

        When the time is up, a solver yields the best that it has, if anything, and then raises `TimeLimitError`.
        """
