"""The rows of `model/rows.py` in rationals, and the search for those that a point breaks, with no tolerance."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from operator import mul

import numpy as np
from flint import fmpq, fmpq_mat, fmpz
from numpy.typing import NDArray

from roasolver.arrays import Floats, blocks
from roasolver.clock import Clock
from roasolver.exact.market import ONE, ZERO, BorderMember, ExactMarket, Pair, Type, swapped
from roasolver.model.program import MAX_CUTS_PER_FAMILY

Vector = list[fmpq]
Terms = dict[int, fmpq]
"""The entries of a sparse vector that are not zero."""

_BITS_PER_CELL = 500
"""In sizing a temporary array, a long number counts as one more cell per this many bits. This is a judgement."""


@dataclass(frozen=True)
class Arc:
    owner: int
    source: Type
    target: Type


@dataclass(frozen=True, eq=False)
class ExactRow:
    """`terms·z ≤ limit`. The key is an `Arc`, or the members of a Border set."""

    key: Hashable
    terms: Terms
    limit: fmpq = ZERO


def dot(terms: Terms, vector: Vector) -> fmpq:
    return sum([coefficient * vector[column] for column, coefficient in terms.items()], ZERO)


def dense_dot(left: Vector, right: Vector) -> fmpq:
    return sum(map(mul, left, right), ZERO)


def revenue_row(market: ExactMarket) -> Vector:
    """The objective, `Σ p_t (v_t·x_t − u_t)`."""
    objective = [ZERO] * market.columns
    for pair in market.every_pair():
        objective[pair.utility] = -pair.probability
        for column, value in zip(pair.supplies, market.values(pair.type), strict=True):
            objective[column] += pair.probability * value
    return objective


def incentive_row(market: ExactMarket, source: Pair, target: Type) -> ExactRow:
    """BIC: `(v_t − v_s)·x_s + u_s − u_t ≤ 0`."""
    reported, columns = market.locate(source.owner, target)
    terms: Terms = defaultdict(fmpq, {source.utility: -ONE})
    terms[reported.utility] += 1
    true_values = market.values(source.type)
    told_values = market.values(target)
    for column, true, told in zip(columns, true_values, told_values, strict=True):
        terms[column] += true - told
    nonzero_terms = {column: coefficient for column, coefficient in terms.items() if coefficient}
    return ExactRow(Arc(source.owner, source.type, target), nonzero_terms)


def border_row(members: list[BorderMember], capacity: fmpq) -> ExactRow:
    """Border: `Σ_S p x ≤ f(S)`."""
    terms = {column: member.mass * count for member in members for column, count in member.counts.items()}
    return ExactRow(frozenset(members), terms, capacity)


def capacity_alone(market: ExactMarket, member: BorderMember) -> fmpq:
    """The capacity `f(S)` of the set that holds only this member."""
    return 1 - (1 - member.mass) ** market.bidders[member.owner]


def first_rows(market: ExactMarket) -> Iterator[ExactRow]:
    """The sets of one member, which bound the program, and the lies that only swap two values of a group.

    With those lies ruled out, a type does best to report a sorted type, so no others need be searched.
    """
    for family in market.families:
        for member in family:
            yield border_row([member], capacity_alone(market, member))
    swaps = market.adjacent_swaps()
    for pair in market.every_pair():
        for swap in swaps:
            target = swapped(pair.type, *swap)
            if target is not pair.type:
                yield incentive_row(market, pair, target)


def oversold_sets(market: ExactMarket, point: Vector, margin: fmpq, clock: Clock) -> Iterator[ExactRow]:
    """The Border rows for the prefixes of the shaded ranking that are sold over `1 − margin` of their capacity."""
    for family in market.families:
        supply = {member: _supply(member, point) for member in family}
        below = [ZERO] * len(market.bidders)
        shaded = {}
        for member in sorted(family, key=supply.__getitem__):
            below[member.owner] += member.mass
            shaded[member] = supply[member] * below[member.owner] / market.bidders[member.owner]
        supplied = [member for member in family if supply[member] > 0]
        ranking = sorted(supplied, key=shaded.__getitem__, reverse=True)
        outside = [ONE] * len(market.bidders)  # Each class's probability of lying outside the prefix.
        nobody_inside = ONE
        sold = ZERO
        broken = []
        for size, member in enumerate(ranking, 1):
            clock.check()
            stays_outside = 1 - member.mass / outside[member.owner]
            nobody_inside *= stays_outside ** market.bidders[member.owner]
            outside[member.owner] -= member.mass
            sold += member.mass * supply[member]
            capacity = 1 - nobody_inside
            if sold > capacity * (1 - margin):
                broken.append((size, capacity))
        # A positive margin asks for all the nearly tight sets. Otherwise an evenly spaced sample is enough.
        step = 1 if margin > 0 else 1 + len(broken) // MAX_CUTS_PER_FAMILY
        for size, capacity in broken[::-step]:
            clock.check()
            yield border_row(ranking[:size], capacity)


def _supply(member: BorderMember, point: Vector) -> fmpq:
    return sum([point[column] * count for column, count in member.counts.items()], ZERO)


def tempting_lies(market: ExactMarket, point: Vector, margin: fmpq, clock: Clock) -> Iterator[ExactRow]:
    """The BIC rows for lies that lose less than `margin` of the liar's value: the shortest from and to each pair."""
    items = len(market.types[0])
    lies_per_pair = items + 1 if margin > 0 else 1
    for by_type in market.pairs:
        pairs = list(by_type.values())
        types, menu, thresholds = [], [], []
        for pair in pairs:
            values = market.values(pair.type)
            supplies = [point[column] for column in pair.supplies]
            utility = point[pair.utility]
            worth = dense_dot(values, supplies)
            types.append([*values, -ONE])
            menu.append([*supplies, worth - utility])
            thresholds.append(utility - margin * abs(worth))
        tempted = np.empty((len(pairs), len(pairs)), dtype=bool)
        for part, utilities, denominator in utilities_of(types, menu, clock):
            numerators = (threshold * denominator for threshold in thresholds[part])
            floors = np.fromiter((numerator.floor() for numerator in numerators), dtype=object)
            tempted[part] = utilities > floors[:, None]
        np.fill_diagonal(tempted, False)
        if tempted.any():
            distances = _distances([pair.type for pair in pairs])
            distances[~tempted] = np.inf
            shortest_from = _nearest(distances, lies_per_pair)
            shortest_to = _nearest(distances.T, lies_per_pair).T
            shortest = shortest_from | shortest_to
            for source, target in np.argwhere(tempted & shortest):
                clock.check()
                yield incentive_row(market, pairs[source], pairs[target].type)


def utilities_of(
    types: list[Vector], menu: list[Vector], clock: Clock
) -> Iterator[tuple[slice, NDArray[np.object_], fmpz]]:
    """Each type's utility for each entry, in blocks of types: the block, its numerators and their denominator."""
    entries, menu_scale = fmpq_mat(menu).transpose().numer_denom()
    cells_per_number = 1 + menu_scale.bit_length() // _BITS_PER_CELL
    for part in blocks(len(types), len(menu) * cells_per_number):
        clock.check()
        values, scale = fmpq_mat(types[part]).numer_denom()
        numerators = np.fromiter((values * entries).entries(), dtype=object)
        yield part, numerators.reshape(-1, len(menu)), scale * menu_scale


def _distances(types: list[Type]) -> Floats:
    """Squared distances between types, by their values' ranks, so that the spacing of a grid does not matter."""
    values_by_item = zip(*types, strict=True)
    ranks_by_item = [np.unique(values, return_inverse=True)[1] for values in values_by_item]
    ranks = np.array(ranks_by_item, dtype=float).T
    squares = (ranks**2).sum(axis=1)
    distances: Floats = squares[:, None] + squares - 2 * ranks @ ranks.T
    return distances


def _nearest(distances: Floats, count: int) -> NDArray[np.bool_]:
    """Mark the `count` smallest distances in each row."""
    nearest = np.zeros(distances.shape, dtype=bool)
    nearest_first = np.argsort(distances, axis=1, kind="stable")
    np.put_along_axis(nearest, nearest_first[:, :count], True, axis=1)
    return nearest
