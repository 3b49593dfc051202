"""A setting's fields from Python arrays, for `Setting.from_arrays` and `Setting.from_iid`."""

import numbers
from typing import Any

import numpy as np

from roasolver.errors import InputError
from roasolver.problem import arguments, limits
from roasolver.problem.arrays import Ints
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.problem.written import WRITTEN_CELLS, Written


def listed_fields(values: object, weights: object, bidders: object) -> dict[str, Any]:
    table, rows = arguments.values(values, max_axes=2), arguments.weights(weights, max_axes=2)
    types = len(table)
    if rows.shape[-1] != types:
        raise InputError(f"there are {types} types in values but {rows.shape[-1]} in weights")
    lists = arguments.multiplicities(bidders if rows.ndim == 2 else [bidders], rows.size // types)
    constants = table.reshape(types, -1).T
    classes = TypeClasses(constants, np.full(constants.shape, CONSTANT), np.empty((0, 0)), np.empty(0))
    written = None
    if table.size + rows.size <= WRITTEN_CELLS.maximum:
        given_values, given_weights = arguments.as_written(values), arguments.as_written(weights)
        written = Written(given_weights.reshape(-1, types), given_values.reshape(types, -1).T)
    return {"_weights": np.atleast_2d(rows), "_type_classes": classes, "multiplicities": lists, "_written": written}


def iid_fields(values: object, weights: object, items: int, bidders: object) -> dict[str, Any]:
    support, distribution = arguments.values(values, max_axes=1), arguments.weights(weights, max_axes=1)
    if len(support) != len(distribution):
        raise InputError(f"there are {len(support)} values but {len(distribution)} weights")
    if not isinstance(items, numbers.Integral) or items < 1:
        raise InputError(f"items must be an integer of at least 1, not {items!r}")
    limits.TABLE_CELLS.check(items, "the setting")
    draws: Ints = np.zeros((items, 1), dtype=np.int64)
    classes = TypeClasses(np.zeros((items, 1)), draws, distribution[None], support)
    written = None
    if len(support) <= WRITTEN_CELLS.maximum:
        written = Written([[1]], classes.constants, [arguments.as_written(weights)], arguments.as_written(values))
    lists = arguments.multiplicities([bidders], 1)
    return {"_weights": np.ones((1, 1)), "_type_classes": classes, "multiplicities": lists, "_written": written}
