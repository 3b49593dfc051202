"""The rows that the interior solver holds, and its point inside them.

Each row `r` has a slack `s`, a dual `y` and a weight `w`, and the central path is `s_r y_r = μ w_r`. Weights follow
the square root of a pair's share of the welfare, so that neither common nor rare types hold the steps back.
The rows are ordered as follows: the bounds, the rows within a pair, the BIC rows, and the Border rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from roasolver.arrays import Flags, Floats, Ints
from roasolver.model.program import SCALED_WELFARE, Program
from roasolver.model.rows import Rows
from roasolver.problem.market import PairFlow
from roasolver.solvers.interior.chain import Chain
from roasolver.theory import border
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs

# The values of these constants are judgements.
_BORDER_WEIGHT, _MAX_BORDER_WEIGHT = 3, 1e-2
"""A Border row weighs as much as this many average pairs, up to the maximum, so that it cannot outweigh the pairs."""

_MIN_SHARE = 0.1
"""Every pair gets this share of the mean weight on top, so that a very rare type's slack stays above rounding."""

_NEW_ROW_SHARE = 0.7
"""A new row starts with this share of the `s y` that it would have on the central path."""

_MIN_LEVERAGE = 0.03
"""A Border row with less leverage is dropped if its slack has just grown. Each earlier drop divides this by ten."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A primal point with the slack and dual of each row, or a change in all three."""

    point: Floats
    slacks: Floats
    duals: Floats

    def gap(self) -> float:
        """Return `s·y`. `np.dot` would wake NumPy's BLAS threads, which compete with SciPy's and triple the time."""
        return float((self.slacks * self.duals).sum())


class Constraints:
    def __init__(self, program: Program, arcs: Arcs) -> None:
        self.program, market = program, program.market
        columns, variables = len(program.units), market.variables
        shares = np.sqrt(market.probabilities * program.units[variables:] / program.money)
        self._shares = shares / shares.sum() + _MIN_SHARE / market.pairs
        self._set_weight = min(_BORDER_WEIGHT / market.pairs, _MAX_BORDER_WEIGHT)
        upper = program.upper_bounds(program.reference)[:variables]
        pair_rows = program.pair_rows()
        ceilings = sparse.diags(1 / upper, shape=(variables, columns))
        self.rows = sparse.vstack([-sparse.identity(columns), ceilings, self._matrix(pair_rows)], format="csr")
        """All rows except the Border rows, which are in `chain`."""
        self._limits = np.concatenate([np.zeros(columns), np.ones(variables), pair_rows.limits])
        by_variable = self._shares[market.variable_pair]
        by_pair_row = by_variable[pair_rows.columns[pair_rows.starts[:-1]]]
        self._weights = np.concatenate([by_variable, self._shares, by_variable, by_pair_row])
        self._first_arc_row = len(self._limits)
        self._arcs: Arcs = (arcs[0][:0], arcs[1][:0])
        self._arc_scales = np.empty(0)
        self._add_arcs(arcs)

        self._keys = border.SetKeys(market)
        sets = border.whole_families(market)
        if program.reference.sum() <= 1:  # A lone bidder's Border constraints are just the ceilings.
            sets = sets[:0]
        self._set_border_rows(
            sets, sets.capacity(market, program.reference), self._keys.of(sets), np.full(len(sets), np.nan)
        )
        self._dropped = np.empty(0, dtype=np.int64)  # The sorted keys of dropped sets, once for each drop.

    @property
    def limits(self) -> Floats:
        return np.append(self._limits, np.ones(len(self.chain)))

    @property
    def weights(self) -> Floats:
        return np.append(self._weights, np.full(len(self.chain), self._set_weight))

    def start(self) -> Iterate:
        """Return a central but infeasible start, with each column at half of what Border's constraints allow."""
        program, ones = self.program, np.ones(self.rows.shape[1])
        ratio = max(border.largest_ratio(program.market, program.reference, program.supply(ones)), 1.0)
        return Iterate(ones / (2 * ratio), np.ones_like(self.weights), SCALED_WELFARE * self.weights)

    def flow(self, duals: Floats) -> PairFlow:
        """Turn the duals of BIC and IR into a flow that is exactly conserved."""
        program, market = self.program, self.program.market
        amounts = duals[self._first_arc_row : len(self._limits)] * self._arc_scales * program.money
        sink = (duals[: len(program.units)] * program.money / program.units)[market.variables :]
        return conserved(market, PairFlow.of_positive(*self._arcs, amounts), sink)

    def lacks(self, ranking: border.Ranking) -> Flags:
        """Flag the prefixes of a ranking that have no row yet."""
        return ~np.isin(self._keys.of_prefixes(ranking), self._set_keys)

    def renew(self, iterate: Iterate, arcs: Arcs, sets: border.Sets, leverage: Floats, droppable: Flags) -> Iterate:
        """Add rows, and drop the Border rows that hardly matter. Return the iterate with entries to match."""
        program, old_rows = self.program, len(self._limits)
        mean = iterate.gap() / self.weights.sum()
        min_slack = mean / SCALED_WELFARE
        capacities = sets.capacity(program.market, program.reference)
        # A new row's slack is as large as its violation, so the next step can remove that without stopping short.
        arc_slacks = np.maximum(np.abs(self._add_arcs(arcs) @ iterate.point), min_slack)
        set_slacks = np.maximum(np.abs(1 - Chain(program, sets, capacities).times(iterate.point)), min_slack / 3)
        product = _NEW_ROW_SHARE * mean

        # The estimates of leverage are noisy, so each is averaged with the previous one.
        leverage = np.where(np.isnan(self._leverage), leverage, (self._leverage + leverage) / 2)
        drops = np.searchsorted(self._dropped, self._set_keys, "right") - np.searchsorted(self._dropped, self._set_keys)
        kept = (leverage > _MIN_LEVERAGE * 0.1**drops) | ~droppable | (self._capacities >= 1)
        self._dropped = np.sort(np.append(self._dropped, self._set_keys[~kept]))
        family, capacities = np.append(self._sets.family, sets.family), np.append(self._capacities, capacities)
        order = np.lexsort((capacities, family))
        order = order[np.append(kept, np.ones(len(sets), dtype=bool))[order]]
        self._set_border_rows(
            border.Sets.joined([self._sets, sets])[order],
            capacities[order],
            np.append(self._set_keys, self._keys.of(sets))[order],
            np.append(leverage, np.full(len(sets), np.nan))[order],
        )

        def merged(before: Floats, at_arcs: Floats, at_sets: Floats) -> Floats:
            return np.concatenate([before[:old_rows], at_arcs, np.append(before[old_rows:], at_sets)[order]])

        slacks = merged(iterate.slacks, arc_slacks, set_slacks)
        arc_duals, set_duals = product * self._weights[old_rows:] / arc_slacks, product * self._set_weight / set_slacks
        return Iterate(iterate.point, slacks, merged(iterate.duals, arc_duals, set_duals))

    def _set_border_rows(self, sets: border.Sets, capacities: Floats, keys: Ints, leverage: Floats) -> None:
        self._sets, self._capacities, self._set_keys, self._leverage = sets, capacities, keys, leverage
        self.chain = Chain(self.program, sets, capacities)

    def _add_arcs(self, arcs: Arcs) -> sparse.csr_array:
        """Add the arcs that have no row yet, and return their rows."""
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

    def _matrix(self, rows: Rows) -> sparse.csr_array:
        return sparse.csr_array((rows.coefficients, rows.columns, rows.starts), (len(rows), len(self.program.units)))
