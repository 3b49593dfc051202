"""From a trial to its market, and back.

Classes with equal distributions merge. Classes with no bidders are dropped, and get nothing. Types that a
class never draws are dropped, and afterwards take their favourite entry of its menu, or nothing. The seller's
costs are taken off the values, and afterwards added to the prices.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Ints, frozen, gather, sums
from roasolver.problem.arguments import GRADES, UNIT_DEMAND
from roasolver.problem.market import Market, fitted_to
from roasolver.problem.setting import Setting, Trial, trial_model
from roasolver.problem.solution import ClassTables, Flow, MarketSolution
from roasolver.reductions.orbits import Orbits
from roasolver.reductions.symmetry import same_distributions
from roasolver.theory.incentives import favourites
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY


@dataclass(frozen=True, eq=False)
class Reduction:
    """A market, with the maps from the setting's classes and orbits into it."""

    orbits: Orbits
    market: Market
    market_class: Ints
    """(the setting's classes,): the market's class, or `PADDING`."""
    pair: Ints
    """(the market's classes, orbits): the market's pair, or `PADDING`."""

    def invert(self, reduced: MarketSolution) -> "Lifted":
        return Lifted(self, reduced)


class Reducer:
    """Reduces a setting's trials. Consecutive trials with the same classes present share one market."""

    def __init__(self, setting: Setting, merge: bool = True) -> None:
        self._orbits = Orbits.of(setting) if merge else Orbits.unreduced(setting)
        # Classes with equal distributions are of one kind. `_firsts` holds the first class of each kind.
        if merge:
            self._firsts, self._kind = same_distributions(self._orbits.probabilities)
        else:
            self._firsts = self._kind = np.arange(setting.classes)
        self._last: tuple[Flags, str, Reduction] | None = None

    def apply(self, trial: Trial) -> tuple[Reduction, Floats]:
        """The trial's reduction, and the number of bidders in each class of its market."""
        bidders = sums(self._kind, np.array(trial, dtype=np.float64), len(self._firsts))
        present = bidders > 0
        model = trial_model(self._orbits.setting, trial)
        if self._last is None or not np.array_equal(present, self._last[0]) or model != self._last[1]:
            self._last = present, model, self._reduction(present, model)
        return self._last[2], bidders[present]

    def _reduction(self, present: Flags, model: str) -> Reduction:
        orbits = self._orbits
        probabilities = orbits.probabilities[self._firsts[present]]
        drawn = probabilities >= NEGLIGIBLE_PROBABILITY
        owner, orbit = np.nonzero(drawn)
        market = Market(
            owner,
            probabilities=probabilities[drawn],
            values=_net_values(orbits)[orbit],
            group=orbits.group,
            grades=model == GRADES,
            unit_demand=model == UNIT_DEMAND,
        )
        class_of_kind = _numbered(present)
        return Reduction(orbits, market, market_class=class_of_kind[self._kind], pair=_numbered(drawn))


@dataclass(frozen=True, eq=False)
class Lifted:
    """The inverse of a `Reduction`, computed class by class as it is asked for."""

    reduction: Reduction
    reduced: MarketSolution

    @property
    def market_class(self) -> Ints:
        return self.reduction.market_class

    @property
    def item_order(self) -> Ints:
        return self.reduction.orbits.item_order

    @property
    def orbit_of_type(self) -> Ints:
        return self.reduction.orbits.orbit_of_type

    def cells(self, types: slice, items: slice) -> Ints:
        return self.reduction.orbits.cells(types, items)

    def tables(self, bidder_class: int) -> ClassTables:
        market = self.reduced.market
        auction = self.reduced.auction
        orbits = self.reduction.orbits
        owner = self.market_class[[bidder_class]]
        pairs = _rows(self.reduction.pair, owner)[0]
        entries = _rows(self._entries, owner)[0]

        allocation = gather(auction.allocation, _rows(market.variable, entries), 0.0)
        left_out = entries != pairs
        left_out_values = _net_values(orbits)[left_out]
        allocation[left_out] = fitted_to(left_out_values, allocation[left_out], market.group)
        virtual_values = gather(self.reduced.virtual_values, _rows(market.variable, pairs), np.nan)
        prices = gather(auction.prices, entries, 0.0)
        if orbits.setting.costs:
            prices = prices + allocation @ _costs(orbits)
        return ClassTables(allocation, virtual_values, prices)

    def flow(self) -> Flow:
        market = self.reduced.market
        flow = self.reduced.flow
        arc_class = market.owner[flow.sources]
        by_class = np.argsort(arc_class, kind="stable")
        sizes = np.bincount(arc_class, minlength=market.classes + 1)  # PADDING picks the extra 0.
        starts = np.cumsum(sizes) - sizes

        # Classes that were merged each get a copy of their market class's arcs.
        lengths = sizes[self.market_class]
        starts_in_result = np.cumsum(lengths) - lengths
        shifts = starts[self.market_class] - starts_in_result
        arcs = by_class[np.arange(lengths.sum()) + np.repeat(shifts, lengths)]
        bidder_class = np.repeat(np.arange(len(lengths)), lengths)

        _, orbit_of_pair = np.nonzero(self.reduction.pair != PADDING)
        place_of_item = np.argsort(self.item_order)
        values = self.reduction.orbits.values[orbit_of_pair][:, place_of_item]
        return Flow(
            bidder_class=frozen(bidder_class),
            source=frozen(values[flow.sources[arcs]]),
            target=frozen(values[flow.targets[arcs]]),
            amount=frozen(flow.amounts[arcs]),
        )

    @cached_property
    def _entries(self) -> Ints:
        """(the market's classes, orbits): the pair whose menu entry the orbit takes, or `PADDING` for none."""
        pair = self.reduction.pair
        is_drawn = pair != PADDING
        if is_drawn.all():
            return pair
        values = _net_values(self.reduction.orbits)
        everyone = np.broadcast_to(values, (len(pair), *values.shape))
        choices, utilities = favourites(self.reduced.market, self.reduced.auction, everyone)
        taken = np.where(utilities > 0, choices, PADDING)
        return np.where(is_drawn, pair, taken)


def _costs(orbits: Orbits) -> Floats:
    """(items,): the costs in the market's order of items."""
    return np.array(orbits.setting.costs)[orbits.item_order]


def _net_values(orbits: Orbits) -> Floats:
    return orbits.values - _costs(orbits) if orbits.setting.costs else orbits.values


def _numbered(flags: Flags) -> Ints:
    """Number the true entries 0, 1, 2, …, and give the others `PADDING`."""
    numbers = np.cumsum(flags).reshape(flags.shape) - 1
    return np.where(flags, numbers, PADDING)


def _rows(table: Ints, which: Ints) -> Ints:
    """Rows of an index table, where `PADDING` picks a row of padding."""
    return np.where(which[:, None] == PADDING, PADDING, table[which])
