"""Finding the interchangeable items (Daskalakis and Weinberg, 2012) without expanding the types.

Two items are interchangeable when swapping them leaves every class's distribution as it was. Equal rows of
the value matrix are. So are two rows whose swap maps the matrix's weighted columns onto themselves, which is
how explicitly listed, correlated types show it. The relation is an equivalence. The two must also cost the same.
"""

import numpy as np

from roasolver.problem.arrays import Floats, Hashes, Ints, distinct_rows, mixed, run_starts, sums
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.theory.tolerances import SAME_PROBABILITY

_SEARCH_CELLS = 50_000_000
"""The search for swaps stops after about a second's work. A missed symmetry costs time, never truth."""

_CALL_CELLS = 2_000
"""What one round of NumPy calls costs, in cells."""

_DIFFERENT_MOMENTS = 1e-9
"""On values of at most 1: far more than the rounding of a sum, or of weights that count as equal."""

_NO_NUMBER = 0x7FF8 << 48
"""A cell's code is its value's bits. Codes from here up are NaNs, so they are free for the distributions."""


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
    values = np.sort(rows, axis=None)
    values = values[run_starts(values)]
    apart = np.diff(values, prepend=-np.inf) > SAME_PROBABILITY * values
    if apart.all():
        return distinct_rows(rows)
    close, lowest = values[~apart], np.maximum.accumulate(values * apart)[~apart]
    places = np.searchsorted(close[:-1], rows)
    return distinct_rows(np.where(close[places] == rows, lowest[places], rows))


def item_groups(classes: TypeClasses, weights: Floats, costs: tuple[float, ...] = ()) -> Ints:
    """(items,): a label that interchangeable items share, for canonical type classes."""
    if _moments_differ(classes, weights[0]):
        return np.arange(len(classes.constants))
    used = weights.max(axis=0) > 0
    constants, draws = classes.constants[:, used], classes.draws[:, used]
    codes = np.where(draws == CONSTANT, (constants + 0.0).view(np.int64), _NO_NUMBER + draws)
    firsts, columns = distinct_rows(codes.T)
    codes = codes[:, firsts]

    groups = distinct_rows(codes)[1]
    # A row with an equal elsewhere cannot swap with a different one: the two would stop being equal.
    candidates = _alike(np.flatnonzero(np.bincount(groups)[groups] == 1), codes.sum(axis=1))
    if len(candidates):
        _join_swaps(groups, candidates, codes, same_distributions(merged_columns(weights[:, used], columns).T)[1])
    return distinct_rows(np.column_stack([groups, costs or np.zeros(len(groups))]))[1]


def _moments_differ(classes: TypeClasses, weights: Floats) -> bool:
    """Whether one moment of one class, which no swap changes, tells all items apart. That spares most long lists."""
    cells = np.where(classes.draws == CONSTANT, classes.constants, classes.draws)
    cells /= max(cells.max(), -cells.min()) or 1.0
    # Plain means often tie on whole numbers.
    moments = cells @ (weights * np.exp(cells.mean(axis=0)))
    return bool((np.diff(np.sort(moments)) > _DIFFERENT_MOMENTS).all())


def _join_swaps(groups: Ints, candidates: Ints, codes: Ints, weight_codes: Ints) -> None:
    """Give one label to the candidates that swap. Hashes propose, and an exact test decides."""
    cells, weights = mixed(codes), mixed(-1 - weight_codes)
    contents = mixed(cells.sum(axis=0) + weights)
    signatures = mixed(cells + contents).sum(axis=1)
    keys = mixed(mixed(np.arange(len(codes))))
    columns = (keys[:, None] * cells).sum(axis=0) + weights
    whole = mixed(columns).sum()

    left, budget = _alike(candidates, signatures), _SEARCH_CELLS
    table = np.column_stack([codes.T, weight_codes])
    while len(left) > 1 and budget > 0:
        item, left = left[0], left[1:]
        others = left[signatures[left] == signatures[item]]
        swapped = columns + (keys[item] - keys[others])[:, None] * (cells[others] - cells[item])
        for at in np.flatnonzero(mixed(swapped).sum(axis=1) == whole).tolist():
            moved = np.flatnonzero(codes[item] != codes[others[at]])
            before, after = (moved[np.argsort(hashes[moved])] for hashes in (columns, swapped[at]))
            if _swaps(table, item, others[at], before, after):
                groups[others[at]] = groups[item]
        left = left[groups[left] != groups[item]]
        budget -= swapped.size + len(left) + _CALL_CELLS


def _alike(items: Ints, signatures: Ints | Hashes) -> Ints:
    """Those of the items whose signature another of them shares."""
    _, labels, counts = np.unique(signatures[items], return_inverse=True, return_counts=True)
    alike: Ints = items[counts[labels] > 1]
    return alike


def _swaps(table: Ints, item: int, other: int, before: Ints, after: Ints) -> bool:
    """Whether swapping two items turns the rows `after` of a (type classes, items + 1) table into the rows `before`."""
    swapped = table[after]
    swapped[:, [item, other]] = swapped[:, [other, item]]
    return np.array_equal(swapped, table[before])
