"""Writing an input in the thesis's format."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from roasolver.arrays import Floats, sums
from roasolver.errors import InputError
from roasolver.formats.write.tables import multiplicity_list, range_list
from roasolver.problem.arguments import ADDITIVE
from roasolver.problem.grids.discretisation import DIGITS, Cells
from roasolver.problem.setting import Setting, class_weights, is_plain, type_classes_of, written_numbers
from roasolver.problem.type_table import CONSTANT
from roasolver.problem.written import Written, fraction

_LARGEST_INTEGER = 2**53
"""Weights are scaled to integers only while floats hold those exactly."""


def setting_text(setting: Setting) -> Iterator[str]:
    """Write a setting with its symmetry and every digit. One that the format cannot hold is refused at once."""
    if not is_plain(setting):
        found = [] if setting.model == ADDITIVE else [setting.model.replace("-", " ")]
        if setting.costs:
            found.append("costs")
        raise InputError(
            f"{setting.name} has {' and '.join(found)}, which the thesis's format cannot hold: keep it as a TOML file"
        )
    return _setting_lines(setting)


def _setting_lines(setting: Setting) -> Iterator[str]:
    table = type_classes_of(setting)
    numbers = Written(class_weights(setting), table.constants, table.distributions, table.support)
    with contextlib.suppress(InputError):  # Past the limit on written numbers, the rounded ones are all there is.
        numbers = written_numbers(setting)[0]
    sizes = (setting.classes, *table.constants.shape, len(table.distributions), len(table.support))
    yield _line(map(str, sizes))
    for weights, counts in zip(numbers.weights, setting.multiplicities, strict=True):
        yield _line([*_weights(weights), multiplicity_list(counts)])
    for constants, draws in zip(numbers.constants, table.draws.tolist(), strict=True):
        cells = zip(constants, draws, strict=True)
        yield _line(_number(value) if draw == CONSTANT else f"D{draw + 1}" for value, draw in cells)
    for weights in numbers.distributions:
        yield _line(_weights(weights))
    if len(table.support):
        yield _line(map(_number, numbers.support))


def _weights(row: Sequence[object]) -> list[str]:
    """Weights like 1/3 are scaled to integers, which any reader of the format takes."""
    texts = list(map(_number, row))
    if any("/" in text for text in texts):
        exact = list(map(Fraction, texts))
        scale = math.lcm(*(each.denominator for each in exact))
        if max(exact) * scale < _LARGEST_INTEGER:
            return [str(each * scale) for each in exact]
    return texts


def _number(entry: object) -> str:
    """The shortest decimal, or a fraction where that would lose something."""
    exact = float(entry) if isinstance(entry, float | np.floating) else fraction(entry)
    shortest = repr(float(exact) + 0.0).removesuffix(".0")
    return shortest if isinstance(exact, float) or Fraction(shortest) == exact else str(exact)


def independent_items(distributions: list[Cells], items: int, bidders: list[range]) -> Iterator[str]:
    """Write one class with independent items. There is one distribution for all items, or one for each."""
    support = np.unique(np.concatenate([cells.values for cells in distributions]))
    yield f"1 {items} 1 {len(distributions)} {len(support)}\n"
    yield f"1 {range_list(bidders)}\n"
    for item in range(items):
        yield f"D{item % len(distributions) + 1}\n"
    for cells in distributions:
        places = np.searchsorted(support, cells.values)
        yield _rounded_line(sums(places, cells.weights, len(support)))
    yield _rounded_line(support)


def _rounded_line(numbers: Floats) -> str:
    return _line(f"{number:.{DIGITS}g}" for number in numbers)


def _line(tokens: Iterable[str]) -> str:
    return " ".join(tokens) + "\n"
