"""The auction of a reduced form: each bidder takes one of its class's interim offers, and a race sells each good."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roasolver.arrays import UNSOLD, Floats, Ints, blocks, index_table, run_starts, sums
from roasolver.problem.market import Market
from roasolver.selling.offers import Offers
from roasolver.selling.payments import payments_for
from roasolver.selling.races import Race
from roasolver.theory import border


class _Claims(NamedTuple):
    """One good's distinct classes and probabilities of winning, in the order that `Race` takes."""

    of_cell: Ints
    """(offers, items of the family): the claim that each cell of the table makes."""
    owner: Ints
    masses: Floats
    wanted: Floats


@dataclass(frozen=True, eq=False)
class MenuAuction:
    """Pickles and saved auctions name the fields, so those keep their names, and a new field needs a default."""

    multiplicities: tuple[int, ...]
    """The bidders of each class that has some."""
    costs: tuple[float, ...]
    """One per item."""
    menus: tuple[Offers, ...]
    """One for each of those classes."""
    group: Ints
    """(items,), numbered from 0. An offer stands for all reorderings within groups, and lists falling values."""
    one_good: bool = False
    """Whether at most one item is sold, as with grades."""

    def largest_ratio(self) -> float:
        """By how many times Border's constraints are broken. The auction can be run if this is at most 1."""
        bidders = np.array(self.multiplicities, dtype=np.float64)
        ratios = []
        for claims in self._claims:
            market = Market(claims.owner, claims.masses, claims.wanted[:, None], np.zeros(1, dtype=np.int64))
            ratios.append(border.largest_ratio(market, bidders, claims.wanted * bidders[claims.owner]))
            ratios.append(float(claims.wanted.max()))  # An offer that is never taken is in no set.
        return max(ratios)

    def feasible(self) -> "MenuAuction":
        """The auction, scaled down until it oversells nothing. That changes no bidder's choice."""
        ratio = self.largest_ratio()
        if ratio <= 1:
            return self
        menus = (replace(each, allocation=each.allocation / ratio, prices=each.prices / ratio) for each in self.menus)
        return replace(self, menus=tuple(menus))

    def sell(self, bids: Floats, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """The (sales, items) winners and the (sales, bidders) payments, for finite (sales, bidders, items) bids."""
        costs = np.array(self.costs)
        values, places = self._arranged(bids - costs)
        offers = self._choices(values, costs)
        winners = np.empty((len(bids), len(costs)), dtype=np.int64)
        payments = np.empty(offers.shape)
        for some in blocks(len(bids), bids[0].size):
            winners[some], payments[some] = self._deliver(bids[some], offers[some], places[some], generator)
        return winners, payments

    def _deliver(self, bids: Floats, offers: Ints, places: Ints, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """Draw the winners among the takers of these offers, and charge them."""
        costs = np.array(self.costs)
        cells = offers[..., None] * len(costs) + places
        allocation = self._allocation.take(cells)
        if self.one_good:
            winners = self._winners_of_one_good(offers, allocation, generator)
        else:
            winners = self._winners_of_items(cells, generator)
        prices = self._prices[offers] + allocation @ costs
        return winners, payments_for(bids, winners, allocation, prices)

    def _arranged(self, values: Floats) -> tuple[Floats, Ints]:
        """The values, falling within each group, and the place that each item then has."""
        places = np.broadcast_to(np.arange(values.shape[-1]), values.shape).copy()
        for items in self._groups:
            if len(items) == 2:  # Sorting rows this short is slow.
                first, second = items
                swaps = values[..., first] < values[..., second]
                places[..., first] += swaps * (second - first)
                places[..., second] -= swaps * (second - first)
                pair = values[..., first], values[..., second]
                values[..., first], values[..., second] = np.maximum(*pair), np.minimum(*pair)
            elif len(items) > 2:
                falling = items[np.argsort(-values[..., items], axis=-1)]
                np.put_along_axis(places, falling, items, axis=-1)
                values[..., items] = np.take_along_axis(values, falling, axis=-1)
        return values, places

    def _choices(self, values: Floats, costs: Floats) -> Ints:
        """(sales, bidders): the row of the tables that each bid takes."""
        rows = np.empty(values.shape[:2], dtype=np.int64)
        first_bidder = first_row = 0
        for menu, count in zip(self.menus, self.multiplicities, strict=True):
            members = slice(first_bidder, first_bidder + count)
            chosen, _, accepts = menu.choices(values[:, members].reshape(-1, len(costs)), costs)
            nothing = len(menu.prices)
            rows[:, members] = first_row + np.where(accepts, chosen, nothing).reshape(-1, count)
            first_bidder += count
            first_row += nothing + 1
        return rows

    def _winners_of_items(self, cells: Ints, generator: np.random.Generator) -> Ints:
        sales, bidders, items = cells.shape
        claims = self._claim_of_cell.take(cells).transpose(0, 2, 1)
        winners = np.empty((sales, items), dtype=np.int64)
        for group, race in zip(self._groups, self.races, strict=True):
            winners[:, group] = race.winners(claims[:, group].reshape(-1, bidders), generator).reshape(sales, -1)
        return winners

    def _winners_of_one_good(self, offers: Ints, allocation: Floats, generator: np.random.Generator) -> Ints:
        (race,) = self.races
        (claims,) = self._claims
        winner = race.winners(claims.of_cell[offers, 0], generator)
        sold = np.flatnonzero(winner != UNSOLD)
        ends = np.cumsum(allocation[sold, winner[sold]], axis=1)
        draws = generator.random(len(sold)) * ends[:, -1]
        grade = (draws[:, None] < ends).argmax(axis=1)
        winners = np.full((len(offers), len(self.costs)), UNSOLD)
        winners[sold, grade] = winner[sold]
        return winners

    @cached_property
    def races(self) -> list[Race]:
        """One for each group, whose items all use it, or one for the only good."""
        bidders = np.array(self.multiplicities, dtype=np.float64)
        return [Race.of(claims.owner, claims.masses, claims.wanted, bidders) for claims in self._claims]

    @cached_property
    def _groups(self) -> list[Ints]:
        table = index_table(self.group, int(self.group.max()) + 1)
        return [items[:size] for items, size in zip(table, np.bincount(self.group), strict=True)]

    @cached_property
    def _allocation(self) -> Floats:
        """(rows, items): each class's offers, followed by a row for taking nothing."""
        return np.vstack([np.pad(menu.allocation, ((0, 1), (0, 0))) for menu in self.menus])

    @cached_property
    def _prices(self) -> Floats:
        """(rows,)"""
        return np.concatenate([np.append(menu.prices, 0) for menu in self.menus])

    @cached_property
    def _claims(self) -> list[_Claims]:
        owner = np.repeat(np.arange(len(self.menus)), [len(menu.prices) + 1 for menu in self.menus])
        probabilities = np.concatenate([_row_probabilities(menu) for menu in self.menus])
        if self.one_good:
            return [_claims_of(owner, probabilities, self._allocation.sum(axis=1, keepdims=True))]
        return [_claims_of(owner, probabilities, self._allocation[:, items]) for items in self._groups]

    @cached_property
    def _claim_of_cell(self) -> Ints:
        """(rows, items)"""
        table = np.empty(self._allocation.shape, dtype=np.int64)
        for items, claims in zip(self._groups, self._claims, strict=True):
            table[:, items] = claims.of_cell
        return table

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _row_probabilities(menu: Offers) -> Floats:
    """A lone buyer has no rival to outrun, so any probabilities serve."""
    weights = np.ones(len(menu.prices)) if menu.probabilities is None else menu.probabilities
    probabilities: Floats = np.append(weights / weights.sum(), 0)
    return probabilities


def _claims_of(owner: Ints, probabilities: Floats, allocation: Floats) -> _Claims:
    """From each row's class and probability, and its (rows, like items) allocation, whose order is random."""
    items = allocation.shape[1]
    cell_owner = np.repeat(owner, items)
    cell_wanted = allocation.ravel()
    order = np.lexsort((-cell_wanted, cell_owner))
    opens_claim = run_starts(cell_owner[order]) | run_starts(cell_wanted[order])
    claim = np.empty(len(order), dtype=np.int64)
    claim[order] = np.cumsum(opens_claim) - 1
    masses = sums(claim, np.repeat(probabilities / items, items), 0)
    firsts = order[opens_claim]
    return _Claims(claim.reshape(allocation.shape), cell_owner[firsts], masses, cell_wanted[firsts])
