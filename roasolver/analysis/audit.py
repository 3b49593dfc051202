"""The certificate's checks on somebody else's auction, with a witness for each one that fails."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows
from roasolver.clock import NO_LIMIT, Clock, TimeLimitError
from roasolver.problem.arguments import GRADES, UNIT_DEMAND
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.problem.setting import Setting, Trial, item_costs, trial_model
from roasolver.problem.solution import Residuals
from roasolver.reductions.orbits import interchangeable_items
from roasolver.solvers.base import AttemptFailedError
from roasolver.theory import border, certificate, incentives

_FIRST_SUSPECTS = 4_096
"""The types in the first batch that is scanned for lies. Each later batch is twice as large. This is a judgement."""


@dataclass(frozen=True)
class Deviation:
    """A type that gains by reporting another, or by leaving."""

    bidder_class: int
    type: int
    report: int | None
    gain: float


@dataclass(frozen=True)
class NonProbability:
    """An allocation outside [0, 1]."""

    bidder_class: int
    type: int
    item: int
    allocation: float


@dataclass(frozen=True, eq=False)
class Oversale:
    """A set of types that wins an item more often than any of them is present."""

    item: int
    """0 when the items are the grades of one good."""
    pairs: Ints
    """(members, 2): classes and types."""
    wins: float
    present: float


@dataclass(frozen=True)
class SeveralItems:
    """A unit-demand type that expects more than one item."""

    bidder_class: int
    type: int
    items: float


@dataclass(frozen=True)
class Unmatched:
    """An allocation for which no lottery over matchings of unit-demand bidders to items was found."""

    shortfall: float | None
    """The share by which every such lottery falls short of some probability, or None if that was not proved either."""


Infeasibility = NonProbability | Oversale | SeveralItems | Unmatched


class Audit:
    """Checks on the full, unreduced trial. Classes with no bidders are ignored.

    `prices` are what bidders pay. The costs are subtracted from both prices and values, which changes no utility.
    """

    def __init__(self, setting: Setting, trial: Trial, allocation: Floats, prices: Floats, tolerance: float) -> None:
        counts = np.array(trial, dtype=np.float64)
        self._setting = setting
        self._trial = trial
        self._allocation = allocation
        self._tolerance = tolerance
        self._classes = np.flatnonzero(counts)
        self._types = prices.shape[1]
        self._bidders = counts[self._classes]

        costs = np.array(item_costs(setting))
        probabilities = setting.probabilities[self._classes]
        self._model = trial_model(setting, trial)
        self._market = Market.of_table(setting.values - costs, probabilities, self._model == GRADES)
        allocation = allocation[self._classes]
        profits = prices[self._classes] - allocation @ costs
        self._auction = Auction(allocation.ravel(), profits.ravel())

        self._utilities = self._auction.utilities(self._market)
        self._gain_scales = certificate.gain_scales(self._market, self._bidders, self._auction)
        self.revenue = self._auction.revenue(self._market, self._bidders)

    def is_near(self, revenue: float) -> bool:
        """Whether the auction's revenue is within the tolerance of this one."""
        return certificate.gap(self._market, self.revenue, revenue) <= self._tolerance

    def leaver(self) -> Deviation | None:
        """The type that gains most by leaving, or None if IR holds."""
        return self._worst(-self._utilities, None)

    def liar(self) -> Deviation | None:
        """The type that gains most by lying, or None if BIC holds."""
        reports, utilities = self._best_lies(negligible_gain=self._tolerance)
        return self._worst(utilities - self._utilities, reports)

    def residuals(self, stated_revenue: float, upper_bound: float, clock: Clock = NO_LIMIT) -> Residuals:
        """The same checks as numbers. A stated revenue that the prices do not earn counts in the gap."""
        _, utilities = self._best_lies(negligible_gain=0)
        gains = self._relative_gains(np.arange(self._market.pairs), np.maximum(utilities, 0))
        gaps = [certificate.gap(self._market, self.revenue, other) for other in (stated_revenue, upper_bound)]
        return Residuals(self._feasibility(clock), max(float(gains.max()), 0.0), max(gaps))

    def _feasibility(self, clock: Clock) -> float:
        allocation = self._auction.allocation
        supply = np.maximum(allocation, 0) * self._bidders[self._market.variable_class]
        ratio = border.largest_ratio(self._market, self._bidders, supply)
        excess = max(ratio - 1, float(allocation.max()) - 1, -float(allocation.min()), 0.0)
        if self._model != UNIT_DEMAND or excess > self._tolerance:
            return excess
        _, at_most = self._shortfall(clock)
        return max(excess, at_most)

    def infeasibility(self, clock: Clock = NO_LIMIT) -> Infeasibility | None:
        """What no auction can allocate, or None if the allocation is feasible."""
        found = self._non_probability() or self._oversale()
        if found is not None or self._model != UNIT_DEMAND:
            return found
        return self._several_items() or self._unmatched(clock)

    def _several_items(self) -> SeveralItems | None:
        items = self._auction.allocation.reshape(self._market.pairs, -1).sum(axis=1)
        pair = int(items.argmax())
        if items[pair] <= 1 + self._tolerance:
            return None
        return SeveralItems(*self._class_and_type(pair), float(items[pair]))

    def _unmatched(self, clock: Clock) -> Unmatched | None:
        """Border's constraints for each item are necessary with unit demand, but not sufficient."""
        at_least, at_most = self._shortfall(clock)
        if at_most <= self._tolerance:
            return None
        return Unmatched(at_least if at_least > 0 else None)

    def _shortfall(self, clock: Clock) -> tuple[float, float]:
        """Bounds on the share by which lotteries over matchings miss the allocation."""
        from roasolver.profiles.implementable import shortfall

        try:
            return shortfall(self._setting, self._trial, self._allocation, clock)
        except (AttemptFailedError, TimeLimitError):
            return 0.0, np.inf

    def _non_probability(self) -> NonProbability | None:
        allocation = self._auction.allocation
        variable = int(np.abs(allocation - 0.5).argmax())
        farthest = float(allocation[variable])
        if -self._tolerance <= farthest <= 1 + self._tolerance:
            return None
        pair, item = divmod(variable, self._market.items)
        return NonProbability(*self._class_and_type(pair), item, farthest)

    def _oversale(self) -> Oversale | None:
        market = self._market
        supply = np.maximum(self._auction.allocation, 0) * self._bidders[market.variable_class]
        ranking = border.shaded_ranking(market, self._bidders, supply)
        ratios = ranking.ratios(supply)
        item, last = divmod(int(ratios.argmax()), ratios.shape[1])
        ratio = float(ratios[item, last])
        if ratio <= 1 + self._tolerance:
            return None
        prefix = ranking.claims[item, : last + 1]
        is_drawn = ranking.mass[item, : last + 1] > 0
        pairs = np.sort(market.claim_pair[prefix[is_drawn]])
        members = np.array([self._class_and_type(pair) for pair in pairs.tolist()])
        present = float(ranking.capacity[item, last])
        return Oversale(item, members, ratio * present, present)

    def _best_lies(self, negligible_gain: float) -> tuple[Ints, Floats]:
        """Each pair's best report and its utility. Of many types, those that cannot be the worst liar are skipped."""
        market = self._market
        if self._types <= _FIRST_SUSPECTS:
            return incentives.best_lies(market, self._auction)
        allocation = self._auction.allocation.reshape(market.pairs, -1)
        menus = np.column_stack([allocation, self._auction.prices])
        reports = np.arange(market.pairs)
        utilities = self._utilities.copy()
        worst_gain = negligible_gain
        group = interchangeable_items(self._setting)
        for pairs in market.members:
            menu = menus[pairs]
            max_utilities = _utility_bounds(market.values[: self._types], menu, group)
            max_gains = self._relative_gains(pairs, max_utilities)
            suspects = np.argsort(-max_gains, kind="stable")
            batch_size = _FIRST_SUSPECTS
            while True:
                is_cleared = max_gains[suspects] <= worst_gain  # A bound of NaN clears nobody.
                suspects = suspects[~is_cleared]
                if not len(suspects):
                    break
                batch = pairs[suspects[:batch_size]]
                suspects = suspects[batch_size:]
                best_reports, best_utilities = incentives.best_entries(market.values[None, batch], menu[None])
                reports[batch] = best_reports[0]
                utilities[batch] = best_utilities[0]
                gains = self._relative_gains(batch, best_utilities[0])
                worst_gain = max(worst_gain, float(gains.max()))
                batch_size *= 2
        return reports, utilities

    def _relative_gains(self, pairs: Ints, utilities: Floats) -> Floats:
        """How far these utilities lie above the pairs' truthful ones, on the certificate's scale."""
        return (utilities - self._utilities[pairs]) / self._gain_scales[pairs]

    def _worst(self, gains: Floats, reports: Ints | None) -> Deviation | None:
        pair = int((gains / self._gain_scales).argmax())
        if gains[pair] <= self._tolerance * self._gain_scales[pair]:
            return None
        report = None if reports is None else int(reports[pair]) % self._types
        return Deviation(*self._class_and_type(pair), report, float(gains[pair]))

    def _class_and_type(self, pair: int) -> tuple[int, int]:
        return int(self._classes[pair // self._types]), pair % self._types


def _utility_bounds(values: Floats, menu: Floats, group: Ints) -> Floats:
    """(types,): the most that each type could get if it might also reorder an entry within groups of items.

    That bounds its best lie whatever the groups, and equals it on a symmetric menu. Only sorted types need a scan.
    """
    order = np.argsort(group, kind="stable")
    sorted_types = sorted_within_groups(values[:, order], group[order])
    sorted_allocations = sorted_within_groups(menu[:, order], group[order])
    sorted_menu = np.column_stack([sorted_allocations, menu[:, -1]])
    firsts, labels = distinct_rows(sorted_types)
    _, bounds = incentives.best_entries(sorted_types[None, firsts], sorted_menu[None])
    return bounds.ravel()[labels]
