"""HiGHS as a guide to the next basis (iterative refinement: Gleixner, Steffy and Wolter, 2016).

It gets the program with the origin moved to an exact vertex, and magnified until the vertex's worst violation is
about 1. The objective is magnified likewise. So it repairs a fault of 1e-300 as it would any other. Nothing that it
says is trusted.
"""

import numpy as np
from flint import fmpq

from roasolver.exact.market import ONE, ZERO, ExactMarket
from roasolver.exact.rows import Vector, capacity_alone
from roasolver.exact.simplex import Basis, ExactProgram
from roasolver.model.rows import Rows
from roasolver.problem.arrays import Flags, Floats, Ints, sums
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel

_FAR = 30
"""A magnified bound that is further than 2 to this power is left out: beside it, HiGHS could not see the near ones."""

_LARGEST_GAIN = 7
"""The objective's largest coefficient is about 2 to this power, which lifts rare types over the dual tolerance."""

_LARGEST_LOSS = 16
"""A variable whose magnified loss is over 2 to this power is held at zero: its rounding would drown the gains."""

_MAX_SETBACKS = 2
"""Once the largest gain fails to shrink more often, HiGHS is undoing its own work, so exact pivots take over."""

_TWO = fmpq(2)


class Guide:
    def __init__(self, market: ExactMarket, program: ExactProgram) -> None:
        self._program = program
        self._units: Ints = _split(_column_units(market))[1]
        """For each variable, the power of 2 that it is counted in."""
        mantissas, powers = _split(program.objective)
        powers += self._units
        self._money = int(powers[mantissas != 0].max()) - _LARGEST_GAIN
        """The power of 2 that the objective is counted in."""
        self._finest, self._setbacks = self._money, 0
        objective = _joined(mantissas, powers - self._money)
        self._model = HighsModel(objective, np.zeros(program.columns), np.full(program.columns, np.inf))

    def rough_optimum(self) -> Vector | None:
        """The optimum in floating point, or None if HiGHS fails. It must not be asked for after `better`."""
        self._add_new_rows()
        if (point := self._solve()) is None:
            return None
        units = self._units[: len(point)].tolist()
        return [fmpq(*each.as_integer_ratio()) * _TWO**unit for each, unit in zip(point.tolist(), units, strict=True)]

    def better(self, basis: Basis) -> Basis | None:
        """What HiGHS reaches from a basis: a feasible one, or if it is feasible, one with a higher objective."""
        self._add_new_rows()
        room = self._room(basis)
        mantissas, powers = _split([basis.gains.get(k, ZERO) for k in range(len(room))])
        powers += self._units
        if basis.is_feasible():
            self._money = int(powers[mantissas > 0].max()) - _LARGEST_GAIN
            self._setbacks += self._money >= self._finest
            self._finest = min(self._finest, self._money)
            if self._setbacks > _MAX_SETBACKS:
                return None
        else:
            mantissas = np.minimum(mantissas, 0)  # With far bounds left out, a gain might have no end.
        money = self._money
        while True:
            held = (mantissas < 0) & (powers - money > _LARGEST_LOSS)
            self._move_to(basis, room, _joined(mantissas * ~held, powers - money), held)
            if self._solve() is not None:
                return self.last_basis()
            if basis.is_feasible() or not held.any():
                return None
            money = int(powers[held].min())  # Feasibility needs some held variables, and the cheapest go first.

    def last_basis(self) -> Basis | None:
        """None if HiGHS has none, or one that is singular in exact arithmetic."""
        nonbasic = self._model.nonbasic()
        if nonbasic is None or len(nonbasic) != self._program.columns:
            return None
        try:
            return Basis(self._program, nonbasic)
        except ZeroDivisionError:
            return None

    def _solve(self) -> Floats | None:
        try:
            return self._model.solve(self._program.clock).point
        except AttemptFailedError:
            return None

    def _add_new_rows(self) -> None:
        if not (rows := self._program.rows[len(self._model.rows) :]):
            return
        lengths, columns = np.array([len(row.terms) for row in rows]), np.array([k for row in rows for k in row.terms])
        mantissas, powers = _split([each for row in rows for each in row.terms.values()])
        powers += self._units[columns]
        largest = np.maximum.reduceat(powers, np.cumsum(lengths) - lengths)
        coefficients = _joined(mantissas, powers - np.repeat(largest, lengths))
        mantissas, powers = _split([row.limit for row in rows])
        limits = _joined(mantissas, np.minimum(powers - largest, _FAR))
        self._model.add(Rows(lengths, columns, coefficients, limits, np.ones(len(rows))))
        self._units = np.append(self._units, largest)

    def _room(self, basis: Basis) -> Floats:
        """How far each variable may fall, magnified."""
        mantissas, powers = _split(basis.levels())
        powers -= self._units
        if (mantissas < 0).any():
            powers -= powers[mantissas < 0].max()
        return np.where((powers > _FAR) & (mantissas > 0), np.inf, _joined(mantissas, np.minimum(powers, _FAR)))

    def _move_to(self, basis: Basis, room: Floats, gains: Floats, held: Flags) -> None:
        """HiGHS has no costs on slacks, so theirs are put on the columns of their rows."""
        rows, columns, rise = self._model.rows, self._program.columns, np.where(held, 0, np.inf)
        self._model.override_bounds(-room[:columns], rise[:columns], -rise[columns:], room[columns:])
        through_slacks = sums(rows.columns, rows.coefficients * gains[columns:].repeat(rows.lengths), columns)
        self._model.change_objective(gains[:columns] - through_slacks)
        self._model.start_from(basis.nonbasic)


def _column_units(market: ExactMarket) -> Vector:
    """Those of `model/program.py`: a supply's own ceiling, and the most that a type could gain."""
    units = [ONE] * market.columns
    for family in market.families:
        for member in family:
            ceiling = capacity_alone(market, member) / member.mass
            for column in member.counts:
                units[column] = ceiling
    highest = max(market.levels[max(pair.type)] for pair in market.every_pair())
    for pair in market.every_pair():
        values = market.values(pair.type)
        gain = sum([max(value, ZERO) * units[k] for k, value in zip(pair.supplies, values, strict=True)], ZERO)
        units[pair.utility] = gain or abs(highest) or ONE
        for column, value in dict(zip(pair.supplies, values, strict=True)).items():
            if -value > highest > 0:
                units[column] *= highest / -value
    return units


def _split(numbers: Vector) -> tuple[Floats, Ints]:
    """Each number as a mantissa of about 1 in size, or 0, and a power of 2. A float alone could underflow."""
    powers = [each.p.bit_length() - each.q.bit_length() for each in numbers]
    scaled = [each * _TWO**-power for each, power in zip(numbers, powers, strict=True)]
    return np.array([int(each.p) / int(each.q) for each in scaled]), np.array(powers, dtype=np.int64)


def _joined(mantissas: Floats, powers: Ints) -> Floats:
    joined: Floats = np.ldexp(mantissas, powers.astype(np.intc))  # On Windows, NumPy 1 takes no wider power.
    return joined
