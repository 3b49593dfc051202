"""The processes of --jobs."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from roasolver.cli import signals

Result = TypeVar("Result")

_MOST_ON_WINDOWS = 61
_PR_SET_PDEATHSIG = 1


class Pool(Executor):
    """A process pool that outlives a killed worker, and leaves Ctrl-C to this process."""

    def __init__(self, jobs: int) -> None:
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")  # The workers already share out the cores.
        self.jobs = jobs
        try:
            self._pool = self._new_pool()
        except (ValueError, OverflowError):  # More workers than the system can wait on.
            self.jobs = min(jobs, _MOST_ON_WINDOWS)
            self._pool = self._new_pool()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> "Future[Result]":
        try:
            with signals.held():
                return _uncancellable(self._pool.submit(fn, *args, **kwargs))
        except BrokenExecutor:
            self._stop_feeding()
            self._pool = self._new_pool()
            with signals.held():
                return _uncancellable(self._pool.submit(fn, *args, **kwargs))

    def close(self) -> None:
        results = self._pool._result_queue  # type: ignore[attr-defined,unused-ignore]  # noqa: SLF001
        for worker in multiprocessing.active_children():
            worker.kill()
        # A worker killed while it sent a result would leave the pool's reader waiting for the rest.
        results._writer.close()  # type: ignore[attr-defined,unused-ignore]  # noqa: SLF001
        self._stop_feeding()
        self._pool.shutdown(cancel_futures=True)

    def _stop_feeding(self) -> None:
        """A pool whose workers are dead would wait for ever to send them a large task. Later Pythons see to that."""
        if sys.version_info < (3, 11, 5):
            self._pool._call_queue._reader.close()  # type: ignore[attr-defined,unused-ignore]  # noqa: SLF001

    def _new_pool(self) -> ProcessPoolExecutor:
        # Forking is unsafe once the solvers' libraries have started threads.
        context = multiprocessing.get_context("spawn")
        with signals.held():  # This starts Python's resource tracker, which a hangup would kill.
            return ProcessPoolExecutor(self.jobs, context, _start_worker)


def _uncancellable(future: "Future[Result]") -> "Future[Result]":
    """In Python 3.11, a pool that loses a worker while it holds a cancelled future crashes, and hangs at exit."""
    shown: Future[Result] = Future()
    shown.set_running_or_notify_cancel()

    def pass_on(_: object) -> None:
        if (error := CancelledError() if future.cancelled() else future.exception()) is not None:
            shown.set_exception(error)
        else:
            shown.set_result(future.result())

    future.add_done_callback(pass_on)
    return shown


def scratch_folder() -> contextlib.AbstractContextManager[str | None]:
    """None if there is nowhere to write, which is no reason not to solve."""
    try:
        return tempfile.TemporaryDirectory(prefix="roasolver-", ignore_cleanup_errors=True)
    except OSError:
        return contextlib.nullcontext()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])  # A broken pool ends its workers with it.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if sys.platform == "linux":
        # The thread cannot run while a library holds the interpreter's lock, but the kernel can.
        with contextlib.suppress(OSError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
