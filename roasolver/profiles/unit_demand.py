"""The Bayesian optimum for several unit-demand bidders, in the form that the pipeline expects of any trial."""

import contextlib

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats, Ints, sums
from roasolver.clock import TimeLimitError
from roasolver.problem.market import Auction, Market, PairFlow
from roasolver.problem.solution import Answer, MarketSolution, Residuals
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.search import search
from roasolver.solvers.base import Context
from roasolver.theory import certificate
from roasolver.theory.flow import virtual_values

_CHECK_OVERTIME_SECONDS = 2.0
"""How long past the time limit the residuals of the best auction may take to compute."""


def solve_over_profiles(market: Market, context: Context, solver: str | None) -> Answer:
    """Solve with the given solver, or with any if it is None. The first bound is the first best of additive bidders."""
    bidders = context.bidders
    first_best = certificate.bound_from(market, bidders, PairFlow.none()).revenue
    incumbent = ProfileIncumbent(market, context, first_best)
    search(incumbent, dominant=False, solver=solver)

    mechanism = incumbent.mechanism
    if mechanism is None:
        auction = incumbent.simple_auction
        if not incumbent.certified:
            context.notes.append("the auction shown sells the winner's favourite item")
    else:
        auction = _reduced_form(mechanism)
    flow = PairFlow.none()
    if incumbent.proof is not None:
        profiles, multipliers = incumbent.proof
        flow = _between_pairs(profiles, multipliers.flow(profiles.interim))

    allocation = None if mechanism is None else mechanism.allocation
    reduced = MarketSolution(market, bidders, auction, flow, virtual_values(market, flow), allocation)
    return Answer(reduced, incumbent.bound, _residuals(incumbent, auction), incumbent.solver)


def _residuals(incumbent: ProfileIncumbent, auction: Auction) -> Residuals:
    """Feasibility is measured on the profiles, and incentives on the reduced form that the solution shows."""
    market = incumbent.market
    bidders = incumbent.context.bidders
    mechanism = incumbent.mechanism
    # The simple auction sells only one item, and is feasible by construction.
    load = 1.0 if mechanism is None else mechanism.profiles.load(mechanism.allocation)
    largest_gain = np.inf
    with contextlib.suppress(TimeLimitError):
        clock = incumbent.context.clock.extended(_CHECK_OVERTIME_SECONDS)
        largest_gain = certificate.largest_gain(market, bidders, auction, clock)
    return Residuals(
        feasibility=max(load - 1, 0.0),
        incentives=largest_gain,
        gap=certificate.gap(market, auction.revenue(market, bidders), incumbent.bound),
    )


def _reduced_form(mechanism: Mechanism) -> Auction:
    """The mechanism's interim allocation and prices, on the market's own variables and pairs."""
    profiles = mechanism.profiles
    entries = _entry_of_pair(profiles)
    allocation = mechanism.offered[profiles.interim.variable[entries]]
    prices = mechanism.prices[profiles.interim.seat[entries]]
    # Adding zero turns -0.0 into 0.0.
    return Auction(np.minimum(allocation[profiles.market.opens_variable], 1) + 0.0, prices + 0.0)


def _entry_of_pair(profiles: Profiles) -> Ints:
    """(pairs,): the interim entry that each of the market's pairs takes."""
    market = profiles.market
    entries = []
    for crowd, (_, its_entries) in zip(profiles.crowds, profiles.interim.by_crowd(), strict=True):
        values = market.values[market.owner == crowd.bidder_class]
        entries.append(its_entries.start + crowd.types.find(values))
    return np.concatenate(entries)


def _between_pairs(profiles: Profiles, flow: PairFlow) -> PairFlow:
    """A flow between interim seats, as a flow for one bidder between the market's pairs.

    Pairs with equal values have one seat, and split its flow by their probabilities. Arcs within a seat are left out,
    because `virtual_values` irons them back in.
    """
    market = profiles.market
    seats = len(profiles.interim.weights)
    seat = profiles.interim.seat[_entry_of_pair(profiles)]
    shares: Floats = market.probabilities / sums(seat, market.probabilities, seats)[seat]
    split = sparse.csr_array((shares, (np.arange(market.pairs), seat)), (market.pairs, seats))
    amounts = np.where(flow.sources == flow.targets, 0, flow.amounts)
    between_seats = sparse.csr_array((amounts, (flow.sources, flow.targets)), (seats, seats))
    between_pairs = (split @ between_seats @ split.T).tocoo()
    sources = between_pairs.row.astype(np.int64)
    targets = between_pairs.col.astype(np.int64)
    return PairFlow.of_positive(sources, targets, between_pairs.data / profiles.bidders[market.owner[sources]])
