"""An estimate as text, to the digits that its error supports, as a line of JSON, and as a row of a brief table."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from roasolver.estimates.result import NEEDED_GRIDS, Estimate
from roasolver.formats.write.json_lines import setting_keys
from roasolver.formats.write.tables import Bracket, BriefRow, Cell
from roasolver.problem.names import revenue_word
from roasolver.problem.setting import Setting, sample_notes

_ERROR_DIGITS = 2
"""The error is written with two significant digits, as is customary, and the estimate to the same decimal place."""

_MAX_LENGTH = 16
"""A number that would be longer is written with an exponent."""

_COMPARISON_DIGITS = 6

_LOWER_METHODS = {
    None: "",
    "bayesian": ", as with Bayesian incentives",
    "separate": ", by selling each item on its own",
    "bundle": ", by selling the bundle",
    "favourite": ", by selling one bidder its favourite item",
    "maximiser": ", by an affine maximiser",
    "groups": ", by affine maximisers on groups of items",
    "matching": ", by VCG with reserves",
}
_UPPER_METHODS = {
    None: "",
    "bayesian": ", by the Bayesian ceiling",
    "profiles": ", by the ceiling over profiles",
    "welfare": ", by the welfare",
}


def interval_text(estimate: Estimate) -> str:
    """Format an estimate like `0.5492 ± 0.0011`. The error is rounded up, and covers the estimate's own rounding."""
    value, step = Decimal(estimate.estimate), _last_digit(estimate)
    shown = value.quantize(step)
    return f"{_number(shown)} ± {_rounded(Decimal(estimate.error) + abs(shown - value), step, ROUND_CEILING)}"


def as_text(estimate: Estimate, setting: Setting) -> Iterator[str]:
    """Yield the estimate and what is known of its error. Bounds are rounded outwards, so that they still hold."""
    kind = "dominant-strategy " if estimate.incentives == "dominant" else ""
    trial = " ".join(map(str, estimate.multiplicities))
    yield f"n = {trial}: {kind}{revenue_word(setting)} {interval_text(estimate)}\n"
    step = _last_digit(estimate)
    if estimate.lower_bound is not None:
        seller = "a menu" if sum(estimate.multiplicities) == 1 else "an auction"
        floor = _rounded(Decimal(estimate.lower_bound), step, ROUND_FLOOR)
        yield f"  {seller} earns at least {floor}{_LOWER_METHODS[estimate.lower_method]}\n"
    if estimate.reason:
        yield f"  the error is not certified, because {estimate.reason}\n"
    elif estimate.upper_bound is None:
        yield f"  the error is not certified: it comes from {_source(estimate)}\n"
    else:
        figure = _rounded(Decimal(estimate.upper_bound), step, ROUND_CEILING)
        ceiling = f"no {kind}auction earns more than {figure}{_UPPER_METHODS[estimate.upper_method]}"
        if estimate.certified:
            yield f"  certified: {ceiling}\n"
        else:
            margin = ", with a margin of eight standard errors" if kind else ""
            yield f"  {ceiling}\n"
            yield f"  the error is not certified: this ceiling is proved, but the floor is sampled{margin}\n"
    if sample_notes(setting):
        yield "  the error leaves out sampling error: fresh bidders usually pay less than the samples do\n"


def comparison_text(figures: Mapping[str, float], sampled: Collection[str] = ()) -> str:
    """The figures whose names are `sampled` say so. They are already rounded to the digits that they have."""
    shown = []
    for name, figure in figures.items():
        in_full = f"{figure:#.{_COMPARISON_DIGITS}g}".removesuffix(".")
        shown.append(f"{name} {figure:g} (sampled)" if name in sampled else f"{name} {in_full}")
    return f"  {', '.join(shown)}\n"


def as_json(estimate: Estimate, setting: Setting, extras: Mapping[str, object]) -> str:
    """A bound that is not known has no key. An extra figure that is infinite or was not found is null."""
    record = setting_keys(setting)
    record |= {key: value for key, value in asdict(estimate).items() if value is not None}
    for key, value in extras.items():
        record[key] = None if isinstance(value, float) and not math.isfinite(value) else value
    return json.dumps(record, allow_nan=False) + "\n"


def brief_row(estimate: Estimate, columns: Mapping[str, Cell]) -> BriefRow:
    """The row's headings are the keys of the JSON."""
    result: dict[str, Cell] = {
        "estimate": estimate.estimate,
        "error": estimate.error,
        "lower_bound": None if estimate.lower_bound is None else float(estimate.lower_bound),
        "upper_bound": None if estimate.upper_bound is None else float(estimate.upper_bound),
        "certified": json.dumps(bool(estimate.certified)),
        "incentives": estimate.incentives,
    }
    return BriefRow(estimate.multiplicities, result, estimate.seconds, columns, {"estimate": _bracket(estimate)})


def _bracket(estimate: Estimate) -> Bracket:
    """The bounds if there are two, and otherwise the interval."""
    if estimate.lower_bound is not None and estimate.upper_bound is not None:
        return Bracket(estimate.lower_bound, estimate.upper_bound, is_lower_proved=estimate.certified)
    lower = estimate.estimate - estimate.error
    upper = estimate.estimate + estimate.error
    return Bracket(lower, upper, is_lower_proved=False, is_upper_proved=False)


def _source(estimate: Estimate) -> str:
    if estimate.lower_method not in (None, "bayesian"):
        top = "the welfare" if estimate.upper_method == "welfare" else "an estimate of the Bayesian revenue"
        return f"that floor and {top}, since this setting has no proved ceiling"
    grids = estimate.grids
    if grids and not grids[0].points:
        return "solving the types themselves, since nothing is continuous"
    if len(grids) < NEEDED_GRIDS:
        return "the best simple auction and the first-best welfare"
    points = ", ".join(str(grid.points) for grid in grids)
    return f"grids of {points} points per item, with up to {grids[-1].types:,} types"


def _last_digit(estimate: Estimate) -> Decimal:
    error = Decimal(estimate.error)
    return Decimal(1).scaleb(error.adjusted() + 1 - _ERROR_DIGITS if error else 0)


def _rounded(number: Decimal, step: Decimal, direction: str) -> str:
    return _number(number.quantize(step, direction))


def _number(number: Decimal) -> str:
    return f"{number:f}" if len(f"{number:f}") <= _MAX_LENGTH else f"{number:e}"
