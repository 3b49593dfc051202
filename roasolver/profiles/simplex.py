"""The program over profiles on HiGHS: solve, add the rows of the lies that pay, and repeat.

It is solved by the dual simplex method, which starts each round from the last basis. An interior-point method starts
afresh, and HiGHS's took 4 to 20 times as long.
"""

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.model.tolerances import CUT_SHARE
from roasolver.profiles import certificate
from roasolver.profiles.certificate import Multipliers
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.program import ProfileProgram, margins
from roasolver.profiles.refinement import refined
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel, PivotLimitError, Vertex
from roasolver.theory.incentives import Arcs

_TOLERANCE_SHARES = (1 / 2, CUT_SHARE)
"""Lies are ruled out to these shares of the tolerance in turn. The first gives a certificate if the second fails."""

_MAX_REFINEMENTS = 12
"""Each refinement gains about nine digits, and values can reach 1e100."""

_COLUMNS_PER_UNIT = 10
_MIN_UNITS = 100
"""Each column may be off by the dual tolerance, so the scaled revenue grows with the columns. Both are judgements."""


def solve_by_simplex(
    program: ProfileProgram, incumbent: ProfileIncumbent, magnification: float = 1.0, max_work: float = np.inf
) -> None:
    """Hand the incumbent each bound and each truthful mechanism that is found.

    Work is counted as pivots times rows. Past `max_work`, this raises `PivotLimitError`.
    """
    context = incumbent.context
    revenue = incumbent.revenue if incumbent.revenue > 0 else incumbent.market.posted_price_revenue
    relaxation = ProfileRelaxation(program, revenue, magnification, context.clock)
    relaxation.work_left = max_work
    relaxation.add(program.downward_arcs(context.clock))
    relaxation.solve()
    for share in _TOLERANCE_SHARES:
        incumbent.offer(_without_lies(relaxation, incumbent, share * context.tolerance))


def _without_lies(relaxation: "ProfileRelaxation", incumbent: ProfileIncumbent, threshold: float) -> Mechanism:
    """Add rows until no lie pays. This ends, because no row is dropped and the refinements are limited."""
    clock = incumbent.context.clock
    refinements = 0
    while True:
        mechanism = relaxation.mechanism()
        incumbent.prove(mechanism.profiles, relaxation.multipliers())
        clock.gap = incumbent.gap
        clock.check()
        allowances = certificate.allowances(mechanism, threshold)
        if relaxation.add(certificate.tempting_arcs(mechanism, allowances, clock)):
            relaxation.solve()
        elif refinements < _MAX_REFINEMENTS and relaxation.refine(allowances / 2):
            refinements += 1
        else:
            return mechanism


class ProfileRelaxation:
    """The program with some of its incentive rows. `magnification` scales up the objective, to tighten its duals."""

    def __init__(self, program: ProfileProgram, revenue: float, magnification: float, clock: Clock) -> None:
        self._program = program
        self._clock = clock
        self.work_left = np.inf
        clock.check()  # At the size limits, each of these steps takes a second or two.
        self._units = column_units(program, revenue)
        scaled_revenue = max(program.columns / _COLUMNS_PER_UNIT, _MIN_UNITS)
        self._objective_unit = revenue / scaled_revenue / magnification
        objective = program.objective() * self._units / self._objective_unit
        upper = np.full(program.columns, np.inf)
        upper[program.offered] = 1
        upper[program.allocation] = 1 / program.profiles.copies
        clock.check()
        self._model = HighsModel(objective, np.zeros_like(upper), upper / self._units)
        # The rounds here are few and long, so exact edge weights pay: up to 2.4 times as fast as Devex.
        self._model.use_steepest_edge()
        clock.check()

        self._model.add(program.good_rows().in_units(self._units))
        first_seat_row = len(self._model.rows)
        self._model.add(program.seat_rows().in_units(self._units))
        self._seat_rows = slice(first_seat_row, len(self._model.rows))
        if not program.profiles.dominant:
            averages = program.average_rows().in_units(self._units)
            self._model.add(averages.times(1 / averages.largest()))
        self._arc_rows = slice(len(self._model.rows), None)

        self._arcs: Arcs = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        self._point = np.zeros_like(upper)
        self._duals = np.zeros(len(self._model.rows))

    def mechanism(self) -> Mechanism:
        """The last optimum."""
        return self._program.mechanism(self._point * self._units)

    def multipliers(self) -> Multipliers:
        """The last optimum's duals."""
        return self._program.multipliers(self._arcs, self._duals[self._arc_rows], self._duals[self._seat_rows])

    def add(self, arcs: Arcs) -> int:
        """Add the arcs whose rows are new, and count them."""
        (sources, targets), rows = self._program.new_rows(self._arcs, arcs)
        self._clock.check()
        if len(rows):
            rows = rows.in_units(self._units)
            self._model.add(rows.times(1 / rows.largest()))
            self._arcs = np.append(self._arcs[0], sources), np.append(self._arcs[1], targets)
        return len(rows)

    def solve(self) -> None:
        try:
            self._run()
        except PivotLimitError:
            raise
        except AttemptFailedError:
            # A second run starts from a fresh factor of the basis, which is often all that was wrong.
            self._run()

    def _run(self) -> None:
        rows = len(self._model.rows)
        self._store(self._model.solve(self._clock, max_pivots=max(self.work_left, 0) / rows))
        self.work_left -= self._model.pivots * rows

    def refine(self, allowances: Floats) -> bool:
        """Repair the rows that are broken by more than the liar's allowance. Return whether there were any."""
        rows = self._model.rows
        liars = self._program.profiles.offers.seat[self._arcs[0]]
        allowed = np.full(len(rows), np.inf)
        allowed[self._arc_rows] = allowances[liars]
        gains = -rows.slack(self._point) / rows.scales
        broken = gains > allowed
        if broken.any():
            self._store(refined(self._model, self._point, broken, self._clock))
        return bool(broken.any())

    def _store(self, vertex: Vertex) -> None:
        self._point = np.maximum(vertex.point, 0)
        self._duals = vertex.multipliers * self._model.rows.scales * self._objective_unit


def column_units(program: ProfileProgram, revenue: float) -> Floats:
    """As in `model/program.py`, units in which every column ranges over about [0, 1]."""
    profiles = program.profiles
    offers = profiles.offers
    values = profiles.ex_post.variable_value
    # A large negative value limits the allocation, so its column gets a smaller unit.
    aversion = np.maximum(-values / values.max(), 1)
    ceilings = 1 / profiles.copies / aversion
    offered_ceilings = profiles.offered(ceilings)

    utilities = np.empty(len(offers.weights))
    for menus, entries in offers.by_crowd():
        gains = (margins(menus.values) * offered_ceilings[offers.variable[entries]]).sum(axis=1)
        least_gain = gains[gains > 0].min(initial=revenue)
        utilities[offers.seat[entries]] = np.where(gains > 0, gains, least_gain)

    units = np.empty(program.columns)
    units[program.allocation] = ceilings
    units[program.offered] = offered_ceilings
    units[program.utilities] = utilities
    return units
