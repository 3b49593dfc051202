"""From a trial's Bayesian solution to its best auction without lotteries.

That auction is a dominant-strategy one, so the bounds with lotteries hold for it. Branch and bound is needed only if
the local search falls short of them.
"""

import contextlib
import math

from roasolver.arrays import Ints
from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution
from roasolver.profiles.deterministic.incumbent import BRANCHING_SHARE, DeterministicIncumbent
from roasolver.profiles.deterministic.local_search import LocalSearch, bundle_count, every_bundle
from roasolver.profiles.deterministic.price_tree import PriceTree
from roasolver.profiles.deterministic.pricing import lone_mechanism
from roasolver.profiles.deterministic.size import check_market
from roasolver.profiles.deterministic.starts import simple_starts, without_its_lotteries
from roasolver.profiles.dominant import dsic_of
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.result import DsicRevenue, mechanism_of
from roasolver.profiles.simple import best_simple_auction
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import AttemptFailedError, Context
from roasolver.theory.certificate import gap

_MIN_LOCAL_SEARCH_SECONDS = 1.0
"""Each local search gets this long even if the time limit is used up, so that a stopped run has a good auction."""

_LOTTERY_TIME_SHARE = 1 / 2
"""The bound with lotteries may take this share of the time that is left. Branch and bound gets the rest."""

_MAX_TREE_BUNDLES = 16
"""With more bundles, a lone buyer's program with whole numbers is faster than the tree over its prices."""


def deterministic_of(
    solution: Solution, tolerance: float, clock: Clock, dominant: DsicRevenue | None = None
) -> tuple[DsicRevenue, tuple[str, ...]]:
    """Return the result, and notes on anything that went wrong. `dominant` is the trial's own, if it is known."""
    trial = solution.multiplicities
    reduction, bidders = Reducer(solution.setting).apply(trial)
    market = reduction.market
    context = Context(bidders, tolerance, clock)
    bound = float(solution.upper_bound if dominant is None else dominant.upper_bound)
    if market.items == 1:
        # Myerson's auction is optimal however its ties are broken, so they can go to the first bidder.
        form, auction = best_simple_auction(market, bidders)
        kept = KeptMechanism.of_simple(reduction, trial, form, auction, symmetric=False)
        revenue = auction.revenue(market, bidders)
    else:
        check_market(market, bidders, trial_name(solution.setting, trial))
        profiles = Profiles.of(market, bidders, clock.extended(math.inf), symmetric=False)
        incumbent = DeterministicIncumbent(profiles, context, bound)
        local_search = LocalSearch(profiles)
        _search_locally(incumbent, local_search, simple_starts(profiles), _local_clock(clock))
        if not incumbent.is_done:
            dominant = dominant or _with_lotteries(solution, tolerance, clock)
            incumbent.tighten_bound(float(dominant.upper_bound))
            _search_from_lotteries(incumbent, local_search, mechanism_of(dominant), reduction.orbits.item_order)
        _branch_and_bound(incumbent, local_search)
        kept = KeptMechanism.of(reduction, trial, incumbent.mechanism)
        revenue = incumbent.revenue
        bound = incumbent.bound

    bound = max(bound, revenue)
    # A certified revenue with lotteries can be below this one only by its tolerance, which should not show.
    with_lotteries = [each.revenue for each in (solution, dominant) if each is not None and each.certified]
    revenue = min([revenue, *with_lotteries]) + 0.0  # Adding zero turns -0.0 into 0.0.
    certified = gap(market, revenue, bound) <= tolerance
    return DsicRevenue(revenue, bound, certified, kept), tuple(context.notes)


def _with_lotteries(solution: Solution, tolerance: float, clock: Clock) -> DsicRevenue:
    seconds = clock.seconds_left() * _LOTTERY_TIME_SHARE
    dominant, _ = dsic_of(solution, tolerance, Clock(seconds, clock.listener))
    return dominant


def _local_clock(clock: Clock) -> Clock:
    local = Clock(max(clock.seconds_left(), _MIN_LOCAL_SEARCH_SECONDS), clock.listener)
    local.gap = clock.gap
    return local


def _search_from_lotteries(
    incumbent: DeterministicIncumbent, local_search: LocalSearch, lotteries: KeptMechanism, item_order: Ints
) -> None:
    clock = _local_clock(incumbent.context.clock)
    with contextlib.suppress(TimeLimitError):
        start = without_its_lotteries(lotteries, incumbent.profiles, item_order, local_search, clock)
        if start is not None:
            _search_locally(incumbent, local_search, [start], clock)


def _search_locally(
    incumbent: DeterministicIncumbent, local_search: LocalSearch, starts: list[Mechanism], clock: Clock
) -> None:
    incumbent.offer_each(starts)
    with contextlib.suppress(TimeLimitError):
        for start in starts:
            if not incumbent.is_done:
                incumbent.offer_each(local_search.from_mechanism(start, clock))
        if not incumbent.is_done:
            incumbent.offer_each(local_search.restarts(incumbent.mechanism, clock))


def _branch_and_bound(incumbent: DeterministicIncumbent, local_search: LocalSearch) -> None:
    if incumbent.is_done:
        return
    profiles = incumbent.profiles
    context = incumbent.context
    try:
        context.clock.check()
        if len(profiles.crowds) == 1 and bundle_count(profiles) <= _MAX_TREE_BUNDLES:
            _branch_on_prices(incumbent, local_search)
        else:
            from roasolver.profiles.deterministic.integer_program import solve_with_whole_numbers

            solve_with_whole_numbers(incumbent)
    except (AttemptFailedError, TimeLimitError) as error:
        context.notes.append(str(error))
    else:
        if not incumbent.is_certified:
            context.notes.append("branch and bound is not accurate to that tolerance on these values")


def _branch_on_prices(incumbent: DeterministicIncumbent, local_search: LocalSearch) -> None:
    context = incumbent.context
    profiles = incumbent.profiles
    types = profiles.crowds[0].types
    bundles = every_bundle(profiles)

    def improve(chosen: Ints) -> float:
        found = lone_mechanism(profiles, bundles[chosen], context.clock)
        incumbent.offer(found)
        incumbent.offer_each(local_search.from_mechanism(found, context.clock))
        return incumbent.revenue

    tree = PriceTree(types.values @ bundles.T, types.probabilities, BRANCHING_SHARE * context.tolerance)
    try:
        tree.search(incumbent.revenue, improve, context.clock)
    finally:
        incumbent.tighten_bound(tree.bound)
