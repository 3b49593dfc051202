"""The linear half of a step: the projection onto the graph `{(z, A z)}`, which solves with `I + AᵀA`.

Columns that form small blocks, as a market's supplies do, are eliminated first by sparse products. That is several
times as fast as leaving them to SuperLU. The system over the other columns is factored.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver.arrays import Floats, Ints
from roasolver.clock import NO_LIMIT
from roasolver.model.rows import Rows
from roasolver.solvers.blocked import BlockedFactors
from roasolver.solvers.supply_blocks import inverse_factors


@dataclass(frozen=True, eq=False)
class Sparsity:
    """What is known of the system's pattern. It affects only the speed."""

    blocks: Ints
    """The block of each of the first columns, in rising order. No row may hold columns of two blocks."""
    band_order: Ints | None = None
    """An order of the other columns in which their factor is nearly a full band, if there is one."""
    long_rows: range = range(0)
    """Rows that would fill `AᵀA`. Each is an unknown of the system instead, and may hold columns of many blocks."""


class Graph:
    def __init__(self, rows: Rows, gains: Floats, sparsity: Sparsity) -> None:
        """`rows` is `A`, and `gains` is the objective. The constructor factors the system."""
        self._gains = gains
        columns = rows.columns.astype(np.int32)
        starts = rows.starts.astype(np.int32)
        self._matrix = sparse.csr_array((rows.coefficients, columns, starts), (len(rows), len(gains)))
        self._transposed = self._matrix.T.tocsr()
        system = self._system(sparsity.long_rows)
        self._padding = np.zeros(len(sparsity.long_rows))

        # Eliminate the blocks, and factor the Schur complement that is left over the other columns.
        split = self._split = len(sparsity.blocks)
        inverse_factor = inverse_factors(sparsity.blocks, system[:split, :split])
        coupling = inverse_factor @ system[:split, split:]
        complement = system[split:, split:] - coupling.T.tocsr() @ coupling
        self._solve = _factored(complement, sparsity.band_order)

        transposed_factor = inverse_factor.T.tocsr()
        self._block_inverse = transposed_factor @ inverse_factor
        self._to_blocks = transposed_factor @ coupling
        self._to_rest = self._to_blocks.T.tocsr()

    def _system(self, long_rows: range) -> sparse.csr_array:
        """`I + AᵀA`, or with long rows `L` and short ones `S`, the quasi-definite `[[I + SᵀS, Lᵀ], [L, −I]]`."""
        identity = sparse.eye_array(len(self._gains), format="csr")
        if not long_rows:
            return self._transposed @ self._matrix + identity
        long = self._matrix[long_rows.start : long_rows.stop]
        short = sparse.vstack([self._matrix[: long_rows.start], self._matrix[long_rows.stop :]], format="csr")
        corner = -sparse.eye_array(len(long_rows), format="csr")
        return sparse.csr_array(
            sparse.block_array([[short.T @ short + identity, long.T], [long, corner]], format="csr")
        )

    def nearest(self, point: Floats) -> Floats:
        """The point of the graph that maximises the objective less half its squared distance from the given one."""
        at_columns = point[: len(self._gains)]
        at_rows = point[len(self._gains) :]
        right_side = self._gains + at_columns + self._transposed @ at_rows
        at_blocks = right_side[: self._split]
        at_rest = np.append(right_side[self._split :], self._padding)

        rest = self._solve(at_rest - self._to_rest @ at_blocks)
        blocks = self._block_inverse @ at_blocks - self._to_blocks @ rest
        columns = np.concatenate([blocks, rest])[: len(self._gains)]
        return np.concatenate([columns, self._matrix @ columns])


def _factored(system: sparse.csr_array, order: Ints | None) -> Callable[[Floats], Floats]:
    """A function that solves a definite or quasi-definite system, as a band if `order` is given."""
    if order is None:
        # The supernodes are small, so SuperLU is faster when it does not pad them. Its transposed solve is faster too.
        options = {"SymmetricMode": True}
        factors = splu(system.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options=options)
        return functools.partial(factors.solve, trans="T")
    size = len(order)
    banded = system[order][:, order]
    places = np.argsort(order)
    blocks = BlockedFactors(banded, size, banded.diagonal(), NO_LIMIT, max_bytes=8 * size**2)
    return lambda right: blocks.solve(right[order, None])[places, 0]
