"""Border rows in a form that is sparse.

The rows are dense, but those of a family are nearly nested. So the sets are sorted by capacity, and each row is
subtracted from the next. With every row divided by its capacity, that is `T B = E`, where `B` holds the rows, `E`
their sparse differences, and `T` is lower bidiagonal with a unit diagonal.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtbsv

from roasolver.model.program import Program
from roasolver.problem.arrays import Floats
from roasolver.theory.border import Sets


class Chain:
    """Some Border sets, which must be sorted by family and then by capacity."""

    def __init__(self, program: Program, sets: Sets, capacities: Floats) -> None:
        market, count = program.market, len(sets)
        width = market.families[0].size
        inside = sets.inside.reshape(count, width).view(np.int8)
        follows = np.diff(sets.family, prepend=-1) == 0
        changes = inside.copy()
        changes[1:] -= inside[:-1]
        changes[~follows] = inside[~follows]
        row, place = np.divmod(np.flatnonzero(changes != 0), width)
        claims = market.families.reshape(-1, width)[sets.family[row], place]
        terms = changes[row, place] * market.mass[claims] / capacities[row]
        variables = np.arange(market.variables)
        parts = market.claim_share * program.units[variables], (market.claim, variables)
        self.differences = sparse.csr_array((terms, (row, claims)), (count, market.claims)) @ sparse.csr_array(
            parts, (market.claims, len(program.units))
        )
        """`E`"""
        self.transposed_differences = self.differences.T.tocsr()
        below = np.where(follows[1:], -capacities[:-1] / capacities[1:], 0.0)
        self._bands = np.asfortranarray([np.ones(count), np.append(below, 0.0)[:count]])
        later = np.arange(1, count)
        self.subtraction = sparse.csr_array(
            (
                np.append(np.ones(count), below),
                (np.append(np.arange(count), later), np.append(np.arange(count), later - 1)),
            ),
            (count, count),
        )
        """`T`"""

    def __len__(self) -> int:
        return len(self._bands.T)

    def times(self, point: Floats) -> Floats:
        """`B z`: the share of its capacity that each set sells."""
        return self._accumulated(self.differences @ point, transposed=False)

    def transposed_times(self, multipliers: Floats) -> Floats:
        """`Bᵀ y`"""
        charges: Floats = self.transposed_differences @ self._accumulated(multipliers, transposed=True)
        return charges

    def _accumulated(self, vector: Floats, transposed: bool) -> Floats:
        solved: Floats = dtbsv(1, self._bands, vector, lower=1, trans=transposed, diag=1) if len(self) else vector
        return solved
