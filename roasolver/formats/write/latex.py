"""A brief table as a LaTeX `tabular` with the rules of booktabs. Bounds are rounded outwards, so that they hold."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

from roasolver.formats.write.tables import Bracket, BriefRow, Cell, extra_names
from roasolver.problem import names
from roasolver.problem.setting import Setting, class_names, continuous_of, sample_notes

_HEADINGS = {"vcg": "VCG", "dsic": "DSIC"}
_INCENTIVES = {"bayesian": "Bayesian", "dominant": "DSIC"}

_SPECIAL_CHARACTERS = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        **{character: f"{{{character}}}" for character in "[]*"},  # A rule or a line's end would take these as its own.
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)

_UNPROVED_MARK = r"^{\dagger}"

_USUAL_DECIMALS = 4
_MIN_DIGITS = 4
_MAX_DIGITS = 6
"""The largest revenue gets this many significant digits at most, because the default tolerance is 1e-6."""

_MAX_EXTRA_DECIMALS = 2
"""Bounds get up to so many more decimals, if rounding would otherwise make up most of their distance."""

_PLAIN_EXPONENTS = range(-4, 9)
"""If the largest revenue has another power of ten, that power is taken out of every figure."""

_EXACT = Context(prec=1000)
"""It has enough digits for the largest float, in units of the smallest."""


@dataclass(frozen=True)
class _Rounding:
    """How a table writes its numbers: in units of 10^exponent, with so many decimals."""

    exponent: int
    decimals: int

    @classmethod
    def for_revenues(cls, revenues: Sequence[float]) -> "_Rounding":
        largest = max((abs(each) for each in revenues if math.isfinite(each)), default=0.0)
        magnitude = Decimal(repr(largest)).adjusted() if largest else 0
        exponent = 0 if magnitude in _PLAIN_EXPONENTS else magnitude
        whole_digits = magnitude - exponent + 1
        decimals = max(_USUAL_DECIMALS, _MIN_DIGITS - whole_digits)
        decimals = min(decimals, _MAX_DIGITS - whole_digits)
        return cls(exponent, max(decimals, 0))

    @property
    def step(self) -> float:
        return 10.0 ** (self.exponent - self.decimals)

    def resolving(self, width: float) -> "_Rounding":
        """Add decimals until the width is ten steps or more."""
        extra = sum(width < 10 * self.step / 10**more for more in range(_MAX_EXTRA_DECIMALS))
        return _Rounding(self.exponent, self.decimals + extra)

    def text(self, number: Decimal, direction: str) -> str:
        scaled = number.scaleb(-self.exponent, _EXACT)
        rounded = scaled.quantize(Decimal(1).scaleb(-self.decimals), direction, _EXACT)
        if rounded == 0:
            rounded = rounded.copy_abs()
        power = rf" \times 10^{{{self.exponent}}}" if self.exponent else ""
        return f"{rounded:f}{power}"

    def nearest(self, number: float) -> str:
        """Round half up, as the text does. The last digits of a float are noise, which must not decide a tie."""
        return self.text(Decimal(f"{number:.13g}"), ROUND_HALF_UP)

    def down(self, bound: float) -> str:
        return self.text(Decimal(bound), ROUND_FLOOR) if math.isfinite(bound) else r"-\infty"

    def up(self, bound: float) -> str:
        return self.text(Decimal(bound), ROUND_CEILING) if math.isfinite(bound) else r"\infty"


def escaped(name: str) -> str:
    """A name as LaTeX text. Two hyphens are kept apart, because they would be set as one dash."""
    text = names.shown(name, None).translate(_SPECIAL_CHARACTERS)
    return re.sub("-(?=-)", "-{}", text)


def table(setting: Setting, rows: Sequence[BriefRow]) -> Iterator[str]:
    """A line for each trial, without its seconds."""
    is_estimated = "estimate" in rows[0].result
    key = "estimate" if is_estimated else "rev"
    optima = [row.brackets[key] for row in rows]
    rounding = _Rounding.for_revenues([optimum.lower or optimum.upper for optimum in optima])
    extras = extra_names(rows)
    class_headings = _class_headings(setting)
    title = f"Optimal {names.revenue_word(setting)}"
    if is_estimated:
        optimum_headings = ["Lower bound", "Upper bound"]
        optimum_cells = _bound_cells(optima, rounding)
    else:
        optimum_headings = [title]
        optimum_cells = [[_figure(row.result[key], row.brackets[key], rounding)] for row in rows]
    headings = [*class_headings, *optimum_headings, *map(_heading, extras)]

    yield f"% {names.shown(setting.name, None)}\n"
    yield "% This table needs \\usepackage{booktabs}.\n"
    yield f"\\begin{{tabular}}{{{'r' * len(headings)}}}\n"
    yield "\\toprule\n"
    if is_estimated:
        incentives = _INCENTIVES[str(rows[0].result["incentives"])]
        yield from _heading_over_bounds(f"{title} ({incentives})", len(class_headings))
    yield _line(headings)
    yield "\\midrule\n"
    for row, cells in zip(rows, optimum_cells, strict=True):
        bidders = [f"${count}$" for count in row.multiplicities]
        figures = [_figure(row.columns.get(name), row.brackets.get(name), rounding) for name in extras]
        yield _line([*bidders, *cells, *figures])
    yield "\\bottomrule\n"
    for note in _notes(setting, optima, is_estimated):
        yield _line([rf"\multicolumn{{{len(headings)}}}{{l}}{{\footnotesize {note}}}"])
    yield "\\end{tabular}\n"


def _class_headings(setting: Setting) -> list[str]:
    given = class_names(setting) or ("",) * setting.classes
    if given == ("",):
        return ["Bidders"]
    return [escaped(name) or f"Class {number}" for number, name in enumerate(given, 1)]


def _heading(name: str) -> str:
    return _HEADINGS.get(name) or escaped(name.replace("_", " ").capitalize())


def _heading_over_bounds(text: str, classes: int) -> Iterator[str]:
    yield _line([*[""] * classes, rf"\multicolumn{{2}}{{c}}{{{text}}}"])
    yield f"\\cmidrule(lr){{{classes + 1}-{classes + 2}}}\n"


def _bound_cells(brackets: Sequence[Bracket], rounding: _Rounding) -> list[list[str]]:
    widest = max(bracket.upper - bracket.lower for bracket in brackets)
    finer = rounding.resolving(widest)
    cells = []
    for bracket in brackets:
        lower = _marked(finer.down(bracket.lower), bracket.is_lower_proved)
        upper = _marked(finer.up(bracket.upper), bracket.is_upper_proved)
        cells.append([lower, upper])
    return cells


def _marked(bound: str, is_proved: bool) -> str:
    """The mark goes first, so that the digits of a column stay aligned."""
    return f"${bound}$" if is_proved else f"${{}}{_UNPROVED_MARK}{bound}$"


def _figure(cell: Cell, bracket: Bracket | None, rounding: _Rounding) -> str:
    """A number or a fraction. An optimum that is not known to the last digit shown is written as an interval."""
    if isinstance(cell, str):
        return f"${cell}$"
    if cell is None or math.isnan(cell):
        return "--"
    if math.isinf(cell):
        return r"$\infty$"
    if bracket is None or bracket.upper - bracket.lower <= rounding.step:
        return f"${rounding.nearest(cell)}$"
    return f"$[{rounding.down(bracket.lower)}, {rounding.up(bracket.upper)}]$"


def _notes(setting: Setting, brackets: Sequence[Bracket], is_estimated: bool) -> Iterator[str]:
    if continuous_of(setting) is not None and not is_estimated:
        yield "For a grid that approximates the distributions."
    if not all(bracket.is_lower_proved and bracket.is_upper_proved for bracket in brackets):
        yield f"${{}}{_UNPROVED_MARK}$Estimated, and not proved."
    if sample_notes(setting):
        yield "Sampling error is left out."


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + " \\\\\n"
