"""A row holds the supplies of only one pair, so in a normal matrix the supplies form small blocks, one per pair."""

import numpy as np
from scipy import sparse

from roasolver.arrays import Ints
from roasolver.problem.market import Market


def inverse_factors(pair: Ints, supplies: sparse.csr_array, shift: float = 0.0) -> sparse.csr_array:
    """Return the inverse Cholesky factor of the block-diagonal `supplies`, after adding `shift` times its diagonal.

    `pair` numbers each variable's block, in rising order.
    """
    first = np.flatnonzero(np.diff(pair, prepend=-1))
    place = np.arange(len(pair)) - first[pair]  # Each variable's position within its pair's block.
    places = np.arange(place.max(initial=0) + 1)
    cells = supplies.tocoo()
    if (pair[cells.row] != pair[cells.col]).any():
        raise ValueError("a row joins two blocks of supplies")

    # Scale the blocks to a unit diagonal, and pad them to one size, so that one call inverts them all.
    scales = supplies.diagonal() ** -0.5
    scaled_cells = cells.data * scales[cells.row] * scales[cells.col]
    blocks = np.zeros((len(first), len(places), len(places)))
    blocks[pair[cells.row], place[cells.row], place[cells.col]] = scaled_cells
    blocks[:, places, places] = 1 + shift
    try:
        inverses = np.linalg.inv(np.linalg.cholesky(blocks))
    except np.linalg.LinAlgError:
        raise ArithmeticError("the supplies' blocks lost their definiteness") from None

    # Read the lower triangles back, row after row.
    row, column_place = np.nonzero(places <= place[:, None])
    columns = first[pair[row]] + column_place
    starts = np.append(0, np.cumsum(place + 1))
    entries = inverses[pair[row], place[row], column_place] * scales[columns]
    # SuperLU takes only 32-bit indices, and a sparse product inherits the widest index type of its factors.
    return sparse.csr_array((entries, columns.astype(np.int32), starts.astype(np.int32)), supplies.shape)


def band_order(market: Market) -> Ints:
    """The pairs by class and then by value. A type's neighbours come soon after it, which keeps a factor narrow."""
    last_item_first = market.values.T[::-1]
    order: Ints = np.lexsort((*last_item_first, market.owner))
    return order
