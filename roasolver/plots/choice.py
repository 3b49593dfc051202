"""Choosing the picture that suits some results, and computing the menu that it shows. The writers then draw it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from roasolver.estimates.result import Estimate
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.formats.write.estimates import interval_text
from roasolver.menus.trial import AuctionOutcome, distinct_entries, menu_for
from roasolver.plots import load_matplotlib
from roasolver.plots.lines import Line, Result, lines_of
from roasolver.problem.solution import Solution

if TYPE_CHECKING:
    from roasolver.plots.paper import PaperFigure


def of_results(results: Result | Iterable[Result], title: str | None = None) -> PaperFigure:
    """Draw one trial's auction, or several trials' revenues with one line per setting."""
    load_matplotlib()
    from roasolver.plots import revenues

    if not isinstance(results, Iterable):
        results = [results]
    lines, last = lines_of(results)
    is_one_trial = len(lines) == 1 and len(lines[0].trials) == 1
    if is_one_trial and isinstance(last, Solution):
        return _of_outcome(AuctionOutcome.of(last), title, last.certified)
    if is_one_trial and isinstance(last, Estimate) and (figure := _of_estimate(last, title)):
        return figure
    tables = [_table_of(line) for line in lines]
    return revenues.draw(tables, title, lines[0].setting if len(lines) == 1 else None)


def _table_of(line: Line) -> SavedTable:
    multiplicities = np.array(line.trials, dtype=np.float64)
    columns = {"rev": np.array(line.revenues)}
    return SavedTable(line.setting.name, multiplicities, columns, line.setting.model, line.setting.costs)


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

    if shown.has_auction(estimate):
        menu = shown.estimate_auction(estimate)
    elif sum(estimate.multiplicities) == 1:
        menu = shown.estimate_menu(estimate)
    else:
        return None
    return auctions.draw(menu, title, interval_text(estimate), estimate.certified)
