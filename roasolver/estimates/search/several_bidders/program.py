"""The linear program that suggests the flow for the ceiling and the menus for the floor. No bound relies on it.

Its columns are each class's supplies, one for each half of each variable's cell, and then each box's mean utility. Its
rows are the ceiling's constraints, with the allocation taken to be constant on each half. That keeps the error of the
second order in the cells' width.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.search.several_bidders.class_program import OTHER_EMPHASIS, ClassProgram
from roasolver.problem.market import Market
from roasolver.solvers.splitting.admm import Admm, Projection
from roasolver.solvers.splitting.graph import Sparsity
from roasolver.theory.projection import Projector

_SUPPLY_EMPHASIS = (1e-1, 1e2)
"""The range within which ADMM adapts the supplies' penalties."""


class BoxProgram:
    def __init__(self, classes: Sequence[Boxes], bidders: Floats, wins_one: bool = False) -> None:
        self.classes = classes
        self._bidders = bidders
        *first_supplies, supplies = np.cumsum([0] + [2 * len(boxes.box) for boxes in classes])
        *first_utilities, columns = supplies + np.cumsum([0] + [len(boxes) for boxes in classes])
        self._parts = [
            ClassProgram(*each, pieces=2) for each in zip(classes, first_supplies, first_utilities, strict=True)
        ]

        self._gains = np.empty(columns)
        weights = np.empty(columns)
        for part in self._parts:
            part.fill_columns(self._gains, weights)
        ranges = np.repeat([_SUPPLY_EMPHASIS, OTHER_EMPHASIS], [supplies, columns - supplies], axis=0)
        # The rows that allow each bidder one item come first, and are claims too, because their limit is not 0.
        limits = np.repeat(bidders, [len(boxes) * wins_one for boxes in classes])
        claims = np.append(np.arange(supplies), columns + np.arange(len(limits))) if wins_one else slice(supplies)
        # A path holds the supplies of two boxes, so the supplies form no small blocks.
        self._admm = Admm(self._gains, weights, ranges, claims, Sparsity(np.empty(0, np.int64)))
        if wins_one:
            for part, count in zip(self._parts, bidders.tolist(), strict=True):
                part.add_one_item_rows(self._admm, count)
        for part in self._parts:
            part.add_rows(self._admm)

        halves = _market_of_halves(classes)
        border = Projector(halves, bidders, factors=weights[:supplies] / halves.mass)
        self._projector: Projection = _WithLimits(border, supplies, limits) if wins_one else border

    def run_round(self, steps: int, clock: Clock) -> None:
        try:
            self._admm.run_round(self._projector, steps, clock)
        except RuntimeError as error:  # SuperLU found the system singular.
            raise ArithmeticError(str(error)) from error
        self._admm.adapt()

    def add_tempting_jumps(self, min_gain: float) -> float:
        """Neighbours' jumps miss some lies, above all across a gap. Return what all bidders gain by the new ones."""
        return sum(part.add_tempting_jumps(self._admm, min_gain) for part in self._parts)

    def value(self) -> float:
        """A good estimate of the optimal revenue, but no bound."""
        return float(self._gains @ self._admm.primal[: len(self._gains)])

    def supplies(self) -> list[Floats]:
        """Each class's (variables, 2) supplies."""
        return [self._admm.primal[part.supplies] for part in self._parts]

    def flows(self) -> list[BoxFlow]:
        return [part.flow(self._admm.dual) for part in self._parts]

    def entries(self) -> list[Floats]:
        """Each class's (boxes, items + 1) menu, with the prices last."""
        return [part.entries(self._admm.primal / count) for part, count in zip(self._parts, self._bidders, strict=True)]


@dataclass(frozen=True, eq=False)
class _WithLimits:
    """The projection of the supplies onto Border's constraints, and of the claims after them onto their limits."""

    border: Projector
    supplies: int
    limits: Floats

    def roughly(self, point: Floats, stiffness: Floats) -> Floats:
        return self._joined(self.border.roughly(point[: self.supplies], stiffness[: self.supplies]), point)

    def exactly(self, point: Floats, stiffness: Floats) -> Floats:
        return self._joined(self.border.exactly(point[: self.supplies], stiffness[: self.supplies]), point)

    def _joined(self, supplies: Floats, point: Floats) -> Floats:
        return np.append(supplies, np.minimum(point[self.supplies :], self.limits))


def _market_of_halves(classes: Sequence[Boxes]) -> Market:
    """For Border's constraints, each box is two types: one with its cells' lower halves, and one with the upper."""
    owner = np.repeat(np.arange(len(classes)), [2 * len(boxes) for boxes in classes])
    probabilities = np.concatenate([np.tile(boxes.probabilities / 2, 2) for boxes in classes])
    levels = np.vstack([np.tile(boxes.levels.astype(np.float64), (2, 1)) for boxes in classes])
    return Market(owner, probabilities, levels, classes[0].group)
