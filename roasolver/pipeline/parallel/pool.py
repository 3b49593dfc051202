"""The processes of --jobs.

The standard library's process pool fails all of its tasks when one worker dies. Here each worker is fed by a thread of
its own, so a death fails only the task that the worker had, and the thread starts a new worker for its next task.
"""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import TypeVar

Result = TypeVar("Result")

_PR_SET_PDEATHSIG = 1


class Pool(Executor):
    """A process pool that outlives a killed worker, and leaves Ctrl-C to this process."""

    def __init__(self, jobs: int) -> None:
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")  # The workers already share out the cores.
        self._threads = ThreadPoolExecutor(jobs)
        self._workers: dict[threading.Thread, tuple[BaseProcess, Connection]] = {}
        self._lock = threading.Lock()
        self._closed = False
        if os.name == "posix":
            # The tracker is a process that a hangup would kill. Starting it later would also unblock the signals.
            with _signals_held():
                resource_tracker.ensure_running()

    def submit(self, fn: Callable[..., Result], /, *args: object, **kwargs: object) -> "Future[Result]":
        with _signals_held():
            return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers and cancel all unfinished tasks, whatever the arguments say."""
        with self._lock:
            self._closed = True
            for process, _ in self._workers.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process, _ in self._workers.values():
            process.join()

    def _call(self, task: Callable[[], Result]) -> Result:
        process, connection = self._own_worker()
        try:
            connection.send(task)
            answer: Result | Exception = connection.recv()
        except Exception as error:  # The worker has died, or half a message is left in its pipe.
            process.kill()
            process.join()
            raise BrokenExecutor(f"the process ended with exit code {process.exitcode}: {error!r}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _own_worker(self) -> tuple[BaseProcess, Connection]:
        thread = threading.current_thread()
        with self._lock:
            if self._closed:
                raise CancelledError
            if thread not in self._workers or not self._workers[thread][0].is_alive():
                ours, theirs = multiprocessing.Pipe()
                # Forking is unsafe once the solvers' libraries have started threads.
                process = multiprocessing.get_context("spawn").Process(target=_serve, args=(theirs,))
                with theirs:
                    process.start()
                self._workers[thread] = process, ours
            return self._workers[thread]


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Block the termination signals. New threads and processes inherit that, so their start-up is not interrupted."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection) -> None:
    """The main function of a worker, which answers each task with its result or its error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if sys.platform == "linux":
        # The thread cannot run while a library holds the interpreter's lock, but the kernel can.
        with contextlib.suppress(OSError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    with contextlib.suppress(OSError):  # The parent has gone.
        while True:
            try:
                task = connection.recv()
                connection.send(task())
            except Exception as error:
                connection.send(error)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
