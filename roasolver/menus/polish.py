"""The best menu of a given length under which every type keeps its choice: a small LP, solved to a vertex.

With `k(t)` the entry that type `t` takes, it maximises `Σ p_t q_k(t)` subject to

    v_t·π_k(t) − q_k(t)  ≥  v_t·π_j − q_j    for all types t and entries j.

The columns are each entry's allocation and then its profit. Rows are added as they are found broken.
"""

import numpy as np

from roasolver.arrays import Floats, Ints, run_starts
from roasolver.clock import Clock, TimeLimitError
from roasolver.menus.buyer import NOTHING, Buyer
from roasolver.menus.merge import Menu, evened
from roasolver.model.rows import Rows
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.solvers.base import AttemptFailedError
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NOISE_DECIMALS, RARE_SHARE

_MAX_SECONDS = 20
"""A short menu takes a hundredth of this time. A menu that needs more is left unpolished."""


def polished(buyer: Buyer, menu: Menu) -> Menu | None:
    """Solve the LP, or return None if that fails. The result is a proposal, still to be tried on the buyer."""
    from roasolver.solvers.highs.model import HighsModel

    if len(menu) == 1 or buyer.revenue <= 0:
        return None
    market = buyer.market
    types = _significant_types(buyer)
    chosen = buyer.choices(menu, types=types)
    units = np.column_stack([np.ones(menu.allocation.shape), np.maximum(menu.profits, buyer.revenue)])
    gains = np.zeros(units.shape)
    gains[:, -1] = menu.probabilities / buyer.revenue
    # A chance is at most 1, and an entry's profit is at most its takers' highest value for all the items.
    upper = np.ones(units.shape)
    upper[:, -1] = 0
    np.maximum.at(upper[:, -1], chosen, np.maximum(market.values[types], 0).sum(axis=1))
    upper[NOTHING] = 0
    clock = Clock(min(_MAX_SECONDS, buyer.clock.seconds_left()), buyer.clock.listener)
    known = np.empty(0, dtype=np.int64)
    try:
        model = HighsModel((gains * units).ravel(), np.zeros(units.size), (upper / units).ravel())
        model.add(_shape_rows(market, len(menu)))
        while True:
            table = model.solve(clock).point.reshape(units.shape) * units
            found = Menu(table[:, :-1], table[:, -1], menu.probabilities)
            liars, lies = _worst_lies(buyer, found, types, chosen, known)
            if not len(liars):
                return _tidied(market, found)
            known = np.append(known, liars * len(menu) + lies)
            rows = _incentive_rows(market.values[types[liars]], chosen[liars], lies).in_units(units.ravel())
            model.add(rows.times(1 / rows.largest()))
    except (AttemptFailedError, TimeLimitError):
        return None


def _significant_types(buyer: Buyer) -> Ints:
    """All types except those too rare to matter, whose choices should not constrain the LP."""
    market = buyer.market
    stakes = market.probabilities * np.maximum(np.maximum(market.values, 0).sum(axis=1), buyer.revenue)
    order = np.argsort(stakes)
    return order[np.cumsum(stakes[order]) > RARE_SHARE * DEFAULT_TOLERANCE * buyer.revenue]


def _worst_lies(buyer: Buyer, menu: Menu, types: Ints, chosen: Ints, known: Ints) -> tuple[Ints, Ints]:
    """For each two entries, find the type that gains most by switching. Return its index in `types`, and its lie."""
    lies = buyer.choices(menu, ties_to_seller=True, types=types)
    values = buyer.market.values[types]
    gains = (values * (menu.allocation[lies] - menu.allocation[chosen])).sum(axis=1)
    gains -= menu.profits[lies] - menu.profits[chosen]
    liars = np.flatnonzero((gains > 0) & ~np.isin(np.arange(len(types)) * len(menu) + lies, known))
    moves = chosen[liars] * len(menu) + lies[liars]
    order = np.lexsort((-gains[liars], moves))
    liars = liars[order][run_starts(moves[order])]
    return liars, lies[liars]


def _incentive_rows(values: Floats, chosen: Ints, lies: Ints) -> Rows:
    terms = np.column_stack([values, -np.ones(len(values))])
    places = np.arange(terms.shape[1])
    columns = np.hstack([lies[:, None] * len(places) + places, chosen[:, None] * len(places) + places])
    return Rows.of_tables(columns, np.hstack([terms, -terms]))


def _shape_rows(market: Market, entries: int) -> Rows:
    """Each allocation is in falling order within each group and, with grades, sums to at most 1."""
    columns = np.arange(entries * (market.items + 1)).reshape(entries, -1)[:, :-1]
    later = columns[:, ~run_starts(market.group)].ravel()
    rows = Rows.of_tables(np.column_stack([later - 1, later]), np.tile([-1.0, 1.0], (len(later), 1)))
    return rows + Rows.of_tables(columns, np.ones(columns.shape), 1.0) if market.grades else rows


def _tidied(market: Market, menu: Menu) -> Menu:
    """Make the menu meet exactly the constraints that the LP meets only to its tolerance."""
    allocation = evened(sorted_within_groups(menu.allocation, market.group), market.group, 10.0**-NOISE_DECIMALS)
    short = allocation.round(NOISE_DECIMALS // 2)  # A half should not read 0.4999999999999999.
    allocation = np.where(np.isclose(allocation, short, rtol=10.0**-NOISE_DECIMALS, atol=0), short, allocation)
    if market.grades:
        allocation /= allocation.sum(axis=1, keepdims=True).clip(1)
    return Menu(allocation, menu.profits, menu.probabilities)
