"""Merging the types that differ only by swaps of interchangeable items. Each such orbit is kept as one sorted type.

Ten items on five values are 9,765,625 types but 1,001 orbits, and only the orbits are ever listed.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver import limits
from roasolver.arrays import BLOCK_CELLS, Floats, Ints, distinct_rows, run_starts
from roasolver.problem.market import sorted_within_groups
from roasolver.problem.setting import Setting, class_weights, item_costs, type_classes_of, type_table_of
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.reductions.symmetry import canonical, item_groups, merged_columns

_FACTORS_PER_PRODUCT = 512  # Each mantissa is at least 1/2, so a product of this many cannot underflow.


@dataclass(frozen=True, eq=False)
class Orbits:
    """A setting's types up to symmetry, with the items reordered so that those of a group are adjacent."""

    setting: Setting
    item_order: Ints
    """(items,): the setting's item at each place."""
    group: Ints
    """(items,): each place's group, in increasing order."""
    values: Floats
    """(orbits, items), in decreasing order within each group."""
    probabilities: Floats
    """(classes, orbits)"""
    merged: bool = True

    @classmethod
    def of(cls, setting: Setting) -> "Orbits":
        classes, item_order, group = _plan(setting)
        certain = (classes.draws == CONSTANT).all(axis=0)
        # The type classes that have no draws come first, with one type each.
        values = [classes.constants.T[certain]]
        shares = [np.ones(certain.sum())]
        for column in np.flatnonzero(~certain).tolist():
            its_values, its_shares = _expand(classes, group, column)
            values.append(its_values)
            shares.append(its_shares)
        lengths = [1] * len(shares[0]) + [len(part) for part in shares[1:]]
        certain_first = np.argsort(~certain, kind="stable")
        type_class = np.repeat(certain_first, lengths)

        listed = sorted_within_groups(np.concatenate(values), group)
        firsts, labels = distinct_rows(listed)
        _check_size(setting, len(firsts), setting.name)
        listed_probabilities = class_weights(setting)[:, type_class] * np.concatenate(shares)
        probabilities = merged_columns(listed_probabilities, labels)
        return cls(setting, item_order, group, listed[firsts], probabilities)

    @classmethod
    def unreduced(cls, setting: Setting) -> "Orbits":
        """Every type on its own, as the thesis lists them."""
        check_size(setting, merge=False)
        places = np.arange(setting.items)
        return cls(setting, places, places, setting.values, setting.probabilities, merged=False)

    @cached_property
    def orbit_of_type(self) -> Ints:
        """(types,): the orbit of each type in the setting's full list."""
        table = type_table_of(self.setting)
        if not self.merged:
            return np.arange(table.count)
        # Each block is labelled together with the orbits, so it should be several times as long as they are.
        orbits = len(self.values)
        step = max(4 * orbits, BLOCK_CELLS // table.items)
        found = []
        for start in range(0, table.count, step):
            values = table.values(slice(start, start + step))
            block = sorted_within_groups(values[:, self.item_order], self.group)
            _, labels = distinct_rows(np.vstack([self.values, block]))
            found.append(labels[orbits:])
        return np.concatenate(found)

    def cells(self, types: slice, items: slice) -> Ints:
        """(types, items): for each value in the setting's full list, its index in the flattened `values`."""
        levels, keys, item_group = self._index
        values = type_table_of(self.setting).values(types, items)
        level = np.searchsorted(levels, -values)
        wanted_keys = self._keys(self.orbit_of_type[types], item_group[items], level, len(levels))
        return np.searchsorted(keys, wanted_keys)

    @cached_property
    def _index(self) -> tuple[Floats, Ints, Ints]:
        """The distinct values negated and sorted, the key of each cell of `values`, and each item's group."""
        levels, level = np.unique(-self.values.ravel(), return_inverse=True)
        orbit = np.arange(len(self.values))
        keys = self._keys(orbit, self.group, level.reshape(self.values.shape), len(levels))
        item_group = self.group[np.argsort(self.item_order)]
        return levels, keys.ravel(), item_group

    def _keys(self, orbit: Ints, group: Ints, level: Ints, levels: int) -> Ints:
        """Combine orbit, group and level into a search key, which never decreases along the flattened `values`."""
        return (orbit[:, None] * len(self.group) + group) * levels + level


def check_size(setting: Setting, merge: bool) -> None:
    """Refuse a setting that is over a limit, with the reductions or without."""
    types = type_classes_of(setting).count_types()
    allocations = setting.classes * types * setting.items
    if not merge:
        _check_size(setting, types, f"{setting.name}, with no reductions,")
    elif types > limits.TYPES.maximum or allocations > limits.ALLOCATIONS.maximum:
        Orbits.of(setting)  # This raises if the reduced setting is over a limit too.


def interchangeable_items(setting: Setting) -> Ints:
    """(items,): a label that interchangeable items share."""
    return item_groups(canonical(type_classes_of(setting)), class_weights(setting), item_costs(setting))


def _plan(setting: Setting) -> tuple[TypeClasses, Ints, Ints]:
    """The canonical type classes with their items regrouped, the items' order, and their groups."""
    classes = canonical(type_classes_of(setting))
    groups = interchangeable_items(setting)
    order = np.argsort(groups, kind="stable")
    classes = TypeClasses(classes.constants[order], classes.draws[order], classes.distributions, classes.support)
    group = groups[order]

    certain = (classes.draws == CONSTANT).all(axis=0)
    support_sizes = np.count_nonzero(classes.distributions, axis=1).tolist()
    counts = []
    for column in np.flatnonzero(~certain).tolist():
        _, laws, sizes = _draw_blocks(classes, group, column)
        blocks = zip(laws, sizes, strict=True)
        outcomes = (limits.multisets(support_sizes[law], size) for law, size in blocks)
        counts.append(limits.product(outcomes))
    # Type classes may share orbits, so the counts overestimate. Refuse here only if the list is too long to make.
    cells = sum(counts) * max(setting.classes, setting.items)
    if max(counts, default=0) > limits.TYPES.maximum or cells > limits.ALLOCATIONS.maximum:
        _check_size(setting, int(certain.sum()) + sum(counts), setting.name)
    return classes, order, group


def _check_size(setting: Setting, types: int, subject: str) -> None:
    limits.TYPES.check(types, subject)
    limits.ALLOCATIONS.check(setting.classes * types * setting.items, subject)


def _draw_blocks(classes: TypeClasses, group: Ints, column: int) -> tuple[Ints, list[int], list[int]]:
    """A type class's drawn items, sorted into blocks by group and distribution, and each block's law and size."""
    items = np.flatnonzero(classes.draws[:, column] != CONSTANT)
    keys = group[items] * len(classes.distributions) + classes.draws[items, column]
    distinct, sizes = np.unique(keys, return_counts=True)
    laws = distinct % len(classes.distributions)
    return items[np.argsort(keys, kind="stable")], laws.tolist(), sizes.tolist()


def _expand(classes: TypeClasses, group: Ints, column: int) -> tuple[Floats, Floats]:
    """One type class's orbits, not yet sorted, and their probabilities within it."""
    items, laws, sizes = _draw_blocks(classes, group, column)
    drawn = np.empty((1, 0))
    shares = np.ones(1)
    for law, size in zip(laws, sizes, strict=True):
        possible = classes.distributions[law] > 0
        picks, probabilities = _multisets(classes.distributions[law, possible], size)
        outcomes = classes.support[possible][picks]
        # Combine every outcome so far with every outcome of this block.
        earlier = np.repeat(drawn, len(outcomes), axis=0)
        later = np.tile(outcomes, (len(drawn), 1))
        drawn = np.hstack([earlier, later])
        shares = np.outer(shares, probabilities).ravel()
    values = np.tile(classes.constants[:, column], (len(drawn), 1))
    values[:, items] = drawn
    return values, shares


def _multisets(distribution: Floats, size: int) -> tuple[Ints, Floats]:
    """Every sorted outcome of `size` draws, and its multinomial probability."""
    outcomes = itertools.combinations_with_replacement(range(len(distribution)), size)
    picks = np.fromiter(itertools.chain.from_iterable(outcomes), dtype=np.int64).reshape(-1, size)
    places = np.arange(size)
    first_equal = np.maximum.accumulate(run_starts(picks) * places, axis=1)
    repeats = places - first_equal + 1
    # The product of (places + 1) / repeats is the multinomial coefficient. Mantissas and exponents are kept apart,
    # because with a thousand items a partial product would underflow.
    mantissas, exponents = np.frexp(distribution[picks] * (places + 1) / repeats)
    product = np.ones(len(picks))
    exponent = exponents.sum(axis=1)
    for start in range(0, size, _FACTORS_PER_PRODUCT):
        factors = mantissas[:, start : start + _FACTORS_PER_PRODUCT]
        product, carry = np.frexp(product * factors.prod(axis=1))
        exponent += carry
    return picks, np.ldexp(product, exponent)
