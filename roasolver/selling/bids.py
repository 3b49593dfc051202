"""Checking the arguments of a sale. The bids are never copied whole, because they may fill most of the memory."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roasolver.arrays import blocks
from roasolver.errors import InputError
from roasolver.limits import MAX_VALUE


def as_array(values: ArrayLike, bidders: int, items: int) -> NDArray[Any]:
    """The bids as real numbers, of shape (sales, bidders, items) or (bidders, items)."""
    expected = f"the values must have the shape (sales, {bidders}, {items}), or ({bidders}, {items}) for one sale"
    meaning = f"that is {bidders} bidder(s) in the order of their classes, and {items} item(s)"
    if np.ma.is_masked(values):
        raise InputError("the values have masked entries: every bidder must bid for every item")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{expected}, but their rows differ in length") from None
    if array.ndim not in (2, 3) or array.shape[-2:] != (bidders, items):
        raise InputError(f"{expected}, not {array.shape}: {meaning}")
    if array.dtype == object:
        array = _from_objects(array)
    if array.dtype.kind not in "iuf":
        raise InputError(f"the values must be real numbers, not of type {array.dtype}")
    _check_finite(array)
    return array


def as_generator(rng: np.random.Generator | int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a NumPy generator, or a seed of 0 or more, not {rng!r}") from None


def _from_objects(array: NDArray[Any]) -> NDArray[Any]:
    """Fractions, Decimals and very long integers arrive as objects. So does text beside them, which is refused."""
    try:
        if not any(isinstance(entry, str | bytes) for entry in array.flat):
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the values must be real numbers, of size {MAX_VALUE:g} at most")


def _check_finite(array: NDArray[Any]) -> None:
    for block in blocks(len(array), array[:1].size):
        is_valid = np.abs(array[block]) <= np.float64(MAX_VALUE)
        if array.dtype.kind == "f":
            is_valid &= np.isfinite(array[block])
        if not is_valid.all():
            first, *rest = np.argwhere(~is_valid)[0].tolist()
            index = (block.start + first, *rest)
            fault = f"values[{', '.join(map(str, index))}] is {array[index]}"
            raise InputError(f"{fault}, but a bid must be a finite number, of size {MAX_VALUE:g} at most")
