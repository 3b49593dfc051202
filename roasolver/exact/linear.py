"""Sparse square systems in rationals. They are ordered into triangular blocks, and FLINT solves each block."""

from graphlib import TopologicalSorter

import numpy as np
from flint import fmpq_mat
from scipy import sparse
from scipy.sparse import csgraph

from roasolver.exact.market import ZERO, Pause
from roasolver.exact.rows import Terms, Vector, dot


class System:
    """A square matrix. Solving with a singular one raises `ZeroDivisionError`."""

    def __init__(self, rows: list[Terms], pause: Pause) -> None:
        self._rows, self._pause = rows, pause
        self._columns: list[Terms] = [{} for _ in rows]
        for row, terms in enumerate(rows):
            for column, coefficient in terms.items():
                self._columns[column][row] = coefficient
        self._blocks = _triangular_blocks(rows) if rows else []

    def solve(self, right: Vector) -> Vector:
        return self._substitute(self._rows, self._blocks, right)

    def solve_transposed(self, right: Vector) -> Vector:
        return self._substitute(self._columns, [(columns, rows) for rows, columns in reversed(self._blocks)], right)

    def _substitute(self, matrix: list[Terms], blocks: list[tuple[list[int], list[int]]], right: Vector) -> Vector:
        solution = [ZERO] * len(right)
        for equations, unknowns in blocks:
            self._pause()
            rest = [right[each] - dot(matrix[each], solution) for each in equations]
            if len(rest) == 1:
                solution[unknowns[0]] = rest[0] / matrix[equations[0]][unknowns[0]]
            elif any(rest):
                block = fmpq_mat([[matrix[each].get(unknown, ZERO) for unknown in unknowns] for each in equations])
                for unknown, entry in zip(unknowns, block.solve(fmpq_mat(len(rest), 1, rest)).entries(), strict=True):
                    solution[unknown] = entry
        return solution


def _triangular_blocks(rows: list[Terms]) -> list[tuple[list[int], list[int]]]:
    """Each block's rows and columns, in an order in which a block's rows hold no column of a later one."""
    columns = np.array([column for terms in rows for column in terms], dtype=np.int32)
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    pattern = sparse.csr_matrix((np.ones(len(columns)), columns, starts), shape=(len(rows), len(rows)))
    matched = csgraph.maximum_bipartite_matching(pattern, perm_type="column")
    if matched.min() < 0:
        raise ZeroDivisionError("singular matrix")
    needs = pattern[:, matched].tocoo()
    count, labels = csgraph.connected_components(needs, connection="strong")
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
    for block, earlier in set(zip(labels[needs.row].tolist(), labels[needs.col].tolist(), strict=True)):
        if block != earlier:
            order.add(block, earlier)
    members: list[list[int]] = [[] for _ in range(count)]
    for row, block in enumerate(labels.tolist()):
        members[block].append(row)
    return [(members[block], matched[members[block]].tolist()) for block in order.static_order()]
