"""What tokens mean in every format: integers, numbers as people write them, weights, and multiplicity lists."""

import itertools
import math
import re
from collections.abc import Sequence
from decimal import Decimal

from roasolver import limits
from roasolver.errors import InputError

_WHOLE_PERCENTAGE = 1e-9
"""A row that mixes percentages with plain weights must sum to 1 this closely."""

_UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
NUMBER = re.compile(rf"([+-]?{_UNSIGNED})(?:\s*/\s*({_UNSIGNED}))?\s*(%?)")
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}(?:[.,][0-9]{0,100})?(?:[eE]\+?[0-9]{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_MANY_GROUPS = re.compile(r"[+-]?[0-9]{1,3}(?:[.,'’\s][0-9]{3})+(?:[.,][0-9]+)?")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)", re.IGNORECASE)

_MAX_QUOTE_LENGTH = 40  # Half of a terminal's line.


class TokenError(Exception):
    """A token that is not what was expected. The message, if any, says why or how to correct it."""


def integer(token: str, minimum: int | None = None) -> int:
    """An integer, also as a spreadsheet writes it: `2.0`, `1E+07`."""
    if _GROUPED.fullmatch(token) or not _INTEGER.fullmatch(token):
        raise TokenError(_advice(token))
    exact = Decimal(token.replace(",", "."))
    if exact != exact.to_integral_value() or (minimum is not None and exact < minimum):
        raise TokenError
    return int(exact)


def number(token: str, percentage: bool = False) -> float:
    """A decimal with a point or a comma, or a fraction of two. Only a weight may be a `percentage`."""
    match = NUMBER.fullmatch(token)
    if match is None or token.endswith(","):
        raise TokenError(_advice(token))
    numerator, denominator, percent = match.groups()
    if percent and not percentage:
        raise TokenError("only weights may be percentages")
    divisor = _float(denominator) if denominator else 1.0
    if divisor == 0:
        raise TokenError("it divides by zero")
    dividend = _float(numerator)
    return _in_range(dividend / divisor / (100 if percent else 1), dividend != 0)


def value(token: str) -> float:
    if abs(result := number(token)) > limits.MAX_VALUE:
        raise TokenError(f"the limit on a value's size is {limits.MAX_VALUE:g}")
    return result


def weight(token: str) -> float:
    if (result := number(token, percentage=True)) < 0:
        raise TokenError("it is negative")
    return result


def check_weights(weights: Sequence[float], tokens: Sequence[str], place: str, subject: str) -> None:
    """Refuse weights that are all zero or that mix percentages with plain numbers. `tokens` has them as written."""
    if not any(weights):
        raise InputError(f"{place}: expected {subject} to have a positive sum, found 0")
    kinds = {token.endswith("%") for token, each in zip(tokens, weights, strict=False) if each}
    if len(kinds) > 1 and abs(sum(weights) - 1) > _WHOLE_PERCENTAGE:
        raise InputError(f"{place}: {subject} mix percentages with plain numbers; use one kind")


def quoted(token: str) -> str:
    """A token as messages show it."""
    return repr(shortened(token)) if token else "an empty cell"


def shortened(text: str) -> str:
    return text if len(text) <= _MAX_QUOTE_LENGTH else text[:_MAX_QUOTE_LENGTH] + "…"


def grouping_mark(token: str) -> str:
    """The mark in a token like `1,024` or `1.024`, where it may be a decimal mark or group thousands."""
    for part in token.rstrip("% ").split("/"):
        if match := _GROUPED.fullmatch(part.strip()):
            return match[1]
    return ""


def multiplicity_ranges(token: str, minimum: int = 0) -> list[range]:
    """The parts of a list like `5;4~8;1`."""
    parts = token.rstrip("; ").split(";")
    if parts == [""]:
        raise TokenError("the list is empty")
    ranges = []
    for part in parts:
        ends = part.split("~")
        if len(ends) > 2:
            raise TokenError(f"{part!r} has more than one ~")
        first, last = _list_entry(ends[0].strip(), minimum), _list_entry(ends[-1].strip(), minimum)
        if first > last:
            raise TokenError(f"the range {first}~{last} runs backwards")
        ranges.append(range(first, last + 1))
    return ranges


def multiplicities(lists: list[list[range]], place: str) -> tuple[tuple[int, ...], ...]:
    """Each class's numbers of bidders, from the ranges of its list."""
    limits.TRIALS.check(limits.product(map(count, lists)), f"{place}: the input")
    if not any(min(part.start for part in ranges) for ranges in lists):
        raise InputError(f"{place}: expected at least 1 bidder in every trial, found a count of 0 in each class")
    return tuple(tuple(itertools.chain(*ranges)) for ranges in lists)


def count(ranges: list[range]) -> int:
    return sum(part.stop - part.start for part in ranges)


def _list_entry(text: str, minimum: int) -> int:
    if "," in text and not re.fullmatch("[0-9]+,00?", text):
        raise TokenError("join numbers with ; and write them without commas")
    try:
        entry = integer(text)
    except TokenError as error:
        raise TokenError(str(error) or (f"{text!r} is not an integer" if text else "a number is missing")) from None
    if entry < minimum:
        raise TokenError(f"{entry} is below {minimum}")
    if entry > limits.BIDDERS.maximum:
        raise TokenError(f"the limit is {limits.BIDDERS.maximum:,}")
    return entry


def _float(text: str) -> float:
    mantissa = text.lower().partition("e")[0]
    return _in_range(float(text.replace(",", ".")), bool(mantissa.strip("+-0.,")))


def _in_range(result: float, nonzero: bool) -> float:
    if math.isinf(result):
        raise TokenError("it overflows")
    if nonzero and result == 0:
        raise TokenError("it underflows to zero")
    return result + 0.0  # This turns -0.0 into 0.0.


def _advice(token: str) -> str:
    if _NOT_FINITE.fullmatch(token):
        return "it must be finite"
    if _MANY_GROUPS.fullmatch(token):
        return "write it without thousands separators"
    return "separate numbers in the same way as in the header" if re.search("[0-9][,;]", token) else ""
