"""The linear half of a step: the projection onto the graph `{(z, A z)}`, which solves with `I + AᵀA`.

The supplies are eliminated first, and SuperLU gets only what is left over the utilities. It takes several times as long
for an entry of a small block as a sparse product does.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver.model.rows import Rows
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.solvers.supply_blocks import inverse_factors


class Graph:
    def __init__(self, market: Market, rows: Rows, gains: Floats) -> None:
        """`rows` is `A`, and `gains` is the objective. The constructor factors the system."""
        variables = self._variables = market.variables
        self._gains = gains
        columns, starts = rows.columns.astype(np.int32), rows.starts.astype(np.int32)
        self._matrix = sparse.csr_array((rows.coefficients, columns, starts), (len(rows), len(gains)))
        self._transposed = self._matrix.T.tocsr()
        system = self._transposed @ self._matrix + sparse.identity(len(gains), format="csr")
        inverse = inverse_factors(market, system[:variables, :variables])
        coupling = inverse @ system[:variables, variables:]
        rest = system[variables:, variables:] - coupling.T.tocsr() @ coupling
        # The supernodes are small, and SuperLU is faster when it does not pad them.
        self._factors = splu(
            rest.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options={"SymmetricMode": True}
        )
        self._supply_inverse, self._to_supplies = inverse.T.tocsr() @ inverse, inverse.T.tocsr() @ coupling
        self._to_utilities = self._to_supplies.T.tocsr()

    def nearest(self, point: Floats) -> Floats:
        """The point of the graph that maximises the objective less half its squared distance from the given one."""
        right = self._gains + point[: len(self._gains)] + self._transposed @ point[len(self._gains) :]
        at_supplies, at_utilities = right[: self._variables], right[self._variables :]
        # The system is symmetric, and SuperLU's transposed solve is the faster one.
        utilities = self._factors.solve(at_utilities - self._to_utilities @ at_supplies, trans="T")
        columns = np.concatenate([self._supply_inverse @ at_supplies - self._to_supplies @ utilities, utilities])
        return np.concatenate([columns, self._matrix @ columns])
