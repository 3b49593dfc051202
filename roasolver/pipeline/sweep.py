"""All of a setting's trials in order, here or on an executor, with each distinct trial solved once."""

import contextlib
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from dataclasses import replace
from typing import Generic, TypeVar

from roasolver.clock import HEARTBEAT_SECONDS, Clock, Listener
from roasolver.errors import ClusterLostError, InputError, RoaSolverError, SolverError
from roasolver.pipeline.journal import Journal
from roasolver.pipeline.options import Options
from roasolver.pipeline.runner import TrialRunner
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.problem.solution import Solution

Found = TypeVar("Found")

FollowUp = Callable[[Solution, Clock], tuple[Solution, Found]]
"""More work on a solved trial, with its worker and clock. It gives the solution or a better one, and what it found."""

Outcome = tuple[Solution, Found] | RoaSolverError
"""A failed trial is a value here, so that it does not cost the others."""

_RUNS, _LONGEST_RUN = 16, 25
"""A sweep is cut into about so many runs of at most so many trials, whatever the number of workers."""

_RUNS_AHEAD = 256
_RETRIES = 2


def solve_run(
    setting: Setting, options: Options, run: Iterable[Trial], listener: Listener | None
) -> Iterator[Solution | RoaSolverError]:
    """Consecutive trials on one model."""
    for outcome in followed_run(setting, options, nothing_more, run, listener):
        yield outcome if isinstance(outcome, RoaSolverError) else outcome[0]


def followed_run(
    setting: Setting, options: Options, follow_up: FollowUp[Found], run: Iterable[Trial], listener: Listener | None
) -> Iterator[Outcome[Found]]:
    """The same, each with its follow-up."""
    runner = TrialRunner(setting, options)
    for trial in run:
        clock = Clock(options.time_limit, listener)
        try:
            with _naming_failures(setting, trial):
                outcome: Outcome[Found] = follow_up(runner.solve(trial, clock), clock)
        except RoaSolverError as error:
            outcome = error
        yield outcome


def solve_trial(setting: Setting, options: Options, trial: Trial, clock: Clock) -> Solution:
    """One trial on the caller's clock. A failure is raised."""
    with _naming_failures(setting, trial):
        return TrialRunner(setting, options).solve(trial, clock)


@contextlib.contextmanager
def _naming_failures(setting: Setting, trial: Trial) -> Iterator[None]:
    """A library's error becomes ours here, where it still has its meaning."""
    try:
        yield
    except (CancelledError, InputError):
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, RoaSolverError) else f"the solver failed: {error!r}"
        raise SolverError(f"{trial_name(setting, trial)}: {cause}") from None


def nothing_more(solution: Solution, _clock: Clock) -> tuple[Solution, None]:
    return solution, None


def largest_trial(setting: Setting) -> Trial:
    """Each class at its largest, so a limit that this trial keeps holds for them all."""
    return tuple(map(max, setting.multiplicities))


def _solve_remotely(
    setting: Setting,
    options: Options,
    follow_up: FollowUp[Found],
    listener: Listener | None,
    run: list[Trial],
    journal: Journal[Outcome[Found]] | None,
) -> list[Outcome[Found]]:
    outcomes = followed_run(setting, options, follow_up, run, listener)
    return list(outcomes) if journal is None else journal.record(outcomes)


class Sweep(Generic[Found]):
    """Iterates over each trial's outcome. With an executor, the work starts at once.

    `listener` is called in this process. `remote_listener` is sent to the workers, to be called there.
    If the workers can write to a `journal_folder`, `finished_early` also has the trials of their unfinished runs.
    """

    def __init__(
        self,
        setting: Setting,
        options: Options,
        follow_up: FollowUp[Found],
        executor: Executor | None = None,
        listener: Listener | None = None,
        remote_listener: Listener | None = None,
        journal_folder: str | None = None,
    ) -> None:
        if executor is not None and type(executor).__module__ == "distributed.cfexecutor":
            from roasolver.pipeline.cluster import watched

            executor = watched(executor)
        self._setting, self._options, self._follow_up = setting, options, follow_up
        self._executor, self._listener, self._remote_listener = executor, listener, remote_listener
        self._repeats = [Counter(counts) for counts in setting.multiplicities]
        self._distinct: Iterator[Trial] = itertools.product(*self._repeats)
        self._run_length = min(math.ceil(math.prod(map(len, self._repeats)) / _RUNS), _LONGEST_RUN)
        self._pending: deque[tuple[list[Trial], Future[list[Outcome[Found]]]]] = deque()
        self._arrived: deque[Outcome[Found]] = deque()
        self._journal_folder = journal_folder
        self._journals: dict[Future[list[Outcome[Found]]], Journal[Outcome[Found]]] = {}
        self._submit_more()

    def __iter__(self) -> Iterator[Outcome[Found]]:
        if self._executor is None:
            fresh = followed_run(self._setting, self._options, self._follow_up, self._distinct, self._listener)
        else:
            fresh = self._collect()
        kept: dict[Trial, tuple[Outcome[Found], int]] = {}
        try:
            for trial in self._setting.trials():
                outcome, uses = kept.pop(trial) if trial in kept else (next(fresh), self._uses(trial))
                if uses > 1:
                    kept[trial] = outcome, uses - 1
                yield outcome
        finally:
            self.cancel()

    def cancel(self) -> None:
        for _, future in self._pending:
            future.cancel()

    def finished_early(self) -> Iterator[tuple[Solution, Found]]:
        """After an interruption: the solved trials that workers had finished ahead of their turn, each once."""
        outcomes = itertools.chain(self._arrived, *(self._so_far(future) for _, future in self._pending))
        solved = {each[0].multiplicities: each for each in outcomes if not isinstance(each, RoaSolverError)}
        return iter(solved.values())

    def _so_far(self, future: "Future[list[Outcome[Found]]]") -> Iterable[Outcome[Found]]:
        if future.done() and not future.cancelled() and future.exception() is None:
            return future.result()
        return self._journals[future].read() if future in self._journals else ()

    def _uses(self, trial: Trial) -> int:
        return math.prod(map(Counter.__getitem__, self._repeats, trial))

    def _collect(self) -> Iterator[Outcome[Found]]:
        while self._pending:
            run, future = self._pending[0]
            outcomes = self._wait(future)
            if isinstance(outcomes, BaseException):
                # A worker died, perhaps of another run. Alone, a trial takes no other with it.
                for trial in run:
                    self._arrived.append(self._retry(trial))
            else:
                self._arrived.extend(outcomes)
            self._pending.popleft()
            if journal := self._journals.pop(future, None):
                journal.discard()
            self._submit_more()
            while self._arrived:
                each = self._arrived.popleft()
                yield each if isinstance(each, RoaSolverError) else (replace(each[0], setting=self._setting), each[1])

    def _retry(self, trial: Trial) -> Outcome[Found]:
        for _ in range(_RETRIES):
            outcomes = self._wait(self._submit([trial]))
            if isinstance(outcomes, ClusterLostError):
                return outcomes
            if not isinstance(outcomes, BaseException):
                return outcomes[0]
        return SolverError(f"{trial_name(self._setting, trial)}: its worker failed: {outcomes!r}")

    def _submit_more(self) -> None:
        while self._executor is not None and len(self._pending) < _RUNS_AHEAD:
            if not (run := list(itertools.islice(self._distinct, self._run_length))):
                return
            self._pending.append((run, self._submit(run)))

    def _submit(self, run: list[Trial]) -> "Future[list[Outcome[Found]]]":
        assert self._executor is not None
        folder = self._journal_folder
        journal: Journal[Outcome[Found]] | None = Journal(folder) if folder and len(run) > 1 else None
        try:
            future = self._executor.submit(
                _solve_remotely, self._setting, self._options, self._follow_up, self._remote_listener, run, journal
            )
        except Exception as error:
            refused: Future[list[Outcome[Found]]] = Future()
            refused.set_exception(error)
            return refused
        if journal is not None:
            self._journals[future] = journal
        return future

    def _wait(self, future: "Future[list[Outcome[Found]]]") -> list[Outcome[Found]] | BaseException:
        while not future.done():
            wait([future], HEARTBEAT_SECONDS)
            if self._listener is not None:
                self._listener(math.inf)
        return CancelledError() if future.cancelled() else future.exception() or future.result()
