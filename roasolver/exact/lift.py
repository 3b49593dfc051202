"""Translate between a market and the listed types: a decimal solution to a point, and the optimum to a proof."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from flint import fmpq

from roasolver.clock import Clock
from roasolver.exact import checker
from roasolver.exact.listed import ListedTypes
from roasolver.exact.market import ONE, ZERO, ExactMarket, Type, rational, swapped
from roasolver.exact.rows import Arc, Vector, dense_dot, utilities_of
from roasolver.exact.simplex import Basis
from roasolver.problem.setting import is_plain, trial_model
from roasolver.problem.solution import Solution


def rough_point(market: ExactMarket, listed: ListedTypes, solution: Solution) -> Vector:
    """The solution's supplies and utilities, in the market's columns."""
    point = [ZERO] * market.columns
    costs = list(map(rational, listed.costs))
    listed_as = {kind: number for number, kind in enumerate(market.types)}
    for pair in market.every_pair():
        where = market.owners.index(pair.owner), listed_as[pair.type]
        bidders = market.bidders[pair.owner]
        allocation = list(map(_as_rational, solution.allocation[where].tolist()))
        utility = -_as_rational(solution.prices[where])
        for item, value in enumerate(market.values(pair.type)):
            point[pair.supplies[item]] = bidders * allocation[item]
            utility += (value + costs[item]) * allocation[item]
        point[pair.utility] = bidders * utility
    return point


def _as_rational(number: float) -> fmpq:
    return fmpq(*number.as_integer_ratio())


def document(
    market: ExactMarket, listed: ListedTypes, solution: Solution, basis: Basis, clock: Clock
) -> dict[str, object]:
    """The contents of the proof file, yet to be checked."""
    costs = list(map(rational, listed.costs))
    menus = {owner: _menu(market, owner, basis.point, costs, clock) for owner in set(market.owners)}
    flow = _listed_flow(market, listed, _arcs(market, basis, clock))
    header: dict[str, object] = {"format": checker.PLAIN_FORMAT}
    if not is_plain(solution.setting):
        model = trial_model(solution.setting, solution.multiplicities)
        header = {"format": checker.MODEL_FORMAT, "model": model, "costs": _texts(listed.costs)}
    return {
        **header,
        "multiplicities": list(solution.multiplicities),
        "values": list(map(_texts, listed.values)),
        "probabilities": list(map(_texts, listed.probabilities)),
        "allocation": [[entry[:-1] for entry in menus[owner]] for owner in market.owners],
        "prices": [[entry[-1] for entry in menus[owner]] for owner in market.owners],
        "flow": flow,
        "revenue": str(dense_dot(basis.program.objective, basis.point)),
    }


def _texts(numbers: Iterable[Fraction]) -> list[str]:
    return [str(rational(number)) for number in numbers]


def _menu(market: ExactMarket, owner: int | None, point: Vector, costs: Vector, clock: Clock) -> list[list[str]]:
    """Each listed type's allocation, followed by its price. A type that is never drawn takes its favourite entry."""
    nothing = [ZERO] * (len(costs) + 1)
    if owner is None:
        return [list(map(str, nothing))] * len(market.types)

    def gross_values(kind: Type) -> Vector:
        return [value + cost for value, cost in zip(market.values(kind), costs, strict=True)]

    entries: dict[Type, Vector] = {}
    for kind in market.distributions[owner]:
        clock.check()
        pair, columns = market.locate(owner, kind)
        allocation = [point[column] / market.bidders[owner] for column in columns]
        utility = point[pair.utility] / market.bidders[owner]
        price = dense_dot(gross_values(kind), allocation) - utility
        entries[kind] = [*allocation, price]
    offers = [nothing, *entries.values()]
    never_drawn = list(set(market.types) - set(entries))
    choosers = [[*gross_values(kind), -ONE] for kind in never_drawn]
    for part, utilities, _ in utilities_of(choosers, offers, clock):
        favourites = [offers[best] for best in utilities.argmax(axis=1)]
        entries.update(zip(never_drawn[part], favourites, strict=True))
    texts = {kind: list(map(str, entry)) for kind, entry in entries.items()}
    return [texts[kind] for kind in market.types]


def _arcs(market: ExactMarket, basis: Basis, clock: Clock) -> list[dict[tuple[Type, Type], fmpq]]:
    """Each class's flow between distinct types: a BIC row's dual is shared evenly by the reorderings of its arc."""
    arcs: list[dict[tuple[Type, Type], fmpq]] = [defaultdict(fmpq) for _ in market.bidders]
    swaps = market.adjacent_swaps()
    for variable, row in enumerate(basis.program.rows, market.columns):
        if isinstance(row.key, Arc) and (gain := basis.gains.get(variable)):
            orbit = [(row.key.source, row.key.target)]
            known = set(orbit)
            for source, target in orbit:  # The list grows until no swap gives a new arc.
                clock.check()
                new = {(swapped(source, *swap), swapped(target, *swap)) for swap in swaps} - known
                known |= new
                orbit += new
            for ends in orbit:
                arcs[row.key.owner][ends] -= gain / len(orbit)
    return arcs


def _listed_flow(
    market: ExactMarket, listed: ListedTypes, arcs: list[dict[tuple[Type, Type], fmpq]]
) -> list[list[int | str]]:
    """Each arc's class, source and target, which are counted from 1, and its amount."""
    flow: list[list[int | str]] = []
    for number, owner in enumerate(market.owners):
        if owner is None:
            continue
        own_arcs = _listed_arcs(market, owner, listed.probabilities[number], arcs[owner])
        for source, target, amount in sorted(own_arcs):
            flow.append([number + 1, source + 1, target + 1, str(amount)])
    return flow


def _listed_arcs(
    market: ExactMarket, owner: int, probabilities: list[Fraction], arcs: dict[tuple[Type, Type], fmpq]
) -> Iterator[tuple[int, int, fmpq]]:
    """Spread the flow over the copies of a type that is listed several times.

    The copies share its inflow in proportion to their probabilities, and its outflow all leaves through the first copy.
    """
    copies: dict[Type, list[tuple[int, fmpq]]] = defaultdict(list)
    for number, (kind, probability) in enumerate(zip(market.types, probabilities, strict=True)):
        if probability:
            share = rational(probability) / market.distributions[owner][kind]
            copies[kind].append((number, share))
    sent: dict[Type, fmpq] = defaultdict(fmpq)
    for (source, target), amount in arcs.items():
        sent[source] += amount
        first_copy, _ = copies[source][0]
        for number, share in copies[target]:
            yield first_copy, number, amount * share
    for source, amount in sent.items():
        first_copy, _ = copies[source][0]
        for number, share in copies[source][1:]:
            yield number, first_copy, amount * share
