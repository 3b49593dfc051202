"""Drawing truthful bids, and what must hold of every sale."""

import numpy as np

import roasolver

SALES = 40_000


def finite_bids(setting, trial, sales, rng):
    """(sales, bidders, items), with the bidders in the order of their classes."""
    classes = np.repeat(np.arange(setting.classes), trial)
    types = [rng.choice(len(setting.values), sales, p=setting.probabilities[each]) for each in classes]
    return setting.values[np.transpose(types)]


def continuous_bids(laws, trial, sales, rng):
    """The same, from each class's list of SciPy distributions."""
    bidders = [own for own, count in zip(laws, trial, strict=True) for _ in range(count)]
    draws = [[law.rvs(sales, random_state=rng) for law in own] for own in bidders]
    return np.array(draws, dtype=float).transpose(2, 0, 1)


def won(sale):
    """(sales, bidders, items)"""
    return sale.winners[:, None, :] == np.arange(sale.payments.shape[1])[:, None]


def utilities(values, sale):
    return (values * won(sale)).sum(axis=2) - sale.payments


def assert_sound(setting, bids, sale):
    """Nothing is oversold, no loser pays, and nobody pays more than it bid for what it won."""
    sales, bidders, items = bids.shape
    assert (sale.winners.shape, sale.payments.shape) == ((sales, items), (sales, bidders))
    assert -1 <= sale.winners.min() <= sale.winners.max() < bidders
    items_won = won(sale).sum(axis=2)
    assert setting.model != "grades" or items_won.sum(axis=1).max() <= 1
    assert setting.model != "unit-demand" or items_won.max() <= 1
    assert not sale.payments[items_won == 0].any()
    assert utilities(bids, sale).min() >= -1e-14 * np.abs(bids).max()  # The sums here are in another order.


def assert_earns(setting, sale, low, high):
    """The mean profit is within five standard errors of the range, give or take the certificate's tolerance."""
    costs = (sale.winners >= 0) @ np.array(setting.costs or [0] * setting.items)
    profits = sale.payments.sum(axis=1) - costs
    margin = 5 * profits.std() / np.sqrt(len(profits)) + 1e-6 * abs(high) + 1e-9
    assert low - margin <= profits.mean() <= high + margin


def sold(result, setting, bids, seed):
    rng = np.random.default_rng([seed, 1])  # The seed of the bids would make the lottery depend on them.
    sale = roasolver.implement(result).sell(bids, rng)
    assert_sound(setting, bids, sale)
    return sale
