"""Type classes, and their expansion into the thesis's list of types.

Types run type class by type class. Within one, a type is a mixed-radix number with one digit per item, the
first item slowest, so any part of the list can be computed without the rest.
"""

from dataclasses import dataclass

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints, blocks

CONSTANT = -1
"""In `TypeClasses.draws`, a cell that holds a number."""

EVERY = slice(None)


@dataclass(frozen=True, eq=False)
class TypeClasses:
    """The input's value matrix, with the distributions that its cells name."""

    constants: Floats
    """(items, type classes): the value, where it is certain."""
    draws: Ints
    """(items, type classes): the distribution's row, or `CONSTANT`."""
    distributions: Floats
    """(distributions, support), each row summing to 1."""
    support: Floats

    def radices(self) -> Ints:
        """(items, type classes): how many values each cell can take."""
        support_sizes = np.count_nonzero(self.distributions, axis=1)
        # `CONSTANT` indexes the last entry, and a constant has one value.
        return np.append(support_sizes, 1)[self.draws]

    def count_types(self) -> int:
        """Count the types without listing them."""
        radices = self.radices()
        has_draws = radices.max(axis=0) > 1
        certain_types = int((~has_draws).sum())
        drawn_types = sum(map(limits.product, radices[:, has_draws].T.tolist()))
        return certain_types + drawn_types


class TypeTable:
    """The list of types. It holds a few numbers per type, and computes values on demand."""

    def __init__(self, classes: TypeClasses) -> None:
        self._classes = classes
        self._radices = classes.radices()
        self.items = len(self._radices)
        # A digit's span is the number of types that it and the later items' digits can tell apart.
        spans = np.cumprod(self._radices[::-1], axis=0)[::-1]
        types_per_class = spans[0]
        self._strides = spans // self._radices
        self._firsts = np.cumsum(types_per_class) - types_per_class
        # Each distribution's support positions, with those of weight zero last.
        self._outcomes = np.argsort(classes.distributions == 0, axis=1, kind="stable")

        self.type_class: Ints = np.repeat(np.arange(len(types_per_class)), types_per_class)
        """(types,): each type's type class, from 0."""
        self.count = len(self.type_class)
        self.shares: Floats = np.concatenate([self._shares(part) for part in blocks(self.count, self.items)])
        """(types,): each type's probability within its type class."""

    def values(self, types: slice = EVERY, items: slice = EVERY) -> Floats:
        """(types, items): a block of the list."""
        values = self._classes.constants[items].T[self.type_class[types]]
        draws, outcomes = self._draws(types, items)
        values[draws != CONSTANT] = self._classes.support[outcomes]
        return values

    def _shares(self, types: slice) -> Floats:
        draws, outcomes = self._draws(types, EVERY)
        drawn = draws != CONSTANT
        probabilities = np.ones(draws.shape)
        probabilities[drawn] = self._classes.distributions[draws[drawn], outcomes]
        shares: Floats = probabilities.prod(axis=1)
        return shares

    def _draws(self, types: slice, items: slice) -> tuple[Ints, Ints]:
        """A block's distributions, and the support position that each of its drawn cells takes."""
        type_class = self.type_class[types]
        positions = np.arange(*types.indices(len(self.type_class)))
        numbers_in_class = positions - self._firsts[type_class]
        strides = self._strides[items].T[type_class]
        radices = self._radices[items].T[type_class]
        digits = numbers_in_class[:, None] // strides % radices
        draws = self._classes.draws[items].T[type_class]
        drawn = draws != CONSTANT
        return draws, self._outcomes[draws[drawn], digits[drawn]]
