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

_BYTES_OF_WORDS = np.arange(2**16, dtype=np.uint16).view(np.uint8).reshape(-1, 2)
_BITS_SET = np.unpackbits(_BYTES_OF_WORDS, axis=1).sum(axis=1, dtype=np.uint8)
"""The number of ones in each 16-bit word. NumPy has `bitwise_count` only from version 2."""


class Chain:
    """Border rows as `differences` (`E`) and `subtraction` (`T`). `E` is sparse if the sets come sorted as above."""

    def __init__(self, program: Program, sets: Sets, capacities: Floats) -> None:
        count = len(sets)
        inside = sets.inside.reshape(count, program.market.families[0].size)
        steps = _steps_back(inside, sets.family)
        children = np.flatnonzero(steps)
        parents = children - steps[children]
        changed = inside.copy()
        changed[children] ^= inside[parents]
        self.differences = _differences(program, sets.family, inside, changed, capacities)
        self.transposed_differences = self.differences.T.tocsr()

        diagonal = np.arange(count)
        below_diagonal = -capacities[parents] / capacities[children]
        entries = np.append(np.ones(count), below_diagonal)
        rows = np.append(diagonal, children)
        columns = np.append(diagonal, parents)
        self.subtraction = sparse.csr_array((entries, (rows, columns)), (count, count))
        self._bands = np.zeros((_BAND + 1, count), order="F")
        self._bands[steps[children], parents] = below_diagonal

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
        if not len(self):
            return vector
        solved: Floats = dtbsv(_BAND, self._bands, vector, lower=1, trans=transposed, diag=1)
        return solved


def _differences(program: Program, family: Ints, inside: Flags, changed: Flags, capacities: Floats) -> sparse.csr_array:
    """`E`: each row adds the claims that its set has gained since its parent, and subtracts those that it has lost."""
    market = program.market
    count, width = inside.shape
    row, place = np.divmod(np.flatnonzero(changed), width)
    claims = market.families.reshape(-1, width)[family[row], place]
    signs = np.where(inside[row, place], 1, -1)
    terms = signs * market.mass[claims] / capacities[row]
    over_claims = sparse.csr_array((terms, (row, claims)), (count, market.claims))

    variables = np.arange(market.variables)
    shares = market.claim_share * program.units[variables]
    to_claims = sparse.csr_array((shares, (market.claim, variables)), (market.claims, len(program.units)))
    return over_claims @ to_claims


def _steps_back(inside: Flags, family: Ints) -> Ints:
    """For each set, how many places earlier the most similar set of its family is, or 0 if the empty set is closer."""
    packed = np.packbits(inside, axis=1)
    odd_bytes = packed.shape[1] % 2
    words = np.pad(packed, ((0, 0), (0, odd_bytes))).view(np.uint16)
    distances = np.full((_BAND + 1, len(inside)), np.inf)
    distances[0] = _BITS_SET[words].sum(axis=1)
    for step in range(1, min(_BAND + 1, len(inside))):
        differing_bits = words[step:] ^ words[:-step]
        differing_members = _BITS_SET[differing_bits].sum(axis=1)
        same_family = family[step:] == family[:-step]
        distances[step, step:] = np.where(same_family, differing_members, np.inf)
    steps: Ints = distances.argmin(axis=0)
    return steps
