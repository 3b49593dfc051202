"""The simplex method in rationals, for what floating point cannot see.

The program is to maximise `objective·z` over `z ≥ 0` and the rows. Its *variables* are the columns, and after them
each row's slack. A basis is named by the variables that it holds at zero, one for each column, so that it stays a
basis when rows are added.
"""

from collections.abc import Hashable, Iterable
from functools import cached_property

from roasolver.clock import Clock
from roasolver.exact.linear import System
from roasolver.exact.market import ONE, ZERO
from roasolver.exact.rows import ExactRow, Terms, Vector, dot


class ExactProgram:
    def __init__(self, objective: Vector, clock: Clock) -> None:
        self.objective = objective
        self.columns = len(objective)
        self.clock = clock
        self.rows: list[ExactRow] = []
        self._keys: set[Hashable] = set()

    def add(self, rows: Iterable[ExactRow]) -> int:
        """Add the rows that are new, and return how many there were."""
        before = len(self.rows)
        for row in rows:
            if row.key not in self._keys:
                self._keys.add(row.key)
                self.rows.append(row)
        return len(self.rows) - before

    def row_of(self, slack: int) -> ExactRow:
        return self.rows[slack - self.columns]


class Basis:
    """A vertex, which may be infeasible. The constructor raises `ZeroDivisionError` if the basis is singular."""

    def __init__(self, program: ExactProgram, nonbasic: frozenset[int]) -> None:
        self.program = program
        self.nonbasic = nonbasic
        self._free = [column for column in range(program.columns) if column not in nonbasic]
        zero_slacks = [variable for variable in sorted(nonbasic) if variable >= program.columns]
        self._tight = {slack: program.row_of(slack) for slack in zero_slacks}
        place = {column: k for k, column in enumerate(self._free)}
        matrix = []
        for row in self._tight.values():
            free_terms = {place[column]: each for column, each in row.terms.items() if column in place}
            matrix.append(free_terms)
        self._system = System(matrix, program.clock)
        self.point = self._solved([row.limit for row in self._tight.values()])
        self._levels = list(self.point)

    def levels(self) -> Vector:
        """Every variable's value."""
        variables = self.program.columns + len(self.program.rows)
        for slack in range(len(self._levels), variables):
            self.program.clock.check()
            row = self.program.row_of(slack)
            level = ZERO if slack in self.nonbasic else row.limit - dot(row.terms, self.point)
            self._levels.append(level)
        return self._levels

    def is_feasible(self) -> bool:
        return min(self.levels()) >= 0

    @cached_property
    def gains(self) -> Terms:
        """How fast the objective rises with each nonbasic variable. For a slack, this is minus the row's dual."""
        return self.rates(dict(enumerate(self.program.objective)))

    def rates(self, function: Terms) -> Terms:
        """How fast a linear function of the columns rises with each nonbasic variable."""
        duals = self._system.solve_transposed([function.get(column, ZERO) for column in self._free])
        rates = {each: function.get(each, ZERO) for each in self.nonbasic if each < self.program.columns}
        for (slack, row), dual in zip(self._tight.items(), duals, strict=True):
            self.program.clock.check()
            rates[slack] = -dual
            if dual:
                for column in row.terms.keys() & self.nonbasic:
                    rates[column] -= dual * row.terms[column]
        return rates

    def edge(self, entering: int) -> Vector:
        """How fast every variable rises with a nonbasic one."""
        right = [-ONE if k == entering else -row.terms.get(entering, ZERO) for k, row in self._tight.items()]
        step = self._solved(right)
        if entering < self.program.columns:
            step[entering] = ONE
        slack_rates = [-dot(row.terms, step) for row in self.program.rows]
        return step + slack_rates

    def pivot(self, entering: int, leaving: int) -> "Basis":
        return Basis(self.program, self.nonbasic - {entering} | {leaving})

    def _solved(self, right: Vector) -> Vector:
        point = [ZERO] * self.program.columns
        for column, entry in zip(self._free, self._system.solve(right), strict=True):
            point[column] = entry
        return point


class _PivotRule:
    """Choose the variable with the largest violation. Once a basis recurs, use Bland's rule, which cannot cycle."""

    def __init__(self) -> None:
        self._seen: set[frozenset[int]] = set()
        self._cycled = False

    def __call__(self, basis: Basis, violations: Terms) -> int:
        self._cycled |= basis.nonbasic in self._seen
        self._seen.add(basis.nonbasic)
        return min(violations) if self._cycled else max(violations, key=violations.__getitem__)


def made_feasible(basis: Basis) -> Basis:
    """The dual simplex, for an objective shifted so that the basis is optimal."""
    program = basis.program
    losses = {variable: max(-gain, ZERO) for variable, gain in basis.gains.items()}
    choose = _PivotRule()
    while not basis.is_feasible():
        shortfalls = {variable: -level for variable, level in enumerate(basis.levels()) if level < 0}
        leaving = choose(basis, shortfalls)
        if leaving < program.columns:
            rates = basis.rates({leaving: ONE})
        else:
            terms = program.row_of(leaving).terms
            rates = basis.rates({column: -coefficient for column, coefficient in terms.items()})
        ratios = ((losses[variable] / rate, variable) for variable, rate in rates.items() if rate > 0)
        step, entering = min(ratios)
        del losses[entering]
        losses = {variable: loss - step * rates[variable] for variable, loss in losses.items()}
        losses[leaving] = step
        basis = basis.pivot(entering, leaving)
    return basis


def made_optimal(basis: Basis) -> Basis:
    """The primal simplex from a feasible basis."""
    choose = _PivotRule()
    while gaining := {variable: gain for variable, gain in basis.gains.items() if gain > 0}:
        entering = choose(basis, gaining)
        levels = basis.levels()
        rates = basis.edge(entering)
        ratios = ((levels[variable] / -rate, variable) for variable, rate in enumerate(rates) if rate < 0)
        _, leaving = min(ratios)
        basis = basis.pivot(entering, leaving)
    return basis
