"""Choosing the picture that suits some results, and computing the menu that it shows. The writers then draw it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from roasolver.errors import InputError
from roasolver.estimates.result import Estimate, details_of
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.formats.write.estimates import interval_text
from roasolver.menus.trial import AuctionOutcome, distinct_entries, menu_for
from roasolver.plots import load_matplotlib
from roasolver.problem.setting import Setting, Trial
from roasolver.problem.solution import Solution

if TYPE_CHECKING:
    from roasolver.plots.paper import PaperFigure

Result = Solution | Estimate


def of_results(results: Result | Iterable[Result], title: str | None = None) -> PaperFigure:
    """Draw one trial's auction, or several trials' revenues with one line per setting."""
    load_matplotlib()
    from roasolver.plots import revenues

    lines: dict[tuple[object, ...], tuple[Setting, list[Trial], list[float]]] = {}
    if not isinstance(results, Iterable):
        results = [results]
    count = 0
    for result in results:
        if isinstance(result, Solution):
            setting, revenue = result.setting, float(result.revenue)
        elif isinstance(result, Estimate):
            setting, revenue = details_of(result).setting, result.estimate
        else:
            raise InputError(f"plot takes a Solution or several, or estimates, not a {type(result).__name__}")
        count += 1
        kind = setting.name, setting.classes, setting.items, setting.model, setting.costs
        _, trials, earned = lines.setdefault(kind, (setting, [], []))
        trials.append(result.multiplicities)
        earned.append(revenue)
    if count == 0:
        raise InputError("plot needs at least one solution")
    if count == 1 and isinstance(result, Solution):
        return _of_outcome(AuctionOutcome.of(result), title, result.certified)
    if count == 1 and isinstance(result, Estimate) and (figure := _of_estimate(result, title)):
        return figure
    tables = [
        SavedTable(each.name, np.array(trials, dtype=np.float64), {"rev": np.array(earned)}, each.model, each.costs)
        for each, trials, earned in lines.values()
    ]
    return revenues.draw(tables, title, setting if len(tables) == 1 else None)


def of_saved(saved: SavedAuction | SavedTable, title: str | None = None) -> PaperFigure:
    load_matplotlib()
    from roasolver.plots import revenues

    if isinstance(saved, SavedTable):
        return revenues.draw([saved], title)
    outcome = AuctionOutcome.of_tables(
        saved.setting, saved.multiplicities, saved.revenue, saved.allocation, saved.prices
    )
    return _of_outcome(outcome, title, certified=True)


def _of_outcome(outcome: AuctionOutcome, title: str | None, certified: bool) -> PaperFigure:
    from roasolver.plots import auctions

    menu = menu_for(outcome)
    if menu.missed is not None:  # The auction is not optimal, so it is drawn as it is.
        menu = distinct_entries(outcome)
    return auctions.draw(menu, title, f"{outcome.revenue:.6g}", certified)


def _of_estimate(estimate: Estimate, title: str | None) -> PaperFigure | None:
    """The auction that earns the lower bound, for one buyer or for two items."""
    from roasolver.estimates import shown
    from roasolver.plots import auctions

    if sum(estimate.multiplicities) > 1 and not shown.has_auction(estimate):
        return None
    menu = shown.estimate_auction(estimate) if shown.has_auction(estimate) else shown.estimate_menu(estimate)
    return auctions.draw(menu, title, interval_text(estimate), estimate.certified)
