"""Where trials run: in this process, on a pool of processes, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from roasolver.errors import SolverError
from roasolver.solvers.base import Listener

Result = TypeVar("Result")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    count: int = 0
    listener: Listener | None = None
    """Runs beside each trial on its worker."""


@contextlib.contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    """On leaving, work that is still running is stopped."""
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield Workers(client.get_executor(pure=False), max(sum(client.nthreads().values()), 1), _stop_if_cancelled)
    elif jobs > 1:
        with contextlib.closing(_Pool(jobs)) as pool:
            yield Workers(pool, jobs)
    else:
        yield Workers()


class _Pool(Executor):
    """A process pool that outlives a killed worker, and leaves Ctrl-C to this process."""

    def __init__(self, jobs: int) -> None:
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")  # The workers already share out the cores.
        self._jobs = jobs
        self._pool = self._new_pool()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> "Future[Result]":
        try:
            with _interrupts_held():
                return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool = self._new_pool()
            with _interrupts_held():
                return self._pool.submit(fn, *args, **kwargs)

    def close(self) -> None:
        results = self._pool._result_queue  # type: ignore[attr-defined,unused-ignore]  # noqa: SLF001
        for worker in multiprocessing.active_children():
            worker.kill()
        # A worker killed while it sent a result would leave the pool's reader waiting for the rest.
        results._writer.close()  # type: ignore[attr-defined,unused-ignore]  # noqa: SLF001
        self._pool.shutdown(cancel_futures=True)

    def _new_pool(self) -> ProcessPoolExecutor:
        # Forking is unsafe once the solvers' libraries have started threads.
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so Ctrl-C cannot break into their start-up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SolverError('--scheduler needs Dask: install the extra, as in pip install ".[dask]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call,unused-ignore]
    except (OSError, ValueError) as error:
        raise SolverError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _stop_if_cancelled(_gap: float) -> None:
    """Dask cannot stop a running task, but it marks one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise CancelledError
