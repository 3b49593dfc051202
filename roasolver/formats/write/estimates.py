"""An estimate as text, to the digits that its error supports, and as a line of JSON."""

import json
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from roasolver.analysis.estimate.result import NEEDED_GRIDS, Estimate, SolvedGrid
from roasolver.problem.setting import Setting, is_plain

_ERROR_DIGITS = 2
_LONGEST = 16
"""A number that would be longer is written with an exponent."""


def as_text(estimate: Estimate, setting: Setting) -> str:
    """The error is rounded up, and covers the estimate's own rounding. The lower bound is rounded down."""
    value, error = Decimal(estimate.estimate), Decimal(estimate.error)
    step = Decimal(1).scaleb(error.adjusted() + 1 - _ERROR_DIGITS if error else 0)
    shown = value.quantize(step)
    error = (error + abs(shown - value)).quantize(step, ROUND_CEILING)
    earned = "profit" if setting.costs else "revenue"
    lines = [f"n = {' '.join(map(str, estimate.multiplicities))}: {earned} {_number(shown)} ± {_number(error)}"]
    if estimate.lower_bound is not None:
        lines.append(f"  a menu earns at least {_number(Decimal(estimate.lower_bound).quantize(step, ROUND_FLOOR))}")
    return "".join(f"{line}\n" for line in [*lines, f"  from {_source(estimate.grids)}"])


def _source(grids: tuple[SolvedGrid, ...]) -> str:
    if grids and not grids[0].points:
        return "the types themselves, since nothing is continuous"
    if len(grids) < NEEDED_GRIDS:
        return f"selling separately and the first-best welfare, since only {len(grids)} grid(s) could be solved"
    points = ", ".join(str(grid.points) for grid in grids)
    return f"grids of {points} points an item, with up to {grids[-1].types:,} types"


def _number(number: Decimal) -> str:
    return f"{number:f}" if len(f"{number:f}") <= _LONGEST else f"{number:e}"


def as_json(estimate: Estimate, setting: Setting) -> str:
    marks = {} if is_plain(setting) else {"model": setting.model, "costs": setting.costs or [0.0] * setting.items}
    record = {"file": setting.name, **marks, **asdict(estimate)}
    return json.dumps({key: value for key, value in record.items() if value is not None}, allow_nan=False) + "\n"
