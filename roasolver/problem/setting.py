"""A setting: what one input file says, before anything is expanded.

The functions after the class are its internal interface: what the package's other modules may ask of a setting.
Pickles name the class and its fields, so those keep their names, and a new field needs a default.
"""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roasolver.errors import InputError
from roasolver.problem import limits
from roasolver.problem.arrays import Floats, Ints, frozen, normalised
from roasolver.problem.type_table import CONSTANT, TypeClasses, TypeTable

Trial = tuple[int, ...]
"""One trial: the number of bidders in each class."""

Bidders = int | Iterable[int]
"""One class's number of bidders, or the numbers to try."""

_NAMED_CLASSES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """Bidder classes, their types, and the numbers of bidders to try.

    Get one from `read_setting`, `parse_setting`, `from_arrays` or `from_iid`.
    """

    _weights: Floats
    """(classes, type classes), each row summing to 1."""
    _type_classes: TypeClasses
    multiplicities: tuple[tuple[int, ...], ...]
    """For each class, its numbers of bidders."""
    name: str = "the setting"

    @classmethod
    def from_arrays(cls, values: ArrayLike, weights: ArrayLike, bidders: Bidders | Sequence[Bidders]) -> Setting:
        """Explicit types: `values` is (types, items), or (types,) for one item.

        For one class, `weights` is (types,) and `bidders` a number or the numbers to try.
        For several, `weights` is (classes, types) and `bidders` has one such entry a class.
        """
        table, rows = _values(values, most_axes=2), _weights(weights, most_axes=2)
        if rows.shape[-1] != len(table):
            raise InputError(f"there are {len(table)} types in values but {rows.shape[-1]} in weights")
        lists = _multiplicities(bidders if rows.ndim == 2 else [bidders], rows.size // len(table))
        constants = table.reshape(len(table), -1).T
        classes = TypeClasses(constants, np.full(constants.shape, CONSTANT), np.empty((0, 0)), np.empty(0))
        return cls(np.atleast_2d(rows), classes, lists)

    @classmethod
    def from_iid(cls, values: ArrayLike, weights: ArrayLike, *, items: int, bidders: Bidders) -> Setting:
        """One class, whose value for each of `items` items is drawn independently from `values`."""
        support, distribution = _values(values, most_axes=1), _weights(weights, most_axes=1)
        if len(support) != len(distribution):
            raise InputError(f"there are {len(support)} values but {len(distribution)} weights")
        if not isinstance(items, numbers.Integral) or items < 1:
            raise InputError(f"items must be an integer of at least 1, not {items!r}")
        limits.TABLE_CELLS.check(items, "the setting")
        draws: Ints = np.zeros((items, 1), dtype=np.int64)
        classes = TypeClasses(np.zeros((items, 1)), draws, distribution[None], support)
        return cls(np.ones((1, 1)), classes, _multiplicities([bidders], 1))

    @property
    def classes(self) -> int:
        """The number of bidder classes."""
        return len(self._weights)

    @property
    def items(self) -> int:
        """The number of items."""
        return len(self._type_classes.constants)

    @property
    def trial_count(self) -> int:
        """The number of trials, repeats included."""
        return math.prod(map(len, self.multiplicities))

    def trials(self) -> Iterator[Trial]:
        """Each trial's number of bidders in each class, the first class varying slowest."""
        return itertools.product(*self.multiplicities)

    @cached_property
    def values(self) -> Floats:
        """(types, items): every type, in the thesis's order."""
        return frozen(self._table.values())

    @cached_property
    def probabilities(self) -> Floats:
        """(classes, types): each class's distribution over `values`."""
        return frozen(self._weights[:, self._table.type_class] * self._table.shares)

    @cached_property
    def _table(self) -> TypeTable:
        check_full_output(self)
        return TypeTable(self._type_classes)

    def __repr__(self) -> str:
        return f"<Setting classes={self.classes} items={self.items} trials={self.trial_count}>"


def class_weights(setting: Setting) -> Floats:
    """(classes, type classes), each row summing to 1."""
    return setting._weights


def type_classes_of(setting: Setting) -> TypeClasses:
    return setting._type_classes


def type_table_of(setting: Setting) -> TypeTable:
    """The full list of types, which is refused if full output would be."""
    return setting._table


def check_full_output(setting: Setting) -> None:
    rows = 1 + setting.items + setting.classes * (setting.items + 2)
    remedy = "Brief output (-bt or -bf) would work."
    limits.FULL_CELLS.check(rows * setting._type_classes.count_types(), setting.name, remedy)


def chosen_trial(setting: Setting, bidders: Bidders | None) -> Trial:
    """The trial that a caller means by `bidders`."""
    if bidders is None:
        if setting.trial_count > 1:
            raise InputError(f"{setting.name} has {setting.trial_count} trials: name one, or use solve_all")
        return next(setting.trials())
    counts = _listed(bidders, setting.classes)
    return tuple(count for (count,) in _multiplicities([[count] for count in counts], setting.classes))


def trial_name(setting: Setting, trial: Trial) -> str:
    """What messages call a trial."""
    more = ["…"] if len(trial) > _NAMED_CLASSES else []
    return " ".join([f"{setting.name}, trial n =", *map(str, trial[:_NAMED_CLASSES]), *more])


def _finite(given: ArrayLike, name: str, most_axes: int) -> Floats:
    try:
        array = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.size == 0 or not 1 <= array.ndim <= most_axes:
        axes = "one axis" if most_axes == 1 else "one or two axes"
        raise InputError(f"{name} must have {axes} and not be empty; the shape is {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite; found {array[~np.isfinite(array)][0]}")
    return array + 0.0


def _values(given: ArrayLike, most_axes: int) -> Floats:
    values = _finite(given, "values", most_axes)
    if np.abs(values).max() > limits.LARGEST_VALUE:
        raise InputError(f"values must be at most {limits.LARGEST_VALUE:g} in size")
    return values


def _weights(given: ArrayLike, most_axes: int) -> Floats:
    weights = _finite(given, "weights", most_axes)
    if weights.min() < 0 or weights.max(axis=-1).min() == 0:
        raise InputError("weights must be at least 0, with a positive sum in each row")
    return normalised(weights)


def _listed(given: Any, most: int) -> list[Any]:
    """The entries of a sequence, or a lone one. One past `most` is enough to refuse a list, even an endless one."""
    if isinstance(given, Mapping | Set):
        raise InputError(f"bidders must be a number or a sequence, not a {type(given).__name__}")
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return list(itertools.islice(given, most + 1)) if isinstance(given, Iterable) else [given]


def _multiplicities(given: object, classes: int) -> tuple[tuple[int, ...], ...]:
    entries = _listed(given, classes)
    if len(entries) != classes:
        raise InputError(f"bidders must have one entry for each of the {classes} classes")
    lists = tuple(map(_multiplicity_list, entries))
    limits.TRIALS.check(limits.product(map(len, lists)), "the setting")
    if sum(map(min, lists)) == 0:
        raise InputError("every trial needs at least one bidder")
    return lists


def _multiplicity_list(entry: Any) -> tuple[int, ...]:
    counts = _listed(entry, limits.TRIALS.most)
    if not counts:
        raise InputError("a class's list of bidder numbers is empty")
    for count in counts:
        if not isinstance(count, int | float | np.integer | np.floating) or not 0 <= count < math.inf or count % 1:
            raise InputError(f"a number of bidders must be an integer of at least 0, not {count!r}")
    limits.BIDDERS.check(int(max(counts)), "the setting")
    return tuple(map(int, counts))
