"""An axis on which given values can be told apart: linear, logarithmic, or else with equal steps between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roasolver.problem.arrays import Floats

_MAX_TICKS = 8
_MAX_CELLS = 24
"""Among more cells than this, a single narrow one is not missed."""

_TICK_LETTERS = 40
"""What fits side by side under a panel."""


@dataclass(frozen=True, eq=False)
class Scale:
    levels: Floats
    """The distinct values, rising."""
    kind: str
    """matplotlib's name for it."""

    @classmethod
    def of(cls, values: Floats, cells: bool = False) -> "Scale":
        """For points, or for `cells` around the values, each of which needs a readable width."""
        levels = np.unique(values)
        if _is_spread(levels, cells):
            return cls(levels, "linear")
        return cls(levels, "log" if levels[0] > 0 and _is_spread(np.log(levels), cells) else "function")

    def forward(self, values: Floats) -> Floats:
        """Positions in proportion to those on the page."""
        if self.kind == "function":
            return _broken_line(values, self.levels, np.arange(len(self.levels), dtype=np.float64))
        return np.log(values) if self.kind == "log" else values

    def inverse(self, positions: Floats) -> Floats:
        if self.kind == "function":
            return _broken_line(positions, np.arange(len(self.levels), dtype=np.float64), self.levels)
        return np.exp(positions) if self.kind == "log" else positions

    def edges(self) -> Floats:
        """The borders of cells centred on the levels."""
        extended = np.pad(self.forward(self.levels), 1, mode="reflect", reflect_type="odd")
        return self.inverse((extended[:-1] + extended[1:]) / 2)

    def apply(self, axes: Any, letter: str, label: str) -> None:
        """Make it the `x` or the `y` axis. Coordinates stay the values themselves."""
        axis, stepped = getattr(axes, f"{letter}axis"), self.kind == "function"
        getattr(axes, f"set_{letter}scale")(self.kind, **{"functions": (self.forward, self.inverse)} if stepped else {})
        axis.set_label_text(f"{label} (not to scale)" if stepped else label, parse_math=False)
        positions = self.forward(self.levels)
        if stepped or (len(positions) <= _MAX_TICKS and _is_even(positions, 1 / 2)):
            steps = len(self.levels) - 1
            stride = max(-(-steps // (_MAX_TICKS - 1)), 1)
            ticks = self.levels[np.linspace(0, steps, -(-steps // stride) + 1).round().astype(int)]
            texts = _distinct_texts(ticks)
            slanted = letter == "x" and len(texts) * (1 + max(map(len, texts))) > _TICK_LETTERS
            axis.set_ticks(
                ticks, texts, **{"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            )
            axis.set_ticks([], minor=True)
        elif self.kind == "log" and positions[-1] - positions[0] > np.log(10):
            axis.set_tick_params(which="minor", labelbottom=False, labelleft=False)


def _is_spread(positions: Floats, cells: bool) -> bool:
    if len(positions) <= _MAX_TICKS:
        return _is_even(positions, 0.6 if cells else 0.1)
    if cells and len(positions) <= _MAX_CELLS:
        return _is_even(positions, 0.25)
    low, high = np.quantile(positions, [0.25, 0.75])
    return bool(high - low >= (positions[-1] - positions[0]) / 6)


def _is_even(positions: Floats, share: float) -> bool:
    """Whether no gap is under a share of the mean one."""
    return len(positions) < 3 or bool(np.diff(positions).min() >= share * np.diff(positions).mean())


def _broken_line(points: Floats, knots: Floats, heights: Floats) -> Floats:
    """Linear interpolation that goes on straight past both ends."""
    piece = np.searchsorted(knots, points, side="right").clip(1, len(knots) - 1) - 1
    line: Floats = heights[piece] + (points - knots[piece]) / np.diff(knots)[piece] * np.diff(heights)[piece]
    return line


def _distinct_texts(ticks: Floats) -> list[str]:
    for digits in range(4, 18):
        texts = [number_text(tick, digits) for tick in ticks.tolist()]
        if len(set(texts)) == len(texts):
            break
    return texts


def number_text(number: float, digits: int = 4) -> str:
    """Short, like `0.5`, `12500` or `1e6`."""
    plain = f"{float(f'{number + 0.0:.{digits}g}'):.{max(digits, 5)}g}"
    mantissa, _, exponent = plain.partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")
