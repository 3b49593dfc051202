"""The best menu of a given length under which every type keeps its choice: a small LP, solved to a vertex.

With `k(t)` the entry that type `t` takes, it maximises `Σ p_t q_k(t)` subject to

    v_t·π_k(t) − q_k(t)  ≥  v_t·π_j − q_j    for all types t and entries j.

The columns are each entry's allocation and then its profit. Rows are added as they are found broken.
"""

import numpy as np

from roasolver.arrays import Floats, Ints, run_starts
from roasolver.clock import Clock, TimeLimitError
from roasolver.menus.buyer import NOTHING, Buyer
from roasolver.menus.menu import Menu
from roasolver.menus.merge import evened
from roasolver.model.rows import Rows
from roasolver.model.tolerances import RARE_SHARE
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.solvers.base import AttemptFailedError
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NOISE_DECIMALS

_MAX_POLISHING_SECONDS = 20
"""A short menu takes a hundredth of this time. A menu that needs more is left unpolished."""


def polished(buyer: Buyer, menu: Menu) -> Menu | None:
    """Solve the LP, or return None if that fails. The result is a proposal, still to be tried on the buyer."""
    from roasolver.solvers.highs.model import HighsModel

    if len(menu) == 1 or buyer.revenue <= 0:
        return None
    market = buyer.market
    types = _significant_types(buyer)
    chosen = buyer.choices(menu, types=types)
    profit_units = np.maximum(menu.profits, buyer.revenue)
    units = np.column_stack([np.ones(menu.allocation.shape), profit_units])
    gains = np.zeros(units.shape)
    gains[:, -1] = menu.probabilities / buyer.revenue
    upper = _upper_bounds(market.values[types], chosen, len(menu))
    seconds = min(_MAX_POLISHING_SECONDS, buyer.clock.seconds_left())
    clock = Clock(seconds, buyer.clock.listener)
    known_lies = np.empty(0, dtype=np.int64)
    try:
        model = HighsModel((gains * units).ravel(), np.zeros(units.size), (upper / units).ravel())
        model.add(_shape_rows(market, len(menu)))
        while True:
            point = model.solve(clock).point
            table = point.reshape(units.shape) * units
            found = Menu(table[:, :-1], table[:, -1], menu.probabilities)
            liars, lies = _worst_lies(buyer, found, types, chosen, known_lies)
            if not len(liars):
                return _tidied(market, found)
            known_lies = np.append(known_lies, liars * len(menu) + lies)
            rows = _incentive_rows(market.values[types[liars]], chosen[liars], lies)
            rows = rows.in_units(units.ravel())
            model.add(rows.times(1 / rows.largest()))
    except (AttemptFailedError, TimeLimitError):
        return None


def _welfare(values: Floats) -> Floats:
    """(types,): no allocation is worth more than this to the type."""
    welfare: Floats = np.maximum(values, 0).sum(axis=1)
    return welfare


def _upper_bounds(values: Floats, chosen: Ints, entries: int) -> Floats:
    """(entries, items + 1): a probability is at most 1, and an entry's profit is at most its takers' top welfare."""
    max_profits = np.zeros(entries)
    np.maximum.at(max_profits, chosen, _welfare(values))
    max_allocation = np.ones((entries, values.shape[1]))
    upper = np.column_stack([max_allocation, max_profits])
    upper[NOTHING] = 0
    return upper


def _significant_types(buyer: Buyer) -> Ints:
    """All types except those too rare to matter, whose choices should not constrain the LP."""
    market = buyer.market
    stakes = market.probabilities * np.maximum(_welfare(market.values), buyer.revenue)
    negligible_stake = RARE_SHARE * DEFAULT_TOLERANCE * buyer.revenue
    order = np.argsort(stakes)
    return order[np.cumsum(stakes[order]) > negligible_stake]


def _worst_lies(buyer: Buyer, menu: Menu, types: Ints, chosen: Ints, known_lies: Ints) -> tuple[Ints, Ints]:
    """For each two entries, find the type that gains most by switching. Return its index in `types`, and its lie.

    A lie that has a row already is known by the number `index × entries + lie`.
    """
    lies = buyer.choices(menu, ties_to_seller=True, types=types)
    extra_allocation = menu.allocation[lies] - menu.allocation[chosen]
    extra_profit = menu.profits[lies] - menu.profits[chosen]
    extra_value = (buyer.market.values[types] * extra_allocation).sum(axis=1)
    gains = extra_value - extra_profit

    numbers = np.arange(len(types)) * len(menu) + lies
    is_new = ~np.isin(numbers, known_lies)
    liars = np.flatnonzero((gains > 0) & is_new)
    switches = chosen[liars] * len(menu) + lies[liars]
    order = np.lexsort((-gains[liars], switches))
    worst = liars[order][run_starts(switches[order])]
    return worst, lies[worst]


def _incentive_rows(values: Floats, chosen: Ints, lies: Ints) -> Rows:
    """Each type's utility from its lie, less that from its choice, is at most 0."""
    utility_terms = np.column_stack([values, -np.ones(len(values))])
    width = utility_terms.shape[1]
    lie_columns = lies[:, None] * width + np.arange(width)
    own_columns = chosen[:, None] * width + np.arange(width)
    columns = np.hstack([lie_columns, own_columns])
    coefficients = np.hstack([utility_terms, -utility_terms])
    return Rows.of_tables(columns, coefficients)


def _shape_rows(market: Market, entries: int) -> Rows:
    """Each allocation is in falling order within each group and, with grades, sums to at most 1."""
    columns = np.arange(entries * (market.items + 1)).reshape(entries, -1)
    allocation_columns = columns[:, :-1]
    later = allocation_columns[:, ~run_starts(market.group)].ravel()
    neighbours = np.column_stack([later - 1, later])
    rows = Rows.of_tables(neighbours, np.tile([-1.0, 1.0], (len(later), 1)))
    if market.grades:
        rows = rows + Rows.of_tables(allocation_columns, np.ones(allocation_columns.shape), 1.0)
    return rows


def _tidied(market: Market, menu: Menu) -> Menu:
    """Make the menu meet exactly the constraints that the LP meets only to its tolerance."""
    noise = 10.0**-NOISE_DECIMALS
    allocation = sorted_within_groups(menu.allocation, market.group)
    allocation = evened(allocation, market.group, noise)
    short = allocation.round(NOISE_DECIMALS // 2)  # A half should not read 0.4999999999999999.
    is_short = np.isclose(allocation, short, rtol=noise, atol=0)
    allocation = np.where(is_short, short, allocation)
    if market.grades:
        allocation /= allocation.sum(axis=1, keepdims=True).clip(1)
    return Menu(allocation, menu.profits, menu.probabilities)
