"""Choosing the picture that suits some results, and computing the menu that it shows. The writers then draw it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from roasolver.errors import InputError
from roasolver.estimates.result import Estimate
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.formats.write.estimates import interval_text
from roasolver.menus.trial import AuctionOutcome, distinct_entries, menu_for
from roasolver.plots import load_matplotlib
from roasolver.plots.lines import Lines, Result
from roasolver.plots.wishes import NO_WISHES, Wishes
from roasolver.problem.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from roasolver.plots.canvas import Canvas


def of_results(results: Result | Iterable[Result], wishes: Wishes, compare: Callable[[Result], Any] | None) -> Figure:
    """`compare` gives the simple auctions' revenues of a result, if they are to be drawn."""
    load_matplotlib()  # Fail now, because an iterator may take hours to solve its trials.
    lines = Lines()
    for result in results if isinstance(results, Iterable) else [results]:
        if not isinstance(result, Solution | Estimate):
            raise InputError(f"plot takes a Solution or several, or estimates, not a {type(result).__name__}")
        lines.add(result, asdict(compare(result)) if compare else {})
    if lines.last is None:
        raise InputError("plot needs at least one solution")
    return of_lines(lines, wishes)


def of_lines(lines: Lines, wishes: Wishes = NO_WISHES) -> Figure:
    """Draw one trial's auction, or several trials' revenues with one line per setting."""
    canvas = _new_canvas(wishes)
    from roasolver.plots import revenues

    first, *others = lines
    if not others and len(first.rows) == 1:
        ((_, figures),) = first.rows
        canvas.notes = revenues.comparison_notes(figures)
        if isinstance(lines.last, Solution):
            return _of_outcome(canvas, AuctionOutcome.of(lines.last), lines.last.certified)
        if isinstance(lines.last, Estimate) and (figure := _of_estimate(canvas, lines.last)):
            return figure
        canvas.notes = []  # They become points of their own.
    tables = [line.table() for line in lines]
    return revenues.draw(canvas, tables, None if others else first.setting)


def of_saved(saved: SavedAuction | SavedTable | list[SavedTable], wishes: Wishes = NO_WISHES) -> Figure:
    canvas = _new_canvas(wishes)
    from roasolver.plots import revenues

    if isinstance(saved, SavedTable):
        saved = [saved]
    if isinstance(saved, list):
        return revenues.draw(canvas, saved)
    outcome = AuctionOutcome.of_tables(
        saved.setting, saved.multiplicities, saved.revenue, saved.allocation, saved.prices
    )
    return _of_outcome(canvas, outcome, certified=True)


def _new_canvas(wishes: Wishes) -> Canvas:
    load_matplotlib()
    from roasolver.plots.canvas import Canvas

    return Canvas(wishes)


def _of_outcome(canvas: Canvas, outcome: AuctionOutcome, certified: bool) -> Figure:
    from roasolver.plots import auctions

    menu = menu_for(outcome)
    if menu.missed is not None:  # The auction is not optimal, so it is drawn as it is.
        menu = distinct_entries(outcome)
    return auctions.draw(canvas, menu, f"{outcome.revenue:.6g}", certified)


def _of_estimate(canvas: Canvas, estimate: Estimate) -> Figure | None:
    """The auction that earns the lower bound, for one buyer or for two items."""
    from roasolver.estimates import shown
    from roasolver.plots import auctions

    if shown.has_auction(estimate):
        menu = shown.estimate_auction(estimate)
    elif sum(estimate.multiplicities) == 1:
        menu = shown.estimate_menu(estimate)
    else:
        return None
    return auctions.draw(canvas, menu, interval_text(estimate), estimate.certified)
