"""Use HiGHS to suggest the next basis (iterative refinement: Gleixner, Steffy and Wolter, 2016).

HiGHS gets the program with the origin moved to an exact vertex, and magnified until the vertex's worst violation is
about 1. The objective is magnified likewise. HiGHS can then repair a violation of 1e-300 like any other. Every basis
that it suggests is solved and checked exactly, so the constants below, which are judgements, affect only the speed.
"""

import numpy as np
from flint import fmpq

from roasolver.arrays import Flags, Floats, Ints, sums
from roasolver.exact.market import ONE, ZERO, ExactMarket
from roasolver.exact.rows import Vector, capacity_alone, dense_dot
from roasolver.exact.simplex import Basis, ExactProgram
from roasolver.model.rows import Rows
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel

_MAX_BOUND_POWER = 30
"""A magnified bound beyond 2 to this power is left out, because it would hide the near bounds from HiGHS."""

_GAIN_POWER = 7
"""The objective's largest coefficient is about 2 to this power, which lifts rare types over the dual tolerance."""

_MAX_LOSS_POWER = 16
"""A variable whose magnified loss is over 2 to this power is held at zero: its rounding would drown the gains."""

_MAX_SETBACKS = 2
"""If the largest gain fails to shrink more often than this, HiGHS is going in circles, so exact pivots take over."""

_TWO = fmpq(2)


class Guide:
    def __init__(self, market: ExactMarket, program: ExactProgram) -> None:
        self._program = program
        _, column_powers = _split(_column_units(market))
        self._unit_powers: Ints = column_powers
        """For each variable, the power of 2 that it is counted in."""
        mantissas, powers = _split(program.objective)
        powers += self._unit_powers
        self._objective_power = int(powers[mantissas != 0].max()) - _GAIN_POWER
        """The power of 2 that the objective is counted in."""
        self._min_objective_power = self._objective_power
        self._setbacks = 0
        objective = _joined(mantissas, powers - self._objective_power)
        self._model = HighsModel(objective, np.zeros(program.columns), np.full(program.columns, np.inf))

    def rough_optimum(self) -> Vector | None:
        """The optimum in floating point, or None if HiGHS fails. Do not call this after `next_basis`."""
        self._add_new_rows()
        if (point := self._solve()) is None:
            return None
        in_units = [fmpq(*each.as_integer_ratio()) for each in point.tolist()]
        powers = self._unit_powers[: len(point)].tolist()
        return [each * _TWO**power for each, power in zip(in_units, powers, strict=True)]

    def next_basis(self, basis: Basis) -> Basis | None:
        """Ask HiGHS for a feasible basis or, if this one is feasible, for a better one. Return None if it fails."""
        self._add_new_rows()
        room = self._room(basis)
        exact_gains = [basis.gains.get(variable, ZERO) for variable in range(len(room))]
        mantissas, powers = _split(exact_gains)
        powers += self._unit_powers
        if basis.is_feasible():
            self._objective_power = int(powers[mantissas > 0].max()) - _GAIN_POWER
            if self._objective_power >= self._min_objective_power:
                self._setbacks += 1
            self._min_objective_power = min(self._min_objective_power, self._objective_power)
            if self._setbacks > _MAX_SETBACKS:
                return None
        else:
            mantissas = np.minimum(mantissas, 0)  # With far bounds left out, a gain might be unbounded.
        objective_power = self._objective_power
        while True:
            magnified_powers = powers - objective_power
            held = (mantissas < 0) & (magnified_powers > _MAX_LOSS_POWER)
            gains = _joined(np.where(held, 0, mantissas), magnified_powers)
            self._move_to(basis, room, gains, held)
            if self._solve() is not None:
                return self.last_basis()
            if basis.is_feasible() or not held.any():
                return None
            # Feasibility needs some of the held variables, so release those with the smallest losses.
            objective_power = int(powers[held].min())

    def last_basis(self) -> Basis | None:
        """The basis at which HiGHS stopped, or None if there is none or it is singular in exact arithmetic."""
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
        rows = self._program.rows[len(self._model.rows) :]
        if not rows:
            return
        lengths = np.array([len(row.terms) for row in rows])
        columns = np.array([k for row in rows for k in row.terms])
        mantissas, powers = _split([each for row in rows for each in row.terms.values()])
        powers += self._unit_powers[columns]
        row_starts = np.cumsum(lengths) - lengths
        largest = np.maximum.reduceat(powers, row_starts)
        coefficients = _joined(mantissas, powers - np.repeat(largest, lengths))
        mantissas, powers = _split([row.limit for row in rows])
        limits = _joined(mantissas, np.minimum(powers - largest, _MAX_BOUND_POWER))
        self._model.add(Rows(lengths, columns, coefficients, limits, np.ones(len(rows))))
        self._unit_powers = np.append(self._unit_powers, largest)

    def _room(self, basis: Basis) -> Floats:
        """How far each variable may fall, magnified."""
        mantissas, powers = _split(basis.levels())
        powers -= self._unit_powers
        if (mantissas < 0).any():
            powers -= powers[mantissas < 0].max()
        is_far = (powers > _MAX_BOUND_POWER) & (mantissas > 0)
        room = _joined(mantissas, np.minimum(powers, _MAX_BOUND_POWER))
        return np.where(is_far, np.inf, room)

    def _move_to(self, basis: Basis, room: Floats, gains: Floats, held: Flags) -> None:
        """Move the origin to the basis. HiGHS has no costs on slacks, so their gains go on their rows' columns."""
        rows = self._model.rows
        columns = self._program.columns
        rise = np.where(held, 0, np.inf)
        self._model.override_bounds(-room[:columns], rise[:columns], -rise[columns:], room[columns:])
        slack_gains = gains[columns:].repeat(rows.lengths)
        through_slacks = sums(rows.columns, rows.coefficients * slack_gains, columns)
        self._model.change_objective(gains[:columns] - through_slacks)
        self._model.start_from(basis.nonbasic)


def _column_units(market: ExactMarket) -> Vector:
    """The units of `model/program.py`: a supply is counted in its ceiling, and a utility in the type's top gain."""
    units = [ONE] * market.columns
    for family in market.families:
        for member in family:
            ceiling = capacity_alone(market, member) / member.mass
            for column in member.counts:
                units[column] = ceiling
    highest = max(market.levels[max(pair.type)] for pair in market.every_pair())
    for pair in market.every_pair():
        values = market.values(pair.type)
        positive_values = [max(value, ZERO) for value in values]
        ceilings = [units[column] for column in pair.supplies]
        top_gain = dense_dot(positive_values, ceilings)
        units[pair.utility] = top_gain or abs(highest) or ONE
        value_by_column = dict(zip(pair.supplies, values, strict=True))
        for column, value in value_by_column.items():
            if -value > highest > 0:
                units[column] *= highest / -value
    return units


def _split(numbers: Vector) -> tuple[Floats, Ints]:
    """Split each number into a mantissa near ±1, or 0, and a power of 2. A single float could underflow."""
    powers = [each.p.bit_length() - each.q.bit_length() for each in numbers]
    scaled = [each * _TWO**-power for each, power in zip(numbers, powers, strict=True)]
    mantissas = [int(each.p) / int(each.q) for each in scaled]
    return np.array(mantissas), np.array(powers, dtype=np.int64)


def _joined(mantissas: Floats, powers: Ints) -> Floats:
    joined: Floats = np.ldexp(mantissas, powers.astype(np.intc))  # On Windows, NumPy 1 takes no wider power.
    return joined
