"""The loop over trials that every command shares. A failed trial is reported, and a stopped run keeps its results."""

import contextlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from roasolver.cli.console import Console, ReaderGoneError
from roasolver.errors import ClusterLostError, RoaSolverError

Result = TypeVar("Result")


class Job(ABC, Generic[Result]):
    """The trials of one input. A command says where their results come from, and what is done with them.

    Nothing is printed until `finish` or `salvage`, so jobs that are started ahead of their turn keep their order.
    """

    def __init__(self, name: str, trial_count: int, console: Console) -> None:
        self.name = name
        self.trial_count = trial_count
        self.console = console
        self._is_open = False
        self._is_closed = False

    def finish(self) -> None:
        """Wait for each trial, and deliver its result."""
        self._open_once()
        with self.console.progress(self.name, self.trial_count):
            for outcome in self._outcomes():
                self._receive(outcome)
                self.console.advance()
        self._close(was_stopped=False)
        self._is_closed = True

    def salvage(self) -> None:
        """Deliver and save the trials that had finished when the run was stopped."""
        if self._is_closed:
            return
        with contextlib.suppress(ReaderGoneError):
            for result in self._finished_early():
                self._open_once()
                self._receive(result)
            self._close(was_stopped=True)

    def _open(self) -> None:
        """Print what comes before the first result."""

    @abstractmethod
    def _outcomes(self) -> Iterable[Result | RoaSolverError]:
        """Each trial's result or error, in order."""

    def _finished_early(self) -> Iterable[Result]:
        """The results that workers have found, and that `_outcomes` has not yet reached."""
        return ()

    @abstractmethod
    def _deliver(self, result: Result) -> None:
        """Print, write or keep one trial's result. An error fails this trial alone."""

    def _close(self, was_stopped: bool) -> None:
        """Print and write what sums up the trials. If a signal interrupts this, it is called a second time."""

    def _open_once(self) -> None:
        if not self._is_open:
            self._is_open = True
            self._open()

    def _receive(self, outcome: Result | RoaSolverError) -> None:
        if isinstance(outcome, ClusterLostError):
            raise outcome
        if isinstance(outcome, RoaSolverError):
            self.console.error(outcome)
            return
        try:
            self._deliver(outcome)
        except RoaSolverError as error:
            self.console.error(error)


def run_jobs(jobs: Iterable[Job[Any]], ahead: int = 0) -> None:
    """Finish the jobs in order, and take up to `ahead` more from `jobs` meanwhile, so that workers have work."""
    started: deque[Job[Any]] = deque()

    def finish_first() -> None:
        started[0].finish()
        started.popleft()  # Only now, so that the job is salvaged if it is stopped.

    try:
        for job in jobs:
            started.append(job)
            if len(started) > ahead:
                finish_first()
        while started:
            finish_first()
    except ReaderGoneError:
        raise
    except BaseException:  # A library may turn a signal into any error.
        for job in started:
            job.salvage()
        raise
