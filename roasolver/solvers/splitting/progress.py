"""When splitting gives up. It goes by steps and errors alone, so that one command always gives one answer."""

import bisect
import math

_PATIENCE = 12_500
"""The error must halve within this many steps. This and the two below are judgements from the benchmark's runs."""

_MIN_STEPS = 600
"""The first steps find the rows and the penalties, and say little about the rate."""

_FORECAST_MARGIN = 2
"""The error falls in fits and starts, so a forecast must be this far over the budget to be believed."""


class Progress:
    def __init__(self, target: float, budget: float) -> None:
        self._target, self._budget = target, budget
        self._steps, self._best_errors = [0], [math.inf]

    @property
    def steps(self) -> int:
        return self._steps[-1]

    def record(self, steps: int, error: float) -> None:
        self._steps.append(self.steps + steps)
        self._best_errors.append(min(self._best_errors[-1], error))

    def is_hopeless(self) -> bool:
        """Whether it has stalled or spent its budget, or would overspend at the rate of the later half of its steps."""
        steps, best = self.steps, self._best_errors[-1]
        has_stalled = steps > _PATIENCE and not best < self._best_error_at(steps - _PATIENCE) / 2
        if steps >= self._budget or has_stalled:
            return True
        if steps < _MIN_STEPS or best <= self._target or math.isinf(self._budget):
            return False
        rate = math.log(self._best_error_at(steps // 2) / best) / (steps / 2)
        return not rate * (_FORECAST_MARGIN * self._budget - steps) > math.log(best / self._target)

    def _best_error_at(self, steps: int) -> float:
        return self._best_errors[bisect.bisect_right(self._steps, steps) - 1]
