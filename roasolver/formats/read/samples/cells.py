"""What the cells of a file of samples hold, and which decimal mark they show."""

import functools
import re
from collections.abc import Iterable

from roasolver.formats.read import numerals

_SYMBOL = r"(?:[A-Z]{0,2}\$|[¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč|Ft)"
CURRENCY = re.compile(rf"(?:^|(?<=^[+-])){_SYMBOL}\s*(?=[+-]?\.?[0-9])|(?<=[0-9])\s*{_SYMBOL}$")
_WITH_THOUSANDS = {  # By decimal mark. India also has groups of two, as in 1,20,000.
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:(?:,[0-9]{2})+(?=,))?([,'’\s])(?:[0-9]{3}\1)*[0-9]{3}(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.'’\s])(?:[0-9]{3}\1)*[0-9]{3}(?:,[0-9]+)?"),
}
_PLAIN = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_ACCOUNTING_ZERO = re.compile(rf"{_SYMBOL}\s*[-–—]|[-–—]\s*{_SYMBOL}")
_NO_ANSWER = r"[+-]?nan|<?n/?a>?|#N/A|null|none|\."
BLANK = re.compile(f"|{_NO_ANSWER}", re.I)
MISSING = re.compile(rf"{_NO_ANSWER}|[+-]?(?:inf|infinity)|true|false|#[A-Z/0]+[!?]|##+", re.I)
_DIGITS_WITHOUT_WORDS = re.compile(r"\W*\d[\d\W]*")
_NUMBER_WITH_A_SLIP = re.compile(r"[^\w#]*(?:[lO]\W*)?[0-9][0-9lO.,\s]*(?:(?!st|nd|rd|th\b)[^0-9.,][^0-9]{0,15})?")


@functools.lru_cache(maxsize=4096)  # Samples repeat, and each cell is looked at several times.
def readings(cell: str) -> dict[str, str]:
    """The cell's number under each decimal mark that makes it one: `1,200` gives {".": "1200", ",": "1.200"}."""
    if _PLAIN.fullmatch(cell):  # This only saves time.
        return {".": cell} if "." in cell else {".": cell, ",": cell}
    amount = "0" if _ACCOUNTING_ZERO.fullmatch(cell) else CURRENCY.sub("", cell, count=1)
    found = {}
    for mark, other_mark in ((".", ","), (",", ".")):
        has_thousands = _WITH_THOUSANDS[mark].fullmatch(amount)
        token = re.sub(rf"[^0-9{mark}+-]", "", amount) if has_thousands else amount
        if other_mark not in token and numerals.NUMBER.fullmatch(token) and not token.endswith(","):
            found[mark] = token.replace(",", ".")
    return found


def plain(cell: str, mark: str) -> str:
    """The cell's number as a plain decimal, or else the cell. `mark` decides only if there are two readings."""
    found = readings(cell)
    return found.get(mark) or next(iter(found.values()), cell)


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def is_data(cell: str) -> bool:
    """Whether the cell is a number, a marker for a missing number, a date or a time, and therefore not a heading."""
    return bool(readings(cell) or MISSING.fullmatch(cell) or _DIGITS_WITHOUT_WORDS.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether the cell is a number or might stand for one, like `90 dollars`, `l2` or `NA`, but not `1st bid`."""
    return bool(readings(cell) or MISSING.fullmatch(cell) or _NUMBER_WITH_A_SLIP.fullmatch(cell))


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return _counts_from(0, cells) or _counts_from(1, cells)


def _counts_from(start: int, cells: list[str]) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, start))
