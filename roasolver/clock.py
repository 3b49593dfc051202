"""Time limits and cancellation. Long loops check a clock, which raises when the time is up or the work is cancelled."""

import contextlib
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator

Listener = Callable[[float], None]
"""A callback that receives the current relative gap. It may be called very often, and may raise to cancel the work."""

HEARTBEAT_SECONDS = 0.2
"""How often a waiting thread calls the listener: often enough that the progress bar and Ctrl-C feel immediate."""

cancellers: list[Callable[[], None]] = []
"""Every clock calls these at each check, and they may raise. This is how a signal reaches all work in the process."""


class TimeLimitError(Exception):
    """The time is up. Each stage of a trial catches this, and reports what it has found so far."""

    def __str__(self) -> str:
        return "the time limit ran out"


class Clock:
    """The time that a trial has left, and the listener that follows its progress. `seconds=None` is no limit."""

    def __init__(self, seconds: float | None = None, listener: Listener | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.perf_counter() + seconds
        self.listener = listener
        self.gap = math.inf
        """The current relative gap. The solver sets it, and `check` passes it to the listener."""

    def check(self) -> None:
        """Call the listener, and raise `TimeLimitError` if the time is up."""
        for cancel in cancellers:
            cancel()
        if self.listener is not None:
            self.listener(self.gap)
        if time.perf_counter() >= self._deadline:
            raise TimeLimitError

    def seconds_left(self) -> float:
        return max(self._deadline - time.perf_counter(), 0.0)

    def extended(self, seconds: float) -> "Clock":
        """Return a clock with the same listener and a deadline that is `seconds` later."""
        later = copy.copy(self)
        later._deadline += seconds  # noqa: SLF001
        return later

    def share(self, fraction: float) -> "Clock":
        """Return a clock with the same listener and this fraction of the time that is left."""
        seconds = self.seconds_left()
        return self.extended((fraction - 1) * seconds if math.isfinite(seconds) else 0)


NO_LIMIT = Clock()
"""The default for work that is not part of a trial."""


class _ImportTime(threading.local):
    seconds = 0.0


_import_time = _ImportTime()


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Wrap the import of a library on first use, so that `working_seconds` leaves it out."""
    start = time.perf_counter()
    try:
        yield
    finally:
        _import_time.seconds += time.perf_counter() - start


def working_seconds() -> float:
    """A timer for the times that are reported. It stands still while this thread is `importing`."""
    return time.perf_counter() - _import_time.seconds
