"""Payments that no bidder regrets: equation (1) of docs/selling.md."""

import numpy as np

from roasolver.arrays import Flags, Floats, Ints
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


def payments_for(bids: Floats, winners: Ints, allocation: Floats, prices: Floats) -> Floats:
    """(sales, bidders): `W − u W⁺ / E[W⁺]`, whose mean is the price, and which is never above `W`.

    The (sales, items) `winners` were drawn so that each bidder wins with the (sales, bidders, items) probabilities in
    `allocation`, for which it owes the (sales, bidders) `prices` on average.

    With the weight `w = W⁺ / E[W⁺]`, and `W⁻` for the negative terms, that is `w price + (W⁻ − w E[W⁻])`. In this form
    a huge bid cannot drown the price in rounding.
    """
    has_won = winners[:, None, :] == np.arange(bids.shape[1])[:, None]
    gains = np.maximum(bids, 0)
    losses = np.minimum(bids, 0)
    positive_worth = _total(gains, has_won)
    negative_worth = _total(losses, has_won)
    expected_positive_worth = _total(gains, allocation)
    expected_negative_worth = _total(losses, allocation)
    # A solver may leave a price a little over the value, which no bidder is made to pay.
    prices = np.minimum(prices, expected_positive_worth + expected_negative_worth)
    weights = np.zeros(prices.shape)
    np.divide(positive_worth, expected_positive_worth, out=weights, where=expected_positive_worth > 0)

    # A negative price may leave a utility where nothing of positive value can be won. It then goes with any item won.
    is_paid = (expected_positive_worth == 0) & (prices < expected_negative_worth)
    items_won = has_won[is_paid].sum(axis=-1)
    expected_items = allocation[is_paid].sum(axis=-1)
    weights[is_paid] = np.divide(items_won, expected_items, out=np.ones(len(items_won)), where=expected_items > 0)

    payments = weights * prices + (negative_worth - weights * expected_negative_worth)
    return np.minimum(payments, positive_worth + negative_worth)  # Rounding may pass the bid, too.


def without_noise(prices: Floats, scale: float) -> Floats:
    """A solver may leave a price a little below zero, which a loser would be paid. `scale` is the largest value."""
    is_noise = (prices < 0) & (prices >= -DEFAULT_TOLERANCE * scale)
    return np.where(is_noise, 0, prices)


def _total(values: Floats, shares: Floats | Flags) -> Floats:
    totals: Floats = np.einsum("sbi,sbi->sb", values, shares)
    return totals
