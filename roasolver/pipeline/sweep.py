"""Solve all of a setting's trials in order, in this process or on an executor. A repeated trial is solved once.

A run is a batch of consecutive trials that one worker solves on one model.
"""

import contextlib
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from roasolver.clock import HEARTBEAT_SECONDS, Clock, Listener
from roasolver.errors import ClusterLostError, InputError, RoaSolverError, SolverError
from roasolver.pipeline.options import Options
from roasolver.pipeline.parallel.journal import Journal
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.runner import TrialRunner, check_solvable
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.problem.solution import Solution

Found = TypeVar("Found")

FollowUp = Callable[[Solution, Clock], tuple[Solution, Found]]
"""Extra work on a solved trial, such as an exact proof. It runs on the same worker and shares the time limit.

It returns the solution, or a better one, together with its own result.
"""

Outcome = tuple[Solution, Found] | RoaSolverError
"""A trial's error is returned instead of raised, so that the other trials go on."""

_RUNS = 16
_MAX_RUN_LENGTH = 25
"""A sweep is cut into about 16 runs of consecutive trials, whatever the number of workers.

Both numbers are judgements: longer runs reuse a model more often, and shorter ones spread over more workers.
"""

_RUNS_AHEAD = 256  # This bounds the results that wait in memory for their turn.
_MAX_ATTEMPTS = 3
"""A trial whose worker dies so many times is taken to be the cause, and fails."""


def followed_run(
    setting: Setting, options: Options, follow_up: FollowUp[Found], run: Iterable[Trial], listener: Listener | None
) -> Iterator[Outcome[Found]]:
    """Solve consecutive trials on one model, and apply the follow-up to each."""
    runner = TrialRunner(setting, options)
    for trial in run:
        clock = Clock(options.time_limit, listener)
        try:
            with _naming_failures(setting, trial):
                solution = runner.solve(trial, clock)
                outcome: Outcome[Found] = follow_up(solution, clock)
        except RoaSolverError as error:
            outcome = error
        yield outcome


def solve_trial(setting: Setting, options: Options, trial: Trial, clock: Clock) -> Solution:
    """Solve one trial on the caller's clock. A failure is raised."""
    with _naming_failures(setting, trial):
        return TrialRunner(setting, options).solve(trial, clock)


@contextlib.contextmanager
def _naming_failures(setting: Setting, trial: Trial) -> Iterator[None]:
    """Turn a failure, including a library's, into a `SolverError` that names the trial."""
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
    """The trial with the most bidders in every class. If it is within a size limit, all trials are."""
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


@dataclass(frozen=True)
class _SubmittedRun(Generic[Found]):
    """Trials that were submitted together."""

    trials: list[Trial]
    future: "Future[list[Outcome[Found]]]"
    journal: Journal[Outcome[Found]] | None
    attempt: int

    def error(self) -> BaseException | None:
        """Why the run failed, once it is done."""
        return CancelledError() if self.future.cancelled() else self.future.exception()

    def finished(self) -> list[Outcome[Found]]:
        """The outcomes so far, which are those of the first trials."""
        if self.future.done() and self.error() is None:
            return self.future.result()
        return [] if self.journal is None else list(self.journal.read())


class Sweep(Generic[Found]):
    """Iterates over each trial's outcome. With an executor, the work starts at once.

    `listener` is called in this process, and `workers.listener` on the workers.
    """

    def __init__(
        self,
        setting: Setting,
        options: Options,
        follow_up: FollowUp[Found],
        workers: Workers,
        listener: Listener | None = None,
    ) -> None:
        check_solvable(setting, largest_trial(setting), options)
        self._setting = setting
        self._options = options
        self._follow_up = follow_up
        self._workers = workers
        self._listener = listener
        self._repeats = [Counter(counts) for counts in setting.multiplicities]
        self._distinct: Iterator[Trial] = itertools.product(*self._repeats)
        distinct_count = math.prod(map(len, self._repeats))
        self._run_length = min(math.ceil(distinct_count / _RUNS), _MAX_RUN_LENGTH)
        self._pending: deque[_SubmittedRun[Found]] = deque()
        self._arrived: deque[Outcome[Found]] = deque()
        self._submit_more()

    def __iter__(self) -> Iterator[Outcome[Found]]:
        if self._workers.executor is None:
            fresh = followed_run(self._setting, self._options, self._follow_up, self._distinct, self._listener)
        else:
            fresh = self._collect()
        kept: dict[Trial, tuple[Outcome[Found], int]] = {}
        try:
            for trial in self._setting.trials():
                if trial in kept:
                    outcome, uses = kept.pop(trial)
                else:
                    outcome = next(fresh)
                    uses = self._uses(trial)
                if uses > 1:
                    kept[trial] = outcome, uses - 1
                yield outcome
        finally:
            for run in self._pending:
                run.future.cancel()

    def finished_early(self) -> Iterator[tuple[Solution, Found]]:
        """The trials that workers had solved ahead of their turn when the sweep was interrupted, each once."""
        outcomes = itertools.chain(self._arrived, *(run.finished() for run in self._pending))
        solved = {each[0].multiplicities: each for each in outcomes if not isinstance(each, RoaSolverError)}
        return iter(solved.values())

    def _uses(self, trial: Trial) -> int:
        """How often the setting lists this trial."""
        return math.prod(repeats[bidders] for repeats, bidders in zip(self._repeats, trial, strict=True))

    def _collect(self) -> Iterator[Outcome[Found]]:
        while self._pending:
            run = self._pending[0]
            while not run.future.done():
                wait([run.future], HEARTBEAT_SECONDS)
                if self._listener is not None:
                    self._listener(math.inf)
            finished = run.finished()
            self._arrived.extend(finished)
            self._pending.popleft()
            self._retry(run, run.trials[len(finished) :])
            if run.journal is not None:
                run.journal.discard()
            self._submit_more()
            while self._arrived:
                outcome = self._arrived.popleft()
                if not isinstance(outcome, RoaSolverError):
                    solution, found = outcome
                    outcome = replace(solution, setting=self._setting), found  # The worker sent back a copy.
                yield outcome

    def _retry(self, run: _SubmittedRun[Found], trials: list[Trial]) -> None:
        """Submit a failed run's other trials as runs of one, so that a trial that kills its worker fails alone."""
        error = run.error()
        if run.attempt < _MAX_ATTEMPTS:
            retries = [self._submit([trial], run.attempt + 1) for trial in trials]
            self._pending.extendleft(reversed(retries))
        elif isinstance(error, ClusterLostError):
            self._arrived.append(error)
        elif error is not None:
            name = trial_name(self._setting, trials[0])
            self._arrived.append(SolverError(f"{name}: its worker failed: {error!r}"))

    def _submit_more(self) -> None:
        while self._workers.executor is not None and len(self._pending) < _RUNS_AHEAD:
            trials = list(itertools.islice(self._distinct, self._run_length))
            if not trials:
                return
            self._pending.append(self._submit(trials, attempt=1))

    def _submit(self, trials: list[Trial], attempt: int) -> _SubmittedRun[Found]:
        workers = self._workers
        folder = workers.journal_folder
        assert workers.executor is not None
        journal: Journal[Outcome[Found]] | None = Journal(folder) if folder and len(trials) > 1 else None
        try:
            future = workers.executor.submit(
                _solve_remotely, self._setting, self._options, self._follow_up, workers.listener, trials, journal
            )
        except Exception as error:
            future = Future()
            future.set_exception(error)
        return _SubmittedRun(trials, future, journal, attempt)
