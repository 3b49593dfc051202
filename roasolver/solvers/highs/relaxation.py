"""The program with only some of its BIC and Border rows, on HiGHS. A key per row records which constraint it is."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.clock import Clock
from roasolver.model.program import Program
from roasolver.model.rows import Rows
from roasolver.model.tolerances import BINDING_SLACK
from roasolver.problem.market import PairFlow
from roasolver.solvers.highs.model import HighsModel
from roasolver.theory import border
from roasolver.theory.incentives import Arcs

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
        self.program = program
        self.model = HighsModel(program.objective(), program.lower_bounds(), program.upper_bounds(bidders))
        self._market = program.market
        self._bidders = bidders
        self._keys = np.empty(0, dtype=np.int64)
        self._idle_rounds = np.empty(0, dtype=np.int64)
        self._sets = sets[:0]
        self._set_keys = border.SetKeys(self._market)

        pair_rows = program.pair_rows()
        self._add(pair_rows, np.full(len(pair_rows), _FIXED))
        self.add_arcs(arcs)
        self.add_sets(sets)

    def add_arcs(self, arcs: Arcs) -> int:
        """Add the BIC rows that the model lacks, and return their number."""
        sources, targets = arcs
        keys = sources * self._market.pairs + targets
        new = ~np.isin(keys, self._keys)
        rows = self.program.incentive_rows((sources[new], targets[new]))
        return self._add(rows, keys[new])

    def add_sets(self, sets: border.Sets) -> int:
        """Add the Border rows that the model lacks, and return their number."""
        hashes = self._set_keys.of(sets) % 2**62
        keys = _FIXED - 1 - hashes
        _, distinct = np.unique(keys, return_index=True)
        is_known = np.isin(keys[distinct], self._keys)
        new = np.sort(distinct[~is_known])
        new_sets = sets[new]
        self._sets = border.Sets.joined([self._sets, new_sets])
        rows = self.program.border_rows(self._bidders, new_sets)
        return self._add(rows, keys[new])

    def retarget(self, bidders: Floats) -> None:
        """Move to other numbers of bidders, keeping the rows and the basis."""
        self._bidders = bidders
        rows = self.model.rows
        is_border = self._keys < _FIXED
        capacities = self._sets.capacity(self._market, bidders)
        limits = rows.limits.copy()
        limits[is_border] = capacities * rows.scales[is_border]
        self.model.change_bounds(self.program.upper_bounds(bidders), limits)

    def age(self, point: Floats, may_drop: bool) -> None:
        """Count another round for the slack rows, and drop the idle ones."""
        max_slack = BINDING_SLACK * self.program.magnification
        is_slack = self.model.rows.slack(point) > max_slack
        is_idle = is_slack & (self._keys != _FIXED)
        self._idle_rounds = np.where(is_idle, self._idle_rounds + 1, 0)
        dropped: Flags = self._idle_rounds >= _IDLE_ROUNDS
        if not (may_drop and dropped.any()):
            return
        self.model.delete(dropped)
        kept = ~dropped
        is_border = self._keys < _FIXED
        self._sets = self._sets[kept[is_border]]
        self._keys = self._keys[kept]
        self._idle_rounds = self._idle_rounds[kept]

    def solve(self, clock: Clock, max_pivots: float = np.inf) -> Optimum:
        program = self.program
        vertex = self.model.solve(clock, max_pivots)
        revenue = float(self.model.objective @ vertex.point) * program.money

        is_arc = self._keys >= 0
        sources, targets = np.divmod(self._keys[is_arc], self._market.pairs)
        row_duals = program.row_duals(self.model.rows, vertex.multipliers)
        rough_flow = PairFlow.of_positive(sources, targets, row_duals[is_arc])
        return Optimum(vertex.point, revenue, rough_flow, program.sink(vertex.reduced_gains))

    def _add(self, rows: Rows, keys: Ints) -> int:
        self.model.add(rows)
        self._keys = np.append(self._keys, keys)
        self._idle_rounds = np.append(self._idle_rounds, np.zeros_like(keys))
        return len(keys)
