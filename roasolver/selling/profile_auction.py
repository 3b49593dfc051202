"""The auction of a mechanism over profiles: the bids name a profile of types, and its lottery is drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import UNSOLD, Flags, Floats, Ints, distinct_rows
from roasolver.problem.arguments import ADDITIVE, GRADES
from roasolver.problem.setting import item_costs
from roasolver.profiles.kept import KeptMechanism
from roasolver.selling.matchings import draw_matchings
from roasolver.selling.offers import SAME_VALUE, Offers
from roasolver.selling.payments import payments_for, without_noise
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY


@dataclass(frozen=True, eq=False)
class ProfileAuction:
    """Pickles name the field, so it keeps its name."""

    mechanism: KeptMechanism

    @property
    def costs(self) -> tuple[float, ...]:
        return item_costs(self.mechanism.setting)

    def sell(self, bids: Floats, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """The (sales, items) winners and the (sales, bidders) payments, for finite (sales, bidders, items) bids."""
        costs = np.array(self.costs)
        types = np.empty(bids.shape[:2], dtype=np.int64)
        is_type = np.empty(types.shape, dtype=bool)
        accepts = np.empty(types.shape, dtype=bool)
        expected_allocation = np.empty(bids.shape)
        profits = np.empty(types.shape)
        for bidder, (rows, offers) in enumerate(self._offers):
            chosen, is_type[:, bidder], accepts[:, bidder] = offers.choices(bids[:, bidder] - costs, costs)
            types[:, bidder] = rows[chosen]
            expected_allocation[:, bidder] = offers.allocation[chosen]
            profits[:, bidder] = offers.prices[chosen]

        firsts, profile = distinct_rows(types)
        tables, table_prices = self.mechanism.outcomes(types[firsts])
        tables = tables.clip(0)
        if self.mechanism.is_dominant:
            expected_allocation = tables[profile]
            profits = (table_prices - tables @ costs)[profile]
        prices = without_noise(profits, self.mechanism.market.scale) + expected_allocation @ costs
        if self.mechanism.is_dominant:
            # A bid that cannot afford this profile's entry gets nothing, since a discount would reward lies.
            worth = np.einsum("sbi,sbi->sb", bids, expected_allocation)
            accepts &= is_type | (worth >= prices - SAME_VALUE * np.abs(prices))

        winners = _without_leavers(self._draw(tables, profile, generator), accepts)
        payments = payments_for(bids, winners, expected_allocation, prices)
        return winners, np.where(accepts, payments, 0)

    def _draw(self, tables: Floats, profile: Ints, generator: np.random.Generator) -> Ints:
        """(sales, items): the winners, given each profile's (bidders, items) probabilities and each sale's profile."""
        _, bidders, items = tables.shape
        model = self.mechanism.setting.model
        if model == ADDITIVE:
            return _draw_one(tables.transpose(0, 2, 1), profile, generator)
        if model != GRADES:
            return draw_matchings(tables, profile, generator)
        cell = _draw_one(tables.reshape(-1, bidders * items), profile, generator)
        sold = np.flatnonzero(cell != UNSOLD)
        winner, grade = np.divmod(cell[sold], items)
        winners = np.full((len(profile), items), UNSOLD)
        winners[sold, grade] = winner
        return winners

    @cached_property
    def _offers(self) -> list[tuple[Ints, Offers]]:
        """For each bidder: the rows of `setting.values` that it can draw, and their interim offers."""
        setting = self.mechanism.setting
        costs = np.array(self.costs)
        by_bidder: list[tuple[Ints, Offers]] = []
        for probabilities, count in zip(setting.probabilities, self.mechanism.multiplicities, strict=True):
            rows = np.flatnonzero(probabilities >= NEGLIGIBLE_PROBABILITY)
            for member in range(count):
                if member and self.mechanism.symmetric:
                    by_bidder.append(by_bidder[-1])
                    continue
                allocation, prices = self.mechanism.offers(len(by_bidder))
                profits = prices[rows] - allocation[rows] @ costs
                by_bidder.append((rows, Offers(allocation[rows], profits, types=setting.values[rows] - costs)))
        return by_bidder

    def __getstate__(self) -> dict[str, object]:
        return {"mechanism": self.mechanism}


def _draw_one(probabilities: Floats, profile: Ints, generator: np.random.Generator) -> Ints:
    """For each sale, draw one place along the last axis of its profile's probabilities, or `UNSOLD` with the rest."""
    ends = np.cumsum(probabilities, axis=-1)[profile]
    draws = generator.random(ends.shape[:-1])
    passed = (ends <= draws[..., None]).sum(axis=-1)
    return np.where(passed < ends.shape[-1], passed, UNSOLD)


def _without_leavers(winners: Ints, accepts: Flags) -> Ints:
    """What was drawn for a bidder who takes nothing stays unsold."""
    winner_accepts = np.take_along_axis(accepts, winners, axis=1)
    return np.where(winner_accepts, winners, UNSOLD)
