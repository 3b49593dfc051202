"""Finding the interchangeable items (Daskalakis and Weinberg, 2012) without expanding the types.

Two items are interchangeable when swapping them leaves every class's distribution as it was. Equal rows of
the value matrix are. So are two rows whose swap maps the matrix's weighted columns onto themselves, which is
how explicitly listed, correlated types show it. The relation is an equivalence.
"""

import numpy as np
from numpy.typing import NDArray

from roasolver.problem.arrays import Floats, Ints, distinct_rows, sums
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.theory.tolerances import SAME_PROBABILITY

Hashes = NDArray[np.uint64]

_SEARCH_CELLS = 50_000_000
"""The search for swaps stops after about a second's work. A missed symmetry costs time, never truth."""

_CALL_CELLS = 2_000
"""What one round of NumPy calls costs, in cells."""


def canonical(classes: TypeClasses) -> TypeClasses:
    """The same type classes, written so that cells with the same distribution are equal."""
    if not len(classes.distributions):
        return classes
    support, places = np.unique(classes.support, return_inverse=True)
    laws = merged_columns(classes.distributions, places)
    firsts, labels = same_distributions(laws)
    certain = np.append(np.count_nonzero(laws, axis=1) == 1, False)
    only_value = np.append(support[laws.argmax(axis=1)], 0)
    constants = np.where(certain[classes.draws], only_value[classes.draws], classes.constants)
    draws = np.where(certain, CONSTANT, np.append(labels, CONSTANT))[classes.draws]
    return TypeClasses(constants, draws, laws[firsts], support)


def merged_columns(rows: Floats, labels: Ints) -> Floats:
    """`rows`, with the columns that share a label added up."""
    width = int(labels.max()) + 1
    return sums(np.arange(len(rows))[:, None] * width + labels, rows, len(rows) * width).reshape(-1, width)


def same_distributions(rows: Floats) -> tuple[Ints, Ints]:
    """`distinct_rows`, for probabilities that may differ by rounding."""
    values, places = np.unique(rows.ravel(), return_inverse=True)
    labels = np.cumsum(np.diff(values, prepend=0) > SAME_PROBABILITY * values)
    return distinct_rows(labels[places].reshape(rows.shape))


def item_groups(classes: TypeClasses, weights: Floats) -> Ints:
    """(items,): a label that interchangeable items share, for canonical type classes."""
    used = weights.max(axis=0) > 0
    constants, draws = classes.constants[:, used], classes.draws[:, used]
    numbers = np.unique(constants.ravel(), return_inverse=True)[1].reshape(constants.shape)
    codes = np.where(draws == CONSTANT, numbers + len(classes.distributions), draws)
    firsts, columns = distinct_rows(codes.T)
    weight_codes = same_distributions(merged_columns(weights[:, used], columns).T)[1]
    codes = codes[:, firsts]

    groups = distinct_rows(codes)[1]
    # A row with an equal elsewhere cannot swap with a different one: the two would stop being equal.
    _join_swaps(groups, np.flatnonzero(np.bincount(groups)[groups] == 1), codes, weight_codes)
    return np.unique(groups, return_inverse=True)[1]


def _join_swaps(groups: Ints, candidates: Ints, codes: Ints, weight_codes: Ints) -> None:
    """Give one label to the candidates that swap. Hashes propose, and an exact test decides."""
    cells, weights = _mixed(codes), _mixed(-1 - weight_codes)
    contents = _mixed(cells.sum(axis=0) + weights)
    signatures = _mixed(cells + contents).sum(axis=1)
    keys = _mixed(_mixed(np.arange(len(codes))))
    columns = (keys[:, None] * cells).sum(axis=0) + weights
    whole = _mixed(columns).sum()

    _, alike, counts = np.unique(signatures[candidates], return_inverse=True, return_counts=True)
    left, budget = candidates[counts[alike] > 1], _SEARCH_CELLS
    while len(left) > 1 and budget > 0:
        item, left = left[0], left[1:]
        others = left[signatures[left] == signatures[item]]
        swapped = columns + (keys[item] - keys[others])[:, None] * (cells[others] - cells[item])
        for other in others[_mixed(swapped).sum(axis=1) == whole]:
            if _swaps(codes, weight_codes, item, other):
                groups[other] = groups[item]
        left = left[groups[left] != groups[item]]
        budget -= swapped.size + len(left) + _CALL_CELLS


def _swaps(codes: Ints, weight_codes: Ints, item: int, other: int) -> bool:
    moved = codes[item] != codes[other]
    before = np.vstack([codes[:, moved], weight_codes[moved]])
    after = before.copy()
    after[[item, other]] = before[[other, item]]
    return len(distinct_rows(np.hstack([before, after]).T)[0]) == int(moved.sum())


def _mixed(numbers: Ints | Hashes) -> Hashes:
    """A 64-bit hash of each number, with the constants of SplitMix64."""
    mixed: Hashes = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed
