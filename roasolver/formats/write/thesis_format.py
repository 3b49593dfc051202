"""Writing an input in the thesis's format, for one class with independent items."""

from collections.abc import Iterable, Iterator

import numpy as np

from roasolver.problem.arrays import Floats, sums

_DIGITS = 14
"""Enough to lose nothing that matters, and few enough that 0.35 does not print as 0.35000000000000003."""


def independent_items(distributions: list[tuple[Floats, Floats]], items: int, bidders: list[range]) -> Iterator[str]:
    """`distributions` holds values and probabilities, once for all items or once for each."""
    rounded = [_rounded(values) for values, _ in distributions]
    support = np.unique(np.concatenate(rounded))
    yield f"1 {items} 1 {len(distributions)} {len(support)}\n"
    yield ("1 " + ";".join(f"{part[0]}~{part[-1]}" if len(part) > 1 else str(part[0]) for part in bidders) + "\n")
    for item in range(items):
        yield f"D{item % len(distributions) + 1}\n"
    for values, (_, probabilities) in zip(rounded, distributions, strict=True):
        even = np.allclose(probabilities, probabilities[0], rtol=10.0 ** (4 - _DIGITS), atol=0)
        weights = np.ones(len(values)) if even else probabilities
        yield _line(sums(np.searchsorted(support, values), weights, len(support)))
    yield _line(support)


def _rounded(values: Floats) -> Floats:
    """Cells that coincide across items get one support value, and a midpoint of 1e-17 becomes 0."""
    step = np.diff(values).min(initial=np.abs(values).max())
    return np.array([float(f"{value:.{_DIGITS}g}") if abs(value) > step * 1e-9 else 0.0 for value in values])


def _line(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.{_DIGITS}g}" for number in numbers) + "\n"
