"""JSON output: one line per trial, and an ex-post rule."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from roasolver.arrays import Floats, Ints, blocks
from roasolver.formats.write.tables import Block, lifted, text_rows
from roasolver.problem.setting import Setting, class_weights, is_plain, item_costs, type_table_of
from roasolver.problem.solution import Solution, lift_of
from roasolver.problem.type_table import EVERY

if TYPE_CHECKING:
    from roasolver.exact.proof import Proof
    from roasolver.selling.rankings import Rankings


def setting_keys(setting: Setting) -> dict[str, object]:
    """Return the keys that begin a record. The model and costs are left out for the thesis's own model."""
    if is_plain(setting):
        return {"file": setting.name}
    return {"file": setting.name, "model": setting.model, "costs": item_costs(setting)}


def trial(solution: Solution, extras: Mapping[str, object], full: bool, proof: "Proof | None" = None) -> Iterator[str]:
    """Yield the pieces of one line. With `full` it has the tables, which are in fractions if there is a proof."""
    summary = {
        **setting_keys(solution.setting),
        "multiplicities": solution.multiplicities,
        "revenue": float(solution.revenue),
        "upper_bound": float(solution.upper_bound),
        "certified": solution.certified,
        "solver": solution.solver,
        "oracle_calls": solution.oracle_calls,
        "seconds": solution.seconds,
        **extras,
    }
    yield json.dumps(summary, allow_nan=False).removesuffix("}")
    if full:
        tables = _tables(solution)
        if proof is not None:
            tables |= _fractions(proof)
        for key, pieces in tables.items():
            yield f', "{key}": '
            yield from pieces
    yield "}\n"


def rankings(rule: "Rankings") -> Iterator[str]:
    """Classes and types count from 1. Grades have no key `items`, so that a reader of additive rules fails."""
    lotteries = (
        _array(
            [json.dumps({"probability": each.probability, "ranking": (each.ranking + 1).tolist()})] for each in lottery
        )
        for lottery in rule.items
    )
    if rule.grades is None:
        yield '{"items": '
        yield from _array(lotteries)
    else:
        yield '{"model": "grades", "good": '
        yield from next(lotteries)
        yield f', "grades": {json.dumps(rule.grades.tolist())}'
    yield "}\n"


def _tables(solution: Solution) -> dict[str, Iterator[str]]:
    """The arrays have the shapes of the API's."""
    setting, lift = solution.setting, lift_of(solution)
    table = type_table_of(setting)

    def matrix(block: Block) -> Iterator[str]:
        parts = (block(types, EVERY) for types in blocks(table.count, setting.items))
        return _array([_nested_rows(part)] for part in parts)

    def vector(entries: Floats | Ints) -> Iterator[str]:
        parts = (entries[None, types] for types in blocks(table.count))
        return _array(map(", ".join, text_rows(part, _number)) for part in parts)

    def probabilities(bidder_class: int) -> Iterator[str]:
        weights = class_weights(setting)[bidder_class]
        return vector(weights[table.type_class] * table.shares)

    def allocation(bidder_class: int) -> Iterator[str]:
        reduced = lift.tables(bidder_class).allocation
        return matrix(partial(lifted, lift, reduced))

    def prices(bidder_class: int) -> Iterator[str]:
        reduced = lift.tables(bidder_class).prices
        return vector(reduced[lift.orbit_of_type])

    def virtual_values(bidder_class: int) -> Iterator[str]:
        reduced = lift.tables(bidder_class).virtual_values
        return matrix(partial(lifted, lift, reduced))

    classes = range(setting.classes)
    return {
        "type_classes": vector(table.type_class + 1),
        "values": matrix(table.values),
        "probabilities": _array(map(probabilities, classes)),
        "allocation": _array(map(allocation, classes)),
        "prices": _array(map(prices, classes)),
        "virtual_values": _array(map(virtual_values, classes)),
    }


def _nested_rows(entries: Floats | Ints) -> str:
    """A matrix's rows, like `[1, 2], [3, 4]`."""
    rows = (", ".join(cells) for cells in text_rows(entries, _number))
    return ", ".join(f"[{row}]" for row in rows)


def _fractions(proof: "Proof") -> dict[str, Iterator[str]]:
    from roasolver.exact.proof import text

    virtual_values = np.frompyfunc(lambda cell: None if isinstance(cell, float) else text(cell), 1, 1)
    tables = {key: proof.document[key] for key in ("values", "probabilities", "allocation", "prices")}
    tables["virtual_values"] = virtual_values(proof.virtual_values).tolist()
    return {key: iter([json.dumps(table)]) for key, table in tables.items()}


def _array(elements: Iterable[Iterable[str]]) -> Iterator[str]:
    yield "["
    for place, pieces in enumerate(elements):
        if place:
            yield ", "
        yield from pieces
    yield "]"


def _number(number: float) -> str:
    """Adding the integer 0 turns -0.0 into 0.0, and leaves integers as integers."""
    return repr(number + 0) if math.isfinite(number) else "null"
