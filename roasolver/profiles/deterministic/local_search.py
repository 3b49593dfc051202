"""A local search over prices, which gives a good auction long before branch and bound ends.

Against each profile of its rivals, a bidder faces a price for each bundle. One step moves the prices of some bundles
together, by the amount that earns most, such that no type then wants what a rival holds. Every result is checked
afterwards, so this search may be wrong without making an answer false.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from roasolver.arrays import Flags, Floats, distinct_rows, sums
from roasolver.clock import Clock
from roasolver.profiles.crowd import ClassTypes
from roasolver.profiles.deterministic.price_lists import MIN_GAIN, PriceLists
from roasolver.profiles.deterministic.pricing import (
    EMPTY,
    numbered_bundles,
    priced,
)
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles

_MAX_TRIED_BUNDLES = 128
"""If there are more bundles, only this many of the types' favourites are tried."""

MAX_TABLE_CELLS = 4_000_000
"""An auction is left as it is if its profiles × bundles are more than this."""

_MAX_WORK = 1e8
"""A search stops after it has visited this many cells, which takes a second or two."""

_STEP_WORK = 20_000
"""The overhead of one step, in cells."""

_RESTARTS = 60
"""The search starts again at most this often, from a random change of its best auction."""

_PRICE_NOISE = 0.15
"""For a lone buyer, that change is this much relative noise in each price."""

_WITHDRAWN_SHARE = 0.05
"""With rivals, it withdraws two of a bidder's menus and this share of the others, to let the rivals have the items."""


class LocalSearch:
    def __init__(self, profiles: Profiles) -> None:
        self._profiles = profiles
        self._candidates = [candidate_bundles(profiles, crowd.types) for crowd in profiles.crowds]
        self._work_left = 0.0

    def from_mechanism(self, start: Mechanism, clock: Clock) -> Iterator[Mechanism]:
        """Yield better and better mechanisms. The bidders' prices are improved in turn, until none can be."""
        self._work_left = _MAX_WORK
        allocation = start.allocation.copy()
        bidders = len(self._profiles.crowds)
        turns_without_gain = 0
        for bidder in itertools.cycle(range(bidders)):
            turns_without_gain += 1
            if self._improve(allocation, bidder, clock):
                turns_without_gain = 1
                yield priced(self._profiles, allocation.copy(), clock)
            if turns_without_gain == bidders:
                return

    def from_nothing(self, reserved: Floats, clock: Clock) -> Mechanism:
        """Price each bidder in turn, selling it nothing where the (variables,) flags reserve the good for a rival."""
        self._work_left = _MAX_WORK
        allocation = np.zeros(self._profiles.variables)
        for bidder in range(len(self._profiles.crowds)):
            self._improve(allocation, bidder, clock, reserved)
        return priced(self._profiles, allocation, clock)

    def restarts(self, best: Mechanism, clock: Clock) -> Iterator[Mechanism]:
        """Yield better and better mechanisms, each found from a random change of the best one."""
        self._work_left = _MAX_WORK
        generator = np.random.default_rng(0)
        bidders = len(self._profiles.crowds)
        for restart in range(_RESTARTS):
            if self._work_left <= 0:
                return
            changed = restart % bidders
            allocation = best.allocation.copy()
            if bidders == 1:
                self._shake_prices(allocation, generator, clock)
            else:
                cells = self._profiles.cells[changed]
                is_withdrawn = generator.random(len(cells)) < 2 / len(cells) + _WITHDRAWN_SHARE
                allocation[cells[is_withdrawn]] = 0
            for step in range(1, bidders + 1):
                self._improve(allocation, (changed + step) % bidders, clock)
            found = priced(self._profiles, allocation, clock)
            if found.revenue > best.revenue * (1 + MIN_GAIN):
                best = found
                yield best

    def _shake_prices(self, allocation: Floats, generator: np.random.Generator, clock: Clock) -> None:
        lists = self._lists(allocation, 0, clock)
        if lists is not None:
            factors = generator.lognormal(sigma=_PRICE_NOISE, size=len(lists.bundles))
            allocation[self._profiles.cells[0]] = lists.bundles[lists.choices_at_scaled_prices(factors)]

    def _improve(self, allocation: Floats, bidder: int, clock: Clock, reserved: Floats | None = None) -> bool:
        """Change the bidder's part of the allocation if that earns more, and say whether it does."""
        lists = self._lists(allocation, bidder, clock, reserved)
        if lists is None or not self._descend(lists):
            return False
        allocation[self._profiles.cells[bidder]] = lists.bundles[lists.chosen]
        return True

    def _descend(self, lists: PriceLists) -> bool:
        """Try each move in turn until none gains, and say whether any did."""
        moves = _moves(lists.bundles)
        has_gained = False
        steps_without_gain = 0
        for moved in itertools.cycle(moves):
            if steps_without_gain == len(moves) or self._work_left <= 0:
                break
            self._work_left -= lists.is_free.size + _STEP_WORK
            steps_without_gain += 1
            if lists.shift(moved):
                has_gained = True
                steps_without_gain = 0
        return has_gained

    def _lists(
        self, allocation: Floats, bidder: int, clock: Clock, reserved: Floats | None = None
    ) -> PriceLists | None:
        profiles = self._profiles
        cells = profiles.cells[bidder]
        own = allocation[cells]
        bundles, chosen = numbered_bundles(own, self._candidates[bidder])
        if chosen.size * len(bundles) > MAX_TABLE_CELLS:
            self._work_left = 0
            return None
        own_share = own.sum(axis=-1, keepdims=True) if profiles.market.grades else own
        held_by_rivals = profiles.sold(allocation)[profiles.good[cells]] - own_share
        if reserved is not None:
            held_by_rivals += reserved[cells]
        is_free = held_by_rivals @ bundles.T == 0
        return PriceLists(profiles.crowds[bidder].types, bundles, is_free, chosen, clock)


def bundle_count(profiles: Profiles) -> int:
    """How many bundles a bidder can win, the empty one included."""
    items: int = profiles.market.items
    return items + 1 if _wins_one_item(profiles) else 1 << items


def every_bundle(profiles: Profiles) -> Floats:
    """(bundles, items), with `EMPTY` in its place."""
    items = profiles.market.items
    if _wins_one_item(profiles):
        return np.eye(items + 1, items, k=-1)
    return np.array(list(itertools.product([0.0, 1.0], repeat=items)))


def candidate_bundles(profiles: Profiles, types: ClassTypes) -> Floats:
    """Every bundle, or else the likeliest of those that hold some type's most valuable items."""
    if bundle_count(profiles) <= _MAX_TRIED_BUNDLES:
        return every_bundle(profiles)
    items = profiles.market.items
    sizes = np.array([1])
    if not _wins_one_item(profiles):
        sizes = np.unique(np.linspace(1, items, _MAX_TRIED_BUNDLES).round())
    likeliest = np.argsort(-types.probabilities, kind="stable")[: max(MAX_TABLE_CELLS // (len(sizes) * items), 1)]
    values = types.values[likeliest]
    ranks = np.argsort(np.argsort(-values, axis=1, kind="stable"), axis=1)
    is_included = (ranks[:, None] < sizes[:, None]) & (values[:, None] > 0)
    bundles = is_included.reshape(-1, items).astype(np.float64)
    firsts, labels = distinct_rows(bundles)
    worth = (is_included * values[:, None]).sum(axis=-1)
    stakes = sums(labels, types.probabilities[likeliest, None] * worth, len(firsts))
    return bundles[firsts[np.argsort(-stakes, kind="stable")[:_MAX_TRIED_BUNDLES]]]


def _wins_one_item(profiles: Profiles) -> bool:
    return profiles.market.grades or profiles.market.unit_demand


def _moves(bundles: Floats) -> Flags:
    """(moves, bundles): each bundle alone, those that hold each item, those of each size or more."""
    sizes = bundles.sum(axis=1)
    alone = np.eye(len(bundles), dtype=bool)
    with_item = bundles.T > 0
    large = sizes >= np.unique(sizes)[:, None]
    moves = np.vstack([alone, with_item, large])
    moves = moves[moves.any(axis=1) & ~moves[:, EMPTY]]
    firsts, _ = distinct_rows(moves.astype(np.int64))
    distinct: Flags = moves[firsts]
    return distinct
