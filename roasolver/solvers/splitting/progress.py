"""When splitting gives up. It goes by steps and errors alone, so that one command always gives one answer."""

import bisect
import math

_PATIENCE = 12_500
"""The steps within which the error must halve."""

_FAIR_TRIAL = 600
"""The first steps find the rows and the penalties, and say little about the rate."""

_DOUBT = 2
"""The error falls in fits and starts, so a forecast must be this far over the budget to be believed."""


class Progress:
    def __init__(self, target: float, budget: float) -> None:
        self._target, self._budget = target, budget
        self._steps, self._least = [0], [math.inf]

    @property
    def steps(self) -> int:
        return self._steps[-1]

    def record(self, steps: int, error: float) -> None:
        self._steps.append(self.steps + steps)
        self._least.append(min(self._least[-1], error))

    def is_hopeless(self) -> bool:
        """Whether it has stalled or spent its budget, or would overspend at the rate of its later half."""
        steps, least = self.steps, self._least[-1]
        if steps >= self._budget or (steps > _PATIENCE and not least < self._least_after(steps - _PATIENCE) / 2):
            return True
        if steps < _FAIR_TRIAL or least <= self._target or math.isinf(self._budget):
            return False
        rate = math.log(self._least_after(steps // 2) / least) / (steps / 2)
        return not rate * (_DOUBT * self._budget - steps) > math.log(least / self._target)

    def _least_after(self, steps: int) -> float:
        return self._least[bisect.bisect_right(self._steps, steps) - 1]
