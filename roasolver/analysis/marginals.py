"""The distribution of a bidder's value for each item and for all together, with no list of the types.

The numbers are floats, or Fractions in arrays of objects. All values are net of the seller's costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roasolver.arrays import Flags, Floats, Ints, run_starts, sums_after, sums_before
from roasolver.clock import Clock
from roasolver.limits import Limit
from roasolver.problem.setting import Setting, class_weights, item_costs, type_classes_of
from roasolver.problem.type_table import CONSTANT

Numbers = NDArray[Any]

EXACT_SUMS = Limit(100_000, "different values for the bundle, too many for an exact comparison")

_MAX_SUMS = 2**18
"""A bundle with more different values than this has nearby ones merged. It keeps each item's step near 0.1 s."""

_SAME_SUM = 1e-13
"""Sums this close, relatively, differ only by the order in which their terms were added."""

_RAREST_EXPONENT = 100
"""Merging keeps the shape of the upper tail down to a probability of e to minus this, which no crowd reaches."""


class Marginal(NamedTuple):
    values: Numbers
    """(values,), rising."""
    probabilities: Numbers
    """(classes, values), or (values,) within one type class."""


@dataclass(frozen=True, eq=False)
class ValueTables:
    """A setting's tables, as `TypeClasses` has them."""

    name: str
    weights: Numbers
    """(classes, type classes)"""
    constants: Numbers
    """(items, type classes)"""
    draws: Ints
    """(items, type classes)"""
    laws: dict[int, Marginal]
    """The distributions that `draws` names, before costs."""
    costs: Numbers
    """(items,)"""

    @classmethod
    def of(cls, setting: Setting) -> "ValueTables":
        table = type_classes_of(setting)
        laws = {row: Marginal(table.support[law > 0], law[law > 0]) for row, law in enumerate(table.distributions)}
        costs = np.array(item_costs(setting))
        return cls(setting.name, class_weights(setting), table.constants, table.draws, laws, costs)

    def like_items(self) -> Iterator[list[int]]:
        """The items, in groups whose rows and costs are the same."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        for item, (constants, draws) in enumerate(zip(self.constants, self.draws, strict=True)):
            key = (self.costs[item], *constants[draws == CONSTANT].tolist(), *draws.tolist())
            groups.setdefault(key, []).append(item)
        return iter(groups.values())

    def of_item(self, item: int) -> Marginal:
        draws = self.draws[item]
        is_certain = draws == CONSTANT
        parts = [Marginal(self.constants[item, is_certain] - self.costs[item], self.weights[:, is_certain])]
        for row in np.unique(draws[~is_certain]).tolist():
            law = self.laws[row]
            weights = self.weights[:, draws == row].sum(axis=1)
            parts.append(Marginal(law.values - self.costs[item], np.outer(weights, law.probabilities)))
        return _joined(parts)

    def of_all_items(self, combine: np.ufunc, clock: Clock) -> tuple[Marginal, bool]:
        """The sum of the items' values for `np.add`, or the highest for `np.maximum`, and whether it was coarsened."""
        is_rough = False
        is_listed = (self.draws == CONSTANT).all(axis=0)
        listed = combine.reduce(self.constants[:, is_listed] - self.costs[:, None], axis=0)
        parts = [Marginal(listed, self.weights[:, is_listed])]
        for column in np.flatnonzero(~is_listed).tolist():
            total, *others = (self._cell(item, column) for item in range(len(self.costs)))
            for other in others:
                clock.check()
                values = combine.outer(other.values, total.values).ravel()
                total = _merged(Marginal(values, np.outer(other.probabilities, total.probabilities).ravel()))
                if values.dtype == object:
                    EXACT_SUMS.check(len(total.values), self.name)
                elif len(total.values) > _MAX_SUMS:
                    total = _coarsened(total)
                    is_rough = True
            parts.append(Marginal(total.values, np.outer(self.weights[:, column], total.probabilities)))
        return _joined(parts), is_rough

    def _cell(self, item: int, column: int) -> Marginal:
        row = int(self.draws[item, column])
        if row == CONSTANT:
            return Marginal(self.constants[item, [column]] - self.costs[item], np.ones(1, dtype=self.weights.dtype))
        law = self.laws[row]
        return Marginal(law.values - self.costs[item], law.probabilities)


def _joined(parts: list[Marginal]) -> Marginal:
    values = np.concatenate([part.values for part in parts])
    return _merged(Marginal(values, np.hstack([part.probabilities for part in parts])))


def _merged(marginal: Marginal) -> Marginal:
    """With the values rising, and each of them once."""
    order = np.argsort(marginal.values, kind="stable")
    values = marginal.values[order]
    if values.dtype == object:
        is_new = run_starts(values)
    else:
        is_new = np.diff(values, prepend=-np.inf) > _SAME_SUM * np.abs(values)
    starts = np.flatnonzero(is_new)
    return Marginal(values[starts], np.add.reduceat(marginal.probabilities[..., order], starts, axis=-1))


def _coarsened(marginal: Marginal) -> Marginal:
    """Replace runs of values by their means. A run is narrow in value, in probability, and in its share of the tail."""
    is_drawn = marginal.probabilities > 0
    values = marginal.values[is_drawn]
    probabilities = marginal.probabilities[is_drawn]
    below = sums_before(probabilities)
    tail_exponents = -np.log(sums_after(probabilities) + probabilities)
    scales = [
        (values - values[0]) / (values[-1] - values[0]),
        below,
        below + probabilities,
        np.minimum(tail_exponents / _RAREST_EXPONENT, 1),
    ]
    opens_run = np.logical_or.reduce([_steps(scale, _MAX_SUMS // len(scales)) for scale in scales])
    starts = np.flatnonzero(opens_run)
    totals = np.add.reduceat(probabilities, starts)
    return Marginal(np.add.reduceat(values * probabilities, starts) / totals, totals)


def _steps(scale: Floats, count: int) -> Flags:
    return run_starts(np.floor(scale * count))
