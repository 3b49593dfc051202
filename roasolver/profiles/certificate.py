"""The certificate of a mechanism over profiles, recomputed with no solver.

Each menu is a one-buyer problem, so the duals of its incentive rows are a flow, with virtual values as in
`theory/flow.py`. No mechanism earns more than the expected virtual welfare of the best allocation in each profile.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, sums
from roasolver.clock import NO_LIMIT, Clock
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.profiles.entries import Entries
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.theory import incentives
from roasolver.theory.flow import is_conserved
from roasolver.theory.incentives import Arcs
from roasolver.theory.tolerances import CANCELLED

_SUM_ROUNDING = 1e-15
"""The relative error of the sum of a seat's few arcs."""


def is_sound(mechanism: Mechanism, tolerance: float, clock: Clock = NO_LIMIT) -> bool:
    """Whether, within the tolerance, it is feasible and no type gains by a lie or by leaving, in any menu."""
    if not is_feasible(mechanism, tolerance) or not np.isfinite(mechanism.prices).all():
        return False
    for menus, auction, allowed, _ in _menus(mechanism, allowances(mechanism, tolerance)):
        _, best_utilities = incentives.best_lies(menus, auction, clock)
        gains = np.maximum(best_utilities, 0) - auction.utilities(menus)
        if not (gains <= allowed).all():
            return False
    return True


def is_feasible(mechanism: Mechanism, tolerance: float) -> bool:
    """Whether the supply constraints, equations (2) and (3) of docs/dsic.md, hold within the tolerance."""
    max_load = 1 + max(tolerance, CANCELLED)
    allocation = mechanism.allocation
    return bool(allocation.min() >= 0 and mechanism.profiles.load(allocation) <= max_load)


def allowances(mechanism: Mechanism, tolerance: float) -> Floats:
    """(seats,): how much a type may gain by lying or by leaving.

    As in the Bayesian certificate, this is a share of the type's price or of the revenue per bidder. A rare type with a
    huge value can have a small price, so the rounding of that value is allowed too.
    """
    offers = mechanism.profiles.offers
    prices = np.abs(mechanism.prices)
    pair = offers.pair[offers.first_entry]
    paid = sums(pair, offers.weights * prices, 0)
    present = sums(pair, offers.weights, 0)
    expected_prices = paid[pair] / present[pair]
    revenue_per_bidder = max(mechanism.revenue, 0) / mechanism.profiles.bidders.sum()
    scales = np.maximum(np.maximum(prices, expected_prices), revenue_per_bidder)
    rounding = CANCELLED * offers.positive_values
    allowed: Floats = np.maximum(tolerance * scales, rounding)
    return allowed


def tempting_arcs(mechanism: Mechanism, allowances: Floats, clock: Clock = NO_LIMIT) -> Arcs:
    """The worst lies that gain more than their seat's allowance, as arcs between entries."""
    arcs = []
    for menus, auction, allowed, first_entry in _menus(mechanism, allowances):
        within_crowd = incentives.tempting_arcs(menus, auction, allowed, clock)
        arcs.append(np.add(within_crowd, first_entry))
    sources, targets = np.hstack(arcs)
    return sources, targets


def _menus(mechanism: Mechanism, allowances: Floats) -> Iterator[tuple[Market, Auction, Floats, int]]:
    """Each crowd's menus, what they offer, their entries' allowances, and the number of their first entry."""
    offers = mechanism.profiles.offers
    for menus, entries in offers.by_crowd():
        seats = offers.seat[entries]
        allocation = mechanism.offered[offers.variable[entries]]
        auction = Auction(allocation.ravel(), mechanism.prices[seats])
        yield menus, auction, allowances[seats], entries.start


@dataclass(frozen=True, eq=False)
class Multipliers:
    """A solver's duals, which are the proof of an upper bound."""

    arcs: Arcs
    """Between the entries of `Profiles.offers`."""
    amounts: Floats
    """(arcs,): the duals of the incentive rows."""
    tolls: Floats
    """(ex-post seats,): with unit demand, the duals of the rows that limit a bidder to one item. Otherwise zeros."""

    def flow(self, offers: Entries) -> PairFlow:
        """The amounts, on arcs between seats."""
        sources, targets = self.arcs
        return PairFlow(offers.seat[sources], offers.seat[targets], self.amounts)


def bound_from(profiles: Profiles, multipliers: Multipliers) -> float:
    """The bound of equation (7) of docs/dsic.md, or infinity if the multipliers prove nothing."""
    offers = profiles.offers
    flow = multipliers.flow(offers)
    if not is_conserved(offers.seats, flow):
        return np.inf
    sources, targets = multipliers.arcs
    differences = offers.values[sources] - offers.values[targets]
    rents = sums(offers.variable[targets], multipliers.amounts[:, None] * differences, offers.variables)
    virtual_welfare = offers.welfare - rents
    if not profiles.dominant:
        virtual_welfare = virtual_welfare[profiles.interim_variable] * profiles.interim_share
    return max_total(profiles, virtual_welfare, multipliers.tolls, _caps(profiles)) + _overdraft(offers, flow)


def _overdraft(offers: Entries, flow: PairFlow) -> float:
    """What the bound must add for seats that send more than they hold, which rounding can hide in a large cycle.

    Each unit costs the seat's utility. Some optimal mechanism has no negative price, so that is at most its values.
    """
    seats = len(offers.weights)
    sent = sums(flow.sources, flow.amounts, seats)
    held = offers.weights + sums(flow.targets, flow.amounts, seats)
    overdrawn = np.maximum(sent - held * (1 - _SUM_ROUNDING), 0)
    return float(overdrawn @ offers.positive_values)


def max_total(profiles: Profiles, gains: Floats, tolls: Floats, caps: Floats | None = None) -> float:
    """An upper bound on `gains · x`, over the feasible allocations `x` that hand out at most `caps` of a good.

    With unit demand, each seat is paid its toll once, and pays it back for each item that it wins. That costs the
    seat nothing if it wins at most one, and afterwards each good can go to its highest gain.
    """
    is_allowed = tolls >= 0 if profiles.market.unit_demand else tolls == 0
    if not is_allowed.all():
        return np.inf
    ex_post = profiles.ex_post
    after_tolls = gains - tolls[ex_post.variable_seat] * ex_post.variable_ties
    per_good = after_tolls / profiles.copies
    best = _highest(profiles, per_good)
    if caps is not None:
        best_uncapped = _highest(profiles, np.where(caps < 1, 0, per_good))
        advantages = np.maximum(per_good - best_uncapped[profiles.good], 0)
        best = np.minimum(best, best_uncapped + sums(profiles.good, caps * advantages, 0))
    total = float(best.sum() + tolls.sum())
    return total if np.isfinite(total) else np.inf


def _caps(profiles: Profiles) -> Floats | None:
    """(variables,): the largest share of its good that a variable can take in a mechanism that earns anything.

    A large negative value magnifies the rounding of its virtual value. But such a mechanism destroys less welfare than
    the first best, so it hands out only a small share of a good at that value. None means that nothing is capped.
    """
    welfare = profiles.ex_post.welfare / profiles.copies
    if welfare.min() >= 0:
        return None
    first_best = _highest(profiles, welfare).sum()
    caps: Floats = np.divide(first_best, -welfare, out=np.ones_like(welfare), where=-welfare > first_best)
    return caps


def _highest(profiles: Profiles, gains: Floats) -> Floats:
    """(goods,): for each good, the highest gain among its variables, or zero if that is higher."""
    highest = np.zeros(profiles.goods)
    np.maximum.at(highest, profiles.good, gains)
    return highest
