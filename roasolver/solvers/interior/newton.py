"""The Newton system of one iteration, factored.

With `D` the ratio of dual to slack on each row, the sparse rows `S`, and Border's rows as in `chain`, it is

    [ Sᵀ D S        Eᵀ     ] [ dz ]
    [   E      −T D⁻¹ Tᵀ   ] [ ν  ],        where the Border rows' duals move by Tᵀ ν.

The supplies' blocks are all eliminated at once. What is left, over the utilities and `ν`, goes to `blocked`.
"""

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.solvers.blocked import BlockedFactors
from roasolver.solvers.interior.chain import Chain
from roasolver.solvers.supply_blocks import band_order, inverse_factors

_SHIFT = 1e-13
"""Added to the unit diagonal of the supplies' blocks, so that rounding leaves them definite."""

_WORK_PER_ITERATION = 6e-3
_WORK_PER_COEFFICIENT = 4.5e-7
_WORK_PER_PRODUCT = 6.5e-11
"""These were fitted to whole iterations on long tails, whose time they predict to a quarter."""


class NewtonSystem:
    def __init__(
        self, market: Market, rows: sparse.csr_array, chain: Chain, ratios: Floats, clock: Clock, max_bytes: int
    ) -> None:
        """`rows` is `S`, and `ratios` is `D` for those rows and then the chain's. `max_bytes` limits the factor."""
        variables = self._variables = market.variables
        utilities = self._utilities = variables + band_order(market)
        row_ratios, set_ratios = np.split(ratios, [rows.shape[0]])
        normal = rows.T.tocsr() @ _scale_rows(rows, row_ratios)
        set_block = chain.subtraction @ _scale_rows(chain.subtraction.T.tocsr(), 1 / set_ratios)
        clock.check()

        supply_rows = normal[:variables]
        self._inverse = inverse_factors(market.variable_pair, supply_rows[:, :variables], _SHIFT)
        to_utilities = supply_rows[:, utilities]
        to_sets = chain.transposed_differences[:variables]
        self._coupling = self._inverse @ sparse.hstack([to_utilities, to_sets], format="csr")
        self._inverse_transposed = self._inverse.T
        self._coupling_transposed = self._coupling.T
        clock.check()

        utility_block = normal[utilities][:, utilities]
        rest = sparse.block_diag([utility_block, -set_block], format="csr")
        complement = rest - self._coupling_transposed.tocsr() @ self._coupling
        utility_sizes = normal.diagonal()[utilities]
        set_sizes = -complement.diagonal()[market.pairs :]
        sizes = np.append(utility_sizes, set_sizes)
        self._factors = BlockedFactors(complement, market.pairs, sizes, clock, max_bytes)
        products = self._factors.products
        self.work: float = _WORK_PER_ITERATION + _WORK_PER_COEFFICIENT * rows.nnz + _WORK_PER_PRODUCT * products

    def solve(self, at_columns: Floats, at_sets: Floats) -> tuple[Floats, Floats]:
        """Return `dz` and `ν`, for right-hand sides of shapes (columns, sides) and (sets, sides)."""
        supplies = self._inverse @ at_columns[: self._variables]
        at_rest = np.vstack([at_columns[self._utilities], at_sets])
        rest = self._factors.solve(at_rest - self._coupling_transposed @ supplies)

        pairs = len(self._utilities)
        move = np.empty_like(at_columns)
        move[: self._variables] = self._inverse_transposed @ (supplies - self._coupling @ rest)
        move[self._utilities] = rest[:pairs]
        return move, rest[pairs:]


def _scale_rows(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
