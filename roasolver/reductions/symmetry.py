"""Finding the interchangeable items (Daskalakis and Weinberg, 2012) without expanding the types.

Two items are interchangeable when swapping them leaves every class's distribution as it was. Equal rows of
the value matrix are. So are two rows whose swap maps the matrix's weighted columns onto themselves, which is
how explicitly listed, correlated types show it. The relation is an equivalence. The two must also cost the same.
"""

import numpy as np

from roasolver.arrays import Floats, Hashes, Ints, distinct_rows, mixed, run_starts, sums
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.theory.tolerances import SAME_PROBABILITY

_SEARCH_CELLS = 50_000_000
"""The search for swaps stops after about a second's work. A missed symmetry makes solving slower, but not wrong."""

_CALL_CELLS = 2_000
"""The overhead of one round of NumPy calls, as the number of cells that take the same time."""

_DIFFERENT_MOMENTS = 1e-9
"""For values scaled to at most 1, this is far more than rounding or weights that count as equal can explain."""

_FIRST_NAN = 0x7FF8 << 48
"""A constant's code is the bits of its value. Codes from here up are NaNs, so they are free for the distributions."""


def canonical(classes: TypeClasses) -> TypeClasses:
    """The same type classes, written so that cells with the same distribution are equal."""
    if not len(classes.distributions):
        return classes
    support, places = np.unique(classes.support, return_inverse=True)
    laws = merged_columns(classes.distributions, places)
    firsts, labels = same_distributions(laws)
    # A draw with one possible value becomes a constant. The appended entries are those that `CONSTANT` indexes.
    certain = np.append(np.count_nonzero(laws, axis=1) == 1, False)
    only_value = np.append(support[laws.argmax(axis=1)], 0)
    constants = np.where(certain[classes.draws], only_value[classes.draws], classes.constants)
    new_labels = np.where(certain, CONSTANT, np.append(labels, CONSTANT))
    draws = new_labels[classes.draws]
    return TypeClasses(constants, draws, laws[firsts], support)


def merged_columns(rows: Floats, labels: Ints) -> Floats:
    """`rows`, with the columns that share a label added up."""
    width = int(labels.max()) + 1
    row_starts = np.arange(len(rows)) * width
    cells = row_starts[:, None] + labels
    return sums(cells, rows, len(rows) * width).reshape(-1, width)


def same_distributions(rows: Floats) -> tuple[Ints, Ints]:
    """Like `distinct_rows`, but probabilities that differ only by rounding count as equal."""
    values = np.sort(rows, axis=None)
    values = values[run_starts(values)]
    apart = np.diff(values, prepend=-np.inf) > SAME_PROBABILITY * values
    if apart.all():
        return distinct_rows(rows)
    # In each run of nearly equal values, replace all by the lowest.
    close = values[~apart]
    lowest = np.maximum.accumulate(values * apart)[~apart]
    places = np.searchsorted(close[:-1], rows)
    is_close = close[places] == rows
    return distinct_rows(np.where(is_close, lowest[places], rows))


def item_groups(classes: TypeClasses, weights: Floats, costs: tuple[float, ...]) -> Ints:
    """(items,): a label that interchangeable items share, for canonical type classes."""
    if _moments_differ(classes, weights[0]):
        return np.arange(len(classes.constants))
    used = weights.max(axis=0) > 0
    constants = classes.constants[:, used]
    draws = classes.draws[:, used]
    value_bits = (constants + 0.0).view(np.int64)  # Adding 0.0 turns -0.0 into 0.0.
    codes = np.where(draws == CONSTANT, value_bits, _FIRST_NAN + draws)
    firsts, columns = distinct_rows(codes.T)
    codes = codes[:, firsts]

    _, groups = distinct_rows(codes)
    # A row with an equal elsewhere cannot swap with a different one: the two would stop being equal.
    is_alone = np.bincount(groups)[groups] == 1
    candidates = _alike(np.flatnonzero(is_alone), codes.sum(axis=1))
    if len(candidates):
        column_weights = merged_columns(weights[:, used], columns)
        _, weight_codes = same_distributions(column_weights.T)
        _join_swaps(groups, candidates, codes, weight_codes)
    _, groups = distinct_rows(np.column_stack([groups, costs]))
    return groups


def _moments_differ(classes: TypeClasses, weights: Floats) -> bool:
    """A quick test that no two items are interchangeable: a weighted mean, which no swap changes, differs for all."""
    cells = np.where(classes.draws == CONSTANT, classes.constants, classes.draws)
    cells /= max(cells.max(), -cells.min()) or 1.0
    # Plain means often tie on whole numbers.
    tilted_weights = weights * np.exp(cells.mean(axis=0))
    moments = np.sort(cells @ tilted_weights)
    return bool((np.diff(moments) > _DIFFERENT_MOMENTS).all())


def _join_swaps(groups: Ints, candidates: Ints, codes: Ints, weight_codes: Ints) -> None:
    """Merge the `groups` of interchangeable candidates. Find likely swaps by hash, then compare them exactly."""
    cell_hashes = mixed(codes)
    weight_hashes = mixed(-1 - weight_codes)
    # Signatures ignore the order of the items, so interchangeable items have equal ones.
    unordered_columns = mixed(cell_hashes.sum(axis=0) + weight_hashes)
    signatures = mixed(cell_hashes + unordered_columns).sum(axis=1)
    # The table's hash depends on the order of the items but not of the columns, so a valid swap leaves it unchanged.
    item_hashes = mixed(mixed(np.arange(len(codes))))
    column_hashes = (item_hashes[:, None] * cell_hashes).sum(axis=0) + weight_hashes
    table_hash = mixed(column_hashes).sum()

    table = np.column_stack([codes.T, weight_codes])
    remaining = _alike(candidates, signatures)
    budget = _SEARCH_CELLS
    while len(remaining) > 1 and budget > 0:
        item = remaining[0]
        remaining = remaining[1:]
        others = remaining[signatures[remaining] == signatures[item]]
        item_changes = item_hashes[item] - item_hashes[others]
        cell_changes = cell_hashes[others] - cell_hashes[item]
        swapped_hashes = column_hashes + item_changes[:, None] * cell_changes
        keeps_hash = mixed(swapped_hashes).sum(axis=1) == table_hash
        for match in np.flatnonzero(keeps_hash).tolist():
            other = others[match]
            moved = np.flatnonzero(codes[item] != codes[other])
            before = moved[np.argsort(column_hashes[moved])]
            after = moved[np.argsort(swapped_hashes[match, moved])]
            if _swaps(table, item, other, before, after):
                groups[other] = groups[item]
        remaining = remaining[groups[remaining] != groups[item]]
        budget -= swapped_hashes.size + len(remaining) + _CALL_CELLS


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
