"""Bidder classes described one by one, and the tables of a setting that hold them all.

A class with independent items becomes one type class of draws, so its types are not expanded and its symmetry shows.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.problem.written import WRITTEN_CELLS, Written, WrittenNumbers


@dataclass(frozen=True, eq=False)
class Finite:
    """Finitely many values of one item, or finitely many types."""

    values: Floats
    """(count,) or (count, items)"""
    weights: Floats
    """(count,), with any positive sum."""
    written: tuple[WrittenNumbers, WrittenNumbers] | None = None
    """The values and the weights before they were rounded to floats, if they were."""
    cut_mean: float = 0.0
    """If the highest values of a distribution were cut off: `E[value; value among those]`."""
    doubt: float = 0.0
    """The relative error of that distribution's probabilities, if it is more than rounding."""

    def as_written(self) -> tuple[WrittenNumbers, WrittenNumbers]:
        return self.written or (self.values, self.weights)


Population = Finite | tuple[Finite, ...]
"""A class's listed types, or the distribution of each of its independent items."""


class Tables(NamedTuple):
    weights: Floats
    type_classes: TypeClasses
    written: Written | None


def table_cells(classes: int, items: int, type_classes: int, distributions: int, support_size: int) -> int:
    """The size of a setting's tables, which `limits.TABLE_CELLS` bounds."""
    return (classes + items) * type_classes + (distributions + 1) * support_size


def tables_of(populations: Sequence[Population], items: int, name: str) -> Tables:
    """Lay the classes out side by side. Each gets its own type classes, and each distribution its own support."""
    independent = [each for each in populations if isinstance(each, tuple)]
    laws = list(dict.fromkeys(itertools.chain(*independent)))
    type_class_counts = [1 if isinstance(each, tuple) else len(each.weights) for each in populations]
    columns = _consecutive(type_class_counts)
    supports = _consecutive([len(law.weights) for law in laws])
    width = columns[-1].stop
    support_size = supports[-1].stop if laws else 0
    cells = table_cells(len(populations), items, width, len(laws), support_size)
    limits.TABLE_CELLS.check(cells, name)

    def filled(unrounded: bool) -> Written:
        dtype = object if unrounded else float
        weights = np.zeros((len(populations), width), dtype)
        constants = np.zeros((items, width), dtype)
        distributions = np.zeros((len(laws), support_size), dtype)
        support = np.zeros(support_size, dtype)
        for row, (each, own) in enumerate(zip(populations, columns, strict=True)):
            if isinstance(each, tuple):
                weights[row, own] = 1
            else:
                constants.T[own], weights[row, own] = _numbers(each, unrounded)
        for row, (law, own) in enumerate(zip(laws, supports, strict=True)):
            support[own], distributions[row, own] = _numbers(law, unrounded)
        return Written(weights, constants, distributions, support)

    draws = np.full((items, width), CONSTANT)
    row_of = {law: row for row, law in enumerate(laws)}
    for each, own in zip(populations, columns, strict=True):
        if isinstance(each, tuple):
            draws[:, own.start] = [row_of[law] for law in each]

    weights, constants, distributions, support = map(np.asarray, filled(unrounded=False))
    classes = TypeClasses(constants, draws, normalised(distributions), support)
    written = filled(unrounded=True) if cells <= WRITTEN_CELLS.maximum else None
    return Tables(normalised(weights), classes, written)


def _numbers(finite: Finite, unrounded: bool) -> tuple[WrittenNumbers, WrittenNumbers]:
    return finite.as_written() if unrounded else (finite.values, finite.weights)


def _consecutive(lengths: list[int]) -> list[slice]:
    """Slices of these lengths, each starting where the last one ends."""
    starts = itertools.accumulate(lengths, initial=0)
    return [slice(start, end) for start, end in itertools.pairwise(starts)]
