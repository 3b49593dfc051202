"""The linear program over profiles, with the incentive rows generated so far, in one HiGHS model.

The columns are the allocation variables `x`, then the seats' utilities `u ≥ 0`. Maximise `Σ w (v·x − u)`, where no
good is sold more than once and `(v_t − v_s)·x_s + u_s − u_t ≤ 0` for all entries `t` and `s` of a menu.
"""

import numpy as np
from scipy import sparse

from roasolver.analysis.dsic.certificate import Mechanism
from roasolver.analysis.dsic.profiles import Profiles
from roasolver.model.rows import Rows
from roasolver.problem.arrays import Floats, Ints, distinct_rows
from roasolver.problem.market import Market
from roasolver.solvers.base import Context
from roasolver.solvers.highs.model import HighsModel
from roasolver.theory.incentives import Arcs, Stop, neighbour_arcs
from roasolver.theory.tolerances import CANCELLED


def downward_arcs(profiles: Profiles, stop: Stop) -> Arcs:
    """The rows to start from: in every menu, a type's lies to those of its neighbours that value nothing more.

    Few upward lies ever pay, and with their rows the simplex method takes up to twenty times as long.
    """
    arcs = []
    for menus, entries in profiles.by_class():
        types = menus.pairs // menus.classes
        one_menu = Market.of_table(menus.values[:types], menus.probabilities[None, :types])
        near = np.array(neighbour_arcs(one_menu, 2 * menus.items, stop))
        near = near[:, (one_menu.values[near[0]] >= one_menu.values[near[1]]).all(axis=1)]
        arcs.append(np.add.outer(near, np.arange(entries.start, entries.stop, types)).reshape(2, -1))
    sources, targets = np.hstack(arcs)
    return sources, targets


class Relaxation:
    """Its units are those of `model/program.py`: every column ranges over about [0, `magnification`]."""

    def __init__(self, profiles: Profiles, revenue: float, magnification: float) -> None:
        self._profiles = profiles
        values = np.empty(len(profiles.good))
        values[profiles.variable] = profiles.values
        highest = values.max()
        ceilings = 1 / profiles.copies / np.maximum(-values / highest, 1)
        gains = np.maximum(values * ceilings, 0)[profiles.variable[profiles.first_entry]].sum(axis=1)
        self._units = np.append(ceilings, np.where(gains > 0, gains, revenue)) / magnification
        self._money = revenue / max(len(self._units) / 10, 100) / magnification**2
        objective = np.append(profiles.welfare, -profiles.weights) * self._units / self._money
        upper = np.append(1 / profiles.copies, np.full(len(gains), np.inf)) / self._units
        self.model = HighsModel(objective, np.zeros_like(upper), upper)

        by_good = np.argsort(profiles.good, kind="stable")
        ones = np.ones(profiles.good.max() + 1)
        supply = Rows(np.bincount(profiles.good), by_good, profiles.copies[by_good], ones, ones)
        self.model.add(supply.in_units(self._units).times(ones * magnification))
        self._goods = len(supply)
        self.arcs: Arcs = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        self._levels = np.unique(profiles.values.ravel(), return_inverse=True)[1].reshape(profiles.values.shape)

    def add(self, arcs: Arcs) -> int:
        """Add the arcs whose rows are new, and count them."""
        known = len(self.arcs[0])
        sources, targets = np.hstack([self.arcs, arcs])
        # Where a menu is symmetric in itself, several arcs have one row.
        terms = self._profiles.variable[targets] * (self._levels.max() + 1) + self._levels[sources]
        new = distinct_rows(np.column_stack([self._profiles.seat[sources], np.sort(terms, axis=1)]))[0][known:]
        rows = self._incentive_rows(sources[new], targets[new])
        new, rows = new[rows.lengths > 0], rows[rows.lengths > 0].in_units(self._units)
        if len(new):
            self.model.add(rows.times(1 / rows.largest()))
            self.arcs = np.append(sources[:known], sources[new]), np.append(targets[:known], targets[new])
        return len(new)

    def solve(self, context: Context) -> tuple[Mechanism, Floats] | None:
        """The optimum and the (arcs,) duals, or None if the time ran out."""
        vertex = self.model.solve(context)
        if vertex is None:
            return None
        allocation, utilities = np.split(vertex.point * self._units, [len(self._profiles.good)])
        duals = (vertex.multipliers * self.model.rows.scales)[self._goods :] * self._money
        return Mechanism.feasible(self._profiles, allocation, utilities), duals

    def _incentive_rows(self, sources: Ints, targets: Ints) -> Rows:
        profiles, ones = self._profiles, np.ones(len(sources))
        utility = len(profiles.good) + profiles.seat
        columns = np.column_stack([profiles.variable[targets], utility[targets], utility[sources]])
        terms = np.column_stack([profiles.values[sources] - profiles.values[targets], ones, -ones])
        # The imaginary parts add up the sizes of the terms that share a column, to tell a sum from its rounding.
        starts = np.arange(len(sources) + 1) * columns.shape[1]
        matrix = sparse.csr_array(
            ((terms + 1j * np.abs(terms)).ravel(), columns.ravel(), starts), (len(sources), len(self._units))
        )
        matrix.sum_duplicates()
        matrix.data[np.abs(matrix.data.real) <= CANCELLED * matrix.data.imag] = 0
        matrix.eliminate_zeros()
        return Rows(np.diff(matrix.indptr).astype(np.int64), matrix.indices, matrix.data.real, 0 * ones, ones)
