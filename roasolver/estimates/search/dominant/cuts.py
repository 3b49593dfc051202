"""Into how many cells each item's range is cut for the program over profiles. This affects only the bracket's width."""

import math

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.box_profiles import BoxProfiles
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.search.several_bidders.cuts import Axis
from roasolver.estimates.search.several_bidders.pieces import Pieces

_MAX_BIDDERS = 5
"""With more, a good has too many combinations of pieces, and the Bayesian ceiling is close anyway."""

MIN_PIECES, _MAX_PIECES = 4, 8
"""Of each cell. With two, the ceiling is clearly higher. More help most where the cells are few."""

_FIRST_SHARE = 0.05
"""This share of the cells keeps the first spacing, which spends too many of so few on a long tail."""

_MAX_CELLS = 100
_MAX_COLUMNS = 12_000
"""Of one menu. Its factor then takes up to a few hundred megabytes."""

_WORK_PER_PIECE, _WORK_PER_BAND_ENTRY = 40, 0.075
"""A step's nanoseconds for the rows of each piece of a claim, and for each entry of the factor that it meets."""

_BAND_SLICES = 1.3
"""A jump reaches so many slices of boxes away. With two items it reaches two."""

_BAND_OVERHEAD = 150
"""The factor is stored in blocks, which widens its band by about so many entries."""

_WORK_PER_SUBSET = 1
"""A projection tries each subset of the bidders, for each good and each combination of pieces."""

_WORK_PER_PRODUCT = 3e-4
"""Of the factorisation, spread over the steps."""

_MIN_GROWTH = 1e-3
"""One more cell counts as adding at least this share to the work, whose formula is too rough to be sure to rise."""

_MIN_COST = 0.05
"""No item's cost counts as less than this share of the mean, because a coarse solution can miss what a finer needs."""


class ProfileCuts:
    @staticmethod
    def can_cut(items: Items) -> bool:
        """Whether there are so few bidders and items that a program with two cells for each item fits."""
        count = len(items.group)
        return bool(items.bidders.sum() <= _MAX_BIDDERS and 2**count * (MIN_PIECES * count + 1) <= _MAX_COLUMNS)

    def __init__(self, items: Items) -> None:
        self._items = items
        self._sizes = np.bincount(items.group)
        self._bidders = items.bidders.astype(np.int64)
        self._axes = [[Axis(table, items.bidders.sum()) for table in tables] for tables in items.tables]
        self._costs = np.array([[axis.spread for axis in axes] for axes in self._axes]) * self._sizes
        """(classes, groups): the ceiling's excess is about the sum of each of these over its cells squared."""

    def work(self, counts: Ints, pieces: int = MIN_PIECES) -> float:
        """About the nanoseconds of one step with (classes, groups) cells. It is infinite if they are too many."""
        items = len(self._items.group)
        bidders = int(self._bidders.sum())
        boxes = (counts.astype(np.float64) ** self._sizes).prod(axis=1)
        columns = boxes * (pieces * items + 1)
        if columns.max() > _MAX_COLUMNS or counts.max() > _MAX_CELLS:
            return math.inf
        claims = np.array([self._menus(counts, number) for number in range(len(counts))]) * boxes * items
        band = columns / counts.max(axis=1) * (2 if items == 2 else _BAND_SLICES)
        per_piece = _WORK_PER_PIECE + _WORK_PER_BAND_ENTRY * np.minimum(band + _BAND_OVERHEAD, columns)
        subsets = claims.sum() * (2 * pieces) ** bidders
        products = (columns * band**2).sum()
        return float(pieces * claims @ per_piece + _WORK_PER_SUBSET * subsets + _WORK_PER_PRODUCT * products)

    def _menus(self, counts: Ints, number: int) -> float:
        """About how many menus a class has, after reordering like items and like rivals."""
        rivals = self._bidders - (np.arange(len(counts)) == number)
        patterns = (counts ** rivals[:, None]).prod(axis=0).tolist()
        sizes = self._sizes.tolist()
        multisets = math.prod(math.comb(count + size - 1, size) for count, size in zip(patterns, sizes, strict=True))
        return max(multisets / math.prod(map(math.factorial, rivals.tolist())), 1)

    def counts(self, max_work: float) -> Ints:
        """(classes, groups): add cells where they help most, for as long as the work allows."""
        counts = np.ones(self._costs.shape, dtype=np.int64)
        one_more = np.eye(counts.size, dtype=np.int64).reshape(-1, *counts.shape)
        while True:
            works = np.array([self.work(counts + each) for each in one_more])
            savings = (self._costs * (1 / counts**2 - 1 / (counts + 1) ** 2)).ravel()
            growths = np.log(works / self.work(counts))
            benefits = np.where(works <= max_work, savings / growths.clip(_MIN_GROWTH), 0)
            if not benefits.max() > 0:
                return counts
            counts += one_more[benefits.argmax()]

    def pieces(self, counts: Ints, max_work: float) -> int:
        """As many as the work allows. It grows in large steps with the cells, so some is usually left."""
        affordable = [count for count in range(MIN_PIECES, _MAX_PIECES + 1) if self.work(counts, count) <= max_work]
        return max(affordable, default=MIN_PIECES)

    def profiles(self, counts: Ints, clock: Clock) -> BoxProfiles:
        cuts = []
        for axes, row in zip(self._axes, counts.tolist(), strict=True):
            cuts.append([axis.cut(count) for axis, count in zip(axes, row, strict=True)])
        return BoxProfiles(self._items, cuts, clock)

    def learn(self, profiles: BoxProfiles, supplies: list[Floats]) -> None:
        """Adapt to each class's (variables, pieces, menus) allocations, as `Cuts.learn` does."""
        for number, (menus, supply) in enumerate(zip(profiles.menus, supplies, strict=True)):
            boxes = menus.boxes
            for group, axis in enumerate(self._axes[number]):
                items = np.flatnonzero(self._items.group == group)
                lines = np.vstack([boxes.lines[item] for item in items])
                along_lines = supply[lines].reshape(len(lines), -1, len(menus))
                steps = np.diff(along_lines, axis=1).clip(0) @ menus.probabilities
                steps = np.pad(steps, ((0, 0), (1, 1)), mode="edge")
                rises = ((steps[:, :-1] + steps[:, 1:]) / 2).reshape(*lines.shape, -1).sum(axis=2)
                widths = np.diff(Pieces.of(boxes.cells[items[0]], 2).means).ravel()
                roots = np.cbrt((boxes.mass[lines] * rises).sum(axis=0) * widths)
                axis.adapt(roots, _FIRST_SHARE)
                self._costs[number, group] = roots.sum() ** 3 * self._bidders[number]
        self._costs = np.maximum(self._costs, _MIN_COST * self._costs.mean() or 1)
