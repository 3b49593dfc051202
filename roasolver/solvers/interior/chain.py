"""Border rows in a form that is sparse.

The rows are dense, but those of a family are nearly nested. So the sets are sorted by capacity, and each row is
replaced by its difference from the most similar of the few before it. With every row divided by its capacity, that is
`T B = E`, where `B` holds the rows, `E` their sparse differences, and `T` is banded and unit lower triangular.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtbsv

from roasolver.arrays import Flags, Floats, Ints
from roasolver.model.program import Program
from roasolver.theory.border import Sets

_BAND = 24
"""How many earlier rows are compared with each row. This is a judgement: more make `E` sparser, but `T` wider."""

_BITS_SET = np.unpackbits(np.arange(2**16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16).sum(axis=1, dtype=np.uint8)
"""The number of ones in each 16-bit word. NumPy has `bitwise_count` only from version 2."""


class Chain:
    """Border rows as `differences` (`E`) and `subtraction` (`T`). `E` is sparse if the sets come sorted as above."""

    def __init__(self, program: Program, sets: Sets, capacities: Floats) -> None:
        market = program.market
        count, width = len(sets), market.families[0].size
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
        shares = market.claim_share * program.units[variables]
        to_claims = sparse.csr_array((shares, (market.claim, variables)), (market.claims, len(program.units)))
        self.differences = sparse.csr_array((terms, (row, claims)), (count, market.claims)) @ to_claims
        self.transposed_differences = self.differences.T.tocsr()

        diagonal, below = np.arange(count), -capacities[parents] / capacities[children]
        positions = np.append(diagonal, children), np.append(diagonal, parents)
        self.subtraction = sparse.csr_array((np.append(np.ones(count), below), positions), (count, count))
        self._bands = np.zeros((_BAND + 1, count), order="F")
        self._bands[steps[children], parents] = below

    def __len__(self) -> int:
        return int(self._bands.shape[1])

    def times(self, point: Floats) -> Floats:
        """Return `B z`, the share of its capacity that each set sells."""
        return self._solve_banded(self.differences @ point, transposed=False)

    def transposed_times(self, multipliers: Floats) -> Floats:
        """Return `Bᵀ y`, what the rows' multipliers charge each column."""
        charges: Floats = self.transposed_differences @ self._solve_banded(multipliers, transposed=True)
        return charges

    def _solve_banded(self, vector: Floats, transposed: bool) -> Floats:
        solved: Floats = dtbsv(_BAND, self._bands, vector, lower=1, trans=transposed, diag=1) if len(self) else vector
        return solved


def _steps_back(inside: Flags, family: Ints) -> Ints:
    """For each set, how many places earlier the most similar set of its family is, or 0 if the empty set is closer."""
    packed = np.packbits(inside, axis=1)
    words = np.pad(packed, ((0, 0), (0, packed.shape[1] % 2))).view(np.uint16)
    distances = np.full((_BAND + 1, len(inside)), np.inf)
    distances[0] = _BITS_SET[words].sum(axis=1)
    for step in range(1, min(_BAND + 1, len(inside))):
        differing = _BITS_SET[words[step:] ^ words[:-step]].sum(axis=1)
        distances[step, step:] = np.where(family[step:] == family[:-step], differing, np.inf)
    steps: Ints = distances.argmin(axis=0)
    return steps
