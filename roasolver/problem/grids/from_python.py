"""Checking and converting the arguments of `Setting.from_distributions` and `Setting.from_density`."""

import functools
import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, TypeGuard

import numpy as np
from scipy import stats

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.distributions.density import Density
from roasolver.distributions.laws import Law
from roasolver.distributions.scipy_objects import family_of, name_of
from roasolver.errors import InputError
from roasolver.problem import arguments
from roasolver.problem.from_arrays import SettingFields
from roasolver.problem.grids.description import Described, on_grids
from roasolver.problem.grids.discretisation import GridWarning, item_grids
from roasolver.problem.populations import Finite, tables_of
from roasolver.problem.written import is_rational

_LOST_MASS = 1e-12
"""Each tail of a distribution on the integers is cut where this little is left."""

_MASS_TOLERANCE = 1e-6
"""How far from 1 its probabilities may sum. SciPy's own rounding reaches 5e-8, for a Poisson mean of 4e7."""

_NEWER_METHODS = {"cdf": "cdf", "logcdf": "logcdf", "logpdf": "logpdf", "sf": "ccdf", "logsf": "logccdf", "ppf": "icdf"}
"""What SciPy's newer distributions, like `stats.Normal`, call the methods of the older ones."""


def independent_fields(
    distributions: object, bidders: object, items: int | None, points: object, spacing: str | None, rounding: str | None
) -> SettingFields:
    per_class: Sequence[object] = [distributions]
    if _is_list(distributions) and any(map(_is_list, distributions)):
        per_class = distributions
    else:
        bidders = [bidders]
    rows = [row if _is_list(row) else [row] for row in per_class]
    items = arguments.item_count(max(map(len, rows)) if items is None else items)
    limits.TABLE_CELLS.check(items * len(rows), "the setting")
    if any(len(row) not in (1, items) for row in rows):
        raise InputError(f"each class needs one distribution, or one for each of the {items} item(s)")
    given = {id(each): each for row in rows for each in row}
    laws = {key: _law(each) for key, each in given.items()}
    classes = [tuple(laws[id(each)] for each in row) * (items // len(row)) for row in rows]
    return _fields(classes, bidders, items, points, spacing, rounding)


def density_fields(
    density: object, box: object, bidders: object, points: object, rounding: str | None
) -> SettingFields:
    ends = np.atleast_2d(arguments.values(box, max_axes=2, name="box"))
    if ends.shape[1] != 2 or not (ends[:, 0] < ends[:, 1]).all():
        raise InputError("box must have a pair (low, high) for each item, with low below high")
    variables = density.d if isinstance(density, stats.gaussian_kde) else getattr(density, "dim", None)
    if isinstance(variables, int) and variables != len(ends):
        raise InputError(f"the density is of {variables} variable(s), but the box has {len(ends)} item(s)")
    function = functools.partial(_pdf_at, density) if hasattr(density, "pdf") else density
    if not callable(function):
        raise InputError(f"density must be a function of one value per item, not {density!r}")
    return _fields([Density(function, ends)], [bidders], len(ends), points, None, rounding)


def _fields(
    classes: Sequence[Described], bidders: object, items: int, points: object, spacing: str | None, rounding: str | None
) -> SettingFields:
    multiplicities = arguments.multiplicities(bidders, len(classes))
    gridded = on_grids(classes, item_grids(points, spacing, rounding, items), "{}={!r}")
    tables = tables_of(gridded.populations, items, "the setting")
    for message in gridded.warnings:
        warnings.warn(message, GridWarning, stacklevel=4)
    return {
        "_weights": tables.weights,
        "_type_classes": tables.type_classes,
        "multiplicities": multiplicities,
        "_continuous": gridded.description,
        "_written": tables.written,
    }


def _is_list(given: object) -> TypeGuard[Sequence[object]]:
    return isinstance(given, list | tuple)


def _pdf_at(law: Any, *values: Any) -> object:
    """A kernel estimate takes one row per item, and SciPy's multivariate distributions take one row per point."""
    axis = 0 if isinstance(law, stats.gaussian_kde) else -1
    points = np.stack(values, axis=axis) if len(values) > 1 else values[0]
    return law.pdf(points)


def _law(given: Any) -> Law | Finite:
    """Convert a number, a dictionary, or a distribution of any of SciPy's kinds."""
    if isinstance(given, numbers.Real) or is_rational(given):
        return Finite(arguments.values([given], max_axes=1), np.ones(1), ([given], [1]))
    if isinstance(given, Mapping):
        return _listed(list(given), list(given.values()))
    if not (hasattr(given, "cdf") and hasattr(given, "support")):
        expected = "a distribution of scipy.stats on one variable, a dictionary from values to weights, or a number"
        raise InputError(f"expected {expected}, not {given!r}")
    try:
        low, high = map(float, given.support())
    except (TypeError, ValueError) as error:
        raise InputError(f"a distribution needs its parameters, each one number: {error}") from None
    family = family_of(given)
    name = name_of(given)
    if not low <= high or any(limits.MAX_VALUE < abs(end) < np.inf for end in (low, high)):
        raise InputError(f"the parameters of {name} are out of range, or its values past ±{limits.MAX_VALUE:g}")
    if hasattr(family, "xk"):  # An `rv_discrete` that was made from a list of values and probabilities.
        shift = low - family.xk.min()
        return Finite(arguments.values(family.xk + shift, max_axes=1), np.array(family.pk, float))
    if type(given).__name__ == "TruncatedDistribution":
        # SciPy integrates its CDF numerically, which takes seconds. A `Law` truncates the original distribution itself.
        given = getattr(given, "_dist", given)
    if hasattr(given, "ccdf"):
        # SciPy's newer distributions all have a `pmf`, which recurses without end on a transformed one, and the base
        # class that tells the discrete ones apart is not exported.
        is_discrete = any(base.__name__ == "DiscreteDistribution" for base in type(given).__mro__)
        methods = _NEWER_METHODS | {"pmf": "pmf"} if is_discrete else _NEWER_METHODS
        given = SimpleNamespace(**{old: getattr(given, new) for old, new in methods.items()})
    return _on_integers(given, name) if getattr(given, "pmf", None) else Law(name, given, low, high)


def _listed(values: list[Any], weights: list[Any]) -> Finite:
    support = arguments.values(values, max_axes=1)
    probabilities = arguments.weights(weights, max_axes=1)
    return Finite(support, probabilities, (arguments.as_written(values), arguments.as_written(weights)))


def _on_integers(law: Any, name: str) -> Finite:
    law, shift = _without_shift(law)
    lowest = float(law.ppf(_LOST_MASS))
    values = np.arange(limits.TYPES.maximum, dtype=np.float64) + lowest
    probabilities = law.pmf(values)
    if not law.sf(values[-1]) <= _LOST_MASS:
        raise InputError(f"{name} has more than {limits.TYPES.maximum:,} values that matter")
    if not abs(probabilities.sum() - 1) <= _MASS_TOLERANCE:
        raise InputError(
            f"the probabilities of {name} sum to {probabilities.sum():.9g}, not 1: list them with from_iid"
        )
    kept = np.cumsum(probabilities[::-1])[::-1] > _LOST_MASS
    values += shift
    dropped_mean = float(values[~kept].clip(0) @ probabilities[~kept])
    cut_mean = dropped_mean + _mean_beyond(values, probabilities)
    # The sum is all that shows the probabilities' errors, and some of them cancel in it.
    excess = abs(float(probabilities.sum()) - 1)
    doubt = 10 * excess if excess > 2 * _LOST_MASS else 0.0
    return Finite(values[kept], probabilities[kept], cut_mean=cut_mean, doubt=doubt)


def _without_shift(law: Any) -> tuple[Any, float]:
    """The distribution with `loc` at 0, and `loc`. SciPy's `pmf` is 0 if rounding makes `value - loc` a fraction."""
    family = family_of(law)
    if family is law or not isinstance(family, stats.rv_discrete):
        return law, 0.0
    shapes, rest = law.args[: family.numargs], law.args[family.numargs :]
    keywords = dict(law.kwds)
    shift = float(rest[0] if rest else keywords.pop("loc", 0))
    return (family(*shapes, **keywords) if shift else law), shift


def _mean_beyond(values: Floats, probabilities: Floats) -> float:
    """`E[value; value beyond these]`, if the probabilities go on falling by the power that they last fell by."""
    if not probabilities[-1]:
        return 0.0
    count = len(values)
    fall_since_halfway = probabilities[count // 2] / probabilities[-1]
    power = math.log2(max(fall_since_halfway, 1))
    if not power > 2:
        return math.inf
    highest = abs(values[-1]) + count
    return float(probabilities[-1] * count * highest / (power - 2))
