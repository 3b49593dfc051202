"""The reserves of Myerson's auctions. A class's reserve is the best price for one of its bidders alone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from roasolver.analysis.comparisons import Comparison, GradeComparison
from roasolver.arrays import Floats
from roasolver.problem.market import Market
from roasolver.problem.setting import Trial
from roasolver.theory import border

AnyComparison = TypeVar("AnyComparison", bound=Comparison | GradeComparison)

_SAME_REVENUE = 1e-12
"""Prices that earn this close to the best tie with it. The highest is the reserve, since a tie is not worth a sale."""


class Reserves(NamedTuple):
    """Net of the seller's costs, for each class that has bidders. The numbers are floats or Fractions."""

    items: Sequence[Sequence[Any]]
    """(classes, items). With grades, each class has the reserve of its favourite for all of them."""
    bundle: Sequence[Any] = ()
    """(classes,), unless no bidder can win a bundle."""


def item_reserves(market: Market) -> Floats:
    """(classes, items): the highest of the best prices, or infinity if none earns anything."""
    by_part = []
    for part, _ in market.parts():
        orders = border.ClassOrders.by(part.variable_value, part, np.ones(part.classes))
        prices = np.maximum(orders.scores, 0)
        revenues = prices * np.cumsum(orders.mass, axis=-1)
        best = revenues.max(axis=-1, keepdims=True)
        highest_best = (revenues >= best * (1 - _SAME_REVENUE)).argmax(axis=-1, keepdims=True)
        by_group = np.where(best > 0, np.take_along_axis(prices, highest_best, axis=-1), np.inf)[..., 0]
        by_part.append(by_group[part.group].T)
    return np.hstack(by_part)


def with_reserves(comparison: AnyComparison, reserves: Reserves, costs: Sequence[Any]) -> AnyComparison:
    """Add the reserves to a comparison, as bids. Until `for_every_class`, they skip the classes with no bidders."""
    by_item = tuple(tuple(reserve + cost for reserve, cost in zip(own, costs, strict=True)) for own in reserves.items)
    if isinstance(comparison, GradeComparison):
        return replace(comparison, reserves=by_item)
    for_bundle = tuple(reserve + sum(costs) for reserve in reserves.bundle)
    return replace(comparison, reserves=by_item, bundle_reserves=for_bundle)


def for_every_class(comparison: AnyComparison, trial: Trial) -> AnyComparison:
    """Give infinite reserves to the classes that have no bidders."""

    def spread(present: tuple[Any, ...]) -> tuple[Any, ...]:
        never = (math.inf,) * len(present[0]) if isinstance(present[0], tuple) else math.inf
        remaining = iter(present)
        return tuple(next(remaining) if count else never for count in trial)

    changes: dict[str, Any] = {name: spread(present) for name, present in reserves_in(comparison).items()}
    return replace(comparison, **changes)


def reserves_in(comparison: Comparison | GradeComparison) -> dict[str, Any]:
    """The reserves that a comparison has, by their names."""
    found = {name: getattr(comparison, name, None) for name in ("reserves", "bundle_reserves")}
    return {name: reserves for name, reserves in found.items() if reserves is not None}
