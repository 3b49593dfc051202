"""Border rows in a form that is sparse.

The rows are dense, but those of a family are nearly nested. So the sets are sorted by capacity, and from each row is
subtracted the likest of the few before it. With every row divided by its capacity, that is `T B = E`, where `B` holds
the rows, `E` their sparse differences, and `T` is lower triangular and banded, with a unit diagonal.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtbsv

from roasolver.model.program import Program
from roasolver.problem.arrays import Flags, Floats, Ints
from roasolver.theory.border import Sets

_BAND = 24

_BITS_SET = np.unpackbits(np.arange(2**16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16).sum(axis=1, dtype=np.uint8)


class Chain:
    """Some Border sets. Their differences are sparse if they are sorted by family and then by capacity."""

    def __init__(self, program: Program, sets: Sets, capacities: Floats) -> None:
        market, count, width = program.market, len(sets), program.market.families[0].size
        inside = sets.inside.reshape(count, width)
        steps = _steps_back(inside, sets.family)
        (children,) = np.nonzero(steps)
        parents = children - steps[children]
        changed = inside.copy()
        changed[children] ^= inside[parents]
        row, place = np.divmod(np.flatnonzero(changed), width)
        claims = market.families.reshape(-1, width)[sets.family[row], place]
        terms = np.where(inside[row, place], 1, -1) * market.mass[claims] / capacities[row]
        variables = np.arange(market.variables)
        parts = market.claim_share * program.units[variables], (market.claim, variables)
        by_claim = sparse.csr_array((terms, (row, claims)), (count, market.claims))
        self.differences = by_claim @ sparse.csr_array(parts, (market.claims, len(program.units)))
        """`E`"""
        self.transposed_differences = self.differences.T.tocsr()
        below = -capacities[parents] / capacities[children]
        entries = np.append(np.ones(count), below), tuple(np.append(np.arange(count), at) for at in (children, parents))
        self.subtraction = sparse.csr_array(entries, (count, count))
        """`T`"""
        self._bands = np.zeros((_BAND + 1, count), order="F")
        self._bands[steps[children], parents] = below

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
        solved: Floats = dtbsv(_BAND, self._bands, vector, lower=1, trans=transposed, diag=1) if len(self) else vector
        return solved


def _steps_back(inside: Flags, family: Ints) -> Ints:
    """How far before each set stands the one of its family that differs least from it: 0 for the empty set."""
    packed = np.packbits(inside, axis=1)
    words = np.pad(packed, ((0, 0), (0, packed.shape[1] % 2))).view(np.uint16)
    distances = np.full((_BAND + 1, len(inside)), np.inf)
    distances[0] = _BITS_SET[words].sum(axis=1)
    for step in range(1, min(_BAND + 1, len(inside))):
        differing = _BITS_SET[words[step:] ^ words[:-step]].sum(axis=1)
        distances[step, step:] = np.where(family[step:] == family[:-step], differing, np.inf)
    steps: Ints = distances.argmin(axis=0)
    return steps
