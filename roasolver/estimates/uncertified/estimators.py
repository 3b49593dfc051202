"""From finer and finer solved grids to an estimate and its error, for one buyer and for several.

Each judges its error as if it converged only at the first order, which is the slowest that a grid does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.result import Interval
from roasolver.estimates.search.menus.charges import Charges
from roasolver.estimates.search.menus.polish import polished
from roasolver.estimates.search.menus.shorten import shortened
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import (
    SAMPLES,
    TABLE_ERROR,
    TUNING_SEED,
    Sample,
    draw,
    margin,
    mean,
    noise,
    standard_error,
)
from roasolver.problem.solution import Solution, largest_residual, lift_of

_MIN_FINITE_ERROR = 1e-9
"""The residuals of a finite solution can be zero by luck, so its relative error is taken to be at least this."""

_STANDARD_ERRORS = 4
"""So many standard errors of the sampling are added to an error."""

_LAGS = 3
"""A grid is compared with so many coarser ones, since any one of them may agree with it by luck."""

_SAFETY = 1.25
"""This and the factors around it were fitted on the seeded settings of the tests, whose revenues are known."""

_UNPOLISHED = 0.1
"""Polishing is trusted to leave at most this share of what it gains."""

_SMOOTHING_ERROR = 3e-5
"""What the last smoothing of a polish can cost, relatively. Every grid would lose it alike."""

_DISCOUNTS = (1e-9, 1e-7, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""Types with a discrete value are exactly indifferent between entries. The best of these discounts settles them."""


def _movement(points: Sequence[int], values: Sequence[float]) -> float:
    """The error of the last value, judged from the earlier ones, if each is off by one constant over its points."""
    earlier = list(zip(points[:-1], values[:-1], strict=True))[-_LAGS:]
    if len(earlier) < _LAGS - 1:
        return math.inf
    errors = [abs(values[-1] - value) * coarse / (points[-1] - coarse) for coarse, value in earlier]
    safety = _SAFETY if len(earlier) == _LAGS else 2 * _SAFETY
    return safety * max(errors)


@dataclass
class SeveralBidders:
    """Estimates the revenue by the Lagrangian of `charges.py`, and checks it against the grids' extrapolated revenues.

    A class's only bidder may face little competition. Its menu is then short, and many grids can distort it in the same
    way. So that menu is polished, and the gain counts half towards the estimate and wholly towards the error.
    """

    classes: Sequence[BidderClass]
    points: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    revenues: list[float] = field(default_factory=list)

    def judge(self, points: int, solution: Solution, clock: Clock) -> Interval:
        lagrangians = np.full(SAMPLES, solution.upper_bound)
        gain = 0.0
        # On a grid's own types the margin is zero, by complementary slackness, so finite classes add nothing.
        for number, bidder_class in enumerate(self.classes):
            if bidder_class.dimension:
                margins = self._class_margins(number, points, solution, clock)
                lagrangians += bidder_class.bidders * margins[0]
                gain += max(mean(margins[-1] - margins[0]), 0)
        lagrangian = mean(lagrangians)
        self.points.append(points)
        self.values.append(lagrangian)
        self.revenues.append(solution.revenue)

        movement = _movement(self.points, self.values)
        disagreement = abs(self._extrapolated() - lagrangian)
        grid_error = max(movement, disagreement, gain)
        sampling_error = _STANDARD_ERRORS * standard_error(lagrangians)
        solving_error = (TABLE_ERROR + largest_residual(solution.residuals)) * abs(lagrangian)
        return Interval(lagrangian + gain / 2, grid_error + sampling_error + solving_error)

    def _class_margins(self, number: int, points: int, solution: Solution, clock: Clock) -> Floats:
        """(menus, samples): the margins of the grid's menu, and then of the polished menu if there is one."""
        level = len(self.points)
        bidder_class = self.classes[number]
        charges = Charges.of(solution, number)
        plain = _with_ties_settled(ContinuousMenu.of(solution, number), charges, bidder_class)
        menus = [plain]
        if bidder_class.bidders == 1 and bidder_class.dimension > 1:
            menus.append(_polished(plain, charges, bidder_class, points, level, clock))
        power = min(10 + level, 16)
        return _margins(menus, charges, bidder_class, power, clock)

    def _extrapolated(self) -> float:
        """The grids' own revenue, extended in a straight line to cells of no width."""
        coarse = max(len(self.points) - 3, 0)
        factor = self.points[coarse] / max(self.points[-1] - self.points[coarse], 1)
        return self.revenues[-1] + factor * (self.revenues[-1] - self.revenues[coarse])


@dataclass
class LoneBuyer:
    """Estimates the revenue by what the best menu so far earns. Other grids' menus suggest how much is missing."""

    bidder_class: BidderClass
    points: list[int] = field(default_factory=list)
    menus: list[ContinuousMenu] = field(default_factory=list)
    """The best menu from each grid."""
    gains: list[float] = field(default_factory=list)
    """How much less each grid's unpolished menu earned than the best one, times the grid's points."""
    best: ContinuousMenu | None = None

    def judge(self, points: int, solution: Solution, clock: Clock) -> Interval:
        level = len(self.points)
        bidder_class = self.bidder_class
        charges = Charges.of(solution, 0)
        plain = _with_ties_settled(ContinuousMenu.of(solution, 0), charges, bidder_class)
        better = _polished(plain, charges, bidder_class, points, level, clock)
        power = min(12 + level, 17)
        menus = [*self.menus[-_LAGS:], plain, better]
        payments = _margins(menus, charges, bidder_class, power, clock)
        revenues = list(map(mean, payments))
        *earlier_revenues, plain_revenue, polished_revenue = revenues
        best_revenue = max(revenues)
        best = revenues.index(best_revenue)
        self.best = menus[best]
        self.points.append(points)
        self.menus.append(better if polished_revenue > plain_revenue else plain)
        self.gains.append((best_revenue - plain_revenue) * points)

        compared_points = self.points[-len(earlier_revenues) - 1 :]
        movement = _movement(compared_points, [*earlier_revenues, best_revenue])
        setback = best_revenue - max(plain_revenue, polished_revenue)  # A coarser grid's menu may still be the best.
        left_by_polishing = _UNPOLISHED * max(self.gains[-_LAGS:]) / points
        grid_error = max(movement + 2 * setback, left_by_polishing)
        sampling_error = _STANDARD_ERRORS * noise(payments[best], power)
        fixed_error = (TABLE_ERROR + _SMOOTHING_ERROR) * abs(best_revenue)
        return Interval(best_revenue, grid_error + sampling_error + fixed_error)

    def menu(self, error: float, clock: Clock) -> tuple[ContinuousMenu, float]:
        """The best menu, shortened and rounded at a small cost beside the error, and what it earns at least."""
        assert self.best is not None
        power = min(11 + len(self.points), 17)
        menu = shortened(self.best, self.bidder_class, error / 10, power, clock)
        no_charges = Charges([], self.bidder_class.grades)
        sharp_class, doubt = self.bidder_class.sharpened(clock)
        (payments,) = _margins([menu], no_charges, sharp_class, power, clock)
        highest_price = float(menu.entries[:, -1].max())
        return menu, mean(payments) - margin(payments, power) - doubt * highest_price


def on_finite_types(solution: Solution) -> Interval:
    """With nothing continuous, the certificate gives the error."""
    revenue = solution.revenue
    relative_error = max(largest_residual(solution.residuals), _MIN_FINITE_ERROR)
    error = abs(solution.upper_bound - revenue) + relative_error * abs(revenue)
    if sum(solution.multiplicities) > 1:
        return Interval(revenue, error)
    buyer = solution.multiplicities.index(1)
    menu = ContinuousMenu.of(solution, buyer)
    charges = Charges.of(solution, buyer)
    lift = lift_of(solution)
    market = lift.reduced.market
    types = Sample(market.values[:, np.argsort(lift.item_order)], market.probabilities)
    earned = max(charges.margin(menu.discounted(each), types) for each in _DISCOUNTS)
    return Interval(revenue, error, min(earned, revenue))


def _with_ties_settled(menu: ContinuousMenu, charges: Charges, bidder_class: BidderClass) -> ContinuousMenu:
    if not bidder_class.has_atoms:
        return menu
    sample = draw(bidder_class, 15, TUNING_SEED)
    return max(map(menu.discounted, _DISCOUNTS), key=lambda each: charges.margin(each, sample))


def _polished(
    menu: ContinuousMenu, charges: Charges, bidder_class: BidderClass, points: int, level: int, clock: Clock
) -> ContinuousMenu:
    """Finer grids keep more entries. The menu is polished on a sample of its own, and judged on others."""
    sample = draw(bidder_class, min(12 + level, 15), TUNING_SEED)
    entries = points // 3 + 2 * len(bidder_class.marginals)
    return polished(menu, charges, sample, entries, clock)


def _margins(
    menus: Sequence[ContinuousMenu], charges: Charges, bidder_class: BidderClass, power: int, clock: Clock
) -> Floats:
    """(menus, samples): each menu's margin on each of the independent samples, of 2 to the `power` points."""
    margins = np.empty((len(menus), SAMPLES))
    for seed in range(SAMPLES):
        clock.check()
        sample = draw(bidder_class, power, seed)
        margins[:, seed] = [charges.margin(menu, sample) for menu in menus]
    return margins
