"""Count a trial's type profiles without listing them, and refuse a trial that has too many."""

import math

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, sums
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.reductions.classes import Reducer

PROFILES = limits.Limit(100_000, "type profiles after symmetry")
"""The program has a few columns per profile. At this size it takes from seconds, with few types, to many minutes."""

PROFILE_CELLS = limits.Limit(12_000_000, "cells in its list of type profiles")
"""Profiles are listed before the items' symmetry merges them, which takes about 80 bytes per cell."""

_MAX_COUNT = 10**18
"""`limits.py` stops counting here. A count that has reached this is too low, so it must not be divided."""

_REMEDY = "Dominant strategies and unit demand need fewer bidders, types or items."


def needs_profiles(setting: Setting, trial: Trial) -> bool:
    """With one buyer there is nobody to take expectations over, and for one item Myerson's auction is DSIC."""
    return setting.items > 1 and sum(trial) > 1


def check_profiles(setting: Setting, trial: Trial | None = None) -> None:
    """Refuse a trial that is over a limit. With none named, check the largest, which covers them all."""
    trial = trial or tuple(map(max, setting.multiplicities))
    if needs_profiles(setting, trial):
        reduction, bidders = Reducer(setting).apply(trial)
        check_market(reduction.market, bidders, trial_name(setting, trial))


def check_market(market: Market, bidders: Floats, subject: str) -> None:
    """Profiles are multisets of types within each class, and an orbit holds at most one for each order of the items."""
    log_orders, log_reorderings = _log_orders(market)
    classes = list(zip(class_type_counts(market), map(int, bidders), strict=True))
    profiles = limits.product(limits.multisets(types, count) for types, count in classes)

    # Items that every type values alike are interchangeable, yet reordering them merges no profiles.
    log_distinct_orders = np.minimum(log_orders, bidders.sum() * log_reorderings.max(axis=0))
    orders = int(_counts(log_distinct_orders.sum()))
    min_orbits = profiles if profiles >= _MAX_COUNT else (profiles + orders - 1) // orders
    PROFILES.check(min_orbits, subject, _REMEDY)

    entries = 0
    for types, count in classes:
        profiles_with_a_given_type = profiles * count // (count + types - 1)
        entries += types * profiles_with_a_given_type
    PROFILE_CELLS.check(entries * market.items, subject, _REMEDY)


def class_type_counts(market: Market) -> list[int]:
    """How many types each class has, in every order of the interchangeable items."""
    _, log_reorderings = _log_orders(market)
    reorderings = _counts(log_reorderings.sum(axis=1))
    return [int(types) for types in sums(market.owner, reorderings, 0)]


def _log_orders(market: Market) -> tuple[Floats, Floats]:
    """The logarithms of the (groups,) numbers of orders of the items, and of the (pairs, groups) distinct ones."""
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, market.items + 1))))
    groups = len(market.group_sizes)
    log_orders = log_factorials[market.group_sizes]
    pair_and_group = market.variable_pair * groups + market.variable_group
    log_orders_of_ties = sums(pair_and_group, log_factorials[market.variable_ties], 0)
    return log_orders, log_orders - log_orders_of_ties.reshape(market.pairs, groups)


def _counts(logarithms: Floats) -> Floats:
    counts: Floats = np.rint(np.exp(np.minimum(logarithms, math.log(2 * _MAX_COUNT))))
    return counts
