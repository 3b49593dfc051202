"""The program with only some of its BIC and Border rows, on HiGHS. A key per row records which constraint it is."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock
from roasolver.model.program import Program
from roasolver.model.rows import Rows
from roasolver.problem.market import PairFlow
from roasolver.solvers.highs.model import HighsModel
from roasolver.theory import border
from roasolver.theory.incentives import Arcs
from roasolver.theory.tolerances import BINDING_SLACK

_FIXED = -1
"""The key of a row within one pair. A BIC row's key is its arc's number, and a Border row's lies below this."""

_IDLE_ROUNDS = 3
"""A row that stays slack for this many rounds is dropped. It is a judgement between a small model and re-adding."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """A relaxation's solution, and the duals of its BIC rows and of IR."""

    point: Floats
    revenue: float
    rough_flow: PairFlow
    sink: Floats


class Relaxation:
    def __init__(self, program: Program, bidders: Floats, arcs: Arcs, sets: border.Sets) -> None:
        self.program, self._market, self._bidders = program, program.market, bidders
        upper = program.upper_bounds(bidders)
        self.model = HighsModel(program.objective(), np.zeros_like(upper), upper)
        self._keys, self._idle = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        self._sets = sets[:0]
        self._set_keys = border.SetKeys(self._market)
        fixed = program.pair_rows()
        self._add(fixed, np.full(len(fixed), _FIXED))
        self.add_arcs(arcs)
        self.add_sets(sets)

    def add_arcs(self, arcs: Arcs) -> int:
        """Add the BIC rows that the model lacks, and return their number."""
        sources, targets = arcs
        keys = sources * self._market.pairs + targets
        new = ~np.isin(keys, self._keys)
        return self._add(self.program.incentive_rows((sources[new], targets[new])), keys[new])

    def add_sets(self, sets: border.Sets) -> int:
        """Add the Border rows that the model lacks, and return their number."""
        keys = _FIXED - 1 - self._set_keys.of(sets) % 2**62
        new = np.unique(keys, return_index=True)[1]
        new = np.sort(new[~np.isin(keys[new], self._keys)])
        self._sets = border.Sets.joined([self._sets, sets[new]])
        return self._add(self.program.border_rows(self._bidders, sets[new]), keys[new])

    def retarget(self, bidders: Floats) -> None:
        """Move to other numbers of bidders, keeping the rows and the basis."""
        self._bidders = bidders
        limits = self.model.rows.limits.copy()
        cuts = self._keys < _FIXED
        limits[cuts] = self._sets.capacity(self._market, bidders) * self.model.rows.scales[cuts]
        self.model.change_bounds(self.program.upper_bounds(bidders), limits)

    def age(self, point: Floats, may_drop: bool) -> None:
        """Count another round for the slack rows, and drop the idle ones."""
        slack = self.model.rows.slack(point) > BINDING_SLACK * self.program.magnification
        self._idle = np.where(slack & (self._keys != _FIXED), self._idle + 1, 0)
        dropped: Flags = self._idle >= _IDLE_ROUNDS
        if may_drop and dropped.any():
            self.model.delete(dropped)
            self._sets = self._sets[~dropped[self._keys < _FIXED]]
            self._keys, self._idle = self._keys[~dropped], self._idle[~dropped]

    def solve(self, clock: Clock, max_pivots: float = np.inf) -> Optimum:
        vertex = self.model.solve(clock, max_pivots)
        market, program = self._market, self.program
        arcs = self._keys >= 0
        amounts = vertex.multipliers * self.model.rows.scales * program.money
        sources, targets = np.divmod(self._keys[arcs], market.pairs)
        sink = (-vertex.reduced_gains * program.money / program.units)[market.variables :]
        revenue = float(self.model.objective @ vertex.point) * program.money
        return Optimum(vertex.point, revenue, PairFlow.of_positive(sources, targets, amounts[arcs]), sink)

    def _add(self, rows: Rows, keys: Ints) -> int:
        self.model.add(rows)
        self._keys, self._idle = np.append(self._keys, keys), np.append(self._idle, np.zeros_like(keys))
        return len(keys)
