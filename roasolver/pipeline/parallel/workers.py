"""Where trials run: in this process, on a pool of processes, or on a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from dataclasses import dataclass
from typing import Any

from roasolver.clock import Listener
from roasolver.errors import SolverError

_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 2  # Judgements of how long a user will wait for a silent scheduler.


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    count: int = 0
    listener: Listener | None = None
    """Called regularly during each trial, on its worker."""
    journal_folder: str | None = None
    """Where the workers keep the finished trials of their unfinished runs, if they share a disk with this process."""

    @classmethod
    def of(cls, executor: Executor | None) -> "Workers":
        """The workers of an executor that the caller owns."""
        if executor is not None and type(executor).__module__ == "distributed.cfexecutor":
            from roasolver.pipeline.parallel.cluster import watched

            executor = watched(executor)
        return cls(executor)


@contextlib.contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    """The workers for --jobs or --scheduler. Work that is still running at the end of the block is stopped."""
    if scheduler is not None:
        from roasolver.pipeline.parallel.cluster import Cluster

        with _without_logs(), _connected(scheduler) as (client, threads), Cluster(client, pure=False) as cluster:
            yield Workers(cluster, max(threads, 1), _stop_if_cancelled)
    elif jobs > 1:
        from roasolver.pipeline.parallel.pool import Pool

        with _scratch_folder() as folder, Pool(jobs) as pool:
            yield Workers(pool, jobs, journal_folder=folder)
    else:
        yield Workers()


def _scratch_folder() -> contextlib.AbstractContextManager[str | None]:
    """A temporary folder for the journals, or None if none can be made. Solving works without them."""
    import tempfile

    try:
        return tempfile.TemporaryDirectory(prefix="roasolver-", ignore_cleanup_errors=True)
    except OSError:
        return contextlib.nullcontext()


@contextlib.contextmanager
def _connected(address: str) -> Iterator[tuple[Any, int]]:
    """A client, and the number of its cluster's threads."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError('--scheduler needs Dask: install the extra, as in pip install ".[dask]"') from None
    except Exception as error:
        raise SolverError(f"--scheduler needs Dask, which is installed but cannot be imported: {error!r}") from None
    with contextlib.ExitStack() as stack:
        try:
            client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call,unused-ignore]
            stack.callback(_close, client)
            threads = sum(client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
        except Exception as error:
            raise SolverError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        yield client, threads


def _close(client: Any) -> None:
    try:
        client.close(timeout=_CLOSE_SECONDS)
    except Exception:
        client.status = "closed"  # Otherwise its finaliser would wait for a silent scheduler again.


@contextlib.contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each call that a lost connection fails, and we say what happened in one line."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _stop_if_cancelled(_gap: float) -> None:
    """Dask cannot stop a running task, but it marks one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise CancelledError
