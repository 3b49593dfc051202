"""The linear half of a step: the projection onto the graph `{(z, A z)}`, which solves with `I + AᵀA`.

The supplies are eliminated first, by sparse products, which is several times as fast as leaving their small blocks to
SuperLU. What is left is a system over the utilities, which is factored.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver.clock import NO_LIMIT
from roasolver.model.rows import Rows
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.solvers.blocked import BlockedFactors
from roasolver.solvers.supply_blocks import inverse_factors

_DENSE_ITEMS, _DENSE_TYPES, _MAX_DENSE_PAIRS = 4, 2_000, 8_000
"""With this many items and types per class, the factor is nearly a full band, and LAPACK is four times as fast on it.

With more pairs than the last figure, the band could take over a quarter of a gigabyte.
"""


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
        self._solve = _factored(market, rest)
        self._supply_inverse, self._to_supplies = inverse.T.tocsr() @ inverse, inverse.T.tocsr() @ coupling
        self._to_utilities = self._to_supplies.T.tocsr()

    def nearest(self, point: Floats) -> Floats:
        """The point of the graph that maximises the objective less half its squared distance from the given one."""
        right = self._gains + point[: len(self._gains)] + self._transposed @ point[len(self._gains) :]
        at_supplies, at_utilities = right[: self._variables], right[self._variables :]
        utilities = self._solve(at_utilities - self._to_utilities @ at_supplies)
        columns = np.concatenate([self._supply_inverse @ at_supplies - self._to_supplies @ utilities, utilities])
        return np.concatenate([columns, self._matrix @ columns])


def _factored(market: Market, system: sparse.csr_array) -> Callable[[Floats], Floats]:
    """A function that solves the positive definite system over the utilities."""
    if market.items < _DENSE_ITEMS or market.members.shape[1] < _DENSE_TYPES or market.pairs > _MAX_DENSE_PAIRS:
        # The supernodes are small, so SuperLU is faster when it does not pad them. Its transposed solve is faster too.
        options = {"SymmetricMode": True}
        factors = splu(system.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options=options)
        return functools.partial(factors.solve, trans="T")
    # By class and then by value, a type's neighbours come soon after it, which keeps the band narrow.
    order = np.lexsort((*market.values.T[::-1], market.owner))
    banded, places = system[order][:, order], np.argsort(order)
    blocks = BlockedFactors(banded, market.pairs, banded.diagonal(), NO_LIMIT, 8 * market.pairs**2)
    return lambda right: blocks.solve(right[order, None])[places, 0]
