"""A solved trial's linear program in the LP format, over the reduced market and in the input's own units."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from roasolver.arrays import PADDING
from roasolver.model.exported import ExportedProgram
from roasolver.model.rows import Rows
from roasolver.problem.solution import Solution, lift_of

_TERMS_PER_LINE = 6
"""Readers of the format limit the length of a line."""

_LEGEND = """\
\\ x_bB_tT_iI: bidders in class B, times the chance that one of type T gets item I.
\\ u_bB_tT: bidders in class B, times the utility of type T. IR is u >= 0.
\\ Types are numbered as listed below. Merged classes, and interchangeable items of one
\\ value, go by the first of their numbers.
"""


def linear_program(solution: Solution, program: ExportedProgram) -> Iterator[str]:
    """Yield the text of the solution's `program`, with a name for every variable and row."""
    lift = lift_of(solution)
    market = lift.reduced.market
    market_classes, first_classes = np.unique(lift.market_class, return_index=True)
    classes = first_classes[market_classes != PADDING][market.owner] + 1
    types = np.arange(market.pairs) - market.members[market.owner, 0] + 1
    pairs = [f"b{each}_t{number}" for each, number in zip(classes.tolist(), types.tolist(), strict=True)]
    items = (lift.item_order[market.variable_item] + 1).tolist()
    names = [f"x_{pairs[pair]}_i{item}" for pair, item in zip(market.variable_pair.tolist(), items, strict=True)]
    names += [f"u_{pair}" for pair in pairs]

    yield f"\\ {re.sub(r'[^ -~]', '?', solution.setting.name)}: revenue {solution.revenue!r}\n"
    if not solution.certified:
        yield "\\ NOT CERTIFIED: rows may be missing, so this program's optimum is only an upper bound.\n"
    yield _LEGEND
    if market.grades:
        yield "\\ The items are the grades of one good: Border's rows bound a type's allocations together.\n"
    if solution.setting.costs:
        yield "\\ Values are net of the costs of the seller, and the optimum is the profit.\n"
    for pair, values in zip(pairs, market.values[:, np.argsort(lift.item_order)].tolist(), strict=True):
        yield f"\\ {pair}: " + _folded(list(map(repr, values)), "\n\\   ") + "\n"
    yield f"Maximize\n revenue: {_sum(names, range(len(names)), program.objective.tolist())}\nSubject To\n"
    labels = (f"bic_{pairs[source]}_as_t{types[target]}" for source, target in zip(*program.arcs, strict=True))
    yield from _constraints(labels, program.incentive_rows, names)
    labels = (f"order_{names[variable].removeprefix('x_')}" for variable in np.flatnonzero(~market.opens_group))
    yield from _constraints(labels, program.order_rows, names)
    claims = program.claim_rows
    owners = market.variable_pair[claims.columns[claims.starts[:-1]]]
    yield from _constraints((f"one_grade_{pairs[pair]}" for pair in owners.tolist()), claims, names)
    family_items = lift.item_order[np.searchsorted(market.group, program.border_families)] + 1
    labels = (f"border_i{item}_{number}" for number, item in enumerate(family_items, 1))
    yield from _constraints(labels, program.border_rows, names)
    yield "Bounds\n"
    for name, ceiling in zip(names, program.ceilings.tolist(), strict=False):
        yield f" 0 <= {name} <= {ceiling!r}\n"
    yield "End\n"


def _constraints(labels: Iterable[str], constraints: Rows, names: list[str]) -> Iterator[str]:
    for label, (columns, coefficients, limit) in zip(labels, constraints.each(), strict=True):
        yield f" {label}: {_sum(names, columns, coefficients)} <= {limit!r}\n"


def _sum(names: list[str], columns: Iterable[int], coefficients: list[float]) -> str:
    terms = zip(columns, coefficients, strict=True)
    return _folded([f"{'-' if each < 0 else '+'} {abs(each)!r} {names[column]}" for column, each in terms], "\n   ")


def _folded(terms: list[str], line_break: str) -> str:
    return line_break.join(" ".join(terms[at : at + _TERMS_PER_LINE]) for at in range(0, len(terms), _TERMS_PER_LINE))
