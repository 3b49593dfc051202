"""A setting and a solution as HTML tables, for notebooks. Each shows a few rows, and lists no more types than those."""

import html
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.problem import names
from roasolver.problem.setting import Setting, class_weights, item_costs, type_classes_of
from roasolver.problem.solution import Solution, lift_of
from roasolver.problem.type_table import CONSTANT

_ROWS, _COLUMNS = 12, 6
"""A table shows at most this many types, and this many items or classes, so that it fits on a screen."""

_MORE = "…"


def setting_html(setting: Setting) -> str:
    """The classes with their numbers of bidders, and the first types with their probabilities."""
    classes = range(min(setting.classes, _COLUMNS))
    types = limits.count_text(type_classes_of(setting).count_types())
    facts = {"items": f"{setting.items:,}", "types": types, "trials": f"{setting.trial_count:,}", **_variant(setting)}
    bidders = [[names.class_label(setting, each), _listed(setting.multiplicities[each])] for each in classes]
    probability_headings = [f"probability in {names.class_label(setting, each)}" for each in classes]
    headings = _item_headings(setting, "value") + _cut(probability_headings, setting.classes)
    rows = [
        _cut(values[:_COLUMNS], setting.items) + _cut(probabilities[:_COLUMNS], setting.classes)
        for values, probabilities in itertools.islice(_types(setting), _ROWS)
    ]
    return _block(
        _table(names.shown(setting.name, 80), list(facts), [list(facts.values())]),
        _table(_first("classes", len(classes), f"{setting.classes:,}"), ["class", "bidders"], bidders),
        _table(_first("types", len(rows), types), headings, rows),
    )


def solution_html(solution: Solution) -> str:
    """The result, and what the likeliest types of the first classes get and pay."""
    setting, lift = solution.setting, lift_of(solution)
    market = lift.reduced.market
    facts = {
        "bidders": _listed(solution.multiplicities),
        names.revenue_word(setting): f"{float(solution.revenue):.7g}",
        "upper bound": f"{float(solution.upper_bound):.7g}",
        "certified": "yes" if solution.certified else "no",
        "solver": solution.solver,
        "seconds": f"{solution.seconds:.3g}",
        **_variant(setting),
    }
    present = [each for each, count in enumerate(solution.multiplicities) if count]
    shown_classes = present[:_COLUMNS]
    rows_per_class = _ROWS // len(shown_classes)
    rows = [row for each in shown_classes for row in _likeliest_rows(solution, each, rows_per_class)]
    types_per_class = np.bincount(market.owner)
    total = int(types_per_class[lift.market_class[present]].sum())
    caption = "types" if len(rows) == total else f"the likeliest {len(rows)} of {total:,} types"
    if len(market.group_sizes) < market.items:
        caption += ", each standing for its reorderings among interchangeable items"
    item_headings = _item_headings(setting, "value") + _item_headings(setting, "allocation")
    headings = ["class", "probability", *item_headings, "price"]
    summary = _table(names.shown(setting.name, 80), list(facts), [list(facts.values())])
    return _block(summary, _table(caption, headings, rows))


def _likeliest_rows(solution: Solution, bidder_class: int, count: int) -> Iterator[list[object]]:
    """A row for each of the class's likeliest types. The market's values and prices are net of the costs."""
    setting, lift = solution.setting, lift_of(solution)
    market, auction = lift.reduced.market, lift.reduced.auction
    places = np.argsort(lift.item_order)
    costs = np.array(item_costs(setting))
    pairs = np.flatnonzero(market.owner == lift.market_class[bidder_class])
    likeliest = np.argsort(-market.probabilities[pairs], kind="stable")[:count]
    for pair in pairs[likeliest].tolist():
        values = market.values[pair, places] + costs
        allocation = auction.allocation[market.variable[pair, places]]
        price = auction.prices[pair] + allocation @ costs
        cells = _cut(values[:_COLUMNS], setting.items) + _cut(allocation[:_COLUMNS], setting.items)
        yield [names.class_label(setting, bidder_class), market.probabilities[pair], *cells, price]


def _types(setting: Setting) -> Iterator[tuple[Floats, Floats]]:
    """Each type's first values and its first classes' probabilities, in the thesis's order, one type at a time."""
    table = type_classes_of(setting)
    possible = [np.flatnonzero(distribution)[:_ROWS].tolist() for distribution in table.distributions]
    for column, weights in enumerate(class_weights(setting).T):
        items = np.flatnonzero(table.draws[:, column] != CONSTANT)
        draws = table.draws[items, column]
        for outcomes in itertools.product(*(possible[draw] for draw in draws.tolist())):
            values = table.constants[:, column].copy()
            values[items] = table.support[list(outcomes)]
            yield values, weights * math.prod(table.distributions[draws, list(outcomes)].tolist())


def _variant(setting: Setting) -> dict[str, str]:
    facts = {"model": setting.model}
    if setting.costs:
        facts["costs"] = _listed(setting.costs)
    return facts


def _item_headings(setting: Setting, what: str) -> list[object]:
    items = range(min(setting.items, _COLUMNS))
    return _cut([f"{what} of {names.item_label(setting, item)}" for item in items], setting.items)


def _cut(first: Iterable[object], count: int) -> list[object]:
    return [*first, _MORE] if count > _COLUMNS else [*first]


def _listed(numbers: Sequence[float]) -> str:
    shown = numbers if len(numbers) <= _ROWS else [*numbers[: _ROWS - 2], _MORE, numbers[-1]]
    return ", ".join(map(_text, shown))


def _first(things: str, shown: int, total: str) -> str:
    return things if str(shown) == total else f"the first {shown} of {total} {things}"


def _text(cell: object) -> str:
    return f"{cell + 0.0:.6g}" if isinstance(cell, float) else str(cell)


def _table(caption: str, headings: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (html.escape(_text(cell)) for cell in cells)
        inner = "".join(f"<{tag}>{text}</{tag}>" for text in texts)
        return f"<tr>{inner}</tr>"

    head = line("th", headings)
    body = "".join(line("td", row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"


def _block(*tables: str) -> str:
    """Wrap the tables in CSS classes that keep a notebook from typesetting what stands between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(tables)}</div>'
