"""Myerson's simple auctions, profile by profile. Truth is dominant in them, and they need no list of profiles.

Each sells some *lots*: every item on its own, the bundle of all, or the winner's favourite item. A lot goes to the
highest positive ironed virtual value, and the winner pays the lowest value with which it would still have won.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, scatter
from roasolver.problem.market import Auction, Market
from roasolver.profiles.crowd import ClassTypes
from roasolver.theory import myerson

# Pickles hold these names.
SEPARATE = "separate"
BUNDLE = "bundle"
FAVOURITE = "favourite"


def best_simple_auction(market: Market, bidders: Floats) -> tuple[str, Auction]:
    """The form of the simple auction that earns most, and its reduced form."""
    if market.grades or market.unit_demand:
        return FAVOURITE, myerson.favourite_auction(market, bidders)
    separate = myerson.separate_auction(market, bidders)
    bundle = myerson.bundle_auction(market, bidders)
    if separate.revenue(market, bidders) >= bundle.revenue(market, bidders):
        return SEPARATE, separate
    return BUNDLE, bundle


@dataclass(frozen=True, eq=False)
class LotBids:
    """What one class's types bid for the lots."""

    values: Floats
    """(types, lots)"""
    scores: Floats
    """(types, lots): the highest positive score wins."""
    contents: Floats
    """(types, items): the probability that the type gets the item if it wins the item's lot."""

    def lowest_value(self, lot: int, scores: Floats, *, to_beat: bool) -> Floats:
        """The lowest value that reaches each of the scores, or that beats it. Where none does, the highest value."""
        rising = np.argsort(self.values[:, lot], kind="stable")
        reached = np.maximum.accumulate(self.scores[rising, lot])
        places = np.searchsorted(reached, scores, side="right" if to_beat else "left")
        lowest: Floats = self.values[rising, lot].take(places, mode="clip")
        return lowest


def lot_bids(market: Market, bidders: Floats, form: str, types: Sequence[ClassTypes]) -> list[LotBids]:
    """Each class's bids in the simple auction of this form."""
    if form == SEPARATE:
        scores = _scores(Market(market.owner, market.probabilities, market.values, market.group), bidders)
        return [
            LotBids(each.values, scores[each.market_variables(market)], np.ones(each.values.shape)) for each in types
        ]

    values = market.values.sum(axis=1) if form == BUNDLE else market.values.max(axis=1)
    one_lot = Market(market.owner, market.probabilities, values[:, None], np.zeros(1, dtype=np.int64))
    scores = _scores(one_lot, bidders)
    bids = []
    for each in types:
        contents = np.ones(each.values.shape)
        if form == FAVOURITE:
            # As in `myerson.favourite_auction`, the items that share the first favourite's variable are equally likely.
            chosen = market.variable[each.pair, market.values[each.pair].argmax(axis=1)]
            is_chosen = each.market_variables(market) == chosen[:, None]
            contents = is_chosen / is_chosen.sum(axis=1, keepdims=True)
        bids.append(LotBids(values[each.pair, None], scores[each.pair, None], contents))
    return bids


def _scores(market: Market, bidders: Floats) -> Floats:
    """(variables,): ranks of the positive ironed virtual values, or zero. Of two classes that tie, the first leads."""
    sales = myerson.SeparateSales.of(market, bidders)
    virtual_values = scatter(sales.ironed, sales.orders.claims, market.variables)
    levels = np.searchsorted(np.unique(virtual_values), virtual_values)
    ranks = (levels + 1.0) * market.classes - market.variable_class
    return np.where(virtual_values > 0, ranks, 0)


def simple_outcomes(bids: Sequence[LotBids], types: Ints, lotteries: bool) -> tuple[Floats, Floats]:
    """The (sales, bidders, items) allocation and (sales, bidders) prices, given each bidder's class's bids.

    With lotteries, ties within a class are broken evenly. Without, they go to the first bidder, who takes the first of
    its favourite items.
    """
    lots = bids[0].values.shape[1]
    wins = np.empty((*types.shape, lots))
    prices = np.zeros(types.shape)
    for lot in range(lots):
        scores = np.column_stack([each.scores[types[:, bidder], lot] for bidder, each in enumerate(bids)])
        for bidder, (rival_score, tie_share) in enumerate(_competition(scores, lotteries)):
            own = scores[:, bidder]
            by_tying = np.where(own >= rival_score, tie_share, 0)
            by_beating = np.where(own > rival_score, 1 - tie_share, 0)
            wins[:, bidder, lot] = by_tying + by_beating
            prices[:, bidder] += by_tying * bids[bidder].lowest_value(lot, rival_score, to_beat=False)
            prices[:, bidder] += by_beating * bids[bidder].lowest_value(lot, rival_score, to_beat=True)

    contents = np.stack([each.contents[types[:, bidder]] for bidder, each in enumerate(bids)], axis=1)
    if not lotteries:
        is_shared = (contents > 0) & (contents < 1)
        is_first = np.cumsum(is_shared, axis=-1) == 1
        contents = np.where(is_shared, is_first, contents)
    return wins * contents, prices


def _competition(scores: Floats, lotteries: bool) -> list[tuple[Floats, Floats]]:
    """For each bidder in (sales, bidders) scores, its rivals' best score, and its share of the lot if it ties that.

    The seller is a rival with a score of zero, who wins all ties.
    """
    sales, bidders = scores.shape
    leader = scores.argmax(axis=1)
    best = scores[np.arange(sales), leader]
    without_leader = scores.copy()
    without_leader[np.arange(sales), leader] = -np.inf
    runner_up = without_leader.argmax(axis=1)
    second = without_leader[np.arange(sales), runner_up]
    at_best = (without_leader == best[:, None]).sum(axis=1)
    at_second = (without_leader == second[:, None]).sum(axis=1)

    found = []
    for bidder in range(bidders):
        leads = leader == bidder
        rival_score = np.maximum(np.where(leads, second, best), 0)
        if lotteries:
            # A bidder who does not lead can win only if it is itself among those at the best score.
            tie_share = 1 / (1 + np.where(leads, at_second, at_best))
        else:
            tie_share = (bidder < np.where(leads, runner_up, leader)).astype(np.float64)
        found.append((rival_score, np.where(rival_score > 0, tie_share, 0)))
    return found
