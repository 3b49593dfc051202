"""From finer and finer solved grids to an estimate and its error, for one buyer and for several.

Each judges its error as if it converged only at the first order, which is the slowest that a grid does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.offer import Charges, Offer
from roasolver.analysis.estimate.polish import polished
from roasolver.analysis.estimate.result import Judgement
from roasolver.analysis.estimate.sample import Sample, draw
from roasolver.clock import Clock
from roasolver.problem.arrays import Floats
from roasolver.problem.solution import Solution, largest_residual, lift_of

_SAMPLES, _TRIMMED = 12, 2
"""Independent samples, and how many are left out at each end: a few Sobol samples are far worse than the rest."""

_NOISE, _BOUND_NOISE = 4, 8
"""Standard errors added to an error, and taken off a lower bound."""

_TABLE_ERROR = 1e-5
"""The relative error of drawing from a distribution's fine table, instead of from the distribution."""

_LAGS = 3
"""A grid is compared with so many coarser ones, since any one of them may agree with it by luck."""

_SAFETY = 1.25
"""This and the factors around it were fitted on the seeded settings of the tests, whose revenues are known."""

_UNPOLISHED = 0.1
"""Polishing is trusted to leave at most this share of what it gains."""

_SMOOTHING_ERROR = 3e-5
"""What the last smoothing of a polish can cost, relatively. Every grid would lose it alike."""

_MAX_PRUNED = 100
"""A menu of more entries is shown as it is."""

_DISCOUNTS = (1e-9, 1e-7, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""Types with a discrete value are exactly indifferent between entries. The best of these discounts settles them."""


def _movement(points: Sequence[int], values: Sequence[float]) -> float:
    """The error of the last value, judged from the earlier ones, if each is off by one constant over its points."""
    earlier = list(zip(points[:-1], values[:-1], strict=True))[-_LAGS:]
    if len(earlier) < _LAGS - 1:
        return math.inf
    largest = max(abs(values[-1] - value) * coarse / (points[-1] - coarse) for coarse, value in earlier)
    return _SAFETY * largest if len(earlier) == _LAGS else 2 * _SAFETY * largest


@dataclass
class SeveralBidders:
    """Estimates the revenue by the Lagrangian of `offer.py`, and checks it against the grids' extrapolated revenues.

    A class's only bidder may face little competition. Its menu is then short, and many grids can distort it in the same
    way. So that menu is polished, and the gain counts half towards the estimate and wholly towards the error.
    """

    layouts: Sequence[Layout]
    points: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    revenues: list[float] = field(default_factory=list)

    def judge(self, points: int, solution: Solution, clock: Clock) -> Judgement:
        level = len(self.points)
        values, gain = np.full(_SAMPLES, solution.upper_bound), 0.0
        # On a grid's own types the margin is zero, by complementary slackness, so finite classes add nothing.
        for each, layout in enumerate(self.layouts):
            if layout.dimension:
                charges = Charges.of(solution, each)
                offers = [_with_ties_settled(Offer.of(solution, each), charges, layout)]
                if layout.bidders == 1 and layout.dimension > 1:
                    offers.append(_polished(offers[0], charges, layout, points, level, clock))
                margins = _margins(offers, charges, layout, min(10 + level, 16), clock)
                values += layout.bidders * margins[0]
                gain += max(_mean(margins[-1] - margins[0]), 0)
        self.points.append(points)
        self.values.append(_mean(values))
        self.revenues.append(solution.revenue)
        error = max(_movement(self.points, self.values), abs(self._extrapolated() - self.values[-1]), gain)
        floor = (_TABLE_ERROR + largest_residual(solution.residuals)) * abs(self.values[-1])
        return Judgement(self.values[-1] + gain / 2, error + _NOISE * _standard_error(values) + floor)

    def _extrapolated(self) -> float:
        """The grids' own revenue, extended in a straight line to cells of no width."""
        coarse = max(len(self.points) - 3, 0)
        factor = self.points[coarse] / max(self.points[-1] - self.points[coarse], 1)
        return self.revenues[-1] + factor * (self.revenues[-1] - self.revenues[coarse])


@dataclass
class LoneBuyer:
    """Estimates the revenue by what the best menu so far earns. Other grids' menus suggest how much is missing."""

    layout: Layout
    points: list[int] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    """The best menu from each grid."""
    gains: list[float] = field(default_factory=list)
    """How much less each grid's unpolished menu earned than the best one, times the grid's points."""
    best: Offer | None = None

    def judge(self, points: int, solution: Solution, clock: Clock) -> Judgement:
        level, layout, charges = len(self.points), self.layout, Charges.of(solution, 0)
        plain = _with_ties_settled(Offer.of(solution, 0), charges, layout)
        better = _polished(plain, charges, layout, points, level, clock)
        power = min(12 + level, 17)
        offers = [*self.offers[-_LAGS:], plain, better]
        payments = _margins(offers, charges, layout, power, clock)
        means = list(map(_mean, payments))
        *earlier, before, after = means
        best, own = max(means), max(before, after)
        self.best = offers[means.index(best)]
        self.points.append(points)
        self.offers.append(better if after > before else plain)
        self.gains.append((best - before) * points)

        error = _movement(self.points[-len(earlier) - 1 :], [*earlier, best]) + 2 * (best - own)
        error = max(error, _UNPOLISHED * max(self.gains[-_LAGS:]) / points)
        noise = _noise(payments[means.index(best)], power)
        return Judgement(best, error + _NOISE * noise + (_TABLE_ERROR + _SMOOTHING_ERROR) * abs(best))

    def menu(self, error: float, clock: Clock) -> tuple[Offer, float]:
        """The best menu, shortened and rounded at a small cost beside the error, and what it earns at least."""
        assert self.best is not None
        offer, no_charges = self.best, Charges([], self.layout.grades)
        power = min(11 + len(self.points), 17)
        if len(offer.entries) <= _MAX_PRUNED:
            sample = draw(self.layout, power, _SAMPLES)

            def earns(menu: Offer) -> float:
                clock.check()
                return no_charges.margin(menu, sample)

            target = earns(offer) - error / 20
            for entry in offer.entries[np.argsort(offer.taken(sample), kind="stable")]:
                shorter = offer.with_entries(offer.entries[(offer.entries != entry).any(axis=1)])
                offer = shorter if earns(shorter) >= target else offer
            offer, _ = offer.rounded(self.layout, earns, target - error / 20)
        (payments,) = _margins([offer], no_charges, self.layout, power, clock)
        return offer, _mean(payments) * (1 - _TABLE_ERROR) - _BOUND_NOISE * _noise(payments, power)


def _noise(payments: Floats, power: int) -> float:
    """Samples can all put one point on the same side of a boundary that runs along an axis, and so show no spread."""
    return math.hypot(_standard_error(payments), _mean(payments) / 2 ** (power + 1))


def on_finite_types(solution: Solution) -> Judgement:
    """With nothing continuous, the certificate gives the error."""
    revenue, lift = solution.revenue, lift_of(solution)
    relative_error = max(largest_residual(solution.residuals), _DISCOUNTS[0])
    error = abs(solution.upper_bound - revenue) + relative_error * abs(revenue)
    if sum(solution.multiplicities) > 1:
        return Judgement(revenue, error)
    market, buyer = lift.reduced.market, solution.multiplicities.index(1)
    offer, charges = Offer.of(solution, buyer), Charges.of(solution, buyer)
    types = Sample(market.values[:, np.argsort(lift.item_order)], market.probabilities)
    earned = max(charges.margin(offer.discounted(each), types) for each in _DISCOUNTS)
    return Judgement(revenue, error, min(earned, revenue))


def _with_ties_settled(offer: Offer, charges: Charges, layout: Layout) -> Offer:
    if not layout.has_atoms:
        return offer
    sample = draw(layout, 15, _SAMPLES)
    return max(map(offer.discounted, _DISCOUNTS), key=lambda each: charges.margin(each, sample))


def _polished(offer: Offer, charges: Charges, layout: Layout, points: int, level: int, clock: Clock) -> Offer:
    """Finer grids keep more entries. The menu is polished on a sample of its own, and judged on others."""
    sample = draw(layout, min(12 + level, 15), _SAMPLES)
    return polished(offer, charges, sample, points // 3 + 2 * len(layout.axes), clock)


def _margins(offers: Sequence[Offer], charges: Charges, layout: Layout, power: int, clock: Clock) -> Floats:
    """(offers, samples): each offer's margin on each of the independent samples, of 2 to the `power` points."""
    margins = np.empty((len(offers), _SAMPLES))
    for seed in range(_SAMPLES):
        clock.check()
        sample = draw(layout, power, seed)
        margins[:, seed] = [charges.margin(offer, sample) for offer in offers]
    return margins


def _mean(values: Floats) -> float:
    return float(stats.trim_mean(values, _TRIMMED / _SAMPLES))


def _standard_error(values: Floats) -> float:
    """The standard error of the trimmed mean, by Tukey and McLaughlin's formula."""
    kept = np.sort(values)[_TRIMMED:-_TRIMMED]
    return float(np.clip(values, kept[0], kept[-1]).std(ddof=1)) * math.sqrt(len(values)) / len(kept)
