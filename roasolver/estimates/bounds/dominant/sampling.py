"""What a lot earns from truthful bidders, measured by running it on weighted Sobol points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import qmc

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.density import Density
from roasolver.estimates.bounds.dominant.auction import Lot
from roasolver.estimates.values import sample
from roasolver.estimates.values.bidders import BidderClass
from roasolver.problem.populations import Finite

MAX_VALUES = 2_000
"""A profile with more values than this is not sampled. Drawing it would take seconds."""

_BLOCK_VALUES = 2**17
"""Profiles are drawn in blocks of about so many values, between which the clock is checked."""


@dataclass(frozen=True, eq=False)
class ProfileSample:
    values: Floats
    """(points, bidders, items), net of cost."""
    weights: Floats
    """(points,), in proportion to their probabilities."""


def are_independent(classes: Sequence[BidderClass]) -> bool:
    """Whether each bidder's values for the items are."""
    return not any(isinstance(each.described, Density | Finite) for each in classes)


def draw_profiles(classes: Sequence[BidderClass], items: Ints, power: int, seed: int) -> Iterator[ProfileSample]:
    """2 to the `power` profiles of values for these items, in blocks. All bidders share one Sobol sequence."""
    if are_independent(classes):
        classes = [_restricted(each, items) for each in classes]
        items = np.arange(len(items))
    seats = [each for each in classes for _ in range(each.bidders)]
    dimensions = len(seats) * len(classes[0].marginals)
    engine = qmc.Sobol(dimensions, seed=seed)
    block_power = min(power, (_BLOCK_VALUES // dimensions).bit_length())
    for _ in range(2 ** (power - block_power)):
        uniforms = np.split(engine.random(2**block_power), len(seats), axis=1)
        drawn = [sample.values_at(seat, own, dimensions) for seat, own in zip(seats, uniforms, strict=True)]
        values = np.stack([own_values[:, items] for own_values, _ in drawn], axis=1)
        weights = np.prod([own_weights for _, own_weights in drawn], axis=0)
        yield ProfileSample(values, weights)


def _restricted(bidder_class: BidderClass, items: Ints) -> BidderClass:
    marginals = tuple(bidder_class.marginals[item] for item in items)
    costs = tuple(bidder_class.costs[item] for item in items)
    return replace(bidder_class, marginals=marginals, costs=costs)


def sampled_revenue(lot: Lot, classes: Sequence[BidderClass], power: int, seed: int, clock: Clock) -> float:
    """The mean revenue, net of cost, on one sample of 2 to the `power` profiles."""
    multiplicities = tuple(each.bidders for each in classes)
    total = total_weight = 0.0
    for block in draw_profiles(classes, lot.items, power, seed):
        clock.check()
        _, prices = lot.sell(block.values, multiplicities)
        total += float((block.weights @ prices).sum())
        total_weight += float(block.weights.sum())
    return total / total_weight
