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
        self._clock = clock
        self._rows = dict(enumerate(rows))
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
        right = list(right)
        solution = [ZERO] * len(right)
        for step in self._steps:
            self._subtract(right, step.multiples, right[step.row])
        in_core = _solved(self._core, [right[row] for row in self._rows])
        for column, entry in zip(self._rows_with, in_core, strict=True):
            solution[column] = entry
        for step in reversed(self._steps):
            self._clock.check()
            remainder = right[step.row] - dot(step.rest, solution)
            solution[step.column] = remainder / step.pivot
        return solution

    def solve_transposed(self, right: Vector) -> Vector:
        right = list(right)
        solution = [ZERO] * len(right)
        for step in self._steps:
            solution[step.row] = right[step.column] / step.pivot
            self._subtract(right, step.rest, solution[step.row])
        in_core = _solved(self._core.transpose(), [right[column] for column in self._rows_with])
        for row, entry in zip(self._rows, in_core, strict=True):
            solution[row] = entry
        for step in reversed(self._steps):
            self._clock.check()
            solution[step.row] -= dot(step.multiples, solution)
        return solution

    def _cheap_pivot(self) -> tuple[int, int] | None:
        """The pivot in the shortest row or column that changes the fewest cells, or None if the matrix is dense."""
        rows = self._rows
        rows_with = self._rows_with
        row = _shortest(rows)
        column = _shortest(rows_with)
        if not rows[row] or not rows_with[column]:
            raise ZeroDivisionError("singular matrix")
        in_row = [(row, each) for each in rows[row]]
        in_column = [(each, column) for each in rows_with[column]]
        changes, pivot = min((self._changed_cells(*place), place) for place in in_row + in_column)
        return pivot if changes < _DENSE_SHARE * len(rows) ** 2 else None

    def _changed_cells(self, row: int, column: int) -> int:
        other_columns = len(self._rows[row]) - 1
        other_rows = len(self._rows_with[column]) - 1
        return other_columns * other_rows

    def _eliminate(self, row: int, column: int) -> _Step:
        rest = self._rows.pop(row)
        multiples = {}
        for each in rest:
            self._rows_with[each].remove(row)
        pivot = rest.pop(column)
        for other in self._rows_with.pop(column):
            self._clock.check()
            terms = self._rows[other]
            multiple = terms.pop(column) / pivot
            multiples[other] = multiple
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
    lengths = map(len, lines.values())
    _, number = min(zip(lengths, lines, strict=True))
    return number


def _solved(matrix: fmpq_mat, right: Vector) -> Vector:
    if not right:
        return []
    as_column = fmpq_mat(len(right), 1, right)
    return matrix.solve(as_column).entries()
