"""An estimate's menu in the form of a grid's, so that the same writers list it and draw it."""

import math
from dataclasses import replace

import numpy as np

from roasolver.analysis.estimate.layout import Axis, Layout, table_of, trial_layouts
from roasolver.analysis.estimate.offer import Offer
from roasolver.analysis.estimate.result import Estimate, details_of
from roasolver.analysis.estimate.sample import Sample, draw
from roasolver.analysis.estimate.table import MAX_CELLS, tabulate
from roasolver.analysis.menu.merge import Entries
from roasolver.analysis.menu.rounding import Rounded
from roasolver.analysis.menu.trial import AuctionOutcome, TrialMenu, menu_of
from roasolver.clock import NO_LIMIT, Clock
from roasolver.errors import InputError
from roasolver.problem.arrays import PADDING, Floats, distinct_rows
from roasolver.problem.continuous.density import combinations
from roasolver.problem.continuous.laws import Law
from roasolver.problem.market import Auction, Market
from roasolver.problem.populations import Finite
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import Solution

_SAMPLE_POWER, _RESOLUTION = 19, 1e-3
"""With 2 to this power Sobol points from tables of this resolution, the probabilities have four decimals."""

_ROUNDING_LOSS = 1e-7
"""The share of the revenue that rounding a menu may lose. It is less than the last digit that is printed."""

_RASTER = 500
"""A picture shows what the types on a raster take. It has this many values per item."""

_SHOWN_TAIL, _SHOWN_PRICES = 0.02, 1.5
"""A picture leaves out this share of an unbounded tail, but reaches at least this many times the highest price."""


def estimate_menu(estimate: Estimate, clock: Clock = NO_LIMIT) -> TrialMenu:
    """The menu that earns the lower bound. Its market is a raster of the values, for pictures."""
    details, trial = details_of(estimate), estimate.multiplicities
    setting, offer = details.setting, details.menu
    if isinstance(offer, Solution):
        return menu_of(offer, clock)
    if sum(trial) > 1:
        raise InputError(f"{trial_name(setting, trial)}: an estimate has a menu only for one buyer; solve a grid")
    if offer is None or estimate.lower_bound is None:
        raise InputError(
            f"{trial_name(setting, trial)}: the lower bound comes from selling each item at its own price, "
            "and that menu has too many entries to list"
        )
    (layout,) = trial_layouts(setting, trial)
    sample = _fine_sample(layout)
    if offer.decimals is None:
        offer = _rounded(offer, layout, sample)
    entries = Entries(offer.entries[:, :-1], offer.entries[:, -1], offer.taken(sample))
    order = entries.likeliest_first()

    raster = _raster(layout, float(entries.profits.max()))
    raster = raster[distinct_rows(offer.arranged(Sample(raster, np.ones(len(raster)))))[0]]
    types = Sample(raster, np.full(len(raster), 1 / len(raster)))
    market = Market(np.zeros(len(raster), np.int64), types.weights, offer.arranged(types), offer.group, layout.grades)
    choices = offer.choices(types)
    auction = Auction(entries.allocation[choices][market.opens_variable], entries.profits[choices])
    market_class = np.where(np.array(trial) > 0, 0, PADDING)
    outcome = AuctionOutcome(
        setting, trial, estimate.estimate, market, auction, offer.item_order, market_class, noise=0
    )
    menu = TrialMenu(outcome, [entries[order]], np.argsort(order)[choices], clock.extended(math.inf))
    if offer.decimals is None:
        return menu
    return replace(menu, rounded=Rounded(entries[order], offer.decimals, estimate.lower_bound))


def _rounded(offer: Offer, layout: Layout, sample: Sample) -> Offer:
    """A simple auction's menu, in enough decimals to keep its revenue on the sample."""

    def earns(offer: Offer) -> float:
        return float(offer.taken(sample) @ offer.entries[:, -1])

    return offer.rounded(layout, earns, earns(offer) * (1 - _ROUNDING_LOSS))[0]


def _fine_sample(layout: Layout) -> Sample:
    """A law's own histogram may put a jump in its density a cell away, so the sample is drawn from closer tables."""
    axes = list(layout.axes)
    for item, marginal in enumerate(layout.marginals):
        if isinstance(marginal, Law):
            table = tabulate(marginal, 0, 1, _RESOLUTION, NO_LIMIT, MAX_CELLS)
            axes[item] = Axis(table, table.spacing())
    return draw(replace(layout, axes=tuple(axes)), _SAMPLE_POWER, seed=0)


def _raster(layout: Layout, highest_price: float) -> Floats:
    """(types, items), net of cost. Three items or more are drawn as a chart of the entries, which needs no types."""
    if len(layout.axes) > 2:
        return np.zeros((1, len(layout.axes)))
    prices = [highest_price + cost for cost in layout.costs]
    return combinations(list(map(_shown_values, layout.axes, prices))) - layout.costs


def _shown_values(axis: Axis | Finite, highest_price: float) -> Floats:
    if isinstance(axis, Finite):
        return np.unique(axis.values)
    table = table_of(axis.marginal)
    low, high = table.exceeded(np.array([1 - _SHOWN_TAIL, _SHOWN_TAIL]))
    if np.isfinite(getattr(axis.marginal, "low", 0)):
        low = table.edges[0]
    high = min(table.edges[-1], max(high, _SHOWN_PRICES * highest_price))
    if table.edges[-1] - low < 2 * (high - low):  # The whole support fits.
        high = table.edges[-1]
    shown: Floats = low + (high - low) * (np.arange(_RASTER) + 0.5) / _RASTER
    return shown
