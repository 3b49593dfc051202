"""The rows that the interior solver holds, and its point inside them.

Each row `r` has a slack `s`, a dual `y` and a weight `w`, and the central path is `s_r y_r = μ w_r`. Weights follow
the square root of a pair's share of the welfare, so that neither common nor rare types hold the steps back.
The rows are ordered as follows: the bounds, the rows within a pair, the BIC rows, and the Border rows.
"""

from dataclasses import dataclass, replace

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
_BORDER_WEIGHT = 3
_MAX_BORDER_WEIGHT = 1e-2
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


@dataclass(frozen=True, eq=False)
class _BorderRows:
    """Some Border sets, with what is known of each."""

    sets: border.Sets
    capacities: Floats
    keys: Ints
    leverage: Floats
    """NaN until it has been estimated."""

    def __add__(self, other: "_BorderRows") -> "_BorderRows":
        return _BorderRows(
            border.Sets.joined([self.sets, other.sets]),
            np.append(self.capacities, other.capacities),
            np.append(self.keys, other.keys),
            np.append(self.leverage, other.leverage),
        )

    def __getitem__(self, which: Ints) -> "_BorderRows":
        return _BorderRows(self.sets[which], self.capacities[which], self.keys[which], self.leverage[which])


class Constraints:
    def __init__(self, program: Program, arcs: Arcs) -> None:
        market = program.market
        columns = len(program.units)
        variables = market.variables
        self.program = program

        upper = program.upper_bounds(program.reference)[:variables]
        floors = -sparse.eye_array(columns)
        ceilings = sparse.diags_array(1 / upper, shape=(variables, columns))
        pair_rows = program.pair_rows()
        self.rows = sparse.vstack([floors, ceilings, self._matrix(pair_rows)], format="csr")
        """All rows except the Border rows, which are in `chain`."""
        self._limits = np.concatenate([np.zeros(columns), np.ones(variables), pair_rows.limits])

        shares = np.sqrt(market.probabilities * program.units[variables:] / program.money)
        self._shares = shares / shares.sum() + _MIN_SHARE / market.pairs
        by_variable = self._shares[market.variable_pair]
        first_columns = pair_rows.columns[pair_rows.starts[:-1]]
        self._weights = np.concatenate([by_variable, self._shares, by_variable, by_variable[first_columns]])
        self._set_weight = min(_BORDER_WEIGHT / market.pairs, _MAX_BORDER_WEIGHT)

        self._first_arc_row = len(self._limits)
        self._sources = np.empty(0, dtype=np.int64)
        self._targets = np.empty(0, dtype=np.int64)
        self._arc_scales = np.empty(0)
        self._add_arcs(arcs)

        self._keys = border.SetKeys(market)
        sets = border.whole_families(market)
        if program.reference.sum() <= 1:  # A lone bidder's Border constraints are just the ceilings.
            sets = sets[:0]
        self._border = self._border_rows(sets)
        self.chain = self._chain(self._border)
        self._dropped = np.empty(0, dtype=np.int64)  # The sorted keys of dropped sets, once for each drop.

    @property
    def limits(self) -> Floats:
        return np.append(self._limits, np.ones(len(self.chain)))

    @property
    def weights(self) -> Floats:
        set_weights = np.full(len(self.chain), self._set_weight)
        return np.append(self._weights, set_weights)

    def start(self) -> Iterate:
        """Return a central but infeasible start, with each column at half of what Border's constraints allow."""
        program = self.program
        ones = np.ones(self.rows.shape[1])
        ratio = border.largest_ratio(program.market, program.reference, program.supply(ones))
        return Iterate(
            point=ones / (2 * max(ratio, 1.0)),
            slacks=np.ones_like(self.weights),
            duals=SCALED_WELFARE * self.weights,
        )

    def flow(self, duals: Floats) -> PairFlow:
        """Turn the duals of BIC and IR into a flow that is exactly conserved."""
        program = self.program
        arc_duals = duals[self._first_arc_row : len(self._limits)]
        amounts = arc_duals * self._arc_scales * program.money
        rough_flow = PairFlow.of_positive(self._sources, self._targets, amounts)
        floor_duals = duals[: len(program.units)] * program.money / program.units
        sink = floor_duals[program.market.variables :]
        return conserved(program.market, rough_flow, sink)

    def lacks(self, ranking: border.Ranking) -> Flags:
        """Flag the prefixes of a ranking that have no row yet."""
        return ~np.isin(self._keys.of_prefixes(ranking), self._border.keys)

    def renew(self, iterate: Iterate, arcs: Arcs, sets: border.Sets, leverage: Floats, droppable: Flags) -> Iterate:
        """Add rows, and drop the Border rows that hardly matter. Return the iterate with entries to match."""
        old_rows = len(self._limits)
        mean_product = iterate.gap() / self.weights.sum()
        new_arcs = self._add_arcs(arcs)
        new_sets = self._border_rows(sets)

        # A new row's slack is as large as its violation, so the next step can remove that without stopping short.
        min_slack = mean_product / SCALED_WELFARE
        arc_violations = new_arcs @ iterate.point
        set_violations = self._chain(new_sets).times(iterate.point) - 1
        arc_slacks = np.maximum(np.abs(arc_violations), min_slack)
        set_slacks = np.maximum(np.abs(set_violations), min_slack / 3)
        product = _NEW_ROW_SHARE * mean_product
        arc_duals = product * self._weights[old_rows:] / arc_slacks
        set_duals = product * self._set_weight / set_slacks

        old_stays = self._review(leverage, droppable)
        stays = np.append(old_stays, np.ones(len(sets), dtype=bool))
        everything = self._border + new_sets
        order = np.lexsort((everything.capacities, everything.sets.family))
        order = order[stays[order]]
        self._border = everything[order]
        self.chain = self._chain(self._border)

        def merged(before: Floats, at_arcs: Floats, at_sets: Floats) -> Floats:
            at_all_sets = np.append(before[old_rows:], at_sets)
            return np.concatenate([before[:old_rows], at_arcs, at_all_sets[order]])

        slacks = merged(iterate.slacks, arc_slacks, set_slacks)
        duals = merged(iterate.duals, arc_duals, set_duals)
        return Iterate(iterate.point, slacks, duals)

    def _review(self, leverage: Floats, droppable: Flags) -> Flags:
        """Take in new estimates of the Border rows' leverage, and flag the rows that stay."""
        rows = self._border
        # The estimates are noisy, so each is averaged with the previous one.
        averages = (rows.leverage + leverage) / 2
        leverage = np.where(np.isnan(rows.leverage), leverage, averages)
        self._border = replace(rows, leverage=leverage)

        drops = np.searchsorted(self._dropped, rows.keys, "right") - np.searchsorted(self._dropped, rows.keys)
        matters = leverage > _MIN_LEVERAGE * 0.1**drops
        stays: Flags = matters | ~droppable | (rows.capacities >= 1)
        self._dropped = np.sort(np.append(self._dropped, rows.keys[~stays]))
        return stays

    def _border_rows(self, sets: border.Sets) -> _BorderRows:
        capacities = sets.capacity(self.program.market, self.program.reference)
        return _BorderRows(sets, capacities, self._keys.of(sets), leverage=np.full(len(sets), np.nan))

    def _chain(self, rows: _BorderRows) -> Chain:
        return Chain(self.program, rows.sets, rows.capacities)

    def _add_arcs(self, arcs: Arcs) -> sparse.csr_array:
        """Add the arcs that have no row yet, and return their rows."""
        pairs = self.program.market.pairs
        sources, targets = arcs
        keys = sources * pairs + targets
        known_keys = self._sources * pairs + self._targets
        new = ~np.isin(keys, known_keys, assume_unique=True)
        sources = sources[new]
        targets = targets[new]

        rows = self.program.incentive_rows((sources, targets))
        matrix = self._matrix(rows)
        weights = np.sqrt(self._shares[sources] * self._shares[targets])
        self.rows = sparse.vstack([self.rows, matrix], format="csr")
        self._limits = np.append(self._limits, rows.limits)
        self._weights = np.append(self._weights, weights)
        self._sources = np.append(self._sources, sources)
        self._targets = np.append(self._targets, targets)
        self._arc_scales = np.append(self._arc_scales, rows.scales)
        return matrix

    def _matrix(self, rows: Rows) -> sparse.csr_array:
        shape = (len(rows), len(self.program.units))
        return sparse.csr_array((rows.coefficients, rows.columns, rows.starts), shape)
