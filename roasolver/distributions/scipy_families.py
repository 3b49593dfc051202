"""SciPy's continuous families by name, like `scipy.gamma:2,scale=3`. A name is only looked up, never evaluated."""

import difflib
import math
from typing import Any

import numpy as np

from roasolver import limits
from roasolver.distributions.laws import Law
from roasolver.errors import InputError

PREFIX = "scipy."

_ENDS = ("low", "high")
"""The keywords of the interval that is kept. No continuous family has a parameter of these names."""


def scipy_law(shown: str, name: str, numbers: list[float], keywords: dict[str, float]) -> Law:
    """The numbers are the family's shapes, `loc` and `scale`, in SciPy's order. Any of them may be a keyword."""
    family = _family(name)
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    order = [*shapes, "loc", "scale"]
    required = "".join(f"{shape}," for shape in shapes)
    usage = f"{PREFIX}{name}:{required}loc=0,scale=1"
    if len(numbers) > len(order):
        raise InputError(f"expected {usage}, found {len(numbers)} numbers; write the interval's ends as low= and high=")
    parameters = dict(zip(order, numbers, strict=False))
    for key in keywords:
        if key in parameters:
            raise InputError(f"in {usage}, {key} is given twice")
        if key not in (*order, *_ENDS):
            raise InputError(f"expected {usage}, and perhaps low= and high=, found {key}=")
    parameters |= {key: number for key, number in keywords.items() if key not in _ENDS}
    if missing := [shape for shape in shapes if shape not in parameters]:
        raise InputError(f"in {usage}, {missing[0]} is missing")

    with np.errstate(all="ignore"):
        whole = family(**parameters)
        lowest, highest = map(float, whole.support())
    is_placed = math.isfinite(parameters.get("loc", 0)) and math.isfinite(parameters.get("scale", 1))
    if not (lowest < highest and is_placed):
        raise InputError(f"the parameters of {shown} are out of range for scipy.stats.{name}")
    low = max(keywords.get("low", lowest), lowest)
    high = min(keywords.get("high", highest), highest)
    if not low < high:
        raise InputError(f"{shown} keeps no values: the family's run from {lowest:g} to {highest:g}")
    if any(limits.MAX_VALUE < abs(end) < math.inf for end in (low, high)):
        raise InputError(f"the values of {shown} must be within ±{limits.MAX_VALUE:g}")
    return Law(shown, whole, low, high)


def family_names() -> list[str]:
    from scipy import stats

    return [name for name, found in vars(stats).items() if isinstance(found, stats.rv_continuous)]


def _family(name: str) -> Any:
    from scipy import __version__, stats

    found = vars(stats).get(name)
    if isinstance(found, stats.rv_continuous):
        return found
    if isinstance(found, stats.rv_discrete):
        remedy = "in a TOML file, list its values as { support = [...], weights = [...] }"
        raise InputError(f"{PREFIX}{name} is discrete: {remedy}")
    near = difflib.get_close_matches(name.lower(), family_names(), 1)
    hint = f"; did you mean {PREFIX}{near[0]}?" if near else ""
    raise InputError(f"SciPy {__version__} has no continuous family {name!r}{hint}")
