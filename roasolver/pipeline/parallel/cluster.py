"""A Dask client as an executor whose futures always end.

Those of the client's own executor stay pending for ever if they were submitted while it tried in vain to reconnect,
if it is closed, if its scheduler falls silent, or if fetching their result fails.
"""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any, TypeVar

from roasolver.errors import ClusterLostError

Result = TypeVar("Result")

_SILENT_SECONDS = 15
"""A scheduler that says nothing for so long is given up. It leaves time to reconnect, and to end within 30 s."""


class Cluster(Executor):
    """Submits tasks to a Dask client, passing `options` to its `submit`. Dask's own classes are barely typed."""

    def __init__(self, client: Any, **options: object) -> None:
        self._client, self._options = client, options
        self._name = f"the Dask scheduler at {client.scheduler.address}" if client.scheduler else "the Dask scheduler"
        self._lock = threading.Lock()
        self._waiting: set[Future[Any]] = set()
        self._is_watched = False
        self._loss = ""

    def submit(self, fn: Callable[..., Result], /, *args: object, **kwargs: object) -> "Future[Result]":
        if loss := self._loss or self._closure():
            raise ClusterLostError(loss)
        fetching = self._on_loop(_fetch(self._client.submit(fn, *args, **kwargs, **self._options)))
        future: Future[Result] = Future()
        with self._lock:
            self._waiting.add(future)
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, daemon=True).start()
        future.add_done_callback(lambda _: self._forget(future, fetching))
        fetching.add_done_callback(lambda _: _pass_on(fetching, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Cancel all unfinished tasks, whatever the arguments say."""
        for future in self._unfinished():
            future.cancel()

    def _forget(self, future: "Future[Any]", fetching: "Future[Any]") -> None:
        with self._lock:
            self._waiting.discard(future)
        if not self._closure():  # A closed client's loop takes no more calls.
            fetching.cancel()

    def _unfinished(self) -> "list[Future[Any]]":
        with self._lock:
            return list(self._waiting)

    def _watch(self) -> None:
        """Ping the scheduler while tasks are unfinished, and fail them all if it is lost."""
        silent_seconds = 0  # Counted, not read from a clock, so that time spent suspended is not taken for silence.
        ping = None
        while True:
            time.sleep(1)
            with self._lock:
                if not self._waiting:
                    self._is_watched = False
                    return
            silent_seconds += 1
            if ping is None or ping.done():
                if ping is not None and not ping.cancelled() and ping.exception() is None:
                    silent_seconds = 0
                with contextlib.suppress(RuntimeError):  # The loop has just been closed.
                    ping = None if self._closure() else self._on_loop(_ping(self._client))
            self._loss = self._loss or self._closure()
            if not self._loss and silent_seconds >= _SILENT_SECONDS:
                self._loss = f"{self._name} has not answered for {silent_seconds} seconds"
            if self._loss:
                for future in self._unfinished():
                    with contextlib.suppress(InvalidStateError):
                        future.set_exception(ClusterLostError(self._loss))

    def _closure(self) -> str:
        """An error message if the client is closed, and otherwise ""."""
        return f"lost the connection to {self._name}" if self._client.status in ("closing", "closed") else ""

    def _on_loop(self, work: Coroutine[object, object, Result]) -> "Future[Result]":
        return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)


def watched(executor: Executor) -> Executor:
    """A `Cluster` in place of a Dask client's own executor, which has its client and options only as private fields."""
    return Cluster(vars(executor)["_client"], **vars(executor)["_kwargs"])


async def _fetch(task: Any) -> Any:
    try:
        return await task
    finally:
        task.release()  # If it is unfinished, its worker learns that nobody waits for it.


async def _ping(client: Any) -> None:
    """Fails unless the scheduler answers, and the stream on which it reports finished tasks is open."""
    await client.scheduler.echo(data="")
    if client.status != "running" or client.scheduler_comm.closed():
        raise ConnectionError


def _pass_on(fetching: "Future[Result]", future: "Future[Result]") -> None:
    with contextlib.suppress(InvalidStateError):  # It was cancelled or given up meanwhile.
        if fetching.cancelled():
            future.cancel()
        elif (error := fetching.exception()) is not None:
            future.set_exception(error)
        else:
            future.set_result(fetching.result())
