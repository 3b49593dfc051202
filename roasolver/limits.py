"""The sizes past which an input is refused, checked by arithmetic before anything is allocated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from roasolver.errors import InputError

_MAX_COUNT = 10**18
"""Counting stops here, far past every limit, so that a product of many factors takes no time."""


@dataclass(frozen=True)
class Limit:
    """The largest allowed size of something, and the words for it in a message."""

    maximum: int
    unit: str

    def check(self, amount: int, subject: str, remedy: str = "") -> None:
        """Refuse an `amount` over the limit, saying that `subject` has that much."""
        if amount > self.maximum:
            message = f"{subject} has {count_text(amount)} {self.unit}; the limit is {self.maximum:,}"
            raise InputError(f"{message}. {remedy}" if remedy else message)


FILE_BYTES = Limit(64 * 2**20, "bytes")
TRIALS = Limit(1_000_000, "trials")
BIDDERS = Limit(10**12, "bidders in one class")
TYPES = Limit(100_000, "types after symmetry")
TABLE_CELLS = Limit(10_000_000, "cells in its tables")
ALLOCATIONS = Limit(10_000_000, "allocation probabilities (classes × types after symmetry × items)")
FULL_CELLS = Limit(250_000_000, "cells of full output per trial")
LP_COEFFICIENTS = Limit(20_000_000, "coefficients")
RANKED_PAIRS = Limit(5_000, "(class, type) pairs to rank")

MAX_VALUE = 1e100
"""Values up to this size can be squared, or divided by small probabilities, without overflow."""


def count_text(count: int) -> str:
    """Format a count that `product` or `multisets` may have cut short."""
    return f"{count:,}" if count < _MAX_COUNT else "10^18 or more"


def product(factors: Iterable[int]) -> int:
    """The product of positive counts, cut short once it is far past every limit."""
    result = 1
    for factor in factors:
        result *= factor
        if result >= _MAX_COUNT:
            break
    return result


def multisets(kinds: int, size: int) -> int:
    """The number of multisets of `size` things chosen from `kinds` kinds, cut short like `product`."""
    smaller = min(size, kinds - 1)
    # C(n, k) ≥ 2^k when k ≤ n / 2.
    return _MAX_COUNT if smaller >= 64 else math.comb(size + kinds - 1, smaller)
