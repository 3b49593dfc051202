"""Array types, and the index arithmetic that stands in for loops over items and classes."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Hashes = NDArray[np.uint64]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

PADDING = -1
"""Fills the short rows of an index table."""

UNSOLD = -1
"""In an array of winners, an item that nobody wins."""

BLOCK_CELLS = 2**17
"""Cells of a temporary array: enough to hide NumPy's call overhead, few enough to stay in cache."""


def frozen(array: AnyArray) -> AnyArray:
    """Make the array read-only, and return it."""
    array.setflags(write=False)
    return array


def blocks(count: int, width: int = 1) -> Iterator[slice]:
    """Slices that cover `count` rows of `width` cells, about `BLOCK_CELLS` at a time."""
    step = max(1, BLOCK_CELLS // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def sums(labels: Ints, amounts: Floats, count: int) -> Floats:
    """The total amount under each of the labels 0 … count − 1."""
    return np.bincount(labels.ravel(), amounts.ravel(), count).astype(np.float64, copy=False)


def index_table(labels: Ints, count: int) -> Ints:
    """Row `k` lists the positions that hold label `k`, in order, then `PADDING`."""
    order = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels, minlength=count)
    table = np.full((count, sizes.max()), PADDING)
    table[np.arange(table.shape[1]) < sizes[:, None]] = order
    return table


def gather(entries: Floats, table: Ints, padding: float = 0.0) -> Floats:
    """`entries[table]`, with `padding` wherever the table has `PADDING`."""
    gathered = entries[table]
    gathered[table == PADDING] = padding
    return gathered


def scatter(entries: Floats, table: Ints, count: int) -> Floats:
    """The inverse of `gather`, for a table that holds each of `count` positions once."""
    result = np.zeros(count + 1)
    result[table] = entries
    return result[:count]


def distinct_rows(matrix: NDArray[Any]) -> tuple[Ints, Ints]:
    """Return the index of each distinct row's first occurrence, and every row's number among the distinct rows."""
    rows = np.add(matrix, 0, order="C")  # Adding zero turns -0.0 into 0.0.
    if rows.size > BLOCK_CELLS and rows.itemsize == 8:
        # Numbers sort much faster than rows, so find equal rows by hash, and then compare them exactly.
        bits = rows.view(np.uint64)
        salts = mixed(np.arange(rows.shape[1]))
        hashes = np.concatenate([mixed(bits[part] ^ salts).sum(axis=1) for part in blocks(*rows.shape)])
        firsts, labels = _distinct(hashes)
        repeats = np.flatnonzero(firsts[labels] != np.arange(len(rows)))
        if np.array_equal(bits[repeats], bits[firsts[labels[repeats]]]):
            return firsts, labels
    return _distinct(rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel())


def _distinct(keys: NDArray[Any]) -> tuple[Ints, Ints]:
    _, firsts, labels = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[labels]


def mixed(numbers: Ints | Hashes) -> Hashes:
    """A 64-bit hash of each number, with the constants of SplitMix64."""
    hashes: Hashes = numbers.astype(np.uint64)
    hashes += np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        hashes ^= hashes >> np.uint64(shift)
        hashes *= np.uint64(factor)
    hashes ^= hashes >> np.uint64(31)
    return hashes


def run_starts(matrix: NDArray[Any]) -> Flags:
    """Which entries differ from their left neighbour along the last axis. The first always does."""
    starts = np.ones(matrix.shape, dtype=bool)
    starts[..., 1:] = matrix[..., 1:] != matrix[..., :-1]
    return starts


def sums_before(matrix: Floats) -> Floats:
    """Along the last axis, the sum of the entries before each one, with no subtraction to lose digits."""
    result = np.zeros_like(matrix)
    np.cumsum(matrix[..., :-1], axis=-1, out=result[..., 1:])
    return result


def sums_after(matrix: Floats) -> Floats:
    """Along the last axis, the sum of the entries after each one."""
    return sums_before(matrix[..., ::-1])[..., ::-1]


def subdivided(edges: Floats, pieces: Ints) -> Floats:
    """The edges after cutting each cell into its number of equal pieces."""
    starts = np.append(0, np.cumsum(pieces))
    finer: Floats = np.interp(np.arange(starts[-1] + 1), starts, edges)
    return finer


def normalised(weights: Floats) -> Floats:
    """Rows of weights as probabilities. Scaling by a power of two first is exact and averts overflow."""
    scaled = np.ldexp(weights, -np.frexp(weights.max(axis=-1, keepdims=True, initial=0))[1])
    probabilities: Floats = scaled / scaled.sum(axis=-1, keepdims=True)
    return probabilities + 0.0
