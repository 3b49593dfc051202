"""The mechanism that a result keeps, and the look-up of its outcomes in the setting's own terms.

It holds one number per variable and per seat. The list of profiles is built again when it is first needed, with no
solver. Pickles name the fields, so those keep their names, and a new field needs a default.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Ints, blocks, sums
from roasolver.clock import NO_LIMIT
from roasolver.problem.market import Auction, Market
from roasolver.problem.setting import Setting, Trial, item_costs
from roasolver.problem.solution import Solution, lift_of
from roasolver.profiles.crowd import ClassTypes
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.simple import FAVOURITE, LotBids, lot_bids, simple_outcomes
from roasolver.reductions.classes import Reduction
from roasolver.theory.incentives import best_entries

# The forms of a mechanism, beside those of `simple.py`. Pickles hold these names.
DOMINANT = "dominant"
BAYESIAN = "bayesian"
ONE_BUYER = "one buyer"


@dataclass(frozen=True, eq=False)
class KeptMechanism:
    """A mechanism for one trial. Bidders are numbered in the order of the setting's classes."""

    setting: Setting
    multiplicities: Trial
    market: Market
    market_class: Ints
    """(the setting's classes,): the market's class, or `PADDING`."""
    item_order: Ints
    """(items,): the setting's item at each of the market's places."""
    form: str
    allocation: Floats
    """On the variables of the profiles if the form is `DOMINANT` or `BAYESIAN`, and otherwise on the market's."""
    prices: Floats
    """Less the costs. On the seats of the profiles if the form is `DOMINANT`, and otherwise on the market's pairs."""
    symmetric: bool = True
    """As for `Profiles`. A simple auction that is not symmetric breaks its ties with no lottery."""
    share: float = 1.0
    """The probability that the mechanism is run at all."""

    @classmethod
    def of(cls, reduction: Reduction, trial: Trial, mechanism: Mechanism) -> "KeptMechanism":
        """Keep a dominant-strategy mechanism on the profiles of the reduction's market."""
        symmetric = mechanism.profiles.symmetric
        return cls._on(reduction, trial, DOMINANT, mechanism.allocation, mechanism.prices, symmetric)

    @classmethod
    def of_simple(
        cls, reduction: Reduction, trial: Trial, form: str, auction: Auction, symmetric: bool = True
    ) -> "KeptMechanism":
        """Keep what `best_simple_auction` returns for the reduction's market."""
        return cls._on(reduction, trial, form, auction.allocation, auction.prices, symmetric)

    @classmethod
    def _on(
        cls, reduction: Reduction, trial: Trial, form: str, allocation: Floats, prices: Floats, symmetric: bool
    ) -> "KeptMechanism":
        return cls(
            setting=reduction.orbits.setting,
            multiplicities=trial,
            market=reduction.market,
            market_class=reduction.market_class,
            item_order=reduction.orbits.item_order,
            form=form,
            allocation=allocation,
            prices=prices,
            symmetric=symmetric,
        )

    @classmethod
    def of_solution(cls, solution: Solution) -> "KeptMechanism":
        """The mechanism of a solution for one buyer, or for several unit-demand bidders and several items."""
        lift = lift_of(solution)
        reduced = lift.reduced
        allocation = reduced.auction.allocation
        if reduced.bidders.sum() == 1:
            form = ONE_BUYER
        elif not reduced.market.unit_demand:
            raise ValueError("this solution is a reduced form, which Border's theorem implements")
        elif reduced.profile_allocation is None:
            form = FAVOURITE
        else:
            form = BAYESIAN
            allocation = reduced.profile_allocation
        return cls(
            setting=solution.setting,
            multiplicities=solution.multiplicities,
            market=reduced.market,
            market_class=lift.market_class,
            item_order=lift.item_order,
            form=form,
            allocation=allocation,
            prices=reduced.auction.prices,
        )

    def held_down(self, revenue: float, earned: float) -> "KeptMechanism":
        """The mechanism, which earns `earned`, run only so often that it earns no more than `revenue`."""
        return replace(self, share=max(revenue, 0) / earned) if earned > max(revenue, 0) else self

    @property
    def is_dominant(self) -> bool:
        """Whether truth is optimal in each profile. If not, each type pays its interim price in every profile."""
        return self.form != BAYESIAN

    def offers(self, bidder: int) -> tuple[Floats, Floats]:
        """What a bidder expects to get and to pay for each row of `setting.values`: (types, items) and (types,).

        For a simple auction with no lottery, this is what the bidder would expect if ties were broken evenly.
        """
        crowd = int(self._crowd_of_bidder[bidder])
        played, takes_part = self._plays[crowd]
        allocation, prices = self._interim[crowd]
        return self._in_setting_terms(allocation[played], prices[played], takes_part)

    def outcomes(self, types: Ints) -> tuple[Floats, Floats]:
        """The (sales, bidders, items) allocation and (sales, bidders) payments for rows of `setting.values`.

        `types` is (sales, bidders). The payments are expectations over the mechanism's lottery. A type that its class
        never draws plays the type whose interim offer it likes best. If it likes none, it gets and pays nothing.
        """
        bidders = len(self._crowd_of_bidder)
        if types.ndim != 2 or types.shape[1] != bidders:
            raise ValueError(f"the types must have the shape (sales, {bidders}), not {types.shape}")
        allocation = np.empty((*types.shape, self.market.items))
        payments = np.empty(types.shape)
        played, takes_part = map(np.stack, zip(*self._plays, strict=True))
        for sales in blocks(len(types), bidders * self.market.items):
            where = self._crowd_of_bidder, types[sales]
            outcomes = self._market_outcomes(played[where])
            allocation[sales], payments[sales] = self._in_setting_terms(*outcomes, takes_part[where])
        return allocation, payments

    def _market_outcomes(self, types: Ints) -> tuple[Floats, Floats]:
        """Like `outcomes`, but for each crowd's own types, in the market's order of items, and less the costs."""
        if self.form == ONE_BUYER:
            allocation, prices = self._interim[0]
            return allocation[types], prices[types]
        if self.form not in (DOMINANT, BAYESIAN):
            bids = [self._lot_bids[crowd] for crowd in self._crowd_of_bidder]
            return simple_outcomes(bids, types, lotteries=self.symmetric)

        profiles = self._profiles
        members = [self._crowd_of_bidder == crowd for crowd in range(len(profiles.crowds))]
        variables_by_crowd = profiles.variables_at([types[:, each] for each in members])
        variables = np.empty((*types.shape, self.market.items), dtype=np.int64)
        prices = np.empty(types.shape)
        for crowd, each in enumerate(members):
            variables[:, each] = variables_by_crowd[crowd]
            if self.form == BAYESIAN:
                prices[:, each] = self.prices[self._types[crowd].pair[types[:, each]]]
        if self.form == DOMINANT:
            prices = self.prices[profiles.ex_post.variable_seat[variables[..., 0]]]
        return self.allocation[variables], prices

    def _in_setting_terms(self, allocation: Floats, prices: Floats, takes_part: Flags) -> tuple[Floats, Floats]:
        share = self.share * takes_part
        allocation = allocation[..., np.argsort(self.item_order)] * share[..., None]
        costs = allocation @ np.array(item_costs(self.setting))
        return allocation, prices * share + costs

    @cached_property
    def _bidders(self) -> Floats:
        """(the market's classes,)"""
        present = self.market_class != PADDING
        counts = np.array(self.multiplicities, dtype=np.float64)
        return sums(self.market_class[present], counts[present], self.market.classes)

    @cached_property
    def _profiles(self) -> Profiles:
        return Profiles.of(self.market, self._bidders, NO_LIMIT, symmetric=self.symmetric, dominant=self.is_dominant)

    @cached_property
    def _crowd_of_bidder(self) -> Ints:
        """(bidders,). With no list of profiles, a crowd is one of the market's classes."""
        market_class = np.repeat(self.market_class, self.multiplicities)
        if self.form != DOMINANT or self.symmetric:
            return market_class
        bidder_of_crowd = np.argsort(market_class, kind="stable")
        return np.argsort(bidder_of_crowd)

    @cached_property
    def _types(self) -> list[ClassTypes]:
        """Each crowd's types."""
        if self.form in (DOMINANT, BAYESIAN):
            return [crowd.types for crowd in self._profiles.crowds]
        return [ClassTypes.of(self.market, each) for each in range(self.market.classes)]

    @cached_property
    def _lot_bids(self) -> list[LotBids]:
        return lot_bids(self.market, self._bidders, self.form, self._types)

    @cached_property
    def _interim(self) -> list[tuple[Floats, Floats]]:
        """For each crowd's types, the expected (types, items) allocation and (types,) prices."""
        if self.form not in (DOMINANT, BAYESIAN):
            return [
                (self.allocation[types.market_variables(self.market)], self.prices[types.pair]) for types in self._types
            ]
        interim = self._profiles.interim
        if self.form == DOMINANT:
            auction = Mechanism(self._profiles, self.allocation, self.prices).interim()
        else:
            auction = Auction(self._profiles.averaged(self.allocation), self.prices[interim.pair[interim.first_entry]])
        return [
            (auction.allocation[interim.variable[entries]], auction.prices[interim.seat[entries]])
            for _, entries in interim.by_crowd()
        ]

    @cached_property
    def _plays(self) -> list[tuple[Ints, Flags]]:
        """For each crowd and each row of `setting.values`, the type that it plays, and whether it takes part."""
        net_values = self.setting.values - np.array(item_costs(self.setting))
        values = net_values[:, self.item_order]
        plays = []
        for types, (allocation, prices) in zip(self._types, self._interim, strict=True):
            played = types.find(values)
            takes_part = played < len(types)
            strangers = np.flatnonzero(~takes_part)
            if len(strangers):
                menu = np.column_stack([allocation, prices])
                favourites, utilities = best_entries(values[None, strangers], menu[None])
                played[strangers] = favourites[0]
                takes_part[strangers] = utilities[0] > 0
            plays.append((played, takes_part))
        return plays

    def __getstate__(self) -> dict[str, object]:
        """Leave out all that is computed on demand, here and in the market."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        state["market"] = replace(self.market)
        return state
