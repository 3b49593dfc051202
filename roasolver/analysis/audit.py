"""The certificate's checks on somebody else's auction, with a witness for each one that fails."""

from dataclasses import dataclass

import numpy as np

from roasolver.problem.arrays import Floats, Ints
from roasolver.problem.market import Auction, Market
from roasolver.problem.setting import Setting, Trial
from roasolver.theory import border, certificate, incentives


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
    pairs: Ints
    """(members, 2): classes and types."""
    wins: float
    present: float


class Audit:
    """Checks on the full, unreduced trial. Classes with no bidders have no say in it."""

    def __init__(self, setting: Setting, trial: Trial, allocation: Floats, prices: Floats, tolerance: float) -> None:
        counts = np.array(trial, dtype=np.float64)
        self._classes, self._types, self._tolerance = np.flatnonzero(counts), prices.shape[1], tolerance
        self._bidders = counts[self._classes]
        self._market = market = Market.of_table(setting.values, setting.probabilities[self._classes])
        self._auction = auction = Auction(allocation[self._classes].ravel(), prices[self._classes].ravel())
        self._utilities = auction.utilities(market)
        self._gain_scales = certificate.gain_scales(market, self._bidders, auction)
        self.revenue = auction.revenue(market, self._bidders)

    def is_near(self, revenue: float) -> bool:
        """Whether the auction's revenue is within the tolerance of this one."""
        return certificate.gap(self._market, self.revenue, revenue) <= self._tolerance

    def leaver(self) -> Deviation | None:
        return self._worst(-self._utilities, None)

    def liar(self) -> Deviation | None:
        reports, utilities = incentives.best_lies(self._market, self._auction)
        return self._worst(utilities - self._utilities, reports)

    def infeasibility(self) -> NonProbability | Oversale | None:
        market, allocation = self._market, self._auction.allocation
        variable = int(np.abs(allocation - 0.5).argmax())
        if not -self._tolerance <= allocation[variable] <= 1 + self._tolerance:
            pair, item = divmod(variable, market.items)
            return NonProbability(*self._named(pair), item, float(allocation[variable]))
        supply = np.maximum(allocation, 0) * self._bidders[market.variable_class]
        ranking = border.shaded_ranking(market, self._bidders, supply)
        ratios = ranking.ratios(supply)
        item, last = divmod(int(ratios.argmax()), ratios.shape[1])
        if ratios[item, last] <= 1 + self._tolerance:
            return None
        members = ranking.variables[item, : last + 1][ranking.mass[item, : last + 1] > 0]
        pairs = np.array([self._named(pair) for pair in np.sort(market.variable_pair[members]).tolist()])
        present = float(ranking.capacity[item, last])
        return Oversale(item, pairs, float(ratios[item, last]) * present, present)

    def _worst(self, gains: Floats, reports: Ints | None) -> Deviation | None:
        pair = int((gains / self._gain_scales).argmax())
        if gains[pair] <= self._tolerance * self._gain_scales[pair]:
            return None
        report = None if reports is None else int(reports[pair]) % self._types
        return Deviation(*self._named(pair), report, float(gains[pair]))

    def _named(self, pair: int) -> tuple[int, int]:
        return int(self._classes[pair // self._types]), pair % self._types
