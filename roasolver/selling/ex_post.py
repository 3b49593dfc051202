"""An auction that can be run, whatever result it came from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from roasolver.arrays import Floats, Ints, frozen
from roasolver.errors import InputError
from roasolver.problem.setting import Trial
from roasolver.problem.solution import Solution
from roasolver.selling import bids
from roasolver.selling.rankings import Priority, Rankings, rankings_of
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_BLOCK_BIDS = 2**19
"""Sales are held in blocks of about this many values. Larger ones share more of the search for each bid's offer."""


class Seller(Protocol):
    """One kind of auction."""

    @property
    def costs(self) -> tuple[float, ...]:
        """One per item."""

    def sell(self, bids: Floats, generator: np.random.Generator, /) -> tuple[Ints, Floats]:
        """The (sales, items) winners and the (sales, bidders) payments, for finite (sales, bidders, items) bids."""


@dataclass(frozen=True, eq=False)
class Sale:
    """The result of `ExPostRule.sell` or `ExPostRule.run`. For many sales, each array has a first axis over them.

    Attributes
    ----------
    winners : ndarray of int, shape (items,) or (sales, items)
        For each item, the index of its winner among the bidders, or -1 if it is unsold.
    payments : ndarray of float, shape (bidders,) or (sales, bidders)
        What each bidder pays. After `run`, this is the price of the reported type, whether or not the bidder wins.
    """

    winners: Ints
    payments: Floats


@dataclass(frozen=True, eq=False, repr=False)
class ExPostRule:
    """An auction that can be run, as `implement` and `read_auction` return it. `sell` holds sales.

    The rule of a `Solution` for additive bidders or grades also has the thesis's form: for each item a ranking of the
    types is drawn, and the item goes to the best-ranked bidder present. `items` and `grades` show that, and `run` runs
    it. They are computed when first used, and raise `InputError` if there are too many types to rank.

    Attributes
    ----------
    multiplicities : tuple of int
        The number of bidders in each class.
    items : tuple of tuple of Priority
        One lottery over rankings per item. For the grades of one good, it holds only that good's lottery. It is empty
        if the rule has no rankings.
    grades : ndarray of float, shape (classes, types, items), or None
        The probability of each grade for a winner of that class and type. It is None for additive bidders.
    """

    # These two are fields, so that `dataclasses.asdict` has them. `__getattr__` computes them.
    items: tuple[tuple[Priority, ...], ...] = field(init=False)
    grades: Floats | None = field(init=False)
    _multiplicities: Trial
    _seller: Seller | None = None
    """It is None in the pickles of releases that could not sell."""
    _item_names: tuple[str, ...] = ()
    _ranked: Solution | None = None
    """The solution, if rankings can implement it."""

    @property
    def multiplicities(self) -> Trial:
        """The number of bidders in each class."""
        return self._multiplicities

    def sell(self, values: ArrayLike, rng: np.random.Generator | int | None = None) -> Sale:
        """Sell to the bidders' bids, once or many times. A loser pays nothing, and nobody more than it bid.

        Parameters
        ----------
        values : array_like of shape (sales, bidders, items), or (bidders, items) for one sale
            Each bidder's bid for each item, with the bidders in the order of their classes. A bid that is none of a
            finite setting's types gets the offer that it likes best, or nothing.
        rng : numpy.random.Generator or int, optional
            The source of the auction's lotteries, or a seed for one. By default they cannot be repeated.

        Returns
        -------
        Sale
            The winner of each item, and each bidder's payment.

        Raises
        ------
        InputError
            If `values` has the wrong shape or holds anything but finite numbers, or `rng` is invalid.
        """
        seller = seller_of(self)
        bidders = sum(self._multiplicities)
        items = len(seller.costs)
        given = bids.as_array(values, bidders, items)
        generator = bids.as_generator(rng)
        all_bids = given if given.ndim == 3 else given[None]

        winners = np.empty((len(all_bids), items), dtype=np.int64)
        payments = np.empty((len(all_bids), bidders))
        step = max(_BLOCK_BIDS // (bidders * items), 1)
        for start in range(0, len(all_bids), step):
            block = slice(start, start + step)
            winners[block], payments[block] = seller.sell(all_bids[block].astype(np.float64, order="C"), generator)
        if given.ndim == 2:
            winners, payments = winners[0], payments[0]
        return Sale(frozen(winners), frozen(payments))

    def run(self, reports: ArrayLike, rng: np.random.Generator | int) -> Sale:
        """Run the rankings once, on reported types. Each bidder pays its type's price, win or lose.

        Parameters
        ----------
        reports : array_like of int, shape (bidders, 2)
            Each bidder's class and reported type, counted from 0. The bidders may come in any order.
        rng : numpy.random.Generator or int
            The source of randomness, or a seed for one.

        Returns
        -------
        Sale
            The winner of each item, and each bidder's payment.

        Raises
        ------
        InputError
            If the reports are not pairs of integers, a class or type does not exist, a class has a different number
            of bidders than in the trial, or if the rule has no rankings.
        """
        if self._rankings is None:
            raise InputError("run needs the rankings of a Solution for additive bidders or grades: call sell instead")
        winners, payments = self._rankings.run(reports, np.random.default_rng(rng))
        return Sale(frozen(winners), frozen(payments))

    @cached_property
    def _rankings(self) -> Rankings | None:
        if self._ranked is None:
            return None
        allocation = np.asarray(self._ranked.allocation, dtype=float)
        prices = np.asarray(self._ranked.prices, dtype=float)
        return rankings_of(self._ranked.setting, self._multiplicities, allocation, prices, DEFAULT_TOLERANCE)

    if not TYPE_CHECKING:  # A type checker would take every name for an attribute.

        def __getattr__(self, name: str) -> object:
            without_rankings = {"items": (), "grades": None}
            if name not in without_rankings:
                raise AttributeError(f"'ExPostRule' object has no attribute {name!r}")
            return without_rankings[name] if self._rankings is None else getattr(self._rankings, name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases that could not sell kept the rankings' fields in the rule itself."""
        if "items" in state:
            trial = state["_multiplicities"]
            rankings = Rankings(state["items"], trial, state["_prices"], state.get("grades"))
            state = {"_multiplicities": trial, "_rankings": rankings}
        vars(self).update(state)

    def __repr__(self) -> str:
        items = len(self.items) if self._seller is None else len(self._seller.costs)
        return f"<ExPostRule bidders={sum(self._multiplicities)} items={items}>"


def seller_of(rule: ExPostRule) -> Seller:
    seller: Seller | None = vars(rule).get("_seller")
    if seller is None:
        raise InputError("this rule holds only its rankings, as those of earlier releases do: call implement again")
    return seller


def item_names_of(rule: ExPostRule) -> tuple[str, ...]:
    """One name per item, or an empty tuple if the items have no names."""
    names: tuple[str, ...] = vars(rule).get("_item_names", ())
    return names
