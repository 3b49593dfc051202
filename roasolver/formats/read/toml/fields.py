"""A value of a TOML file together with its path, so that every error can name the key."""

import contextlib
import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError

_UNSUPPORTED = {
    r"(?:.*[_-])?(?:units?|copies|supply|stock|quantity|quantities)": "several units of an item are not supported",
    r"budgets?": "budgets are not supported",
    r"reserves?(?:[_-]?prices?)?": "reserve prices are not an input: the optimal auction sets its own",
}
"""Keys for what the model lacks. They are no typing errors, so the nearest real key would mislead."""

_MIN_SIMILARITY = 0.7
"""Just below difflib's ratio for a key of four letters with one of them wrong."""


@dataclass(frozen=True)
class Field:
    value: object
    file: str
    path: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}, {self.path}" if self.path else self.file

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def expected(self, what: str, reason: str = "") -> InputError:
        return self.error(f"expected {what}, found {_shown(self.value)}" + (f": {reason}" if reason else ""))

    @contextlib.contextmanager
    def with_error_location(self) -> Iterator[None]:
        """Put this field's place before the message of any `InputError` that the block raises."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def table(self, keys: Sequence[str], needed: Sequence[str], outer: Sequence[str] = ()) -> dict[str, "Field"]:
        """The fields of a table. `outer` lists the top-level keys, which end up here if they are written too low."""
        if not isinstance(self.value, dict):
            raise self.expected(f"a table with the keys {', '.join(keys)}")
        for key in self.value:
            if key not in keys:
                raise self.error(f"unknown key {_shown(key)}; {_suggestion(key, keys, outer)}")
        for key in needed:
            if key not in self.value:
                raise self.error(f"the key {key!r} is missing")
        prefix = f"{self.path}." if self.path else ""
        return {key: Field(value, self.file, prefix + key) for key, value in self.value.items()}

    def entries(self, what: str, count: int | None = None) -> list["Field"]:
        """The fields of a list that is not empty, numbered from 1."""
        if not isinstance(self.value, list) or not self.value or count not in (None, len(self.value)):
            raise self.expected(what)
        return [Field(value, self.file, f"{self.path}[{place}]") for place, value in enumerate(self.value, 1)]

    def name(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self.expected("a name in quotes")
        return self.value

    def choice(self, choices: Sequence[str]) -> str:
        if self.value not in choices:
            near = difflib.get_close_matches(str(self.value).lower(), choices, 1)
            raise self.expected(" or ".join(map(repr, choices)), f"did you mean {near[0]!r}?" if near else "")
        return str(self.value)

    def integer(self, minimum: int) -> int:
        what = f"an integer of at least {minimum}"
        try:
            return numerals.integer(self._token(what), minimum)
        except TokenError as error:
            raise self.expected(what, str(error)) from None

    def number(self, is_weight: bool = False) -> tuple[float, str]:
        """The value of a number or of a string like "1/2", and the text that was written for it."""
        what = "a number of at least 0" if is_weight else "a number"
        token = self._token(what)
        try:
            result = numerals.weight(token) if is_weight else numerals.value(token)
            if numerals.grouping_mark(token) == ",":
                raise TokenError("the comma is ambiguous; write a decimal point, and no thousands separators")
        except TokenError as error:
            raise self.expected(what, str(error)) from None
        return result, token

    def _token(self, what: str) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, int | Decimal | str):
            raise self.expected(what)
        return _text(self.value).strip().replace("−", "-")


def _suggestion(key: str, keys: Sequence[str], outer: Sequence[str]) -> str:
    if key in outer:
        return "write it above the first [[bidders]]"
    for pattern, explanation in _UNSUPPORTED.items():
        if re.fullmatch(pattern, key.lower()):
            return explanation
    near = difflib.get_close_matches(key.lower(), keys, 1, _MIN_SIMILARITY)
    return f"did you mean {near[0]!r}?" if near else f"the keys here are {', '.join(keys)}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    text = numerals.shortened(_text(value))
    return repr(text) if isinstance(value, str) else text


def _text(value: object) -> str:
    """Integers go through `Decimal`, because `str` refuses those with thousands of digits."""
    return str(Decimal(value) if isinstance(value, int) else value)
