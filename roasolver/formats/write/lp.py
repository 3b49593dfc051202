"""A solved trial's linear program in the LP format, over the reduced market and in the input's own units."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from roasolver.arrays import PADDING
from roasolver.model.exported import ExportedProgram
from roasolver.model.rows import Rows
from roasolver.problem.solution import Lift, Solution, lift_of

_TERMS_PER_LINE = 6
"""Readers of the format limit the length of a line."""

_LEGEND = """\
\\ x_bB_tT_iI: bidders in class B, times the probability that one of type T gets item I.
\\ u_bB_tT: bidders in class B, times the utility of type T. IR is u >= 0.
\\ Types are numbered as listed below. Merged classes, and interchangeable items of one
\\ value, go by the first of their numbers.
"""


class _Names:
    """What the file calls the market's pairs of a class and a type, and the program's variables. All count from 1."""

    def __init__(self, lift: Lift) -> None:
        market = lift.reduced.market
        market_classes, first_classes = np.unique(lift.market_class, return_index=True)
        first_class_of = first_classes[market_classes != PADDING]
        classes = (first_class_of[market.owner] + 1).tolist()
        first_pair = market.members[market.owner, 0]
        self.types: list[int] = (np.arange(market.pairs) - first_pair + 1).tolist()
        self.pairs = [f"b{each}_t{number}" for each, number in zip(classes, self.types, strict=True)]

        variable_pairs = [self.pairs[pair] for pair in market.variable_pair.tolist()]
        variable_items = (lift.item_order[market.variable_item] + 1).tolist()
        allocations = [f"x_{pair}_i{item}" for pair, item in zip(variable_pairs, variable_items, strict=True)]
        utilities = [f"u_{pair}" for pair in self.pairs]
        self.variables = allocations + utilities


def linear_program(solution: Solution, program: ExportedProgram) -> Iterator[str]:
    """Yield the text of the solution's `program`, with a name for every variable and row."""
    lift = lift_of(solution)
    names = _Names(lift)
    yield from _comments(solution, names)
    every_column = range(len(names.variables))
    objective = _sum(names.variables, every_column, program.objective.tolist())
    yield f"Maximize\n revenue: {objective}\n"
    yield "Subject To\n"
    yield from _all_constraints(lift, program, names)
    yield "Bounds\n"
    for name, ceiling in zip(names.variables, program.ceilings.tolist(), strict=False):
        yield f" 0 <= {name} <= {ceiling!r}\n"
    yield "End\n"


def _comments(solution: Solution, names: _Names) -> Iterator[str]:
    lift = lift_of(solution)
    market = lift.reduced.market
    ascii_name = re.sub(r"[^ -~]", "?", solution.setting.name)
    yield f"\\ {ascii_name}: revenue {solution.revenue!r}\n"
    if not solution.certified:
        yield "\\ NOT CERTIFIED: rows may be missing, so this program's optimum is only an upper bound.\n"
    yield _LEGEND
    if market.grades:
        yield "\\ The items are the grades of one good: Border's rows bound a type's allocations together.\n"
    if solution.setting.costs:
        yield "\\ Values are net of the costs of the seller, and the optimum is the profit.\n"
    values_in_input_order = market.values[:, np.argsort(lift.item_order)]
    for pair, values in zip(names.pairs, values_in_input_order.tolist(), strict=True):
        listed = _folded(list(map(repr, values)), "\n\\   ")
        yield f"\\ {pair}: {listed}\n"


def _all_constraints(lift: Lift, program: ExportedProgram, names: _Names) -> Iterator[str]:
    market = lift.reduced.market
    variables = names.variables

    arcs = zip(*program.arcs, strict=True)
    labels = (f"bic_{names.pairs[source]}_as_t{names.types[target]}" for source, target in arcs)
    yield from _constraints(labels, program.incentive_rows, variables)

    ordered_variables = np.flatnonzero(~market.opens_group)
    labels = (f"order_{variables[each].removeprefix('x_')}" for each in ordered_variables)
    yield from _constraints(labels, program.order_rows, variables)

    claims = program.claim_rows
    first_variables = claims.columns[claims.starts[:-1]]
    labels = (f"one_grade_{names.pairs[pair]}" for pair in market.variable_pair[first_variables])
    yield from _constraints(labels, claims, variables)

    first_of_family = np.searchsorted(market.group, program.border_families)
    family_items = lift.item_order[first_of_family] + 1
    labels = (f"border_i{item}_{number}" for number, item in enumerate(family_items, 1))
    yield from _constraints(labels, program.border_rows, variables)


def _constraints(labels: Iterable[str], constraints: Rows, names: list[str]) -> Iterator[str]:
    for label, (columns, coefficients, limit) in zip(labels, constraints.each(), strict=True):
        yield f" {label}: {_sum(names, columns, coefficients)} <= {limit!r}\n"


def _sum(names: list[str], columns: Iterable[int], coefficients: list[float]) -> str:
    terms = []
    for column, coefficient in zip(columns, coefficients, strict=True):
        sign = "-" if coefficient < 0 else "+"
        terms.append(f"{sign} {abs(coefficient)!r} {names[column]}")
    return _folded(terms, "\n   ")


def _folded(terms: list[str], line_break: str) -> str:
    starts = range(0, len(terms), _TERMS_PER_LINE)
    lines = (" ".join(terms[start : start + _TERMS_PER_LINE]) for start in starts)
    return line_break.join(lines)
