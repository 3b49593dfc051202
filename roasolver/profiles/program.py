"""The linear program over profiles, for any solver: equations (1) to (6) of docs/dsic.md.

The columns are all non-negative. They are the allocation variables `x`, then under Bayesian incentives their averages
`π`, and then the utilities `u` of the seats that have prices. Under dominant strategies, `π` is `x` itself.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats, Ints, distinct_rows, sums
from roasolver.clock import Clock
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, PairFlow
from roasolver.profiles.certificate import Multipliers
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.theory.flow import conserved
from roasolver.theory.incentives import Arcs, neighbour_arcs
from roasolver.theory.tolerances import CANCELLED

_MIN_FIRST_ARC = 1e-5
"""An arc shorter than this share of the liar's margin makes the basis ill-conditioned. It is added only if broken."""

_MAX_FIRST_CELLS = 8_000_000
"""The limit on arcs × items in the first rows. More would take gigabytes, and many seconds between clock checks."""


@dataclass(frozen=True, eq=False)
class ProfileProgram:
    profiles: Profiles

    @property
    def allocation(self) -> slice:
        """The columns `x`."""
        return slice(0, self.profiles.variables)

    @property
    def offered(self) -> slice:
        """The columns `π`."""
        start = 0 if self.profiles.dominant else self.profiles.variables
        return slice(start, start + self.profiles.offers.variables)

    @property
    def utilities(self) -> slice:
        """The columns `u`."""
        start = self.offered.stop
        return slice(start, start + len(self.profiles.offers.weights))

    @property
    def columns(self) -> int:
        return int(self.utilities.stop)

    def objective(self) -> Floats:
        """The revenue, `Σ w (v·π − u)`, which is maximised."""
        offers = self.profiles.offers
        objective = np.zeros(self.columns)
        objective[self.offered] = offers.welfare
        objective[self.utilities] = -offers.weights
        return objective

    def good_rows(self) -> Rows:
        """No good is sold more than once."""
        return _sums_up_to(1.0, self.profiles.good, self.profiles.copies)

    def seat_rows(self) -> Rows:
        """With unit demand, no bidder wins more than one item. Other models have no such rows."""
        ex_post = self.profiles.ex_post
        if not self.profiles.market.unit_demand:
            return Rows.none()
        return _sums_up_to(1.0, ex_post.variable_seat, ex_post.variable_ties.astype(np.float64))

    def average_rows(self) -> Rows:
        """Under Bayesian incentives, `π ≤ E[x]`. What a type is not promised, the seller can keep."""
        profiles = self.profiles
        if profiles.dominant:
            return Rows.none()
        averages = profiles.interim.variables
        row = np.append(profiles.interim_variable, np.arange(averages))
        coefficients = np.append(-profiles.interim_share, np.ones(averages))
        return _sums_up_to(0.0, row, coefficients)

    def incentive_rows(self, arcs: Arcs) -> Rows:
        """`(v_t − v_s)·π_s + u_s − u_t ≤ 0` for each arc from `t` to `s`.

        Terms that share a column are added up, so a lie that only reorders a type's own values can give an empty row.
        """
        offers = self.profiles.offers
        sources, targets = arcs
        offered = self.offered.start + offers.variable[targets]
        source_utility = self.utilities.start + offers.seat[sources]
        target_utility = self.utilities.start + offers.seat[targets]
        columns = np.column_stack([offered, target_utility, source_utility])
        ones = np.ones(len(sources))
        terms = np.column_stack([offers.values[sources] - offers.values[targets], ones, -ones])

        starts = np.arange(len(sources) + 1) * columns.shape[1]
        matrix = sparse.csr_array((terms.ravel(), columns.ravel(), starts), (len(sources), self.columns))
        magnitudes = matrix.copy()
        magnitudes.data = np.abs(matrix.data)
        matrix.sum_duplicates()
        magnitudes.sum_duplicates()
        # A sum that is tiny beside the magnitudes of its terms is only rounding.
        matrix.data[np.abs(matrix.data) <= CANCELLED * magnitudes.data] = 0
        matrix.eliminate_zeros()
        lengths = np.diff(matrix.indptr).astype(np.int64)
        return Rows(lengths, matrix.indices, matrix.data, np.zeros_like(ones), ones)

    def new_rows(self, known: Arcs, arcs: Arcs) -> tuple[Arcs, Rows]:
        """Those of the arcs whose rows are neither empty nor among the rows of the known arcs, and those rows."""
        offers = self.profiles.offers
        sources, targets = np.hstack([known, arcs])
        # Where a menu is symmetric in itself, several arcs have one row.
        levels = self._levels
        terms = offers.variable[targets] * (levels.max() + 1) + levels[sources]
        firsts, _ = distinct_rows(np.column_stack([offers.seat[sources], np.sort(terms, axis=1)]))
        new = firsts[firsts >= len(known[0])]
        rows = self.incentive_rows((sources[new], targets[new]))
        has_terms = rows.lengths > 0
        new = new[has_terms]
        return (sources[new], targets[new]), rows[has_terms]

    @cached_property
    def _levels(self) -> Ints:
        """(entries, items): the rank of each value among the distinct values."""
        values = self.profiles.offers.values
        return np.searchsorted(np.unique(self.profiles.market.values), values)

    def downward_arcs(self, clock: Clock) -> Arcs:
        """The rows to start from: in every menu, a type's lies to those of its neighbours that value nothing more.

        Few upward lies ever pay, and with their rows the simplex method takes up to twenty times as long.
        """
        offers = self.profiles.offers
        affordable = max(_MAX_FIRST_CELLS // offers.values.size, 1)
        neighbours = min(2 * self.profiles.market.items, affordable)
        arcs = []
        for crowd, (_, entries) in zip(self.profiles.crowds, offers.by_crowd(), strict=True):
            values = crowd.types.values
            menu = Market.of_table(values, crowd.types.probabilities[None])
            near = np.array(neighbour_arcs(menu, neighbours, clock))
            steps = values[near[0]] - values[near[1]]
            shortest = _MIN_FIRST_ARC * margins(values).sum(axis=1)
            is_downward = steps.min(axis=1) >= 0
            is_long_enough = steps.sum(axis=1) >= shortest[near[0]]
            near = near[:, is_downward & is_long_enough]
            menu_starts = np.arange(entries.start, entries.stop, len(values))
            arcs.append(np.add.outer(near, menu_starts).reshape(2, -1))
        sources, targets = np.hstack(arcs)
        return sources, targets

    def mechanism(self, point: Floats) -> Mechanism:
        """The feasible mechanism nearest to a solver's (columns,) point."""
        profiles = self.profiles
        point = np.maximum(point, 0)
        allocation = point[self.allocation]
        if not profiles.dominant:
            promised = point[self.offered]
            available = profiles.averaged(allocation)
            kept = np.divide(promised, available, out=np.ones_like(promised), where=available > promised)
            allocation = allocation * kept[profiles.interim_variable]
        return Mechanism.feasible(profiles, allocation, point[self.utilities])

    def multipliers(self, arcs: Arcs, arc_duals: Floats, seat_duals: Floats) -> Multipliers:
        """Repair a solver's duals of the incentive rows and the seat rows, so that they prove a bound.

        In a rare menu the duals are only noise. Each seat therefore passes to the sink only what the duals leave over.
        The amounts can then shrink but never grow, which they otherwise would around a cycle.
        """
        profiles = self.profiles
        seats = profiles.offers.seats
        used = arc_duals > 0
        arcs = arcs[0][used], arcs[1][used]
        rough = PairFlow(profiles.offers.seat[arcs[0]], profiles.offers.seat[arcs[1]], arc_duals[used])
        sent = sums(rough.sources, rough.amounts, seats.pairs)
        received = sums(rough.targets, rough.amounts, seats.pairs)
        repaired = conserved(seats, rough, seats.probabilities + received - sent)
        still_sent = sums(repaired.sources, repaired.amounts, seats.pairs)
        amounts = rough.amounts * (still_sent[rough.sources] / sent[rough.sources])

        tolls = np.zeros(len(profiles.ex_post.weights))
        if profiles.market.unit_demand:
            tolls = np.maximum(seat_duals, 0)
        return Multipliers(arcs, amounts, tolls)


def margins(values: Floats) -> Floats:
    """(types, items): the excess of each positive value over the item's lowest, which is the source of utility."""
    lowest = np.maximum(values.min(axis=0), 0)
    excess: Floats = np.maximum(values - lowest, 0)
    return excess


def _sums_up_to(limit: float, row: Ints, coefficients: Floats) -> Rows:
    """Rows over the first columns, given each column's one row and its coefficient there."""
    by_row = np.argsort(row, kind="stable")
    lengths = np.bincount(row)
    ones = np.ones(len(lengths))
    return Rows(lengths, by_row, coefficients[by_row], limit * ones, ones)
