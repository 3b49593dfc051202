"""Three ways to turn finer and finer grids into an estimate and its error: for one item, one buyer, and the rest.

Each judges its error as if it converged only at the first order, which is the slowest that a grid does.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.offer import Charges, Offer
from roasolver.analysis.estimate.polish import polished
from roasolver.analysis.estimate.sample import Sample, draw
from roasolver.problem.arrays import Floats
from roasolver.problem.solution import Solution, largest_residual, lift_of

_SAMPLES = 8
"""Independent samples, whose spread gives the standard error of their mean."""

_NOISE, _BOUND_NOISE = 4, 8
"""Standard errors added to an error, and taken off a lower bound. Chance exceeds the latter once in 20,000 times."""

TABLE_ERROR = 1e-5
"""The relative error of drawing from a distribution's fine table, instead of from the distribution."""

_LAGS = 3
"""A grid is compared with so many coarser ones, since any one of them may agree with it by luck."""

_SAFETY = 1.25

_UNPOLISHED = 0.1
"""Polishing is trusted to leave at most this share of what it gains."""

_DISCOUNTS = (1e-9, 1e-7, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""Types with a discrete value are exactly indifferent between entries. The best of these discounts settles them."""


class Judgement(NamedTuple):
    estimate: float
    error: float
    lower_bound: float | None = None


def movement(points: Sequence[int], values: Sequence[float]) -> float:
    """The largest error of the last value, if all err by one constant over their points."""
    earlier = list(zip(points[:-1], values[:-1], strict=True))[-_LAGS:]
    if len(earlier) < _LAGS - 1:
        return math.inf
    largest = max(abs(values[-1] - value) * coarse / (points[-1] - coarse) for coarse, value in earlier)
    return _SAFETY * largest * (1 if len(earlier) == _LAGS else 2)


@dataclass
class SeveralBidders:
    """The Lagrangian of `offer.py`. The grids' own revenues, extrapolated, are a second opinion."""

    layouts: Sequence[Layout]
    points: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    revenues: list[float] = field(default_factory=list)

    def judge(self, points: int, solution: Solution) -> Judgement:
        power = min(11 + len(self.points), 16)
        values = np.full(_SAMPLES, solution.upper_bound)
        for each, layout in enumerate(self.layouts):
            # On the grid's own types the margin is zero, by complementary slackness.
            if layout.dimension:
                values += self._margins(solution, each, power) * layout.bidders
        self.points.append(points)
        self.values.append(float(values.mean()))
        self.revenues.append(solution.revenue)
        error = max(movement(self.points, self.values), abs(self._extrapolated() - self.values[-1]))
        floor = (TABLE_ERROR + largest_residual(solution.residuals)) * abs(self.values[-1])
        return Judgement(self.values[-1], error + _NOISE * _standard_error(values) + floor)

    def _margins(self, solution: Solution, each: int, power: int) -> Floats:
        layout, charges = self.layouts[each], Charges.of(solution, each)
        offer = _with_ties_settled(Offer.of(solution, each), layout, power, charges.margin)
        return np.array([charges.margin(offer, sample) for sample in _samples(layout, power)])

    def _extrapolated(self) -> float:
        coarse = max(len(self.points) - 3, 0)
        gain = self.points[coarse] / max(self.points[-1] - self.points[coarse], 1)
        return self.revenues[-1] + gain * (self.revenues[-1] - self.revenues[coarse])


@dataclass
class LoneBuyer:
    """What the best menu so far earns. The optimum is no lower, and the menus of other grids tell how much higher."""

    layout: Layout
    points: list[int] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    """Each grid's own best."""

    def judge(self, points: int, solution: Solution) -> Judgement:
        level, layout = len(self.points), self.layout
        plain = _with_ties_settled(Offer.of(solution, 0), layout, 15, Offer.payment)
        practice = draw(layout, min(12 + level, 15), _SAMPLES)
        better = polished(plain, practice, points // 2 + len(layout.axes), lift_of(solution).reduced.market.grades)
        offers = [*self.offers[-_LAGS:], plain, better]
        samples = _samples(layout, min(12 + level, 17))
        payments = np.array([[offer.payment(sample) for offer in offers] for sample in samples])
        *earlier, before, after = means = payments.mean(axis=0).tolist()
        self.points.append(points)
        self.offers.append(better if after > before else plain)

        best, own = max(means), max(before, after)
        error = movement(self.points[-len(earlier) - 1 :], [*earlier, best]) + 2 * (best - own)
        error = max(error, _UNPOLISHED * (best - before))
        noise, floor = _standard_error(payments[:, means.index(best)]), TABLE_ERROR * abs(best)
        return Judgement(best, error + _NOISE * noise + floor, max(best - _BOUND_NOISE * noise - floor, 0))


def on_finite_types(solution: Solution) -> Judgement:
    """With nothing continuous, the certificate gives the error."""
    revenue, lift = solution.revenue, lift_of(solution)
    error = abs(solution.upper_bound - revenue) + max(largest_residual(solution.residuals), 1e-12) * abs(revenue)
    if sum(solution.multiplicities) > 1:
        return Judgement(revenue, error)
    market, offer = lift.reduced.market, Offer.of(solution, solution.multiplicities.index(1))
    types = Sample(market.values[:, np.argsort(lift.item_order)], market.probabilities)
    return Judgement(revenue, error, min(max(offer.discounted(each).payment(types) for each in _DISCOUNTS), revenue))


def _with_ties_settled(offer: Offer, layout: Layout, power: int, worth: Callable[[Offer, Sample], float]) -> Offer:
    if not layout.has_atoms:
        return offer
    sample = draw(layout, power, _SAMPLES)
    return max(map(offer.discounted, _DISCOUNTS), key=lambda each: worth(each, sample))


def _samples(layout: Layout, power: int) -> Iterator[Sample]:
    return (draw(layout, power, seed) for seed in range(_SAMPLES))


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))
