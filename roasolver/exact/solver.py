"""The exact optimum of a market, by cutting planes: first in floating point, and then on exact vertices.

The constants below are judgements. They affect only the speed, because the last loop has no tolerance.
"""

from flint import fmpq

from roasolver.clock import Clock
from roasolver.exact import rows
from roasolver.exact.market import ZERO, ExactMarket
from roasolver.exact.refinement import Guide
from roasolver.exact.rows import Vector
from roasolver.exact.simplex import Basis, ExactProgram, made_feasible, made_optimal

_NEARLY_TIGHT = fmpq(1, 10**4)
"""The program starts with the rows that are tight at the decimal solution, within this relative margin."""

_MIN_ROUGH_VIOLATION = fmpq(1, 10**8)
"""While a point in floating point breaks rows by more than this, relatively, its exact vertex is not worth finding."""

_STEPS = (fmpq(1, 32), fmpq(1, 4), fmpq(1))
"""Border sets are sought at these shares of the way from the decimal solution to a point. Nearer ones cut deeper."""


def optimum(market: ExactMarket, hint: Vector, clock: Clock) -> Basis:
    """Find an optimal basis that breaks no row. This ends, because no row is dropped and HiGHS may repeat no basis."""
    program = ExactProgram(rows.revenue_row(market), clock)

    def add_lies(point: Vector, margin: fmpq) -> int:
        return program.add(rows.tempting_lies(market, point, margin, clock))

    def add_sets(point: Vector, margin: fmpq) -> int:
        return program.add(rows.oversold_sets(market, point, margin, clock))

    program.add(rows.first_rows(market))
    add_lies(hint, _NEARLY_TIGHT)
    add_sets(hint, _NEARLY_TIGHT)
    guide = Guide(market, program)
    while point := guide.rough_optimum():
        on_the_way = (_between(hint, point, step) for step in _STEPS)
        new_lies = add_lies(point, -_MIN_ROUGH_VIOLATION)
        new_sets = any(add_sets(each, -_MIN_ROUGH_VIOLATION) for each in on_the_way)
        if not new_lies and not new_sets:
            break

    every_column = frozenset(range(market.columns))
    basis = guide.last_basis() or Basis(program, nonbasic=every_column)
    seen = set()
    while True:
        add_lies(basis.point, ZERO)
        add_sets(basis.point, ZERO)
        if basis.is_feasible() and max(basis.gains.values()) <= 0:
            return basis
        seen.add(basis.nonbasic)
        offered = guide.next_basis(basis)
        if offered is not None and offered.nonbasic not in seen:
            basis = offered
        elif basis.is_feasible():
            basis = made_optimal(basis)
        else:
            basis = made_feasible(basis)


def _between(start: Vector, end: Vector, share: fmpq) -> Vector:
    return [near + share * (far - near) for near, far in zip(start, end, strict=True)]
