"""Drawing matchings of bidders to items with given probabilities, by the theorem of Birkhoff and von Neumann.

A table `X` whose rows and columns sum to at most 1 is padded to a square one in which they all sum to 1:

    X                   the bidders' slack
    the items' slack    X transposed

Its positive cells hold a perfect matching. That gets the probability of its smallest cell, and is taken away, until
the draw falls within one. All tables are matched at once, as the parts of one graph.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from roasolver.arrays import UNSOLD, Flags, Floats, Ints
from roasolver.selling.decomposition import LOTTERY_ROUNDING


def draw_matchings(tables: Floats, table_of_sale: Ints, generator: np.random.Generator) -> Ints:
    """(sales, items): each item's winner, given (tables, bidders, items) probabilities and each sale's table."""
    _, bidders, items = tables.shape
    rows, columns, rest = _padded(tables)
    winners = np.full((len(table_of_sale), items), UNSOLD)
    sales = np.arange(len(table_of_sale))
    draws = generator.random(len(sales))
    while len(sales):
        needed, table_of_sale = np.unique(table_of_sale, return_inverse=True)
        rest = rest[needed]
        row_of_column = _perfect_matchings(rows, columns, rest > LOTTERY_ROUNDING)
        is_matched = row_of_column[:, columns] == rows
        weights = rest.min(axis=1, where=is_matched, initial=1)
        rest -= weights[:, None] * is_matched

        # Once only rounding is left of a table, it may have no perfect matching. A partial one then serves.
        is_partial = (row_of_column < 0).any(axis=1)
        weights[is_partial] = np.inf
        draws -= weights[table_of_sale]
        is_drawn = draws < 0
        takers = row_of_column[table_of_sale[is_drawn], :items]
        winners[sales[is_drawn]] = np.where(takers < bidders, takers, UNSOLD)
        sales = sales[~is_drawn]
        draws = draws[~is_drawn]
        table_of_sale = table_of_sale[~is_drawn]
    return winners


def _padded(tables: Floats) -> tuple[Ints, Ints, Floats]:
    """The (cells,) rows and columns that the square tables use, row by row, and the (tables, cells) probabilities."""
    count, bidders, items = tables.shape
    item_loads = tables.sum(axis=1)
    bidder_loads = tables.sum(axis=2)
    loads = np.maximum(item_loads.max(axis=1), bidder_loads.max(axis=1))
    tables = tables / np.maximum(loads, 1)[:, None, None]
    bidders_slack = 1 - tables.sum(axis=2, keepdims=True)
    upper = np.concatenate([tables, bidders_slack], axis=2)
    transposed = tables.transpose(0, 2, 1)
    items_slack = 1 - transposed.sum(axis=2, keepdims=True)
    lower = np.concatenate([items_slack, transposed], axis=2)

    item_columns = np.arange(items)
    bidder_columns = items + np.arange(bidders)
    upper_columns = np.column_stack([np.tile(item_columns, (bidders, 1)), bidder_columns])
    lower_columns = np.column_stack([item_columns, np.tile(bidder_columns, (items, 1))])
    row_lengths = [items + 1] * bidders + [bidders + 1] * items
    rows = np.repeat(np.arange(bidders + items), row_lengths)
    columns = np.append(upper_columns, lower_columns)
    probabilities = np.hstack([upper.reshape(count, -1), lower.reshape(count, -1)])
    return rows, columns, probabilities


def _perfect_matchings(rows: Ints, columns: Ints, is_positive: Flags) -> Ints:
    """(tables, size): the row that each column is matched to among the positive cells, or `UNSOLD`."""
    size = int(rows[-1]) + 1
    nodes = len(is_positive) * size
    table, cell = np.nonzero(is_positive)
    row_lengths = np.bincount(table * size + rows[cell], minlength=nodes)
    # Older versions of SciPy take only 32-bit indices.
    starts = np.append(0, np.cumsum(row_lengths)).astype(np.int32)
    neighbours = (table * size + columns[cell]).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(cell), dtype=np.int8), neighbours, starts), shape=(nodes, nodes))
    matched = maximum_bipartite_matching(graph, perm_type="row").reshape(-1, size)
    return np.where(matched < 0, UNSOLD, matched % size)
