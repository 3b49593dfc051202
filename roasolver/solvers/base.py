"""What every solver is given and gives back."""

import concurrent.futures.thread  # noqa: F401  docplex needs it, and it cannot be imported once the main script ends.
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, PairFlow

Result = TypeVar("Result")

Listener = Callable[[float], None]
"""Hears the current relative gap, several times a second. It may raise, to stop the trial."""

HEARTBEAT_SECONDS = 0.2

MOST_BYTES = 1_200 * 2**20
"""A solver gives up before it takes more memory than this, so that a trial stays under 2 GB."""

_GRACE_SECONDS = 2.0
"""How long past the time limit the certificate may work on what a solver has left."""

_STOP_SECONDS = 1.0
"""How long a library that has been told to stop is waited for."""


class AttemptFailedError(Exception):
    """An attempt that ended on a bad status. Another may still succeed."""


@dataclass
class Context:
    """What a solver is asked for in one trial, and what has been spent on it."""

    bidders: Floats
    tolerance: float
    deadline: float = np.inf
    """On the clock of `time.perf_counter`."""
    listener: Listener | None = None
    oracle_calls: int = 0
    gap: float = np.inf
    notes: list[str] = field(default_factory=list)
    """The failed attempts so far."""
    budget: float = np.inf
    """The work that the present attempt may do, in its solver's own unit. Never seconds, which would not repeat."""

    @property
    def has_budget(self) -> bool:
        """If so, the attempt is a first try, and the solver spares its own retries."""
        return bool(self.budget < np.inf)

    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def out_of_time(self) -> bool:
        """Whether to stop. Solvers ask often, so it is also where the listener gets its turn."""
        if self.listener is not None:
            self.listener(self.gap)
        return self.seconds_left() == 0

    def overdue(self) -> bool:
        """Whether even the checking of an answer must stop."""
        return self.out_of_time() and time.perf_counter() > self.deadline + _GRACE_SECONDS

    def expire(self) -> None:
        """End the time now, because a library's own clock says so."""
        self.deadline = min(self.deadline, time.perf_counter())

    def run_native(self, work: Callable[[], Result], stop: Callable[[], None]) -> Result:
        """Run a call into a solver's library on a thread, leaving this one free to hear Ctrl-C.

        One pivot of a huge model can take minutes, with no look at the clock or at `stop`. Such a call is left behind
        to end by itself, and its model must not be used again.
        """
        future: Future[Result] = Future()

        def call() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        try:
            try:
                threading.Thread(target=call, daemon=True).start()
            except RuntimeError:  # Python may start no thread once the main script has ended.
                call()
            while not wait([future], HEARTBEAT_SECONDS).done:
                if self.overdue():
                    raise AttemptFailedError("a solver's library did not stop at the time limit")
        except BaseException:
            stop()
            wait([future], _STOP_SECONDS)
            raise
        return future.result()


@dataclass(frozen=True, eq=False)
class Candidate:
    """An auction and a flow that a solver believes in, and the certificate is yet to."""

    auction: Auction
    flow: PairFlow


class Solver(Protocol):
    """A solver for one market. It may keep what it learns for the next trial."""

    def candidates(self, context: Context) -> Iterator[Candidate]:
        """Finitely many answers. Asking for the next means that the last did not certify."""
