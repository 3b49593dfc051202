"""From a trial's Bayesian solution to its dominant-strategy revenue.

Every dominant-strategy mechanism is a Bayesian one, so the solution's bound holds here too.
"""

from roasolver.clock import Clock
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.result import DsicRevenue
from roasolver.profiles.search import search
from roasolver.profiles.simple import best_simple_auction
from roasolver.profiles.size import check_market, needs_profiles
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import Context
from roasolver.theory.certificate import gap


def dsic_of(solution: Solution, tolerance: float, clock: Clock) -> tuple[DsicRevenue, tuple[str, ...]]:
    """Return the trial's dominant-strategy revenue, and notes on anything that went wrong in finding it."""
    setting = solution.setting
    trial = solution.multiplicities
    if not needs_profiles(setting, trial):
        notes = () if solution.certified else ("it equals the Bayesian revenue",)
        return _as_bayesian(solution), notes

    # The solution's own market has no symmetry if the thesis's solver made it.
    reduction, bidders = Reducer(setting).apply(trial)
    check_market(reduction.market, bidders, trial_name(setting, trial))
    context = Context(bidders, tolerance, clock)
    incumbent = ProfileIncumbent(reduction.market, context, solution.upper_bound)
    search(incumbent, dominant=True)
    if incumbent.mechanism is None:
        kept = KeptMechanism.of_simple(reduction, trial, incumbent.simple_form, incumbent.simple_auction)
    else:
        kept = KeptMechanism.of(reduction, trial, incumbent.mechanism)

    revenue = min(incumbent.revenue, solution.revenue) + 0.0  # Adding zero turns -0.0 into 0.0.
    certified = gap(reduction.market, revenue, incumbent.bound) <= tolerance
    if revenue < incumbent.revenue and not certified:
        context.notes.append("it is held down to the Bayesian revenue that was found")
        kept = kept.held_down(revenue, incumbent.revenue)
    found = DsicRevenue(revenue, max(incumbent.bound, revenue), certified, kept)
    return found, tuple(dict.fromkeys(context.notes))


def _as_bayesian(solution: Solution) -> DsicRevenue:
    """One buyer has no rivals to average over. For one item, truth is dominant in Myerson's optimal auction."""
    if sum(solution.multiplicities) == 1:
        kept = KeptMechanism.of_solution(solution)
    else:
        reduction, bidders = Reducer(solution.setting).apply(solution.multiplicities)
        form, auction = best_simple_auction(reduction.market, bidders)
        kept = KeptMechanism.of_simple(reduction, solution.multiplicities, form, auction)
        if not solution.certified:
            kept = kept.held_down(solution.revenue, auction.revenue(reduction.market, bidders))
    return DsicRevenue(solution.revenue, max(solution.upper_bound, solution.revenue), solution.certified, kept)
