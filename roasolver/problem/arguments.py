"""Checking and converting what Python callers pass: arrays of numbers, numbers of bidders, the model and the costs."""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.errors import InputError
from roasolver.problem.written import fraction

ADDITIVE = "additive"
GRADES = "grades"
UNIT_DEMAND = "unit-demand"
MODELS = (ADDITIVE, GRADES, UNIT_DEMAND)

_SCALARS = {int, float, str, np.float64, np.int64}


def finite(given: object, name: str, max_axes: int) -> Floats:
    """Convert the argument to a new array of floats, and refuse anything that is not real and finite."""
    given = unmasked(given, name)
    try:
        entries = np.asarray(given)
        if entries.dtype.kind in "cmM":
            raise TypeError(f"they are {entries.dtype}")
        if entries.dtype == object and any(isinstance(each, np.complexfloating) for each in entries.flat):
            raise TypeError("one is complex")
        array: Floats = entries.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.size == 0 or not 1 <= array.ndim <= max_axes:
        axes = "one axis" if max_axes == 1 else "one or two axes"
        raise InputError(f"{name} must have {axes} and not be empty; the shape is {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite; found {array[~np.isfinite(array)][0]}")
    return array + 0.0  # Adding zero turns -0.0 into 0.0.


def values(given: object, max_axes: int, name: str = "values") -> Floats:
    array = finite(given, name, max_axes)
    if np.abs(array).max() > limits.MAX_VALUE:
        raise InputError(f"{name} must be at most {limits.MAX_VALUE:g} in size")
    return array


def weights(given: object, max_axes: int) -> Floats:
    """Check the weights, and scale each row to sum to 1."""
    array = finite(given, "weights", max_axes)
    if array.min() < 0 or array.max(axis=-1).min() == 0:
        raise InputError("weights must be at least 0, with a positive sum in each row")
    return normalised(array)


def as_written(given: Any) -> NDArray[Any]:
    """Copy an array that `finite` has accepted, without rounding any of its numbers."""
    if hasattr(given, "iloc") and given.ndim == 2 and len(set(given.dtypes)) > 1:
        # A data frame's own array has one type, to which it rounds the columns of other types.
        return np.array([list(as_written(column)) for _, column in given.items()], dtype=object).T
    given = unmasked(given, "numbers")
    if isinstance(given, np.ndarray):
        return given.copy()
    # A list of a row's entries keeps their type, on which a float's shortest decimal depends.
    return np.array([list(row) if isinstance(row, np.ndarray) else row for row in given], dtype=object)


def unmasked(given: object, name: str, depth: int = 2) -> object:
    """Replace array-like objects by plain arrays, and refuse masked entries, whose mask NumPy would silently drop."""
    if isinstance(given, Sequence) and not isinstance(given, str | bytes | range):
        if depth and not set(map(type, given)) <= _SCALARS:
            return [unmasked(entry, name, depth - 1) for entry in given]
    elif hasattr(given, "__array__") and not isinstance(given, np.generic):
        try:
            array = np.asanyarray(given)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
        if isinstance(array, np.ma.MaskedArray) and np.any(array.recordmask):
            raise InputError(f"{name} must have no masked entries: fill them, or leave them out")
        if array.dtype == object and array.ndim:
            return unmasked(array.tolist(), name, depth)
        return np.asarray(array) if array.ndim else np.asarray(array)[()]
    return given


def item_count(given: object) -> int:
    if not isinstance(given, numbers.Integral) or given < 1:
        raise InputError(f"items must be an integer of at least 1, not {given!r}")
    return int(given)


def model(given: object) -> str:
    if not isinstance(given, str) or given not in MODELS:
        raise InputError(f"model must be {' or '.join(map(repr, MODELS))}, not {given!r}")
    return str(given)


def costs(given: object, items: int) -> tuple[float, ...]:
    """Return one cost per item, or an empty tuple if all costs are zero."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    array = values(given, max_axes=1, name="costs")
    if len(array) != items:
        raise InputError(f"costs must have one entry for each of the {items} item(s), not {len(array)}")
    if not array.any() and any(map(fraction, as_written(given))):
        raise InputError("a cost underflows to zero")
    return tuple(array.tolist()) if array.any() else ()


def listed(given: object, max_length: int) -> list[object]:
    """Return a sequence's entries, or a list of the one entry given.

    At most `max_length + 1` entries are read, which is enough for the caller to refuse even an endless iterator.
    """
    if type(given) is int:
        return [given]
    given = unmasked(given, "bidders", depth=0)
    if isinstance(given, Mapping | Set | str | bytes | bytearray):
        raise InputError(f"bidders must be a number or a sequence, not a {type(given).__name__}")
    if isinstance(given, np.ndarray):
        if given.dtype.kind in "mM":
            raise InputError(f"bidders must be numbers, not {given.dtype}")
        return list(given[: max_length + 1].tolist())
    return list(itertools.islice(given, max_length + 1)) if isinstance(given, Iterable) else [given]


def multiplicities(given: object, classes: int) -> tuple[tuple[int, ...], ...]:
    """Return the numbers of bidders to try for each class."""
    entries = listed(given, classes)
    if len(entries) != classes:
        raise InputError(f"bidders must have one entry for each of the {classes} classes")
    lists = tuple(tuple(_counts(entry)) for entry in entries)
    limits.BIDDERS.check(max(map(max, lists)), "the setting")
    limits.TRIALS.check(limits.product(map(len, lists)), "the setting")
    if sum(map(min, lists)) == 0:
        raise InputError("every trial needs at least one bidder")
    return lists


def _counts(entry: object) -> Iterator[int]:
    counts = listed(entry, limits.TRIALS.maximum)
    if not counts:
        raise InputError("a class's list of bidder numbers is empty")
    for given in counts:
        count: Any = given if type(given) is int else unmasked(given, "bidders", depth=0)
        is_number = isinstance(count, int | float | np.integer | np.floating) and not isinstance(count, np.timedelta64)
        if not is_number or not 0 <= count < math.inf or count % 1:
            raise InputError(f"a number of bidders must be an integer of at least 0, not {count!r}")
        yield int(count)
