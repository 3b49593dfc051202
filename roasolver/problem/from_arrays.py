"""A setting's fields from Python arrays, for `Setting.from_arrays` and `Setting.from_iid`."""

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, Ints
from roasolver.errors import InputError
from roasolver.problem import arguments
from roasolver.problem.type_table import CONSTANT, TypeClasses
from roasolver.problem.written import WRITTEN_CELLS, Written

if TYPE_CHECKING:
    from roasolver.problem.grids.description import Description


class SettingFields(TypedDict):
    """The keyword arguments that a `from_` constructor passes to `Setting`."""

    _weights: Floats
    _type_classes: TypeClasses
    multiplicities: tuple[tuple[int, ...], ...]
    _written: Written | None
    _continuous: "Description | None"


def listed_fields(values: object, weights: object, bidders: object) -> SettingFields:
    table = arguments.values(values, max_axes=2)
    types = len(table)
    weights = np.ones(types) if weights is None else weights
    rows = arguments.weights(weights, max_axes=2)
    if rows.shape[-1] != types:
        raise InputError(f"there are {types} types in values but {rows.shape[-1]} in weights")
    lists = arguments.multiplicities(bidders if rows.ndim == 2 else [bidders], rows.size // types)
    constants = table.reshape(types, -1).T
    classes = TypeClasses(constants, np.full(constants.shape, CONSTANT), np.empty((0, 0)), np.empty(0))
    written = None
    if table.size + rows.size <= WRITTEN_CELLS.maximum:
        given_values, given_weights = arguments.as_written(values), arguments.as_written(weights)
        written = Written(given_weights.reshape(-1, types), given_values.reshape(types, -1).T)
    rows = np.atleast_2d(rows)
    return SettingFields(_weights=rows, _type_classes=classes, multiplicities=lists, _written=written, _continuous=None)


def iid_fields(values: object, weights: object, items: int, bidders: object) -> SettingFields:
    support = arguments.values(values, max_axes=1)
    weights = np.ones(len(support)) if weights is None else weights
    distribution = arguments.weights(weights, max_axes=1)
    if len(support) != len(distribution):
        raise InputError(f"there are {len(support)} values but {len(distribution)} weights")
    items = arguments.item_count(items)
    limits.TABLE_CELLS.check(items, "the setting")
    draws: Ints = np.zeros((items, 1), dtype=np.int64)
    classes = TypeClasses(np.zeros((items, 1)), draws, distribution[None], support)
    written = None
    if len(support) <= WRITTEN_CELLS.maximum:
        written = Written([[1]], classes.constants, [arguments.as_written(weights)], arguments.as_written(values))
    lists = arguments.multiplicities([bidders], 1)
    rows = np.ones((1, 1))
    return SettingFields(_weights=rows, _type_classes=classes, multiplicities=lists, _written=written, _continuous=None)
