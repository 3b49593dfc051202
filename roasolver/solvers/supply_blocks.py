"""A row holds the supplies of only one pair, so in a normal matrix the supplies form small blocks, one per pair."""

import numpy as np
from scipy import sparse

from roasolver.problem.market import Market


def inverse_factors(market: Market, supplies: sparse.csr_array, shift: float = 0.0) -> sparse.csr_array:
    """The inverse of the Cholesky factor of that block-diagonal matrix, after adding `shift` times its diagonal."""
    pair, first, cells = market.variable_pair, market.variable[:, 0], supplies.tocoo()
    place, scales = np.arange(market.variables) - first[pair], supplies.diagonal() ** -0.5
    width, row, column = place.max() + 1, cells.row, cells.col
    blocks = np.zeros((market.pairs, width, width))
    blocks[pair[row], place[row], place[column]] = cells.data * scales[row] * scales[column]
    blocks[:, np.arange(width), np.arange(width)] = 1 + shift
    try:
        inverses = np.linalg.inv(np.linalg.cholesky(blocks))
    except np.linalg.LinAlgError:
        raise ArithmeticError("the supplies' blocks lost their definiteness") from None
    row, column = np.nonzero(np.arange(width) <= place[:, None])
    entries = inverses[pair[row], place[row], column] * scales[first[pair[row]] + column]
    columns, starts = first[pair[row]] + column, np.append(0, np.cumsum(place + 1))
    # SuperLU takes only 32-bit indices, and a product keeps the widest of its factors'.
    return sparse.csr_array((entries, columns.astype(np.int32), starts.astype(np.int32)), supplies.shape)
