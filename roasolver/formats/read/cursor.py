"""A cursor over a sheet's rows. Every error names the file, line and token, and what was expected."""

import functools
import itertools
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from roasolver.arrays import Floats, normalised
from roasolver.errors import InputError
from roasolver.formats.read import numerals
from roasolver.formats.read.lines import SPACES, Row, Sheet
from roasolver.formats.read.numerals import TokenError, quoted

Parsed = TypeVar("Parsed")

_LIST_PIECE = re.compile(r"[0-9~;][0-9~;\s]*")


class Cursor:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.warnings: list[str] = []
        self._row = Row(0, [])
        self._rows_read = self._tokens_read = 0
        self._decimal_marks: set[str] = set()
        self._doubts: dict[str, tuple[str, str]] = {}
        """For each mark, the place and text of the first token in which it might group thousands."""

    def next_row(self, expected: str) -> Row:
        self._warn_of_surplus()
        rows = self.sheet.rows
        if self._rows_read == len(rows):
            gaps = [row.line + 1 for row, after in itertools.pairwise(rows) if after.line > row.line + 1]
            hint = f"; line {gaps[0]} has no data: is a row missing there?" if gaps else ""
            place = f"{self.sheet.name}, line {self._row.line + 1}"
            raise InputError(f"{place}: expected {expected}, found the end of the file{hint}")
        self._row = rows[self._rows_read]
        self._tokens_read = 0
        self._rows_read += 1
        return self._row

    def rows_read(self) -> list[Row]:
        return self.sheet.rows[: self._rows_read]

    def take(self, expected: str, convert: Callable[[str], Parsed]) -> Parsed:
        """Read the next token with `convert`. `expected` describes it in the error, should there be one."""
        return self._convert(self._next_token(expected), expected, convert)

    def integer(self, what: str, minimum: int) -> int:
        convert = functools.partial(numerals.integer, minimum=minimum)
        return self.take(f"{what} (an integer of at least {minimum})", convert)

    def word(self, expected: str, choices: tuple[str, ...]) -> str:
        def convert(token: str) -> str:
            if token.casefold() not in choices:
                raise TokenError
            return token.casefold()

        return self.take(expected, convert)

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
        """The row's multiplicity list, which may have been split at spaces or at the sheet's semicolons."""
        expected = f"the multiplicities of {owner} (like 2 or 1~5;10)"
        pieces = [self._next_token(expected)]
        for piece in self._row.tokens[self._tokens_read :]:
            has_joint = pieces[-1].endswith((";", "~")) or piece.startswith((";", "~"))
            continues_list = _LIST_PIECE.match(piece) and (has_joint or self.sheet.separator == ";")
            is_remark = piece.startswith(";") and not _LIST_PIECE.fullmatch(piece)
            if is_remark or not continues_list:
                break
            pieces.append(piece if has_joint else f";{piece}")
        ranges = self._convert("".join(pieces), expected, numerals.multiplicity_ranges)
        self._tokens_read += len(pieces) - 1
        return ranges

    def finish(self, leftovers_expected: bool = False) -> None:
        """Make the checks that need the whole file: for ambiguous decimal marks, and for rows left over."""
        self._warn_of_surplus()
        self._refuse_ambiguous_marks()
        left = self.sheet.rows[self._rows_read :]
        if left and not leftovers_expected:
            self.warnings.append(
                f"{self.sheet.name}, line {left[0].line}: ignored {len(left)} row(s) left over after the last "
                "that the header asks for"
            )

    def finish_strictly(self) -> None:
        """Finish a file that a program wrote. Anything left over in such a file is an error."""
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
        surplus = self._row.tokens[self._tokens_read :]
        if not surplus:
            return
        if parts := self._row.spaced_thousands.split():
            raise self.row_error(
                f"the row has too many tokens, and '{' '.join(parts)}' is ambiguous; write {''.join(parts)} "
                "if its non-breaking space groups thousands"
            )
        self._tokens_read += 1  # The place is that of the first surplus token.
        ignored = quoted(" ".join(surplus).strip())
        self.warnings.append(f"{self.place()}: ignored the surplus {ignored}")
        self._tokens_read = len(self._row.tokens)

    def _refuse_ambiguous_marks(self) -> None:
        """A sheet with semicolons has decimal commas and any other file decimal points, unless it shows otherwise."""
        for mark, (place, token) in self._doubts.items():
            other = "," if mark == "." else "."
            usual_mark = "," if self.sheet.separator == ";" else "."
            is_confirmed = mark in self._decimal_marks and (mark == "." or self.sheet.separator != SPACES)
            is_plausible = mark == usual_mark or is_confirmed
            if other in self._decimal_marks or not is_plausible:
                thousands = token.replace(mark, "")
                decimal = re.sub(r"[.,]([0-9]{3})", r".\g<1>0", token)  # A fourth decimal removes the doubt.
                raise InputError(
                    f"{place}: {quoted(token)} is ambiguous; write {thousands} if the mark groups thousands, "
                    f"or {decimal} if it is a decimal mark"
                )
