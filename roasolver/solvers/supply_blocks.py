"""A row holds the supplies of only one pair, so in a normal matrix the supplies form small blocks, one per pair."""

import numpy as np
from scipy import sparse

from roasolver.arrays import Ints


def inverse_factors(pair: Ints, supplies: sparse.csr_array, shift: float = 0.0) -> sparse.csr_array:
    """Return the inverse Cholesky factor of the block-diagonal `supplies`, after adding `shift` times its diagonal.

    `pair` numbers each variable's block, in rising order.
    """
    first = np.flatnonzero(np.diff(pair, prepend=-1))
    place = np.arange(len(pair)) - first[pair]  # Each variable's position within its pair's block.
    width = place.max(initial=0) + 1
    scales = supplies.diagonal() ** -0.5
    cells = supplies.tocoo()
    row, column = cells.row, cells.col
    if (pair[row] != pair[column]).any():
        raise ValueError("a row joins two blocks of supplies")
    blocks = np.zeros((len(first), width, width))
    blocks[pair[row], place[row], place[column]] = cells.data * scales[row] * scales[column]
    blocks[:, np.arange(width), np.arange(width)] = 1 + shift
    try:
        inverses = np.linalg.inv(np.linalg.cholesky(blocks))
    except np.linalg.LinAlgError:
        raise ArithmeticError("the supplies' blocks lost their definiteness") from None
    row, column = np.nonzero(np.arange(width) <= place[:, None])
    columns, starts = first[pair[row]] + column, np.append(0, np.cumsum(place + 1))
    entries = inverses[pair[row], place[row], column] * scales[columns]
    # SuperLU takes only 32-bit indices, and a sparse product inherits the widest index type of its factors.
    return sparse.csr_array((entries, columns.astype(np.int32), starts.astype(np.int32)), supplies.shape)
