"""How many type profiles a trial has, by arithmetic, and the limits on that."""

import math

import numpy as np

from roasolver.problem import limits
from roasolver.problem.arrays import Floats
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.reductions.classes import Reducer

PROFILES = limits.Limit(25_000, "type profiles after symmetry")
"""The linear program has a few columns a profile, and at this size it takes from a minute to an hour."""

PROFILE_CELLS = limits.Limit(12_000_000, "cells in its list of type profiles")
"""Profiles are listed before the items' symmetry merges them, which takes about 60 bytes a cell."""

_UNCOUNTED = 10**18
"""`problem/limits.py` cuts counts short here, and what was cut short must not be divided."""

_REMEDY = "Dominant strategies need fewer bidders, types or items."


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
    classes = list(zip(_type_counts(market), map(int, bidders), strict=True))
    profiles = limits.product(limits.multisets(types, count) for types, count in classes)
    orders = limits.product(factor for size in market.group_sizes.tolist() for factor in range(2, size + 1))
    PROFILES.check(profiles if profiles >= _UNCOUNTED else -(-profiles // orders), subject, _REMEDY)
    # Of the profiles, a share n / (n + types − 1) holds a given type of a class with n bidders.
    seats = sum(types * profiles * count // (count + types - 1) for types, count in classes)
    PROFILE_CELLS.check(seats * market.items, subject, _REMEDY)


def _type_counts(market: Market) -> list[int]:
    """Each class's types, with every reordering of interchangeable items: a multinomial coefficient a pair."""
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, market.items + 1))))
    repeats = np.bincount(market.variable_pair, log_factorials[market.variable_ties])
    reorderings = np.exp(np.minimum(log_factorials[market.group_sizes].sum() - repeats, math.log(2 * _UNCOUNTED)))
    return [int(count) for count in np.bincount(market.owner, np.round(reorderings))]
