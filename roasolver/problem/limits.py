"""The sizes past which an input is refused, checked by arithmetic before anything is allocated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from roasolver.errors import InputError

_UNCOUNTED = 10**18
"""Counts stop here, so that a product of many factors takes no time."""


@dataclass(frozen=True)
class Limit:
    """The most there may be of something."""

    maximum: int
    unit: str

    def check(self, amount: int, subject: str, remedy: str = "") -> None:
        """Refuse an `amount` over the limit, saying that `subject` has that much."""
        if amount > self.maximum:
            size = f"{amount:,}" if amount < _UNCOUNTED else "10^18 or more"
            message = f"{subject} has {size} {self.unit}; the limit is {self.maximum:,}"
            raise InputError(f"{message}. {remedy}" if remedy else message)


FILE_BYTES = Limit(64 * 2**20, "bytes")
TRIALS = Limit(1_000_000, "trials")
BIDDERS = Limit(10**12, "bidders in one class")
TYPES = Limit(100_000, "types after symmetry")
TABLE_CELLS = Limit(10_000_000, "cells in its tables")
ALLOCATIONS = Limit(10_000_000, "allocation probabilities (classes × types after symmetry × items)")
FULL_CELLS = Limit(250_000_000, "cells of full output a trial")
LP_COEFFICIENTS = Limit(20_000_000, "coefficients")
RANKED_PAIRS = Limit(5_000, "(class, type) pairs to rank")

MAX_VALUE = 1e100
"""Values are squared, and divided by small probabilities, without overflow."""


def product(factors: Iterable[int]) -> int:
    """The product of positive counts, cut short once it is far past every limit."""
    result = 1
    for factor in factors:
        result *= factor
        if result >= _UNCOUNTED:
            break
    return result


def multisets(kinds: int, size: int) -> int:
    """The number of multisets of `size` things of so many kinds, cut short like `product`."""
    smaller = min(size, kinds - 1)
    # C(n, k) ≥ 2^k when k ≤ n / 2.
    return _UNCOUNTED if smaller >= 64 else math.comb(size + kinds - 1, smaller)
