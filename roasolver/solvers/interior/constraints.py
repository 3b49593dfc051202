"""The rows that the interior solver holds, and its point inside them.

Each row `r` has a slack `s`, a dual `y` and a weight `w`, and the central path is `s_r y_r = μ w_r`. Weights follow
the square root of a pair's share of the welfare, so that neither common nor rare types hold the steps back.
Vectors over rows run over the bounds, the rows within a pair, the BIC rows and then the Border rows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from roasolver.model.program import SCALED_WELFARE, Program
from roasolver.model.rows import Rows
from roasolver.problem.arrays import Flags, Floats, Ints
from roasolver.problem.market import PairFlow
from roasolver.solvers.interior.chain import Chain
from roasolver.theory import border
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs

_BORDER_WEIGHT, _MOST_BORDER_WEIGHT = 3, 1e-2
"""A Border row weighs as much as so many average pairs, up to a most."""

_LEAST_SHARE = 0.1
"""Of the mean weight. A very rare type's row can have a large dual, and its slack must stay above rounding."""

_NEW_ROW_SHARE = 0.7
"""A new row starts with this share of the path's `s y`."""

_LEAST_LEVERAGE = 0.03
"""A Border row with less, whose slack has just grown, is dropped. Each time that it returns, it needs a tenth."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point, or a move from one."""

    point: Floats
    slacks: Floats
    duals: Floats

    def gap(self) -> float:
        """`s·y`. A dot product would wake NumPy's BLAS threads, which then spin against SciPy's and triple the time."""
        return float((self.slacks * self.duals).sum())


class Constraints:
    def __init__(self, program: Program, arcs: Arcs) -> None:
        self.program, market = program, program.market
        columns, variables = len(program.units), market.variables
        shares = np.sqrt(market.probabilities * program.units[variables:] / program.money)
        self._shares = shares / shares.sum() + _LEAST_SHARE / market.pairs
        self._set_weight = min(_BORDER_WEIGHT / market.pairs, _MOST_BORDER_WEIGHT)
        upper = program.upper_bounds(program.reference)[:variables]
        own, by_variable = program.pair_rows(), self._shares[market.variable_pair]
        ceilings = sparse.diags(1 / upper, shape=(variables, columns))
        self.rows = sparse.vstack([-sparse.identity(columns), ceilings, self._matrix(own)], format="csr")
        """All but the Border rows."""
        self._limits = np.concatenate([np.zeros(columns), np.ones(variables), own.limits])
        self._weights = np.concatenate(
            [by_variable, self._shares, by_variable, by_variable[own.columns[own.starts[:-1]]]]
        )
        self._fixed = len(self._limits)
        self._arcs: Arcs = (arcs[0][:0], arcs[1][:0])
        self._arc_scales = np.empty(0)
        self._add_arcs(arcs)

        self._keys = border.SetKeys(market)
        # A lone bidder's Border constraints are the ceilings.
        sets = border.whole_families(market)[: None if program.reference.sum() > 1 else 0]
        self._hold(sets, sets.capacity(market, program.reference), self._keys.of(sets), np.full(len(sets), np.nan))
        self._dropped = np.empty(0, dtype=np.int64)

    @property
    def limits(self) -> Floats:
        return np.append(self._limits, np.ones(len(self.chain)))

    @property
    def weights(self) -> Floats:
        return np.append(self._weights, np.full(len(self.chain), self._set_weight))

    def start(self) -> Iterate:
        """Each column halfway to what Border's constraints allow. That is on the path, but not yet feasible."""
        program, ones = self.program, np.ones(self.rows.shape[1])
        ratio = max(border.largest_ratio(program.market, program.reference, program.supply(ones)), 1.0)
        return Iterate(ones / (2 * ratio), np.ones_like(self.weights), SCALED_WELFARE * self.weights)

    def flow(self, duals: Floats) -> PairFlow:
        """The true flow nearest to the duals of BIC and IR."""
        program, market = self.program, self.program.market
        amounts = duals[self._fixed : len(self._limits)] * self._arc_scales * program.money
        sink = (duals[: len(program.units)] * program.money / program.units)[market.variables :]
        return conserved(market, PairFlow.of_positive(*self._arcs, amounts), sink)

    def lacks(self, ranking: border.Ranking) -> Flags:
        """Which of a ranking's prefixes have no row."""
        return ~np.isin(self._keys.of_prefixes(ranking), self._set_keys)

    def renew(self, iterate: Iterate, arcs: Arcs, sets: border.Sets, leverage: Floats, droppable: Flags) -> Iterate:
        """Add rows, and drop the Border rows that hardly matter. The iterate comes back with entries to match."""
        program, old = self.program, len(self._limits)
        mean = iterate.gap() / self.weights.sum()
        least = mean / SCALED_WELFARE
        capacities = sets.capacity(program.market, program.reference)
        # A new row's slack is as large as its violation, so the next step can mend that without stopping short.
        arc_slacks = np.maximum(np.abs(self._add_arcs(arcs) @ iterate.point), least)
        set_slacks = np.maximum(np.abs(1 - Chain(program, sets, capacities).times(iterate.point)), least / 3)
        product = _NEW_ROW_SHARE * mean

        # The estimates of leverage are noisy, so each counts half.
        leverage = np.where(np.isnan(self._leverage), leverage, (self._leverage + leverage) / 2)
        returns = np.diff([np.searchsorted(self._dropped, self._set_keys, side) for side in ("left", "right")], axis=0)[
            0
        ]
        kept = (leverage > _LEAST_LEVERAGE * 0.1**returns) | ~droppable | (self._capacities >= 1)
        self._dropped = np.sort(np.append(self._dropped, self._set_keys[~kept]))
        family, capacities = np.append(self._sets.family, sets.family), np.append(self._capacities, capacities)
        order = np.lexsort((capacities, family))
        order = order[np.append(kept, np.ones(len(sets), dtype=bool))[order]]
        self._hold(
            border.Sets.joined([self._sets, sets])[order],
            capacities[order],
            np.append(self._set_keys, self._keys.of(sets))[order],
            np.append(leverage, np.full(len(sets), np.nan))[order],
        )

        def merged(before: Floats, at_arcs: Floats, at_sets: Floats) -> Floats:
            return np.concatenate([before[:old], at_arcs, np.append(before[old:], at_sets)[order]])

        duals = merged(
            iterate.duals, product * self._weights[old:] / arc_slacks, product * self._set_weight / set_slacks
        )
        return Iterate(iterate.point, merged(iterate.slacks, arc_slacks, set_slacks), duals)

    def _hold(self, sets: border.Sets, capacities: Floats, keys: Ints, leverage: Floats) -> None:
        self._sets, self._capacities, self._set_keys, self._leverage = sets, capacities, keys, leverage
        self.chain = Chain(self.program, sets, capacities)

    def _add_arcs(self, arcs: Arcs) -> Any:
        """Add those that are new, and give their rows."""
        pairs, known = self.program.market.pairs, self._arcs
        new = ~np.isin(arcs[0] * pairs + arcs[1], known[0] * pairs + known[1], assume_unique=True)
        sources, targets = arcs[0][new], arcs[1][new]
        rows = self.program.incentive_rows((sources, targets))
        matrix = self._matrix(rows)
        self.rows = sparse.vstack([self.rows, matrix], format="csr")
        self._limits = np.append(self._limits, rows.limits)
        self._weights = np.append(self._weights, np.sqrt(self._shares[sources] * self._shares[targets]))
        self._arcs = np.append(self._arcs[0], sources), np.append(self._arcs[1], targets)
        self._arc_scales = np.append(self._arc_scales, rows.scales)
        return matrix

    def _matrix(self, rows: Rows) -> Any:
        return sparse.csr_array((rows.coefficients, rows.columns, rows.starts), (len(rows), len(self.program.units)))
