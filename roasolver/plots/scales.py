"""An axis on which given values can be told apart: linear, logarithmic, or else with equal steps between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from roasolver.arrays import Floats

# These sizes, and the shares in `_is_spread`, were chosen by judgement.
_MAX_TICKS = 8
_MAX_CELLS = 24
"""With more cells than this, it does not matter if a single one is narrow."""

_SLANT_DEGREES = 40

_TICK_LETTERS = 40
"""The number of characters that fit side by side under a panel."""

_PLAIN_SIZES = (1e-4, 1e5)
_MIN_PLAIN_SPAN = 1e-2
"""On an axis of other sizes, or one that spans a smaller share of its size, matplotlib may shorten the tick labels."""

_SPELT_OUT_STEPS = 4
"""Labels in full are long, so an axis has at most this many steps between them."""


@dataclass(frozen=True, eq=False)
class Scale:
    levels: Floats
    """The distinct values, rising."""
    kind: str
    """matplotlib's name for the scale: "linear", "log", or "function" for equal steps between the levels."""

    @classmethod
    def of(cls, values: Floats, cells: bool = False) -> "Scale":
        """Choose a scale for points, or for `cells` around the values, each of which needs a readable width."""
        levels = np.unique(values)
        if _is_spread(levels, cells):
            return cls(levels, "linear")
        if levels[0] > 0 and _is_spread(np.log(levels), cells):
            return cls(levels, "log")
        return cls(levels, "function")

    def forward(self, values: Floats) -> Floats:
        """Map values to positions that are proportional to distances on the page."""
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

    def apply(self, axes: Axes, letter: str, label: str) -> None:
        """Use this scale for the "x" or the "y" axis. Coordinates are still the values themselves."""
        axis = axes.xaxis if letter == "x" else axes.yaxis
        set_scale = axes.set_xscale if letter == "x" else axes.set_yscale
        stepped = self.kind == "function"
        if stepped:
            set_scale(self.kind, functions=(self.forward, self.inverse))
            label += " (not to scale)"
        else:
            set_scale(self.kind)
        axis.set_label_text(label, parse_math=False)
        positions = self.forward(self.levels)
        if stepped or (len(positions) <= _MAX_TICKS and _is_even(positions, 1 / 2)):
            steps = len(self.levels) - 1
            stride = max(math.ceil(steps / (_MAX_TICKS - 1)), 1)
            count = math.ceil(steps / stride) + 1
            marked = np.linspace(0, steps, count).round().astype(int)
            ticks = self.levels[marked]
            _set_ticks(axis, ticks, _distinct_texts(ticks))
        elif self.kind == "linear":
            avoid_offset(axis, self.levels[0], self.levels[-1])
        elif self.kind == "log" and positions[-1] - positions[0] > np.log(10):
            axis.set_tick_params(which="minor", labelbottom=False, labelleft=False)


def avoid_offset(axis: Axis, low: float, high: float, integer: bool = False) -> None:
    """Spell out the tick labels where matplotlib would shorten them by an offset, which can cover the axis's label."""
    size = max(abs(low), abs(high))
    has_plain_size = _PLAIN_SIZES[0] <= size < _PLAIN_SIZES[1]
    if size == 0 or (has_plain_size and high - low >= _MIN_PLAIN_SPAN * size):
        return
    ticks = np.asarray(MaxNLocator(_SPELT_OUT_STEPS, integer=integer).tick_values(low, high))
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    if len(ticks) < 2:
        ticks = np.unique([low, high])
    step = np.diff(ticks).min(initial=size)
    digits = math.ceil(math.log10(size / step)) + 2  # A step may be 2.5 times a power of ten.
    _set_ticks(axis, ticks, [number_text(tick, max(digits, 4)) for tick in ticks.tolist()])


def _set_ticks(axis: Axis, ticks: Floats, texts: list[str]) -> None:
    axis.set_ticks(ticks, texts)
    letters = len(texts) * (1 + max(map(len, texts)))
    if axis is axis.axes.xaxis and letters > _TICK_LETTERS:
        slant(axis.get_ticklabels(), _SLANT_DEGREES)
    axis.set_ticks([], minor=True)


def slant(labels: Iterable[Text], degrees: float) -> None:
    """Turn tick labels that are too long to fit side by side."""
    for label in labels:
        label.set(rotation=degrees, ha="right", rotation_mode="anchor")


def _is_spread(positions: Floats, cells: bool) -> bool:
    """Whether the positions are far enough apart to be read on a linear axis."""
    if len(positions) <= _MAX_TICKS:
        return _is_even(positions, 0.6 if cells else 0.1)
    if cells and len(positions) <= _MAX_CELLS:
        return _is_even(positions, 0.25)
    low, high = np.quantile(positions, [0.25, 0.75])
    return bool(high - low >= (positions[-1] - positions[0]) / 6)


def _is_even(positions: Floats, share: float) -> bool:
    """Whether every gap is at least this share of the mean gap."""
    gaps = np.diff(positions)
    return len(gaps) < 2 or bool(gaps.min() >= share * gaps.mean())


def _broken_line(points: Floats, knots: Floats, heights: Floats) -> Floats:
    """Linear interpolation that goes on straight past both ends."""
    piece = np.searchsorted(knots, points, side="right").clip(1, len(knots) - 1) - 1
    share_of_piece = (points - knots[piece]) / np.diff(knots)[piece]
    line: Floats = heights[piece] + share_of_piece * np.diff(heights)[piece]
    return line


def _distinct_texts(ticks: Floats) -> list[str]:
    for digits in range(4, 18):
        texts = [number_text(tick, digits) for tick in ticks.tolist()]
        if len(set(texts)) == len(texts):
            break
    return texts


def number_text(number: float, digits: int = 4) -> str:
    """Format a number briefly, like `0.5`, `12500` or `1e6`."""
    rounded = float(f"{number + 0.0:.{digits}g}")
    plain = f"{rounded:.{max(digits, 5)}g}"
    mantissa, _, exponent = plain.partition("e")
    text = f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return text.replace("-", "−")
