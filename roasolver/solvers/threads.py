"""Running a solver's linear algebra on one thread.

NumPy and SciPy each bring their own pool of BLAS threads. A solver calls both in quick turns, on small blocks, so one
pool's idle threads spin while the other's need the cores. On two cores that can double a solve's time.
"""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

Step = TypeVar("Step")


class _SharedLimit:
    """The limit holds for the whole process. So the first solve sets it, and the last puts back what was there."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0 and (pools := _pools()) is not None:
                self._restore.enter_context(pools.limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._restore.close()


_ONE_THREAD = _SharedLimit()


def on_one_thread(steps: Iterator[Step]) -> Iterator[Step]:
    """The limit is lifted between steps, so a solver that is dropped halfway leaves nothing behind."""
    while True:
        with _ONE_THREAD:
            step = next(steps, None)
        if step is None:
            return
        yield step


@cache
def _pools() -> Any:
    """The libraries that are loaded, which include SciPy's once a solver runs. None if they cannot be found."""
    try:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()
    except Exception:  # Only speed is at stake.
        return None
