"""Sparse square systems in rationals.

FLINT's solver is dense, and a long call to it cannot be interrupted. A basis is mostly BIC rows of a few terms, so the
sparse part is eliminated first, by Markowitz's rule, and FLINT gets the small dense core that is left.
"""

from collections.abc import Mapping, Sized
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from roasolver.clock import Clock
from roasolver.exact.market import ZERO
from roasolver.exact.rows import Terms, Vector, dot

_DENSE_SHARE = 1 / 4
"""The remaining matrix counts as dense once the cheapest pivot would change this share of it. This is a judgement."""


@dataclass(frozen=True, eq=False)
class _Step:
    row: int
    column: int
    pivot: fmpq
    rest: Terms
    """The row's other terms."""
    multiples: Terms
    """For each later row, the multiple of this row that was subtracted from it."""


class System:
    """A factored square matrix. It modifies the rows that it is given.

    A singular matrix raises `ZeroDivisionError`, either in the constructor or in `solve`.
    """

    def __init__(self, rows: list[Terms], clock: Clock) -> None:
        self._clock, self._rows = clock, dict(enumerate(rows))
        self._rows_with: dict[int, set[int]] = {column: set() for column in range(len(rows))}
        """For each remaining column, the remaining rows that have a term in it."""
        for row, terms in enumerate(rows):
            for column in terms:
                self._rows_with[column].add(row)
        self._steps: list[_Step] = []
        while self._rows and (pivot := self._cheap_pivot()):
            self._steps.append(self._eliminate(*pivot))
        cells = [terms.get(column, ZERO) for terms in self._rows.values() for column in self._rows_with]
        self._core = fmpq_mat(len(self._rows), len(self._rows), cells)

    def solve(self, right: Vector) -> Vector:
        right, solution = list(right), [ZERO] * len(right)
        for step in self._steps:
            self._subtract(right, step.multiples, right[step.row])
        for column, entry in zip(self._rows_with, _solved(self._core, [right[k] for k in self._rows]), strict=True):
            solution[column] = entry
        for step in reversed(self._steps):
            self._clock.check()
            solution[step.column] = (right[step.row] - dot(step.rest, solution)) / step.pivot
        return solution

    def solve_transposed(self, right: Vector) -> Vector:
        right, solution = list(right), [ZERO] * len(right)
        for step in self._steps:
            solution[step.row] = right[step.column] / step.pivot
            self._subtract(right, step.rest, solution[step.row])
        in_core = _solved(self._core.transpose(), [right[k] for k in self._rows_with])
        for row, entry in zip(self._rows, in_core, strict=True):
            solution[row] = entry
        for step in reversed(self._steps):
            self._clock.check()
            solution[step.row] -= dot(step.multiples, solution)
        return solution

    def _cheap_pivot(self) -> tuple[int, int] | None:
        """The pivot in the shortest row or column that changes the fewest cells, or None if the matrix is dense."""
        rows, rows_with = self._rows, self._rows_with
        row, column = _shortest(rows), _shortest(rows_with)
        if not rows[row] or not rows_with[column]:
            raise ZeroDivisionError("singular matrix")
        places = [(row, each) for each in rows[row]] + [(each, column) for each in rows_with[column]]
        changes, row, column = min(((len(rows[r]) - 1) * (len(rows_with[c]) - 1), r, c) for r, c in places)
        return (row, column) if changes < _DENSE_SHARE * len(rows) ** 2 else None

    def _eliminate(self, row: int, column: int) -> _Step:
        rest = self._rows.pop(row)
        multiples = {}
        for each in rest:
            self._rows_with[each].remove(row)
        pivot = rest.pop(column)
        for other in self._rows_with.pop(column):
            self._clock.check()
            terms = self._rows[other]
            multiple = multiples[other] = terms.pop(column) / pivot
            for each, coefficient in rest.items():
                terms[each] = terms.get(each, ZERO) - multiple * coefficient
                self._rows_with[each].add(other)
                if not terms[each]:
                    del terms[each]
                    self._rows_with[each].remove(other)
        return _Step(row, column, pivot, rest, multiples)

    def _subtract(self, vector: Vector, terms: Terms, multiple: fmpq) -> None:
        self._clock.check()
        if multiple:
            for place, coefficient in terms.items():
                vector[place] -= multiple * coefficient


def _shortest(lines: Mapping[int, Sized]) -> int:
    """The number of the row or column with the fewest terms."""
    return min(zip(map(len, lines.values()), lines, strict=True))[1]


def _solved(matrix: fmpq_mat, right: Vector) -> Vector:
    return matrix.solve(fmpq_mat(len(right), 1, right)).entries() if right else []
