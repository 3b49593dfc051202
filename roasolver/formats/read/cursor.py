"""A cursor over a sheet's rows. Every complaint names the file, line and token, and what was expected."""

import functools
import itertools
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.lines import SPACES, Row, Sheet
from roasolver.formats.read.numerals import TokenError, quoted
from roasolver.problem.arrays import Floats, normalised

Parsed = TypeVar("Parsed")

_LIST_PIECE = re.compile(r"[0-9~;][0-9~;\s]*")


class Cursor:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.warnings: list[str] = []
        self._row, self._rows_read, self._tokens_read = Row(0, []), 0, 0
        self._decimal_marks: set[str] = set()
        self._doubts: dict[str, tuple[str, str]] = {}
        """For each mark, the place and text of the first token in which it might group thousands."""

    def next_row(self, expected: str) -> Row:
        self._warn_of_surplus()
        rows = self.sheet.rows
        if self._rows_read == len(rows):
            empty = next((row.line + 1 for row, after in itertools.pairwise(rows) if after.line > row.line + 1), 0)
            hint = f"; line {empty} has no data: is a row missing there?" if empty else ""
            place = f"{self.sheet.name}, line {self._row.line + 1}"
            raise InputError(f"{place}: expected {expected}, found the end of the file{hint}")
        self._row, self._tokens_read = rows[self._rows_read], 0
        self._rows_read += 1
        return self._row

    def rows_read(self) -> list[Row]:
        return self.sheet.rows[: self._rows_read]

    def take(self, expected: str, convert: Callable[[str], Parsed]) -> Parsed:
        """The next token, converted."""
        return self._convert(self._next_token(expected), expected, convert)

    def integer(self, what: str, least: int) -> int:
        def convert(token: str) -> int:
            if (result := numerals.integer(token)) < least:
                raise TokenError
            return result

        return self.take(f"{what} (an integer of at least {least})", convert)

    def number(self, token: str, convert: Callable[[str], float] = numerals.number) -> float:
        """Convert a token, noting what its marks say about the file's way to write decimals."""
        result = convert(token)
        if mark := numerals.grouping_mark(token):
            self._doubts.setdefault(mark, (self.place(), token))
        else:
            self._decimal_marks.update(mark for mark in ".," if mark in token)
        return result

    def value(self, token: str) -> float:
        return self.number(token, numerals.value)

    def weights(self, count: int, owner: str) -> list[float]:
        convert = functools.partial(self.number, convert=numerals.weight)
        weights = [
            self.take(f"weight {each + 1} of {owner} (a number of at least 0)", convert) for each in range(count)
        ]
        numerals.check_weights(weights, self._row.tokens, self._line(), f"the weights of {owner}")
        return weights

    def row_of_numbers(self, count: int, what: str) -> list[float]:
        self.next_row(f"the {what}")
        expected = f"a number in the {what}"
        convert = functools.cache(self.value)  # A symmetric solution repeats a few numbers a million times.
        return [self.take(expected, convert) for _ in range(count)]

    def bidder_classes(self, classes: int, columns: int) -> tuple[Floats, tuple[tuple[int, ...], ...]]:
        """The next rows as (classes, columns) probabilities and multiplicity lists."""
        weights, lists = [], []
        for each in range(1, classes + 1):
            self.next_row(f"the row of bidder class {each}")
            weights.append(self.weights(columns, f"bidder class {each}"))
            lists.append(self._multiplicities(f"bidder class {each}"))
        return normalised(np.array(weights)), numerals.multiplicities(lists, self._line())

    def _multiplicities(self, owner: str) -> list[range]:
        """The row's multiplicity list, whose pieces may have been parted by spaces or by the sheet's semicolons."""
        expected = f"the multiplicities of {owner} (like 2 or 1~5;10)"
        pieces, first = [self._next_token(expected)], self._tokens_read
        for piece in self._row.tokens[first:]:
            parted = pieces[-1].endswith((";", "~")) or piece.startswith((";", "~"))
            if not _LIST_PIECE.match(piece) or not (parted or self.sheet.separator == ";"):
                break
            if not (_LIST_PIECE.fullmatch(piece) or piece[0].isdigit() or piece[0] == "~"):
                break  # A remark that starts with a semicolon.
            pieces.append(piece if parted else f";{piece}")
        ranges = self._convert("".join(pieces), expected, numerals.multiplicity_ranges)
        self._tokens_read += len(pieces) - 1
        return ranges

    def finish(self, leftovers_expected: bool = False) -> None:
        """Settle what only the whole file can tell."""
        self._warn_of_surplus()
        self._refuse_ambiguous_marks()
        if (left := self.sheet.rows[self._rows_read :]) and not leftovers_expected:
            self.warnings.append(
                f"{self.sheet.name}, line {left[0].line}: ignored {len(left)} row(s) left over after the last "
                "that the header asks for"
            )

    def finish_strictly(self) -> None:
        """A program wrote the file, so anything left over means that it is not what it seems."""
        self.finish()
        if self.warnings:
            raise InputError(self.warnings[0].replace("ignored", "did not expect", 1))

    def place(self) -> str:
        return f"{self.sheet.name}, line {self._row.line}, token {self._tokens_read}"

    def row_error(self, message: str) -> InputError:
        return InputError(f"{self._line()}: {message}")

    def _line(self) -> str:
        return f"{self.sheet.name}, line {self._row.line}"

    def _next_token(self, expected: str) -> str:
        self._tokens_read += 1
        if self._tokens_read > len(self._row.tokens):
            raise InputError(f"{self.place()}: expected {expected}, found the end of the line")
        return self._row.tokens[self._tokens_read - 1]

    def _convert(self, token: str, expected: str, convert: Callable[[str], Parsed]) -> Parsed:
        try:
            return convert(token)
        except TokenError as error:
            reason = f": {error}" if str(error) else ""
            raise InputError(f"{self.place()}: expected {expected}, found {quoted(token)}{reason}") from None

    def _warn_of_surplus(self) -> None:
        if surplus := self._row.tokens[self._tokens_read :]:
            if parts := self._row.spaced_thousands.split():
                raise self.row_error(
                    f"the row has too many tokens, and '{' '.join(parts)}' is ambiguous; write {''.join(parts)} "
                    "if its non-breaking space groups thousands"
                )
            self._tokens_read += 1
            self.warnings.append(f"{self.place()}: ignored the surplus {quoted(' '.join(surplus).strip())}")
            self._tokens_read = len(self._row.tokens)

    def _refuse_ambiguous_marks(self) -> None:
        """A sheet with semicolons has decimal commas and any other file decimal points, unless it shows otherwise."""
        for mark, (place, token) in self._doubts.items():
            other = "," if mark == "." else "."
            usual = (mark == ",") == (self.sheet.separator == ";")
            shown = mark in self._decimal_marks and (mark == "." or self.sheet.separator != SPACES)
            if other in self._decimal_marks or not (usual or shown):
                thousands, decimal = token.replace(mark, ""), re.sub(r"[.,]([0-9]{3})", r".\g<1>0", token)
                raise InputError(
                    f"{place}: {quoted(token)} is ambiguous; write {thousands} if the mark groups thousands, "
                    f"or {decimal} if it is a decimal mark"
                )
