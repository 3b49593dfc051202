"""A proof that has passed the checker. The constructor runs the checker, so no unchecked fraction is printed."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roasolver.arrays import frozen
from roasolver.exact import checker

Fractions = NDArray[np.object_]


class Proof:
    """An optimal auction and its flow, over the listed types. The tables have the shapes of the API's."""

    def __init__(self, document: dict[str, Any], check_cancelled: Callable[[], object] = lambda: None) -> None:
        checker.check(checker.ParsedProof(document, check_cancelled))
        self.document = document
        """The JSON object of the proof file. The numbers are strings, which can be pickled at any length."""

    @property
    def revenue(self) -> Fraction:
        return _fraction(self.document["revenue"])

    @property
    def values(self) -> Fractions:
        return _fractions(self.document["values"])

    @property
    def probabilities(self) -> Fractions:
        return _fractions(self.document["probabilities"])

    @property
    def allocation(self) -> Fractions:
        return _fractions(self.document["allocation"])

    @property
    def prices(self) -> Fractions:
        return _fractions(self.document["prices"])

    @property
    def costs(self) -> Fractions:
        return _fractions(self.document.get("costs", ["0"] * len(self.document["values"][0])))

    @property
    def flow(self) -> list[tuple[int, int, int, Fraction]]:
        """The class, source type and target type of each arc, counted from 0, and the amount that it carries."""
        return [(b - 1, t - 1, s - 1, _fraction(amount)) for b, t, s, amount in self.document["flow"]]

    @property
    def virtual_values(self) -> Fractions:
        """The virtual values net of cost. They are NaN for a type that no bidder of the class draws."""
        parsed = checker.ParsedProof(self.document)
        table = np.full((len(parsed.n), len(parsed.v), len(parsed.c)), np.nan, dtype=object)
        for pair, row in checker.virtual_values(parsed).items():
            table[pair] = row
        return frozen(table)


def text(number: Fraction) -> str:
    """Write a fraction like `51/16` or `8`, at any length. `str` refuses numbers of over 4,300 digits."""
    numerator = f"{Decimal(number.numerator):f}"
    return numerator if number.denominator == 1 else f"{numerator}/{Decimal(number.denominator):f}"


def _fraction(written: str) -> Fraction:
    numerator, _, denominator = written.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def _fractions(table: list[object]) -> Fractions:
    fractions = np.frompyfunc(cache(_fraction), 1, 1)(np.array(table, dtype=object))
    return frozen(np.asarray(fractions))
