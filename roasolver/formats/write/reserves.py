"""The reserves of the simple auctions, as text and as JSON."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from roasolver.analysis.comparisons import Comparison, GradeComparison
from roasolver.analysis.reserves import reserves_in
from roasolver.problem import names
from roasolver.problem.setting import Setting, Trial

_DIGITS = 10
"""A finite setting's reserve is one of its values, and this many digits hide only their rounding."""

_ESTIMATED_DIGITS = 3
"""Revenue is flat at the best price, so tables that give it six digits place that price to only half as many."""


def text(
    setting: Setting, trial: Trial, comparison: Comparison | GradeComparison, estimated: bool = False
) -> Iterator[str]:
    """A line for each class that has bidders. Neighbouring items with the same reserve are named together."""
    digits = _ESTIMATED_DIGITS if estimated else _DIGITS
    reserves = reserves_in(comparison)
    for number in itertools.compress(range(len(trial)), trial):
        parts = []
        prices = [_price(reserve, digits) for reserve in reserves["reserves"][number]]
        for price, run in itertools.groupby(range(setting.items), key=prices.__getitem__):
            parts.append(f"{price} for {_items(setting, list(run))}")
        if "bundle_reserves" in reserves and setting.items > 1:
            parts.append(f"{_price(reserves['bundle_reserves'][number], digits)} for the bundle")
        whose = f" of {names.class_label(setting, number)}" if setting.classes > 1 else ""
        yield f"reserve prices{whose}: {'about ' if estimated else ''}{', '.join(parts)}\n"


def records(comparison: Comparison | GradeComparison) -> dict[str, object]:
    """A fraction is a string. A reserve that is infinite or unknown is null."""
    return {key: _record(value) for key, value in reserves_in(comparison).items()}


def _record(value: Any) -> object:
    if isinstance(value, tuple):
        return [_record(each) for each in value]
    if isinstance(value, Fraction):
        return _price(value, _DIGITS)
    return value if math.isfinite(value) else None


def _price(reserve: float | Fraction, digits: int) -> str:
    if isinstance(reserve, Fraction):
        from roasolver.exact.proof import text as fraction_text

        return fraction_text(reserve)
    if math.isnan(reserve):
        return "unknown"
    return "no sale" if reserve == math.inf else f"{float(f'{reserve:.{digits}g}'):.{_DIGITS}g}"


def _items(setting: Setting, items: list[int]) -> str:
    first, last = names.item_label(setting, items[0]), names.item_label(setting, items[-1])
    if len(items) == 1:
        return first
    if len(items) == setting.items:
        return f"each {names.item_word(setting)}"
    return f"{first} and for {last}" if len(items) == 2 else f"each of {first} to {last}"
