"""A setting's numbers as they were written, before rounding and before weights were normalised.

Only references are kept, and only for a small input, so that a run that never asks for fractions does no work.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roasolver.errors import InputError
from roasolver.limits import Limit

WrittenNumbers = Sequence[Any] | NDArray[Any]
"""Numbers of any kind, or tokens such as `0.4`, `1/3` and `40%`, in one row or in several."""

WRITTEN_CELLS = Limit(100_000, "cells in its tables, too many for an exact answer")
"""Far more than can be solved exactly, and few enough to travel with a setting unnoticed."""

WRITTEN_DIGITS = Limit(1_000, "digits, too many for an exact answer")
"""The limit for one number. The shortest decimal of any float has fewer digits."""


class Written(NamedTuple):
    """The original numbers behind a setting's class weights and its `TypeClasses`, in the same shapes."""

    weights: WrittenNumbers
    """(classes, type classes)"""
    constants: WrittenNumbers
    """(items, type classes). A cell that names a distribution is never read."""
    distributions: WrittenNumbers = ()
    """(distributions, support)"""
    support: WrittenNumbers = ()


def is_rational(entry: object) -> bool:
    """FLINT's integers and fractions are not registered with `numbers.Rational`, but have its attributes."""
    return hasattr(entry, "numerator") and hasattr(entry, "denominator")


def fraction(entry: Any) -> Fraction:
    """Convert a finite number or token to a Fraction. A float is taken to mean its shortest decimal."""
    if is_rational(entry):
        return Fraction(int(entry.numerator), int(entry.denominator))
    if isinstance(entry, Decimal | np.floating):
        entry = str(entry)
    if not isinstance(entry, str):
        entry = repr(float(entry))
    dividend, _, divisor = entry.removesuffix("%").partition("/")
    return _decimal(dividend) / _decimal(divisor or "1") / (100 if entry.endswith("%") else 1)


def _decimal(text: str) -> Fraction:
    mantissa, _, exponent = text.strip().lower().replace(",", ".").partition("e")
    if not (digits := Decimal(mantissa)):
        return Fraction(0)
    if len(exponent.lstrip("+-0")) > len(str(WRITTEN_DIGITS.maximum)):
        raise InputError(f"the exponent of {text[:40]} is too large for an exact answer")
    power = int(Decimal(exponent or 0))
    WRITTEN_DIGITS.check(len(mantissa) + abs(power), f"the number {text[:20]}…")
    return Fraction(digits) * Fraction(10) ** power
