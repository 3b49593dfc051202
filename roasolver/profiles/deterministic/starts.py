"""The auctions that the local search starts from: Myerson's simple ones, and the optimal one with lotteries."""

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.profiles.crowd import ClassTypes
from roasolver.profiles.deterministic.local_search import MAX_TABLE_CELLS, LocalSearch
from roasolver.profiles.deterministic.pricing import EMPTY, lone_mechanism, numbered_bundles
from roasolver.profiles.kept import DOMINANT, ONE_BUYER, KeptMechanism
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.simple import BUNDLE, FAVOURITE, SEPARATE, lot_bids, simple_outcomes

_SHARE_DECIMALS = 4
"""Bidders whose probabilities of a good agree to this many decimals have equal claims to it."""

_NOISE_DISCOUNT = 1e-4
"""This outweighs a solver's noise in the prices, so that indifferent types take the dearer bundle."""


def simple_starts(profiles: Profiles) -> list[Mechanism]:
    """The best comes first."""
    market = profiles.market
    forms = [FAVOURITE] if market.grades or market.unit_demand else [SEPARATE, BUNDLE]
    mechanisms = [_simple_mechanism(profiles, form) for form in forms]
    return sorted(mechanisms, key=lambda mechanism: -mechanism.revenue)


def without_its_lotteries(
    kept: KeptMechanism, profiles: Profiles, item_order: Ints, search: LocalSearch, clock: Clock
) -> Mechanism | None:
    """Round a dominant-strategy auction. None means that it is a simple one, or has too many bundles."""
    if kept.form == DOMINANT:
        return search.from_nothing(_reserved_for_rivals(kept, profiles, clock), clock)
    if kept.form == ONE_BUYER:
        return _rounded_menu(kept, profiles, item_order, clock)
    return None


def _simple_mechanism(profiles: Profiles, form: str) -> Mechanism:
    """It earns as much with ties going to the first bidder as with a lottery."""
    class_types = {crowd.bidder_class: crowd.types for crowd in profiles.crowds}
    class_bids = lot_bids(profiles.market, profiles.bidders, form, list(class_types.values()))
    bids = [class_bids[crowd.bidder_class] for crowd in profiles.crowds]
    types = _every_profile(profiles)
    won, paid = simple_outcomes(bids, types, lotteries=False)

    variables = _variables(profiles, types)
    allocation = np.empty(profiles.variables)
    allocation[variables] = won
    prices = np.empty(len(profiles.ex_post.weights))
    prices[profiles.ex_post.variable_seat[variables[..., 0]]] = paid
    return Mechanism(profiles, allocation, prices)


def _reserved_for_rivals(kept: KeptMechanism, profiles: Profiles, clock: Clock) -> Floats:
    """(variables,): 1 where a rival is likelier to win the good, or is as likely and comes first."""
    types = _every_profile(profiles)
    with_symmetry = Profiles.of(kept.market, profiles.bidders, clock)
    shares = kept.allocation[_variables(with_symmetry, types)]
    if profiles.market.grades:
        shares = shares.sum(axis=-1, keepdims=True)
    shares = shares.round(_SHARE_DECIMALS)
    bidders = np.arange(len(profiles.crowds))
    is_likeliest = shares.argmax(axis=1, keepdims=True) == bidders[:, None]
    is_sold = shares.any(axis=1, keepdims=True)
    reserved = np.empty(profiles.variables)
    reserved[_variables(profiles, types)] = is_sold & ~is_likeliest
    return reserved


def _rounded_menu(kept: KeptMechanism, profiles: Profiles, item_order: Ints, clock: Clock) -> Mechanism | None:
    """Round each entry to a bundle, at the price that leaves its taker the same utility, and let the types choose."""
    own_types = ClassTypes.of(kept.market, 0)
    lotteries = kept.allocation[own_types.market_variables(kept.market)]
    won = (lotteries > 1 / 2).astype(np.float64)
    entry_prices = kept.prices[own_types.pair] + ((won - lotteries) * own_types.values).sum(axis=1)

    # The solver's market may order the items differently.
    own_places = np.argsort(kept.item_order)[item_order]
    bundles, numbers = numbered_bundles(won[:, own_places])
    values = profiles.crowds[0].types.values
    if len(values) * len(bundles) > MAX_TABLE_CELLS:
        return None
    prices = np.full(len(bundles), np.inf)
    np.minimum.at(prices, numbers, np.where(entry_prices > 0, entry_prices, np.inf))
    prices[EMPTY] = 0
    utilities = values @ bundles.T - prices * (1 - _NOISE_DISCOUNT)
    return lone_mechanism(profiles, bundles[utilities.argmax(axis=1)], clock)


def _every_profile(profiles: Profiles) -> Ints:
    """(profiles, bidders): each bidder's type."""
    type_counts = np.array([len(crowd.types) for crowd in profiles.crowds])
    spans = np.cumprod(type_counts)
    strides = spans // type_counts
    types: Ints = np.arange(spans[-1])[:, None] // strides % type_counts
    return types


def _variables(profiles: Profiles, types: Ints) -> Ints:
    """(rows, bidders, items): the variables for (rows, bidders) types, whether or not the profiles have symmetry."""
    crowd_ends = np.cumsum([crowd.bidders for crowd in profiles.crowds])
    return np.hstack(profiles.variables_at(np.hsplit(types, crowd_ends[:-1])))
