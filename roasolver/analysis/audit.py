"""The certificate's checks on somebody else's auction, with a witness for each one that fails."""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows
from roasolver.problem.arguments import GRADES
from roasolver.problem.market import Auction, Market, sorted_within_groups
from roasolver.problem.setting import Setting, Trial, item_costs
from roasolver.reductions.orbits import interchangeable_items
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


class Audit:
    """Checks on the full, unreduced trial. Classes with no bidders are ignored.

    `prices` are what bidders pay. The costs are subtracted from both prices and values, which changes no utility.
    """

    def __init__(self, setting: Setting, trial: Trial, allocation: Floats, prices: Floats, tolerance: float) -> None:
        counts = np.array(trial, dtype=np.float64)
        self._setting, self._tolerance = setting, tolerance
        self._classes = np.flatnonzero(counts)
        self._types = prices.shape[1]
        self._bidders = counts[self._classes]
        costs = np.array(item_costs(setting))
        probabilities, allocation = setting.probabilities[self._classes], allocation[self._classes]
        self._market = market = Market.of_table(setting.values - costs, probabilities, setting.model == GRADES)
        self._auction = auction = Auction(allocation.ravel(), (prices[self._classes] - allocation @ costs).ravel())
        self._utilities = auction.utilities(market)
        self._gain_scales = certificate.gain_scales(market, self._bidders, auction)
        self.revenue = auction.revenue(market, self._bidders)

    def is_near(self, revenue: float) -> bool:
        """Whether the auction's revenue is within the tolerance of this one."""
        return certificate.gap(self._market, self.revenue, revenue) <= self._tolerance

    def leaver(self) -> Deviation | None:
        """The type that gains most by leaving, or None if IR holds."""
        return self._worst(-self._utilities, None)

    def liar(self) -> Deviation | None:
        """The type that gains most by lying, or None if BIC holds."""
        if self._types <= _FIRST_SUSPECTS:
            reports, utilities = incentives.best_lies(self._market, self._auction)
        else:
            reports, utilities = self._lies_of_suspects()
        return self._worst(utilities - self._utilities, reports)

    def infeasibility(self) -> NonProbability | Oversale | None:
        market, allocation = self._market, self._auction.allocation
        variable = int(np.abs(allocation - 0.5).argmax())
        if not -self._tolerance <= allocation[variable] <= 1 + self._tolerance:
            pair, item = divmod(variable, market.items)
            return NonProbability(*self._class_and_type(pair), item, float(allocation[variable]))
        supply = np.maximum(allocation, 0) * self._bidders[market.variable_class]
        ranking = border.shaded_ranking(market, self._bidders, supply)
        ratios = ranking.ratios(supply)
        item, last = divmod(int(ratios.argmax()), ratios.shape[1])
        if ratios[item, last] <= 1 + self._tolerance:
            return None
        members = ranking.claims[item, : last + 1][ranking.mass[item, : last + 1] > 0]
        pairs = np.array([self._class_and_type(pair) for pair in np.sort(market.claim_pair[members]).tolist()])
        present = float(ranking.capacity[item, last])
        return Oversale(item, pairs, float(ratios[item, last]) * present, present)

    def _lies_of_suspects(self) -> tuple[Ints, Floats]:
        """Like `best_lies`, but skip each type whose bound shows that it cannot be the worst liar."""
        market, types = self._market, self._types
        menus = np.column_stack([self._auction.allocation.reshape(market.pairs, -1), self._auction.prices])
        reports, utilities = np.arange(market.pairs), self._utilities.copy()
        worst = self._tolerance
        group = interchangeable_items(self._setting)
        for pairs in market.members:
            menu = menus[pairs]
            bounds = _utility_bounds(market.values[:types], menu, group)
            bounds = (bounds - self._utilities[pairs]) / self._gain_scales[pairs]
            suspects = np.argsort(-bounds, kind="stable")
            count = _FIRST_SUSPECTS
            while len(suspects := suspects[~(bounds[suspects] <= worst)]):  # A bound of NaN clears nobody.
                batch, suspects = pairs[suspects[:count]], suspects[count:]
                best_reports, best_utilities = incentives.best_entries(market.values[None, batch], menu[None])
                reports[batch], utilities[batch] = best_reports[0], best_utilities[0]
                worst = max(worst, float(((utilities - self._utilities) / self._gain_scales)[batch].max()))
                count *= 2
        return reports, utilities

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
    types, allocations = (sorted_within_groups(rows[:, order], group[order]) for rows in (values, menu))
    firsts, labels = distinct_rows(types)
    _, bounds = incentives.best_entries(types[None, firsts], np.column_stack([allocations, menu[:, -1]])[None])
    return bounds.ravel()[labels]
