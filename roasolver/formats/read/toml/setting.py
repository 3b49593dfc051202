"""A TOML file's keys, read into a setting. Nothing in the file is evaluated."""

import functools
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable
from typing import cast

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.distributions.laws import Law
from roasolver.errors import InputWarning
from roasolver.formats.read import numerals
from roasolver.formats.read.distributions import read_law
from roasolver.formats.read.numerals import TokenError
from roasolver.formats.read.samples.layout import SampleOptions
from roasolver.formats.read.samples.reader import Samples, read_samples
from roasolver.formats.read.toml.fields import Field
from roasolver.formats.read.toml.syntax import BACKSLASH, parse_toml
from roasolver.problem.arguments import ADDITIVE, MODELS
from roasolver.problem.grids.description import Described, is_continuous, on_grids, without_grids
from roasolver.problem.grids.discretisation import (
    DEFAULT_POINTS,
    ROUNDINGS,
    SPACINGS,
    Grid,
    GridWarning,
    item_grids,
)
from roasolver.problem.populations import Finite, table_cells, tables_of
from roasolver.problem.setting import Setting
from roasolver.problem.written import fraction

_KEYS = ("items", "points", "spacing", "round", "model", "costs", "bidders")
_SAMPLE_KEYS = ("columns", "header", "decimal", "missing")
_CLASS_KEYS = ("name", "count", "values", "types", "weights", *_SAMPLE_KEYS)


def read_toml(text: str, name: str, with_grids: bool) -> tuple[Setting, list[InputWarning], bool]:
    """The setting, warnings about its grids and samples, and whether it has continuous values but no key `points`.

    Files of samples are looked for beside `name`.
    """
    file = Field(parse_toml(text, name), name)
    top = file.table(_KEYS, needed=("items", "bidders"))
    items, item_names = _items(top["items"])
    entries = top["bidders"].entries("one or more tables that each start with [[bidders]]")
    limits.TABLE_CELLS.check(items * len(entries), top["items"].place)
    tables = [entry.table(_CLASS_KEYS, needed=("count",), outer=_KEYS) for entry in entries]
    multiplicities = _multiplicities([table["count"] for table in tables], file)
    cached_read_law = functools.cache(read_law)
    classes: list[Described] = []
    notes, warnings, sample_count = [], [], 0
    for entry, table in zip(entries, tables, strict=True):
        if "types" in table and "values" not in table and isinstance(table["types"].value, str):
            samples = _samples(table["types"].value, table, items, item_names)
            sample_count += len(samples.values)
            limits.TABLE_CELLS.check(table_cells(len(entries), items, sample_count, 0, 0), name)
            classes.append(_sampled(samples, table, items))
            notes.append(f"{entry.place}: {samples.note}")
            warnings += [InputWarning(f"{table['types'].place}: {message}") for message in samples.warnings]
        else:
            classes.append(_class(entry, table, items, cached_read_law))
    grids = _grids(top, items) if with_grids else None
    culprit = Field(None, name, "values with this spacing" if "spacing" in top else "values")
    with culprit.with_error_location():
        gridded = on_grids(classes, grids, '{} = "{}"') if grids else without_grids(classes, items)
    weights, type_classes, written = tables_of(gridded.populations, items, name)
    setting = Setting(
        weights,
        type_classes,
        multiplicities,
        name,
        model=top["model"].choice(MODELS) if "model" in top else ADDITIVE,
        costs=_costs(top["costs"], items) if "costs" in top else (),
        _item_names=item_names,
        _class_names=_class_names(tables),
        _continuous=gridded.description,
        _written=written,
        _sample_notes=tuple(notes),
    )
    warnings += [GridWarning(f"{name}: {message}") for message in gridded.warnings]
    has_default_grid = "points" not in top and any(map(is_continuous, classes))
    return setting, warnings, has_default_grid


def _items(field: Field) -> tuple[int, tuple[str, ...]]:
    if not isinstance(field.value, list):
        return field.integer(1), ()
    names = tuple(entry.name() for entry in field.entries("the number of items, or a list of their names"))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise field.error(f"{count} items have the name {name!r}")
    return len(names), names


def _class_names(tables: list[dict[str, Field]]) -> tuple[str, ...]:
    names = tuple(table["name"].name() if "name" in table else "" for table in tables)
    return names if any(names) else ()


def _grids(top: dict[str, Field], items: int) -> list[Grid]:
    spacing = top["spacing"].choice(SPACINGS) if "spacing" in top else None
    rounding = top["round"].choice(ROUNDINGS) if "round" in top else None
    if (field := top.get("points")) is None:
        return item_grids(DEFAULT_POINTS, spacing, rounding, items)
    points = [entry.integer(1) for entry in _for_each_item(field, items, "a number of cells")]
    with field.with_error_location():
        return item_grids(points, spacing, rounding, items)


def _for_each_item(field: Field, items: int, what: str) -> list[Field]:
    """One field for all items, or one for each."""
    if not isinstance(field.value, list):
        return [field]
    return field.entries(f"{what}, or a list with one for each of the {items} item(s)", items)


def _costs(field: Field, items: int) -> tuple[float, ...]:
    entries = field.entries(f"a list with a cost for each of the {items} item(s)", items)
    exact = tuple(fraction(entry.number()[1]) for entry in entries)
    return cast(tuple[float, ...], exact)  # `Setting` converts them, and keeps the fractions too.


def _multiplicities(counts: list[Field], file: Field) -> tuple[tuple[int, ...], ...]:
    lists = []
    for field in counts:
        what = 'a number of bidders, or several like [2, 3] or "1~5;10"'
        entries = field.entries(what) if isinstance(field.value, list) else [field]
        lists.append([part for entry in entries for part in _ranges(entry, what)])
    return numerals.multiplicities(lists, file.place)


def _ranges(field: Field, what: str) -> list[range]:
    try:
        return numerals.multiplicity_ranges(field.value if isinstance(field.value, str) else str(field.integer(0)))
    except TokenError as error:
        raise field.expected(what, str(error)) from None


def _class(entry: Field, table: dict[str, Field], items: int, cached_read_law: Callable[[str], Law]) -> Described:
    """A class that has no file of samples."""
    if ("values" in table) == ("types" in table):
        raise entry.error(f"expected either 'values' or 'types', found {'both' if 'types' in table else 'neither'}")
    if misplaced := [table[key] for key in _SAMPLE_KEYS if key in table]:
        raise misplaced[0].error('this goes with a file of samples, like types = "bids.csv"')
    if "types" in table:
        rows = [_type(row, items) for row in table["types"].entries("a list of types, or the name of a CSV file")]
        values = np.array([[value for value, _ in row] for row in rows])
        tokens = [[token for _, token in row] for row in rows]
        weights, written = _weights(table.get("weights"), len(values), "types")
        return Finite(values, weights, (tokens, written))
    if "weights" in table:
        raise table["weights"].error("these go with 'types'; for 'values', write { support = [...], weights = [...] }")
    laws = tuple(_law(field, cached_read_law) for field in _for_each_item(table["values"], items, "a distribution"))
    return laws * (items // len(laws))


def _law(field: Field, cached_read_law: Callable[[str], Law]) -> Law | Finite:
    if isinstance(field.value, str):
        with field.with_error_location():
            return cached_read_law(field.value)
    if not isinstance(field.value, dict):
        raise field.expected('a distribution like "uniform:0,1" or { support = [1, 2], weights = [3, 1] }')
    table = field.table(("support", "weights"), needed=("support",))
    values, tokens = zip(*(entry.number() for entry in table["support"].entries("a list of values")), strict=True)
    weights, written = _weights(table.get("weights"), len(values), "values of the support")
    return Finite(np.array(values), weights, (tokens, written))


def _sampled(samples: Samples, table: dict[str, Field], items: int) -> Finite:
    """The rows that have all their answers, with their weights."""
    field = table.get("weights")
    values = samples.values[samples.is_answered]
    tokens = list(itertools.compress(samples.tokens, samples.is_answered))
    if field is None or field.value is False:
        weights, written = _weights(None, len(values), "types")
    elif isinstance(field.value, list):
        weights, written = _read_weights(_entries_of_kept_rows(field, samples), field)
    else:
        weights = values[:, items]
        written = [row[items] for row in tokens]
        numerals.check_weights(weights.tolist(), written, field.place, "the weights")
    value_tokens = [row[:items] for row in tokens]
    return Finite(values[:, :items], weights, (value_tokens, written))


def _entries_of_kept_rows(field: Field, samples: Samples) -> list[Field]:
    """A list of weights has an entry for each dropped row too, and for all blank rows or none."""
    every_line = sorted(samples.lines + samples.blank_lines)
    what = f"a list with a weight for each of the {len(samples.lines)} types"
    if samples.blank_lines:
        what += f", or for each of the {len(every_line)} rows with the blank ones"
    entries = field.entries(what)
    if len(entries) not in (len(samples.lines), len(every_line)):
        raise field.expected(what)
    lines = every_line if len(entries) == len(every_line) else samples.lines
    entry_of_line = dict(zip(lines, entries, strict=True))
    kept_lines = itertools.compress(samples.lines, samples.is_answered)
    return [entry_of_line[line] for line in kept_lines]


def _samples(file_name: str, table: dict[str, Field], items: int, names: tuple[str, ...]) -> Samples:
    field = table["types"]
    header = table["header"].value if "header" in table else None
    path = os.path.join(os.path.dirname(field.file) or ".", file_name)
    if re.search("[\b\t\n\f\r]", file_name) and not os.path.exists(path):
        raise field.expected("the name of a file", BACKSLASH)
    # 0 is refused, because pandas takes it for the first line and R for no heading.
    if not (header is None or isinstance(header, bool) or (isinstance(header, int) and header > 0)):
        raise table["header"].expected("true, false, or the number of the heading's last line, counting from 1")
    columns = _columns(table["columns"], items) if "columns" in table else ()
    decimal = table["decimal"].choice((".", ",")) if "decimal" in table else None
    weights = _weights_heading(table["weights"]) if "weights" in table else None
    drops_missing = "missing" in table and table["missing"].choice(("error", "drop")) == "drop"
    with field.with_error_location():
        return read_samples(path, SampleOptions(items, names, columns, header, decimal, weights, drops_missing))


def _weights_heading(field: Field) -> str | bool:
    if isinstance(field.value, str):
        return field.name()
    if field.value is not False and not isinstance(field.value, list):
        raise field.expected("a column's heading in quotes, a list with a weight for each row, or false")
    return False


def _columns(field: Field, items: int) -> tuple[str | int, ...]:
    what = f"a list with a heading or a position for each of the {items} item(s)"
    entries = [field] if items == 1 and not isinstance(field.value, list) else field.entries(what, items)
    return tuple(entry.name() if isinstance(entry.value, str) else entry.integer(1) for entry in entries)


def _type(row: Field, items: int) -> list[tuple[float, str]]:
    if items == 1 and not isinstance(row.value, list):
        return [row.number()]
    return [entry.number() for entry in row.entries(f"a list with a value for each of the {items} item(s)", items)]


def _weights(field: Field | None, count: int, owners: str) -> tuple[Floats, list[str]]:
    """The weights as numbers and as they were written. They are equal if the field is absent."""
    if field is None:
        return np.ones(count), ["1"] * count
    entries = field.entries(f"a list with a weight for each of the {count} {owners}", count)
    return _read_weights(entries, field)


def _read_weights(entries: list[Field], field: Field) -> tuple[Floats, list[str]]:
    weights, tokens = zip(*(entry.number(is_weight=True) for entry in entries), strict=True)
    numerals.check_weights(weights, tokens, field.place, "the weights")
    return np.array(weights), list(tokens)
