"""A forecast of a factorisation's time and memory, because SuperLU gives none and cannot be interrupted.

A pair's supplies meet only the utilities of the pairs that might report it, so each pair is one dense block. The fill
among the utilities is estimated by nested dissection: halve each class again and again along its values, and let the
sources of the arcs that cross a cut be its separator. SuperLU's own ordering fills up to twice as much.
"""

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.problem.market import Market
from roasolver.solvers.base import AttemptFailedError
from roasolver.theory.incentives import Arcs

_MAX_ENTRIES = 30_000_000
"""The limit for one triangular factor. With the other, the system and the forecast's error, it is up to 1.5 GB."""

_SECONDS_PER_ENTRY = 3e-7
_SECONDS_PER_PRODUCT = 5e-10
"""These were fitted on fine grids. They only decide whether a factorisation is started under a time limit."""

_FIRST_CAUTION = 5.0
_LATER_CAUTION = 1.5
"""SuperLU's ordering can take several times as long as its arithmetic. Later forecasts go by the last time taken."""

_WORK_PER_STEP = 2.5e-4
_WORK_PER_ENTRY = 5e-9
_STEPS_PER_ROUND = 50
"""A step's work, and the steps that the rest of a round is worth. These were fitted on long tails."""

_LEAF_PAIRS = 16
"""The halving stops at about this many pairs, whose fill no longer matters."""


class FactorCost:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._widths: Floats = np.bincount(market.variable_pair).astype(np.float64) + 1
        _check_entries(float((self._widths**2).sum()))
        self._depth = (market.members.shape[1] // _LEAF_PAIRS).bit_length()
        self._cell = _cells(market, self._depth)
        self._entries = 0.0
        self._nominal_seconds = 1.0
        self._caution = _FIRST_CAUTION

    def seconds(self, arcs: Arcs) -> float:
        """How long the factorisation may take with these arcs. One that would not fit in memory is refused."""
        sources, targets = arcs
        pairs = self._market.pairs
        liars_per_pair = np.bincount(targets, minlength=pairs)
        entries, products = _eliminated(self._widths, self._widths / 2 + liars_per_pair)

        # A pair joins the separator of the highest cut that one of its arcs crosses.
        crossed_cuts = self._cell[sources] ^ self._cell[targets]
        _, highest_cuts = np.frexp(crossed_cuts)
        height = np.zeros(pairs, dtype=np.int64)
        np.maximum.at(height, sources, highest_cuts.astype(np.int64))

        boundaries = np.zeros(self._market.classes)
        for level in range(self._depth, -1, -1):
            cells = self._cell[height == level] >> level
            separators = np.bincount(cells, minlength=len(boundaries)).astype(np.float64)
            its_entries, its_products = _eliminated(separators, boundaries)
            entries += its_entries
            products += its_products
            boundaries = np.repeat((boundaries + separators) / 2, 2)

        _check_entries(entries)
        self._entries = entries
        self._nominal_seconds = _SECONDS_PER_ENTRY * entries + _SECONDS_PER_PRODUCT * products
        return self._caution * self._nominal_seconds

    def work(self, steps: int) -> float:
        """The work of a round with the factorisation that was last asked about."""
        per_step = _WORK_PER_STEP + _WORK_PER_ENTRY * self._entries
        return (steps + _STEPS_PER_ROUND) * per_step

    def took(self, seconds: float) -> None:
        """Learn from the factorisation that was last asked about."""
        self._caution = _LATER_CAUTION * seconds / self._nominal_seconds


def _cells(market: Market, depth: int) -> Ints:
    """(pairs,): the class, followed by one bit for the pair's side of each cut."""
    cell = market.owner
    for level in range(depth):
        values = market.values[:, level % market.items]
        order = np.lexsort((values, cell))
        sizes = np.bincount(cell)
        middles = np.cumsum(sizes) - sizes // 2
        is_upper = np.empty(market.pairs, dtype=bool)
        is_upper[order] = np.arange(market.pairs) >= np.repeat(middles, sizes)
        cell = 2 * cell + is_upper
    return cell


def _eliminated(sizes: Floats, boundaries: Floats) -> tuple[float, float]:
    """The entries and the multiplications of dense blocks of unknowns, each joined to so many later ones."""
    entries = sizes * (sizes / 2 + boundaries)
    products = ((sizes + boundaries) ** 3 - boundaries**3) / 3
    return float(entries.sum()), float(products.sum())


def _check_entries(entries: float) -> None:
    if entries > _MAX_ENTRIES:
        raise AttemptFailedError(
            f"splitting would need a factor of about {entries:,.0f} entries, and its memory allows {_MAX_ENTRIES:,}"
        )
