"""The linear program, with one function for the objective and one for each kind of constraint.

The columns are those of equation (6) of docs/method.md: the supplies `x = n π`, one per variable, and then the
utilities `u = n (v·π − q)`, one per pair. In these, the numbers of bidders appear only in bounds and right-hand sides.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Ints, sums
from roasolver.problem.market import Market
from roasolver.theory.border import Sets, claim_ceilings
from roasolver.theory.incentives import Arcs
from roasolver.theory.tolerances import CANCELLED


@dataclass(frozen=True, eq=False)
class Rows:
    """Sparse constraints `a·z ≤ limit`, stored row after row. No row is empty."""

    lengths: Ints
    columns: Ints
    coefficients: Floats
    limits: Floats
    scales: Floats
    """What each row has been multiplied by since it was built."""

    @classmethod
    def of_tables(cls, columns: Ints, coefficients: Floats, limits: Floats | float = 0.0) -> "Rows":
        """Build rows from (rows, width) tables, leaving out the zeros."""
        kept = coefficients != 0
        ones = np.ones(len(columns))
        return cls(
            lengths=kept.sum(axis=1),
            columns=columns[kept],
            coefficients=coefficients[kept],
            limits=limits * ones,
            scales=ones,
        )

    @classmethod
    def none(cls) -> "Rows":
        no_integers = np.empty(0, dtype=np.int64)
        return cls(no_integers, no_integers, np.empty(0), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        if not parts:
            return cls.none()
        return cls(
            np.concatenate([part.lengths for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.coefficients for part in parts]),
            np.concatenate([part.limits for part in parts]),
            np.concatenate([part.scales for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.lengths)

    def __add__(self, other: "Rows") -> "Rows":
        return Rows.joined([self, other])

    def __getitem__(self, kept: Flags) -> "Rows":
        kept_terms = np.repeat(kept, self.lengths)
        return Rows(
            self.lengths[kept],
            self.columns[kept_terms],
            self.coefficients[kept_terms],
            self.limits[kept],
            self.scales[kept],
        )

    @cached_property
    def starts(self) -> Ints:
        """(rows + 1,): where each row begins, and where the last one ends."""
        return np.append(0, np.cumsum(self.lengths))

    def each(self) -> list[tuple[list[int], list[float], float]]:
        """Return each row's columns, coefficients and limit, as plain lists."""
        columns = self.columns.tolist()
        coefficients = self.coefficients.tolist()
        limits = self.limits.tolist()
        starts = self.starts.tolist()
        spans = map(slice, starts, starts[1:])
        return [(columns[span], coefficients[span], limit) for span, limit in zip(spans, limits, strict=True)]

    def slack(self, point: Floats) -> Floats:
        """(rows,): `limit − a·z`, which is negative where the point violates the row."""
        terms = self.coefficients * point[self.columns]
        left_sides = np.add.reduceat(terms, self.starts[:-1])
        return self.limits - left_sides

    def largest(self) -> Floats:
        """(rows,): each row's largest coefficient in absolute value."""
        magnitudes = np.abs(self.coefficients)
        return np.maximum.reduceat(magnitudes, self.starts[:-1])

    def times(self, factors: Floats) -> "Rows":
        """Multiply each row by its factor."""
        coefficients = self.coefficients * np.repeat(factors, self.lengths)
        limits = self.limits * factors
        scales = self.scales * factors
        return Rows(self.lengths, self.columns, coefficients, limits, scales)

    def in_units(self, units: Floats) -> "Rows":
        """Rewrite the rows for columns that are counted in `units`."""
        coefficients = self.coefficients * units[self.columns]
        return Rows(self.lengths, self.columns, coefficients, self.limits, self.scales)


def revenue_row(market: Market) -> Floats:
    """(columns,): the objective, equation (1) of docs/method.md. The revenue is the welfare less the utilities:

    Σ n p_t q_t  =  Σ p_t (v_t·x_t − u_t).
    """
    probabilities = market.probabilities[market.variable_pair]
    welfare = probabilities * market.variable_ties * market.variable_value
    return np.append(welfare, -market.probabilities)


def participation_bounds(market: Market) -> Floats:
    """(pairs,): IR, equation (2) of docs/method.md. It needs no rows, since it is a lower bound on each utility:

    v_t·π_t − q_t ≥ 0,  or  u_t ≥ 0.
    """
    return np.zeros(market.pairs)


def incentive_rows(market: Market, arcs: Arcs) -> Rows:
    """BIC, equation (3) of docs/method.md, with a row for each arc from a type `t` to a report `s`:

    v_t·π_t − q_t ≥ v_t·π_s − q_s,  or  (v_t − v_s)·x_s + u_s − u_t ≤ 0.
    """
    liars, reports = arcs
    value_gaps = market.values[liars] - market.values[reports]
    x_report = market.variable[reports]
    u_report = market.variables + reports
    u_liar = market.variables + liars

    supply_terms = _summed_by_variable(value_gaps, market.opens_variable[reports])
    ones = np.ones(len(liars))
    columns = np.column_stack([x_report, u_report, u_liar])
    coefficients = np.column_stack([supply_terms, ones, -ones])
    return Rows.of_tables(columns, coefficients)


def border_rows(market: Market, bidders: Floats, sets: Sets) -> Rows:
    """Border, equation (4) of docs/method.md, with a row for each set `S`:

    Σ_S p_t x_t ≤ f(S),  where f(S) is the probability that some member of S is present.
    """
    shape = (len(sets), market.families[0].size)
    masses = market.family_mass[sets.family] * sets.inside
    coefficients = masses.reshape(shape)
    columns = market.families[sets.family].reshape(shape)
    if market.grades:  # The one family lists the claims in order, and each has several variables.
        is_claim = market.families.ravel() != PADDING
        claim_masses = coefficients[:, is_claim]
        coefficients = claim_masses[:, market.claim] * market.claim_share
        columns = np.broadcast_to(np.arange(market.variables), coefficients.shape)
    return Rows.of_tables(columns, coefficients, sets.capacity(market, bidders))


def claim_rows(market: Market, bidders: Floats) -> Rows:
    """Border's constraint on each single claim that has several variables. Other claims need only a column's bound."""
    sizes = np.bincount(market.claim)
    has_several = sizes > 1
    variables = np.flatnonzero(has_several[market.claim])
    shares = market.claim_share[variables].astype(np.float64)
    limits = claim_ceilings(market, bidders)[has_several]
    return Rows(sizes[has_several], variables, shares, limits, scales=np.ones(len(limits)))


def order_rows(market: Market) -> Rows:
    """Within a group, a type gets no more of an item that it values less: `x_k − x_(k−1) ≤ 0`."""
    less_valued = np.flatnonzero(~market.opens_group)
    more_valued = less_valued - 1
    columns = np.column_stack([more_valued, less_valued])
    coefficients = np.tile([-1.0, 1.0], (len(columns), 1))
    return Rows.of_tables(columns, coefficients)


def _summed_by_variable(terms: Floats, opens_variable: Flags) -> Floats:
    """Sum the (rows, items) terms of items that share a variable, at the first such item, and leave zeros after it."""
    places = np.arange(terms.size).reshape(terms.shape)
    firsts = np.maximum.accumulate(places * opens_variable, axis=1)
    totals = sums(firsts, terms, terms.size)
    magnitudes = sums(firsts, np.abs(terms), terms.size)
    is_rounding_error = np.abs(totals) <= CANCELLED * magnitudes
    totals[is_rounding_error] = 0
    return totals.reshape(terms.shape)
