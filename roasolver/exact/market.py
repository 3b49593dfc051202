"""A trial after the reductions that hold exactly: the rational counterpart of `problem/market.py`.

Empty classes and types of probability zero are dropped. Types and classes merge only where they are equal, and items
are interchangeable only where a swap leaves every distribution the same to the last digit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from flint import fmpq

from roasolver.clock import Clock
from roasolver.exact.listed import ListedTypes
from roasolver.problem.setting import Trial

Type = tuple[int, ...]
"""For each item, the index in `ExactMarket.levels` of its value net of cost."""

Distribution = dict[Type, fmpq]
"""The types of positive probability."""

ZERO, ONE = fmpq(0), fmpq(1)


def rational(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


@dataclass(frozen=True, eq=False)
class Pair:
    """A class with a type whose values are in falling order within each group. It stands for all reorderings."""

    owner: int
    type: Type
    probability: fmpq
    supplies: list[int]
    """(items,): the column of `x = n π`, which items of a group share where they are valued equally."""
    utility: int
    """The column of `u = n (v·π − q)`."""


@dataclass(frozen=True, eq=False)
class BorderMember:
    """A possible member of a Border set. With probability `mass`, a bidder of the class has the supply `Σ count x`."""

    owner: int
    mass: fmpq
    counts: dict[int, int]
    """The count of each column."""


class ExactMarket:
    """The reduced classes, pairs and groups of a trial, and the columns of its linear program."""

    def __init__(self, listed: ListedTypes, trial: Trial, grades: bool, clock: Clock) -> None:
        net = [[value - cost for value, cost in zip(row, listed.costs, strict=True)] for row in listed.values]
        levels = sorted({value for row in net for value in row})
        place = {value: k for k, value in enumerate(levels)}
        self.levels = list(map(rational, levels))
        self.types: list[Type] = [tuple(place[value] for value in row) for row in net]
        """The listed types."""
        self.distributions: list[Distribution] = []
        self.bidders: list[int] = []
        self.owners: list[int | None] = []
        """The market's class for each of the setting's classes, or None for a class with no bidders."""
        for row, count in zip(listed.probabilities, trial, strict=True):
            clock.check()
            self.owners.append(self._add_class(row, count) if count else None)
        self.groups = _groups(self.distributions, len(listed.costs), clock)
        self.columns = 0
        self.pairs = [dict(self._pairs(owner)) for owner in range(len(self.bidders))]
        """For each class, its pairs by their types."""
        self.families = [self._grade_family()] if grades else list(map(self._item_family, self.groups))

    def every_pair(self) -> Iterator[Pair]:
        return (pair for pairs in self.pairs for pair in pairs.values())

    def values(self, kind: Type) -> list[fmpq]:
        return [self.levels[level] for level in kind]

    def locate(self, owner: int, kind: Type) -> tuple[Pair, list[int]]:
        """The pair that stands for a drawn type, and the column that gives the type each item."""
        order = self._order(kind)
        sorted_type = tuple(kind[item] for item in order)
        pair = self.pairs[owner][sorted_type]
        columns = [0] * len(kind)
        for item, column in zip(order, pair.supplies, strict=True):
            columns[item] = column
        return pair, columns

    def adjacent_swaps(self) -> list[tuple[int, int]]:
        """The swaps of adjacent items in a group, which generate all reorderings."""
        return [swap for group in self.groups for swap in pairwise(group)]

    def _order(self, kind: Type) -> list[int]:
        """The items, with each group's in falling order of value."""
        order = list(range(len(kind)))
        for group in self.groups:
            falling = sorted(group, key=kind.__getitem__, reverse=True)
            for place, item in zip(group, falling, strict=True):
                order[place] = item
        return order

    def _add_class(self, probabilities: list[Fraction], count: int) -> int:
        distribution: Distribution = {}
        for kind, probability in zip(self.types, probabilities, strict=True):
            if probability:
                distribution[kind] = distribution.get(kind, ZERO) + rational(probability)
        if distribution not in self.distributions:
            self.distributions.append(distribution)
            self.bidders.append(0)
        owner = self.distributions.index(distribution)
        self.bidders[owner] += count
        return owner

    def _pairs(self, owner: int) -> Iterator[tuple[Type, Pair]]:
        orbits: Distribution = defaultdict(fmpq)
        for kind, probability in self.distributions[owner].items():
            sorted_type = tuple(kind[item] for item in self._order(kind))
            orbits[sorted_type] += probability
        group_of = {item: group[0] for group in self.groups for item in group}
        for kind, probability in orbits.items():
            # The pair gets one new column per distinct value in each group, and then one for its utility.
            keys = [(group_of[item], level) for item, level in enumerate(kind)]
            distinct_keys = dict.fromkeys(keys)
            column_of = {key: column for column, key in enumerate(distinct_keys, self.columns)}
            supplies = [column_of[key] for key in keys]
            utility = self.columns + len(column_of)
            self.columns = utility + 1
            yield kind, Pair(owner, kind, probability, supplies, utility)

    def _item_family(self, group: list[int]) -> list[BorderMember]:
        family = []
        for pair in self.every_pair():
            ties_by_column = Counter(pair.supplies[item] for item in group)
            for column, ties in ties_by_column.items():
                mass = pair.probability * ties / len(group)
                family.append(BorderMember(pair.owner, mass, {column: 1}))
        return family

    def _grade_family(self) -> list[BorderMember]:
        return [BorderMember(pair.owner, pair.probability, Counter(pair.supplies)) for pair in self.every_pair()]


def swapped(kind: Type, item: int, other: int) -> Type:
    if kind[item] == kind[other]:
        return kind
    result = list(kind)
    result[item], result[other] = kind[other], kind[item]
    return tuple(result)


def _groups(distributions: Sequence[Distribution], items: int, clock: Clock) -> list[list[int]]:
    """Group the interchangeable items. This is an equivalence, so one item of each group is enough to compare with."""
    drawn = [kind for distribution in distributions for kind in distribution]
    # Only items that take the same values can be interchangeable.
    groups_by_values: dict[tuple[int, ...], list[list[int]]] = defaultdict(list)
    for item in range(items):
        values = sorted(kind[item] for kind in drawn)
        groups = groups_by_values[tuple(values)]
        for group in groups:
            clock.check()
            if all(_is_symmetric(distribution, item, group[0]) for distribution in distributions):
                group.append(item)
                break
        else:
            groups.append([item])
    return [group for groups in groups_by_values.values() for group in groups]


def _is_symmetric(distribution: Distribution, item: int, other: int) -> bool:
    """Whether swapping the two items leaves each type's probability the same."""
    for kind, probability in distribution.items():
        if kind[item] == kind[other]:
            continue
        mirrored = swapped(kind, item, other)
        if distribution.get(mirrored, ZERO) != probability:
            return False
    return True
