"""What every solver is given and gives back."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from roasolver.problem.arrays import Floats
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.theory import border

Result = TypeVar("Result")

Listener = Callable[[float], None]
"""Hears the current relative gap, several times a second. It may raise, to stop the trial."""

HEARTBEAT_SECONDS = 0.2


class SetbackError(Exception):
    """An attempt that ended on a bad status. Another may still succeed."""


@dataclass
class Trial:
    """One trial in progress: what is asked, and what has been spent on it."""

    bidders: Floats
    tolerance: float
    deadline: float = np.inf
    """On the clock of `time.perf_counter`."""
    listener: Listener | None = None
    oracle_calls: int = 0
    gap: float = np.inf
    notes: list[str] = field(default_factory=list)
    """The setbacks so far."""

    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def out_of_time(self) -> bool:
        """Whether to stop. Solvers ask often, so it is also where the listener gets its turn."""
        if self.listener is not None:
            self.listener(self.gap)
        return self.seconds_left() == 0

    def run_native(self, work: Callable[[], Result], stop: Callable[[], None]) -> Result:
        """Run a call into a solver's library on a thread, leaving this one free to hear Ctrl-C."""
        with ThreadPoolExecutor(1) as thread:
            try:
                future = thread.submit(work)
                while not wait([future], HEARTBEAT_SECONDS).done:
                    self.out_of_time()
            except BaseException:
                stop()
                raise
            return future.result()


@dataclass(frozen=True, eq=False)
class Candidate:
    """An auction and a flow that a solver believes in, and the certificate is yet to."""

    auction: Auction
    flow: PairFlow


class Solver(Protocol):
    """A solver for one market. It may keep what it learns for the next trial."""

    def candidates(self, trial: Trial) -> Iterator[Candidate]:
        """Finitely many answers. Asking for the next means that the last did not certify."""


def feasible_auction(market: Market, bidders: Floats, supply: Floats, utilities: Floats) -> Auction:
    """The auction for `x = n π` and `u = n (v·π − q)`, scaled down to meet Border's constraints.

    Scaling allocation and prices alike keeps every incentive.
    """
    supply = np.maximum(supply, 0)
    ratio = max(border.largest_ratio(market, bidders, supply), 1.0)
    allocation = np.minimum(supply / (ratio * bidders[market.variable_class]), 1)
    prices = market.worth(allocation) - np.maximum(utilities, 0) / (ratio * bidders[market.owner])
    return Auction(allocation + 0.0, prices + 0.0)
