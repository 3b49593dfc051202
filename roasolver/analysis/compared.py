"""A trial's comparison with its reserves: on a solution's market, or from a setting with no solve."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from roasolver.analysis.comparisons import Comparison, GradeComparison, comparison_of, second_price_revenue
from roasolver.analysis.marginals import Marginal, ValueTables
from roasolver.analysis.reserves import Reserves, for_every_class, item_reserves, with_reserves
from roasolver.arrays import Floats, Ints
from roasolver.clock import NO_LIMIT, Clock
from roasolver.errors import InputWarning
from roasolver.problem.arguments import ADDITIVE, UNIT_DEMAND
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial, item_costs, refuse_unit_demand, trial_model, trial_name
from roasolver.problem.solution import Solution, lift_of
from roasolver.theory import border
from roasolver.theory.myerson import separate_auction
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

Figures = tuple[Any, Any, Any, Sequence[Any]]
"""For one good: Myerson's revenue, the second-price revenue, the welfare, and each class's reserve."""


def compare_solution(solution: Solution, clock: Clock = NO_LIMIT) -> Comparison | GradeComparison:
    lift = lift_of(solution)
    setting, trial = solution.setting, solution.multiplicities
    return _on_market(
        setting, trial, lift.reduced.market, lift.reduced.bidders, lift.market_class, lift.item_order, clock
    )


def compare_setting(setting: Setting, trial: Trial) -> Comparison | GradeComparison:
    """Only the matchings of unit demand need the types. The other figures need each good's distribution alone."""
    if trial_model(setting, trial) == UNIT_DEMAND:
        from roasolver.profiles.size import check_market
        from roasolver.reductions.classes import Reducer

        reduction, bidders = Reducer(setting).apply(trial)
        check_market(reduction.market, bidders, trial_name(setting, trial))
        places = reduction.orbits.item_order
        return _on_market(setting, trial, reduction.market, bidders, reduction.market_class, places, NO_LIMIT)
    return _on_marginals(setting, trial, ValueTables.of(setting), _float_figures, NO_LIMIT)


def compare_exactly(setting: Setting, trial: Trial, clock: Clock = NO_LIMIT) -> Comparison | GradeComparison:
    from roasolver.analysis.exact_comparisons import exact_figures, exact_tables

    refuse_unit_demand(setting, trial, "an exact comparison")

    def figures(marginal: Marginal, bidders: Sequence[int]) -> Figures:
        return exact_figures(marginal, bidders, trial_name(setting, trial), clock)

    return _on_marginals(setting, trial, exact_tables(setting), figures, clock)


def _on_market(
    setting: Setting, trial: Trial, market: Market, bidders: Floats, market_class: Ints, item_order: Ints, clock: Clock
) -> Comparison | GradeComparison:
    comparison = comparison_of(market, bidders, clock)
    present = market_class[np.array(trial) > 0]
    if isinstance(comparison, Comparison):
        by_item = item_reserves(market)[present][:, np.argsort(item_order)]
        for_bundle = item_reserves(_one_good(market, market.values.sum(axis=1)))[present, 0]
        reserves = Reserves(by_item.tolist(), for_bundle.tolist())
    else:
        for_favourite = item_reserves(_one_good(market, market.values.max(axis=1)))[present]
        reserves = Reserves(np.tile(for_favourite, setting.items).tolist())
    return for_every_class(with_reserves(comparison, reserves, item_costs(setting)), trial)


def _one_good(market: Market, values: Floats) -> Market:
    return Market(market.owner, market.probabilities, values[:, None], np.zeros(1, dtype=np.int64))


def _on_marginals(
    setting: Setting,
    trial: Trial,
    tables: ValueTables,
    figures: Callable[[Marginal, Sequence[int]], Figures],
    clock: Clock,
) -> Comparison | GradeComparison:
    bidders = [count for count in trial if count]
    weights = tables.weights[np.array(trial) > 0]
    is_drawn = (weights > 0).any(axis=0)
    tables = replace(
        tables, weights=weights[:, is_drawn], constants=tables.constants[:, is_drawn], draws=tables.draws[:, is_drawn]
    )
    costs = tables.costs.tolist()
    if setting.model != ADDITIVE:
        favourites, _ = tables.of_all_items(np.maximum, clock)
        *revenues, for_favourite = figures(favourites, bidders)
        reserves = Reserves([[reserve] * setting.items for reserve in for_favourite])
        return for_every_class(with_reserves(GradeComparison(*revenues), reserves, costs), trial)

    totals = np.zeros(3, dtype=object)
    by_item = np.empty((len(bidders), setting.items), dtype=object)
    for items in tables.like_items():
        clock.check()
        *revenues, for_item = figures(tables.of_item(items[0]), bidders)
        totals += len(items) * np.array(revenues, dtype=object)
        by_item[:, items] = np.array(for_item, dtype=object)[:, None]
    separate, vcg, welfare = totals

    sums, is_rough = tables.of_all_items(np.add, clock)
    if is_rough:
        doubt = "the bundle has too many different values to list, so its figures have only about five digits"
        warnings.warn(f"{trial_name(setting, trial)}: {doubt}", InputWarning, stacklevel=4)
    bundle, _, _, for_bundle = figures(sums, bidders)
    comparison = Comparison(separate, bundle, vcg, welfare)
    reserves = Reserves(by_item.tolist(), for_bundle)
    return for_every_class(with_reserves(comparison, reserves, costs), trial)


def _float_figures(marginal: Marginal, counts: Sequence[int]) -> Figures:
    bidders = np.array(counts, dtype=np.float64)
    is_drawn = marginal.probabilities >= NEGLIGIBLE_PROBABILITY
    owner, value = np.nonzero(is_drawn)
    market = Market(owner, marginal.probabilities[is_drawn], marginal.values[value, None], np.zeros(1, dtype=np.int64))
    myerson = separate_auction(market, bidders).revenue(market, bidders) + 0.0
    welfare = border.expected_highest(market, bidders, market.variable_value)
    return myerson, second_price_revenue(market, bidders), welfare, item_reserves(market)[:, 0].tolist()
