"""Auctions in which truth is dominant by construction, whatever numbers they hold.

In each of them a bidder faces prices that only its rivals' bids set, and gets what it likes best at those prices, or
nothing for free. So a truthful bidder never loses, and that holds for bids outside the supports too. None draws lots.

A lot is a set of items with the rule that sells it. Its values and prices are net of the seller's costs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import UNSOLD, Flags, Floats, Ints, blocks, distinct_rows, run_starts
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.tolerances import TIE_DISCOUNT
from roasolver.theory.ironing import iron
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

_BLOCK_WIDTH = 32
"""Sales are taken in blocks as if there were at most so many outcomes, or NumPy's call overhead would dominate."""


@dataclass(frozen=True, eq=False)
class AffineMaximiser:
    """VCG with a boost for each outcome and a weight for each bidder. The boosts depend on how many rivals contend.

    It picks the outcome with the highest score, which is its boost plus the weighted values. A bidder's price leaves it
    with what it adds to that score, over its weight. A bidder that would lose at that price gets nothing instead.

    A bidder faces the boosts of tier `k` if `k` of its rivals contend, or those of the last tier if more do. It
    contends if it might buy in a tier after the first. So all contenders are in one tier, and the others want nothing.

    The utilities are equation (5) of docs/dsic-estimates.md, and the test for contending is equation (6).
    """

    items: Ints
    """(items,): their numbers in the setting."""
    outcomes: Ints
    """(outcomes, items): each item's winner, or `UNSOLD`."""
    boosts: Floats
    """(tiers, outcomes)"""
    weights: Floats
    """(bidders,), all positive."""
    lowest: Floats
    """(bidders, items): a bidder with these values adds nothing to the score, so it has no utility."""

    @property
    def wins(self) -> Flags:
        """(bidders, outcomes, items)"""
        wins: Flags = self.outcomes == np.arange(len(self.weights))[:, None, None]
        return wins

    def outcomes_without(self) -> Ints:
        """(bidders, outcomes): the outcome in which the bidder's items are unsold instead, or -1 if there is none."""
        emptied = np.where(self.wins, UNSOLD, self.outcomes).reshape(-1, len(self.items))
        firsts, labels = distinct_rows(np.vstack([self.outcomes, emptied]))
        emptied_labels = labels[len(self.outcomes) :]
        found = firsts[emptied_labels].reshape(len(self.weights), -1)
        return np.where(found < len(self.outcomes), found, -1)

    def _lowest_prices(self) -> list[tuple[Floats, Floats]]:
        """For each bidder: the bundles that it can win, and for each a price that no tier after the first goes below.

        The rivals could always keep their items and leave the bidder's unsold, so it pays at least the lost boost.
        """
        later_boosts = self.boosts[1:]
        offers = []
        for wins, without, weight in zip(self.wins, self.outcomes_without(), self.weights, strict=True):
            lost_boosts = (later_boosts[:, without] - later_boosts).min(axis=0, initial=np.inf)
            lost_boosts[without < 0] = -np.inf
            firsts, bundle = distinct_rows(wins.astype(np.int64))
            prices = np.full(len(firsts), np.inf)
            np.minimum.at(prices, bundle, lost_boosts / weight)
            offers.append((wins[firsts].astype(np.float64), prices))
        return offers

    def sell(self, values: Floats, multiplicities: tuple[int, ...]) -> tuple[Ints, Floats]:
        sales, bidders, items = values.shape
        winners = np.empty((sales, items), np.int64)
        prices = np.empty((sales, bidders))
        contends = np.empty((bidders, sales), dtype=bool)
        for bidder, (bundles, lowest_prices) in enumerate(self._lowest_prices()):
            for some in blocks(sales, len(bundles)):
                bundle_values = bundles @ values[some, bidder].T
                contends[bidder, some] = (bundle_values > lowest_prices[:, None]).any(axis=0)
        contenders = contends.sum(axis=0)
        tier = (contenders - 1).clip(0, len(self.boosts) - 1)
        may_buy = contends | (contenders == 0)
        for number, boosts in enumerate(self.boosts):
            in_tier = np.flatnonzero(tier == number)
            for some in blocks(len(in_tier), min(len(boosts), _BLOCK_WIDTH)):
                block = in_tier[some]
                winners[block], prices[block] = self._sell_with(boosts, values[block], may_buy[:, block])
        return winners, prices

    def _sell_with(self, boosts: Floats, values: Floats, may_buy: Flags) -> tuple[Ints, Floats]:
        sales, bidders, items = values.shape
        wins = self.wins
        slopes = wins * self.weights[:, None, None]
        flat_slopes = np.hstack(list(slopes))
        bids = values.reshape(sales, -1)
        scores = bids @ flat_slopes.T + boosts
        chosen = scores.argmax(axis=1)
        winners = self.outcomes[chosen]
        prices = np.zeros((sales, bidders))
        for bidder, weight in enumerate(self.weights):
            wins_something = wins[bidder].any(axis=1)
            sold = np.flatnonzero(wins_something[chosen])
            won = wins[bidder, chosen[sold]]
            # The price is computed from the rivals' bids alone, so that no bid can move its own price by rounding.
            rivals_bids = values[sold]
            rivals_bids[:, bidder] = 0
            flat_rivals_bids = rivals_bids.reshape(len(sold), bidders * items)
            rivals_scores = flat_slopes @ flat_rivals_bids.T + boosts[:, None]
            lowest_scores = slopes[bidder] @ self.lowest[bidder]
            score_at_lowest = (rivals_scores + lowest_scores[:, None]).max(axis=0)
            rivals_chosen_score = rivals_scores[chosen[sold], np.arange(len(sold))]
            price = (score_at_lowest - rivals_chosen_score) / weight
            value_won = np.einsum("si,si->s", values[sold, bidder], won)
            buys = may_buy[bidder, sold] & (value_won >= price)
            prices[sold[buys], bidder] = price[buys]
            declined = sold[~buys]
            winners[declined] = np.where(won[~buys], UNSOLD, winners[declined])
        return winners, prices


@dataclass(frozen=True, eq=False)
class MyersonAuction:
    """Myerson's auction for one good: an item, a bundle, or each bidder's favourite item.

    A bid's score rises in steps. The highest score wins, the first bidder on a tie, and pays the lowest winning bid.
    """

    items: Ints
    """(items,): their numbers in the setting."""
    steps: tuple[Floats, ...]
    """For each class, the rising bids at which its score steps up. The first is the reserve. It may have none."""
    scores: tuple[Floats, ...]
    """For each class, the rising and positive scores from those bids on. Lower bids score 0, and never win."""
    sells_favourite: bool = False
    """Whether the winner takes only its best item. Otherwise it takes them all."""

    @classmethod
    def of(cls, items: Ints, tables: Sequence[Table], sells_favourite: bool = False) -> "MyersonAuction":
        """From each class's table of the good. It earns Myerson's revenue on the lower ends of the tables' cells."""
        steps, scores = zip(*map(_ironed_steps, tables), strict=True)
        if len(items) > 1 and not sells_favourite:  # A sum's rounding must not drop a likely value below its step.
            steps = tuple(each * (1 - TIE_DISCOUNT) for each in steps)
        return cls(items, steps, scores, sells_favourite)

    def sell(self, values: Floats, multiplicities: tuple[int, ...]) -> tuple[Ints, Floats]:
        bids = values.max(axis=2) if self.sells_favourite else values.sum(axis=2)
        class_of = np.repeat(np.arange(len(multiplicities)), multiplicities)
        scores = np.empty(bids.shape)
        for number, (steps, levels) in enumerate(zip(self.steps, self.scores, strict=True)):
            members = class_of == number
            steps_reached = np.searchsorted(steps, bids[:, members], side="right")
            scores[:, members] = np.append(0, levels)[steps_reached]
        sold = np.flatnonzero(scores.max(axis=1) > 0)
        scores = scores[sold]
        winner = scores.argmax(axis=1)
        scores[np.arange(len(sold)), winner] = 0
        second_score = scores.max(axis=1)
        wins_ties = winner < scores.argmax(axis=1)

        prices = np.zeros(bids.shape)
        for number, (steps, levels) in enumerate(zip(self.steps, self.scores, strict=True)):
            own = class_of[winner] == number
            to_tie = np.searchsorted(levels, second_score[own], side="left")
            to_beat = np.searchsorted(levels, second_score[own], side="right")
            winning_step = np.where(wins_ties[own], to_tie, to_beat)
            prices[sold[own], winner[own]] = steps[winning_step]
        winners = np.full((len(values), len(self.items)), UNSOLD)
        if self.sells_favourite:
            favourite = values[sold, winner].argmax(axis=1)
            winners[sold, favourite] = winner
        else:
            winners[sold] = winner[:, None]
        return winners, prices


def _ironed_steps(table: Table) -> tuple[Floats, Floats]:
    """The values at which the ironed virtual value steps up, once it is positive, and what it is from there on."""
    falling_cells = np.flatnonzero(table.probabilities > NEGLIGIBLE_PROBABILITY)[::-1]
    values = table.edges[falling_cells]
    probabilities = table.probabilities[falling_cells]
    probabilities_above = np.cumsum(probabilities) - probabilities
    drops = -np.diff(values, prepend=values[0])
    totals = probabilities * values - drops * probabilities_above
    is_first = np.arange(len(values)) == 0
    virtual_values, _ = iron(totals, probabilities, is_first, run_starts(values))
    rising = virtual_values[::-1]
    is_step = run_starts(rising) & (rising > 0)
    return values[::-1][is_step], rising[is_step]


@dataclass(frozen=True, eq=False)
class MatchingAuction:
    """VCG with reserves for unit-demand bidders. It is an affine maximiser whose outcomes are too many to list."""

    items: Ints
    """(items,): their numbers in the setting."""
    reserves: Floats
    """(bidders, items)"""

    def sell(self, values: Floats, multiplicities: tuple[int, ...]) -> tuple[Ints, Floats]:
        from scipy.optimize import linear_sum_assignment

        winners = np.full((len(values), len(self.items)), UNSOLD)
        prices = np.zeros(values.shape[:2])
        for sale, gains in enumerate((values - self.reserves).clip(0)):
            bidders, items = linear_sum_assignment(gains, maximize=True)
            matched = gains[bidders, items].tolist()
            for place, (bidder, item) in enumerate(zip(bidders.tolist(), items.tolist(), strict=True)):
                if matched[place] > 0:
                    rivals_gains = gains.copy()
                    rivals_gains[bidder] = 0
                    rivals_matching = linear_sum_assignment(rivals_gains, maximize=True)
                    gain_without_bidder = rivals_gains[rivals_matching].sum()
                    gain_beside_bidder = sum(matched[:place] + matched[place + 1 :])
                    harm = gain_without_bidder - gain_beside_bidder
                    winners[sale, item] = bidder
                    prices[sale, bidder] = min(self.reserves[bidder, item] + harm, values[sale, bidder, item])
        return winners, prices


Lot = AffineMaximiser | MyersonAuction | MatchingAuction


@dataclass(frozen=True, eq=False)
class DominantAuction:
    """Lots that share no item, each sold on its own. Only additive bidders are offered more than one."""

    multiplicities: tuple[int, ...]
    """The bidders of each class that has some."""
    costs: tuple[float, ...]
    """One per item."""
    lots: tuple[Lot, ...]

    def sell(self, values: Floats, _generator: object = None, /) -> tuple[Ints, Floats]:
        """From finite (sales, bidders, items) values: the (sales, items) winners and the (sales, bidders) payments.

        The bidders are in the order of their classes. The payments include the costs of the items won. Nothing is
        drawn, so the generator that other auctions take is ignored.
        """
        costs = np.array(self.costs)
        winners = np.full((len(values), len(costs)), UNSOLD)
        payments = np.zeros(values.shape[:2])
        for lot in self.lots:
            net_values = values[:, :, lot.items] - costs[lot.items]
            winners[:, lot.items], prices = lot.sell(net_values, self.multiplicities)
            payments += prices
        for item in np.flatnonzero(costs):
            sold = np.flatnonzero(winners[:, item] != UNSOLD)
            payments[sold, winners[sold, item]] += costs[item]
        return winners, payments
