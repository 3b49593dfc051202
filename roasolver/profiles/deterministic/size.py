"""Refuse a trial whose profiles, listed with no symmetry, are too many to price."""

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.profiles.size import class_type_counts
from roasolver.reductions.classes import Reducer

PROFILES = limits.Limit(20_000, "type profiles")
"""Checking the auction compares each type with each bundle on offer, which at this size can take seconds."""

CELLS = limits.Limit(2_000_000, "cells in its list of type profiles")
"""Profiles × bidders × items. Each is a variable of the mechanism."""

BIDDERS = limits.Limit(100, "bidders")
"""Each bidder is priced on its own. Only bidders who have a single type can be this many within the other limits."""

_REMEDY = "An auction without lotteries needs fewer bidders, types or items."


def check_deterministic(setting: Setting, trial: Trial | None = None) -> None:
    """With no trial named, check the largest, which covers them all. One item needs no profiles, and has no limit."""
    trial = trial or tuple(map(max, setting.multiplicities))
    if setting.items > 1:
        reduction, bidders = Reducer(setting).apply(trial)
        check_market(reduction.market, bidders, trial_name(setting, trial))


def check_market(market: Market, bidders: Floats, subject: str) -> None:
    everyone = int(bidders.sum())
    BIDDERS.check(everyone, subject, _REMEDY)
    classes = zip(class_type_counts(market), map(int, bidders), strict=True)
    profiles = limits.product(types for types, count in classes for _ in range(count))
    PROFILES.check(profiles, subject, _REMEDY)
    CELLS.check(profiles * everyone * market.items, subject, _REMEDY)
