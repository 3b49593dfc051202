"""The linear program's rows, with one function per kind of constraint.

The columns are the supplies `x = n π`, one per variable, and then the utilities `u = n (v·π − q)`, one per pair.
In these, IR is the bound `u ≥ 0`, and the numbers of bidders appear only in bounds and right-hand sides.
"""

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
        kept, ones = coefficients != 0, np.ones(len(columns))
        return cls(kept.sum(axis=1), columns[kept], coefficients[kept], limits * ones, ones)

    @classmethod
    def none(cls) -> "Rows":
        return cls.of_tables(np.empty((0, 0), dtype=np.int64), np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.lengths)

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.append(self.lengths, other.lengths),
            np.append(self.columns, other.columns),
            np.append(self.coefficients, other.coefficients),
            np.append(self.limits, other.limits),
            np.append(self.scales, other.scales),
        )

    def __getitem__(self, kept: Flags) -> "Rows":
        cells = np.repeat(kept, self.lengths)
        return Rows(
            self.lengths[kept], self.columns[cells], self.coefficients[cells], self.limits[kept], self.scales[kept]
        )

    @cached_property
    def starts(self) -> Ints:
        """(rows + 1,): where each row begins, and where the last one ends."""
        return np.append(0, np.cumsum(self.lengths))

    def each(self) -> list[tuple[list[int], list[float], float]]:
        """Return each row's columns, coefficients and limit, as plain lists."""
        columns, coefficients, starts = self.columns.tolist(), self.coefficients.tolist(), self.starts.tolist()
        spans = map(slice, starts, starts[1:])
        return [(columns[at], coefficients[at], limit) for at, limit in zip(spans, self.limits.tolist(), strict=True)]

    def slack(self, point: Floats) -> Floats:
        return self.limits - np.add.reduceat(self.coefficients * point[self.columns], self.starts[:-1])

    def largest(self) -> Floats:
        """(rows,): each row's largest coefficient in absolute value."""
        return np.maximum.reduceat(np.abs(self.coefficients), self.starts[:-1])

    def times(self, factors: Floats) -> "Rows":
        """Multiply each row by its factor."""
        coefficients = self.coefficients * np.repeat(factors, self.lengths)
        return Rows(self.lengths, self.columns, coefficients, self.limits * factors, self.scales * factors)

    def in_units(self, units: Floats) -> "Rows":
        """Rewrite the rows for columns that are counted in `units`."""
        return Rows(self.lengths, self.columns, self.coefficients * units[self.columns], self.limits, self.scales)


def revenue_row(market: Market) -> Floats:
    """(columns,): the objective, `Σ p_t (v_t·x_t − u_t)`."""
    welfare = market.probabilities[market.variable_pair] * market.variable_ties * market.variable_value
    return np.append(welfare, -market.probabilities)


def incentive_rows(market: Market, arcs: Arcs) -> Rows:
    """BIC: `(v_t − v_s)·x_s + u_s − u_t ≤ 0` for each arc from `t` to `s`."""
    sources, targets = arcs
    gaps = market.values[sources] - market.values[targets]
    # The terms of items that share a variable are summed at the position of the first such item.
    places = np.arange(gaps.size).reshape(gaps.shape)
    firsts = np.maximum.accumulate(places * market.opens_variable[targets], axis=1)
    terms = sums(firsts, gaps, gaps.size).reshape(gaps.shape)
    terms[np.abs(terms) <= CANCELLED * sums(firsts, np.abs(gaps), gaps.size).reshape(gaps.shape)] = 0
    ones = np.ones(len(sources))
    columns = np.column_stack([market.variable[targets], market.variables + targets, market.variables + sources])
    return Rows.of_tables(columns, np.column_stack([terms, ones, -ones]))


def order_rows(market: Market) -> Rows:
    """Within a group, a type gets no more of an item that it values less: `x_k − x_(k−1) ≤ 0`."""
    lower = np.flatnonzero(~market.opens_group)
    return Rows.of_tables(np.column_stack([lower - 1, lower]), np.tile([-1.0, 1.0], (len(lower), 1)))


def claim_rows(market: Market, bidders: Floats) -> Rows:
    """Border's constraint on each single claim that has several variables. Other claims need only a column's bound."""
    sizes = np.bincount(market.claim)
    variables, several = np.flatnonzero(sizes[market.claim] > 1), sizes > 1
    shares = market.claim_share[variables].astype(np.float64)
    limits = claim_ceilings(market, bidders)[several]
    return Rows(sizes[several], variables, shares, limits, np.ones(len(limits)))


def border_rows(market: Market, bidders: Floats, sets: Sets) -> Rows:
    """Border: `Σ_S p x ≤ f(S)` for each set."""
    shape = (len(sets), market.families[0].size)
    masses = (market.family_mass[sets.family] * sets.inside).reshape(shape)
    claims = market.families[sets.family].reshape(shape)
    if market.grades:  # The one family lists the claims in order, and each has several variables.
        masses = masses[:, market.families.ravel() != PADDING][:, market.claim] * market.claim_share
        claims = np.broadcast_to(np.arange(market.variables), masses.shape)
    return Rows.of_tables(claims, masses, sets.capacity(market, bidders))
