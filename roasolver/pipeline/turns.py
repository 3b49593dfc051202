"""Solvers take turns, because it cannot be predicted which of them will be fastest.

After the first solver's head start, the one that is on course to finish soonest gets most of the work. The others
still get a fixed share, so a wrong guess costs only a constant factor. No clock is read, so the turns are repeatable.
"""

import bisect
import math
from collections.abc import Iterator

from roasolver.solvers.base import Context, Report

_LEADER_SHARE = 4
"""The leader gets this many times the work of each other solver. More gains little, as the lead is often misleading."""


class _Turns:
    """One attempt's turns so far, with the lowest error that it had reached after each."""

    def __init__(self, reports: Iterator[Report]) -> None:
        self.reports = reports
        self.work = [0.0]
        self.errors = [math.inf]
        self.charged = 0.0
        """Its work since the head start, with a discount while it led. The next turn goes to the lowest."""

    @property
    def has_started(self) -> bool:
        return len(self.work) > 1

    def record(self, report: Report) -> None:
        self.work.append(self.work[-1] + report.work)
        self.errors.append(min(self.errors[-1], report.error))

    def work_left(self, tolerance: float) -> float:
        """The work to reach the tolerance, if the error goes on falling as in the later half of the work so far."""
        halfway = bisect.bisect_right(self.work, self.work[-1] / 2) - 1
        error = max(self.errors[-1], tolerance)
        earlier_error = self.errors[halfway]
        if not error < earlier_error < math.inf:
            return math.inf
        recent_work = self.work[-1] - self.work[halfway]
        recent_fall = math.log(earlier_error / error)
        fall_left = math.log(error / tolerance)
        return recent_work * fall_left / recent_fall


def take_turns(attempts: list[Iterator[Report]], head_start: float, context: Context) -> Iterator[None]:
    """Advance the attempts, one report at a time, and yield whenever one of them ends."""
    running = [_Turns(reports) for reports in attempts]
    first = running[0]
    while running:
        leader = min(running, key=lambda each: each.work_left(context.tolerance))
        least_charged = min(running, key=lambda each: each.charged)
        has_head_start = first in running and first.work[-1] < head_start
        turns = first if has_head_start else least_charged

        report = next(turns.reports, None)
        if report is None:
            running.remove(turns)
            if not context.clock.seconds_left():  # Only those that have started have something to hand in.
                running = [each for each in running if each.has_started]
            yield
            continue

        turns.record(report)
        if not has_head_start:
            share = _LEADER_SHARE if turns is leader else 1
            turns.charged += report.work / share
        context.clock.gap = min(each.errors[-1] for each in running)
