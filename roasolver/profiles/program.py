"""The linear program over profiles, with the incentive rows generated so far, in one HiGHS model.

The columns are the allocation variables `x`, then the seats' utilities `u ≥ 0`. Maximise `Σ w (v·x − u)`, where no
good is sold more than once and `(v_t − v_s)·x_s + u_s − u_t ≤ 0` for all entries `t` and `s` of a menu.

It is solved by the dual simplex method, which starts each round from the last basis. An interior-point method starts
afresh, and HiGHS's took 4 to 20 times as long.
"""

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats, Ints, distinct_rows
from roasolver.clock import Clock
from roasolver.model.rows import Rows
from roasolver.problem.market import Market
from roasolver.profiles.certificate import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.refinement import refined
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.highs.model import HighsModel, Vertex
from roasolver.theory.incentives import Arcs, neighbour_arcs
from roasolver.theory.tolerances import CANCELLED

_MIN_FIRST_ARC = 1e-5
"""An arc shorter than this share of the liar's margin makes the basis ill-conditioned. It is added only if broken."""

_MAX_FIRST_CELLS = 8_000_000
"""The limit on arcs × items in the first rows. More would take gigabytes, and many seconds between clock checks."""

_COLUMNS_PER_UNIT, _MIN_UNITS = 10, 100
"""Each column may be off by the dual tolerance, so the scaled revenue grows with the columns. Both are judgements."""


class DsicRelaxation:
    """The program with some of its incentive rows. `magnification` scales up the objective, to tighten its duals."""

    def __init__(self, profiles: Profiles, revenue: float, magnification: float, clock: Clock) -> None:
        self._profiles, self._clock = profiles, clock
        clock.check()  # At the size limits, each of these steps takes a second or two.
        self._levels = np.unique(profiles.values.ravel(), return_inverse=True)[1].reshape(profiles.values.shape)
        clock.check()
        self._units = _column_units(profiles, revenue)
        self._objective_unit = revenue / max(len(self._units) / _COLUMNS_PER_UNIT, _MIN_UNITS) / magnification
        objective = np.append(profiles.welfare, -profiles.weights) * self._units / self._objective_unit
        upper = np.append(1 / profiles.copies, np.full(len(profiles.weights), np.inf)) / self._units
        clock.check()
        self._model = HighsModel(objective, np.zeros_like(upper), upper)
        # The rounds here are few and long, so exact edge weights pay: up to 2.4 times as fast as Devex.
        self._model.use_steepest_edge()
        clock.check()
        self._model.add(_supply_rows(profiles).in_units(self._units))
        self._goods = len(self._model.rows)
        self._point = np.zeros_like(upper)
        self.arcs: Arcs = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        self.duals = np.empty(0)
        """(arcs,): the duals of the incentive rows at the last optimum."""

    @property
    def mechanism(self) -> Mechanism:
        """The last optimum."""
        allocation, utilities = np.split(self._point * self._units, [len(self._profiles.good)])
        return Mechanism.feasible(self._profiles, allocation, utilities)

    def add(self, arcs: Arcs) -> int:
        """Add the arcs whose rows are new, and count them."""
        known = len(self.arcs[0])
        sources, targets = np.hstack([self.arcs, arcs])
        # Where a menu is symmetric in itself, several arcs have one row.
        terms = self._profiles.variable[targets] * (self._levels.max() + 1) + self._levels[sources]
        firsts, _ = distinct_rows(np.column_stack([self._profiles.seat[sources], np.sort(terms, axis=1)]))
        new = firsts[known:]
        self._clock.check()
        rows = _incentive_rows(self._profiles, sources[new], targets[new])
        new, rows = new[rows.lengths > 0], rows[rows.lengths > 0].in_units(self._units)
        self._clock.check()
        if len(new):
            self._model.add(rows.times(1 / rows.largest()))
            self.arcs = np.append(sources[:known], sources[new]), np.append(targets[:known], targets[new])
        return len(new)

    def solve(self) -> None:
        try:
            self._store(self._model.solve(self._clock))
        except AttemptFailedError:
            # A second run starts from a fresh factor of the basis, which is often all that was wrong.
            self._store(self._model.solve(self._clock))

    def refine(self, allowances: Floats) -> bool:
        """Repair the rows that are broken by more than the liar's allowance. Return whether there were any."""
        rows = self._model.rows
        allowed = np.append(np.full(self._goods, np.inf), allowances[self._profiles.seat[self.arcs[0]]])
        broken = -rows.slack(self._point) / rows.scales > allowed
        if broken.any():
            self._store(refined(self._model, self._point, broken, self._clock))
        return bool(broken.any())

    def _store(self, vertex: Vertex) -> None:
        self._point = np.maximum(vertex.point, 0)
        self.duals = (vertex.multipliers * self._model.rows.scales)[self._goods :] * self._objective_unit


def downward_arcs(profiles: Profiles, clock: Clock) -> Arcs:
    """The rows to start from: in every menu, a type's lies to those of its neighbours that value nothing more.

    Few upward lies ever pay, and with their rows the simplex method takes up to twenty times as long.
    """
    arcs = []
    neighbours = min(2 * profiles.values.shape[1], max(_MAX_FIRST_CELLS // profiles.values.size, 1))
    for menus, entries in profiles.by_class():
        types = menus.pairs // menus.classes
        menu = Market.of_table(menus.values[:types], menus.probabilities[None, :types])
        near = np.array(neighbour_arcs(menu, neighbours, clock))
        steps = menu.values[near[0]] - menu.values[near[1]]
        shortest = _MIN_FIRST_ARC * _margins(menu).sum(axis=1)
        near = near[:, (steps.min(axis=1) >= 0) & (steps.sum(axis=1) >= shortest[near[0]])]
        arcs.append(np.add.outer(near, np.arange(entries.start, entries.stop, types)).reshape(2, -1))
    sources, targets = np.hstack(arcs)
    return sources, targets


def _margins(menus: Market) -> Floats:
    """(entries, items): the excess of each positive value over the item's lowest, which is the source of utility."""
    margins: Floats = np.maximum(menus.values - np.maximum(menus.values.min(axis=0), 0), 0)
    return margins


def _column_units(profiles: Profiles, revenue: float) -> Floats:
    """As in `model/program.py`, units in which every column ranges over about [0, 1]."""
    values = np.empty(len(profiles.good))
    values[profiles.variable] = profiles.values
    ceilings = 1 / profiles.copies / np.maximum(-values / values.max(), 1)
    utilities = np.empty(len(profiles.weights))
    for menus, entries in profiles.by_class():
        gains = (_margins(menus) * ceilings[profiles.variable[entries]]).sum(axis=1)
        utilities[profiles.seat[entries]] = np.where(gains > 0, gains, gains[gains > 0].min(initial=revenue))
    return np.append(ceilings, utilities)


def _supply_rows(profiles: Profiles) -> Rows:
    """No good is sold more than once."""
    by_good = np.argsort(profiles.good, kind="stable")
    ones = np.ones(profiles.good.max() + 1)
    return Rows(np.bincount(profiles.good), by_good, profiles.copies[by_good], ones, ones)


def _incentive_rows(profiles: Profiles, sources: Ints, targets: Ints) -> Rows:
    """Terms that share a column are added up, so a lie that only reorders a type's own values can give an empty row."""
    utility = len(profiles.good) + profiles.seat
    ones = np.ones(len(sources))
    columns = np.column_stack([profiles.variable[targets], utility[targets], utility[sources]])
    terms = np.column_stack([profiles.values[sources] - profiles.values[targets], ones, -ones])
    starts = np.arange(len(sources) + 1) * columns.shape[1]
    matrix = sparse.csr_array((terms.ravel(), columns.ravel(), starts), (len(sources), utility.max() + 1))
    magnitudes = matrix.copy()
    magnitudes.data = np.abs(matrix.data)
    matrix.sum_duplicates()
    magnitudes.sum_duplicates()
    # A sum that is tiny beside the magnitudes of its terms is only rounding.
    matrix.data[np.abs(matrix.data) <= CANCELLED * magnitudes.data] = 0
    matrix.eliminate_zeros()
    return Rows(np.diff(matrix.indptr).astype(np.int64), matrix.indices, matrix.data, np.zeros_like(ones), ones)
