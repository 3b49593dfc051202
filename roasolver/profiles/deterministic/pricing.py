"""From who gets what, to the highest prices at which that is truthful. Profiles here have no symmetry."""

import numpy as np

from roasolver.arrays import Floats, Ints, distinct_rows
from roasolver.clock import Clock
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles

EMPTY = 0
"""The index of the empty bundle."""

TIE_ROUNDING = 1e-14
"""Utilities tie if they are this close, relative to the type's top worth. The check allows a hundred times more."""


def numbered_bundles(allocation: Floats, others: Floats | None = None) -> tuple[Floats, Ints]:
    """The distinct bundles of a (…, items) allocation, with `EMPTY` and any others, and the number of each row."""
    items = allocation.shape[-1]
    rows = allocation.reshape(-1, items)
    listed = [np.zeros((1, items)), rows] if others is None else [np.zeros((1, items)), rows, others]
    table = np.vstack(listed)
    firsts, numbers = distinct_rows(table)
    return table[firsts], numbers[1 : 1 + len(rows)].reshape(allocation.shape[:-1])


def tie_widths(worth: Floats) -> Floats:
    """(types,), given each type's (types, bundles) worth."""
    widths: Floats = TIE_ROUNDING * worth.max(axis=1)
    return widths


def highest_prices(worth: Floats, chosen: Ints, clock: Clock) -> Floats:
    """(menus, bundles): the highest prices at which the types make their (menus, types) choices.

    A bundle that nobody takes costs infinity. The prices are shortest paths, as in equation (2) of
    docs/deterministic.md, and are found by Bellman and Ford's method. If there are none, the result is not truthful.
    """
    menus, types = chosen.shape
    bundles = worth.shape[1]
    own_worth = worth[np.arange(types), chosen]
    widths = tie_widths(worth)
    prices = np.full((menus, bundles), np.inf)
    prices[:, EMPTY] = 0
    for _ in range(bundles + 1):
        clock.check()
        best_utilities = (worth - prices[:, None]).max(axis=-1)
        max_prices = own_worth - best_utilities
        is_tempted = np.take_along_axis(prices, chosen, axis=1) > max_prices + widths
        if not is_tempted.any():
            break
        menu, _ = np.nonzero(is_tempted)
        np.minimum.at(prices, (menu, chosen[is_tempted]), max_prices[is_tempted])
    return prices


def priced(profiles: Profiles, allocation: Floats, clock: Clock) -> Mechanism:
    """The mechanism with this (variables,) allocation of zeros and ones, and the highest prices."""
    prices = np.empty(len(profiles.ex_post.weights))
    for crowd, cells in zip(profiles.crowds, profiles.cells, strict=True):
        bundles, chosen = numbered_bundles(allocation[cells])
        price_lists = highest_prices(crowd.types.values @ bundles.T, chosen, clock)
        seats = profiles.ex_post.variable_seat[cells[..., 0]]
        prices[seats] = np.take_along_axis(price_lists, chosen, axis=1)
    return Mechanism(profiles, allocation, prices)


def lone_mechanism(profiles: Profiles, won: Floats, clock: Clock) -> Mechanism:
    """The mechanism in which a lone buyer's types get these (types, items) bundles, at the highest prices."""
    allocation = np.empty(profiles.variables)
    allocation[profiles.cells[0]] = won
    return priced(profiles, allocation, clock)
