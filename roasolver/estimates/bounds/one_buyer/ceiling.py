"""The ceiling: a linear program for the best menu on the weighted points, and a bound on it from any multipliers.

It maximises `Σ w_t u_t`, where point `t` has the weight `w_t` and the utility `u_t`. Every menu meets each row that can
be added here, so any choice of rows is a relaxation. No optimal menu has a negative price, so every column has a finite
upper bound. Then for any multipliers `λ ≥ 0` on rows `A z ≤ b`, the optimum is at most

    λ·b + Σ_j upper_j max(0, c − λ A)_j,

where `c` is the objective. That is equation (16) of docs/estimate-proofs.md. A solver only suggests the multipliers.
"""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Flags, Floats, distinct_rows, sums
from roasolver.estimates.bounds.one_buyer.boxes import Cover
from roasolver.estimates.bounds.one_buyer.measure import Measure
from roasolver.estimates.bounds.tolerances import TERM_ROUNDING
from roasolver.model.program import SCALED_WELFARE
from roasolver.model.rows import Rows, incentive_rows, order_rows
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.theory.incentives import Arcs

ROW_SCALE = 1e-2
"""Each row's largest coefficient. A small one loosens a solver's feasibility tolerance.

That helps when points lie very close together. It is safe, because the bound uses only the multipliers.
"""


@dataclass(frozen=True, eq=False)
class PointProgram:
    """Its columns are the market's variables, and then the points' utilities. None may be negative."""

    measure: Measure
    market: Market
    """The distinct points as types, whose probabilities are not used."""
    weights: Floats
    """(points,), of either sign."""
    max_utilities: Floats
    """(points,)"""
    units: Floats
    """(columns,): the probability or the utility that one unit of each stands for."""
    money: float
    """The revenue that one unit of the objective stands for."""
    rows: Rows

    @classmethod
    def of(cls, boxes: Cover, grades: bool, scale: float) -> "PointProgram":
        """The program without incentive rows. `scale` is a rough estimate of the revenue."""
        if not boxes.is_whole():
            raise ValueError("the boxes must cover all values")
        market, weights = _weighted_points(boxes, grades)
        max_utilities = market.values.clip(0).sum(axis=1)
        utility_units = np.maximum(max_utilities, scale)
        units = np.append(np.ones(market.variables), utility_units)
        rows = _scaled(order_rows(market), units)
        if grades:
            rows += _scaled(_one_grade_rows(market), units)
        money = scale / SCALED_WELFARE
        return cls(boxes.measure, market, weights, max_utilities, units, money, rows)

    @property
    def objective(self) -> Floats:
        """(columns,): `c`."""
        column_weights = np.append(np.zeros(self.market.variables), self.weights)
        return column_weights * self.units / self.money

    @property
    def upper(self) -> Floats:
        """(columns,): the largest value of each."""
        return np.append(np.ones(self.market.variables), self.max_utilities) / self.units

    def with_incentives(self, arcs: Arcs) -> "PointProgram":
        """With a row for each arc, which keeps its source from taking its target's entry."""
        new = _scaled(incentive_rows(self.market, arcs), self.units)
        return replace(self, rows=self.rows + new)

    def without(self, dropped: Flags) -> "PointProgram":
        return replace(self, rows=self.rows[~dropped])

    def ceiling(self, multipliers: Floats) -> float:
        """A revenue that no menu exceeds, from any (rows,) multipliers. Negative ones count as 0."""
        rows = self.rows
        multipliers = multipliers.clip(0)
        terms = rows.coefficients * np.repeat(multipliers, rows.lengths)
        charges = sums(rows.columns, terms, len(self.units))
        reduced_gains = (self.objective - charges).clip(0)
        max_objective = float(multipliers @ rows.limits + reduced_gains @ self.upper)
        rounding = TERM_ROUNDING * float(np.abs(self.weights) @ self.max_utilities)
        return max_objective * self.money + rounding + self.measure.allowance


def _weighted_points(boxes: Cover, grades: bool) -> tuple[Market, Floats]:
    """The distinct points as the types of a market, and their weights."""
    all_values, all_weights = boxes.points()
    has_weight = all_weights != 0
    values = sorted_within_groups(all_values[has_weight], boxes.group)
    firsts, point = distinct_rows(values)
    points = len(firsts)
    one_class = np.zeros(points, dtype=np.int64)
    equal_probabilities = np.full(points, 1 / points)
    market = Market(one_class, equal_probabilities, values[firsts], boxes.group, grades)
    weights = sums(point, all_weights[has_weight], points)
    return market, weights


def _scaled(rows: Rows, units: Floats) -> Rows:
    in_units = rows.in_units(units)
    return in_units.times(ROW_SCALE / in_units.largest())


def _one_grade_rows(market: Market) -> Rows:
    """Each point gets at most one grade."""
    return Rows(
        lengths=np.bincount(market.variable_pair),
        columns=np.arange(market.variables),
        coefficients=market.variable_ties.astype(np.float64),
        limits=np.ones(market.pairs),
        scales=np.ones(market.pairs),
    )
