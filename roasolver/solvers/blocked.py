"""LAPACK's Cholesky factorisation, applied block by block to a sparse quasi-definite matrix.

The matrix is `[[A, Bᵀ], [B, −C]]` with `A` and `C` positive definite, so `Lᵀ S L` factors it with no pivoting, where
`S` holds the signs. Its factor fills in too much for a sparse code, whose scalar loops run ten to forty times slower
than LAPACK, and too little for one dense call. So each block of rows keeps, as a dense panel, only the later columns
that it touches.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.solvers.base import AttemptFailedError

_ROWS_PER_BLOCK = 288
"""This is enough for BLAS to run at full speed."""

_SHIFTS = (1e-15, 1e-14, 1e-13, 1e-11, 1e-9, 1e-6, 1e-3)
"""If rounding makes a block seem indefinite, these fractions of its diagonal are added in turn until it factors.
The smallest comes first, because a needlessly large shift keeps the dual residual from falling."""


@dataclass(frozen=True, eq=False)
class _Block:
    rows: slice
    sign: float
    triangle: Floats
    """The lower Cholesky factor of the block's diagonal part."""
    columns: Ints
    """The later columns in which the block has entries, in increasing order."""
    panel: Floats
    """(rows, columns): those entries, multiplied by the inverse of the triangle."""


class BlockedFactors:
    def __init__(self, matrix: sparse.csr_array, positive: int, diagonal: Floats, clock: Clock, max_bytes: int) -> None:
        """Factor the symmetric `matrix`, whose first `positive` rows are those of `A`.

        `diagonal` holds the size of the terms that each diagonal entry was computed from, which scales the shifts.
        """
        size = matrix.shape[0]
        self._blocks: list[_Block] = []
        self.products = 0
        """About how many multiplications the factorisation took."""
        held_bytes = 0
        positive_starts = range(0, positive, _ROWS_PER_BLOCK)
        negative_starts = range(positive, size, _ROWS_PER_BLOCK)
        starts = [*positive_starts, *negative_starts, size]
        updates: list[list[_Block]] = [[] for _ in starts]  # For each block, the earlier ones that change it.
        for number, rows in enumerate(map(slice, starts, starts[1:])):
            clock.check()
            if held_bytes > max_bytes:
                raise AttemptFailedError("its factor would not fit in memory")
            sign = 1.0 if rows.start < positive else -1.0
            block = _eliminate(matrix, rows, sign, updates[number], diagonal)
            block_of_column = np.searchsorted(starts, block.columns, side="right") - 1
            for later in np.unique(block_of_column).tolist():
                updates[later].append(block)
            self._blocks.append(block)
            held_bytes += block.panel.nbytes
            height, width = block.panel.shape
            self.products += height * (height + width) ** 2

    def solve(self, right: Floats) -> Floats:
        """Solve for the columns of `right`, by forward and then backward substitution."""
        solution = right.copy()
        for block in self._blocks:
            part = blas.dtrsm(1.0, block.triangle, solution[block.rows], lower=1)
            solution[block.rows] = part
            if len(block.columns):
                solution[block.columns] -= _product(block.sign, block.panel, part, transposed=True)
        for block in reversed(self._blocks):
            part = solution[block.rows]
            if len(block.columns):
                part -= _product(1.0, block.panel, solution[block.columns], transposed=False)
            solution[block.rows] = blas.dtrsm(block.sign, block.triangle, part, lower=1, trans_a=1)
        return solution


def _eliminate(matrix: sparse.csr_array, rows: slice, sign: float, updates: list[_Block], diagonal: Floats) -> _Block:
    """Gather a block's rows into a dense panel, subtract the earlier blocks' updates, and factor it."""
    height = rows.stop - rows.start
    row_starts = matrix.indptr[rows.start : rows.stop + 1]
    cells = slice(row_starts[0], row_starts[-1])
    row = np.repeat(np.arange(height), np.diff(row_starts))
    column = matrix.indices[cells]
    entries = matrix.data[cells]

    touched = np.zeros(matrix.shape[0], dtype=bool)
    touched[rows] = True
    touched[column] = True
    for earlier in updates:
        touched[earlier.columns] = True
    touched[: rows.start] = False
    columns = np.flatnonzero(touched)
    place = np.cumsum(touched) - 1

    panel = np.zeros((height, len(columns)), order="F")
    is_later = column >= rows.start
    panel[row[is_later], place[column[is_later]]] = entries[is_later]
    for earlier in updates:
        first, last = np.searchsorted(earlier.columns, [rows.start, rows.stop])
        places = place[earlier.columns[first:]]
        _subtract(panel, earlier.sign, earlier.panel[:, first:], last - first, places)

    triangle = _cholesky(sign * panel[:, :height], diagonal[rows])
    divided = blas.dtrsm(1.0, triangle, panel[:, height:], lower=1, overwrite_b=1)
    return _Block(rows, sign, triangle, columns[height:], divided)


def _subtract(panel: Floats, sign: float, earlier: Floats, shared: int, places: Ints) -> None:
    """Subtract an earlier block's update from a panel. The first `shared` columns of `earlier` are the panel's rows."""
    left = earlier[:, :shared]
    if shared < len(panel) // 4:
        panel[np.ix_(places[:shared], places)] -= blas.dgemm(sign, left, earlier, trans_a=1)
        return
    if shared < len(panel):  # Multiplying a few zeros costs less than picking rows.
        left = np.zeros((len(earlier), len(panel)), order="F")
        left[:, places[:shared]] = earlier[:, :shared]
    if len(places) == panel.shape[1]:
        blas.dgemm(-sign, left, earlier, 1.0, panel, trans_a=1, overwrite_c=1)
    else:
        panel.T[places] -= blas.dgemm(sign, left, earlier, trans_a=1).T


def _cholesky(square: Floats, diagonal: Floats) -> Floats:
    for shift in _SHIFTS:
        triangle: Floats
        triangle, failure = lapack.dpotrf(square + np.diag(shift * diagonal), lower=1)
        if not failure:
            return triangle
    raise ArithmeticError("the Newton system lost its definiteness")


def _product(factor: float, matrix: Floats, right: Floats, transposed: bool) -> Floats:
    if right.shape[1] == 1:  # dgemm would copy the matrix first.
        return np.asarray(blas.dgemv(factor, matrix, right[:, 0], trans=transposed))[:, None]
    return np.asarray(blas.dgemm(factor, matrix, right, trans_a=transposed))
