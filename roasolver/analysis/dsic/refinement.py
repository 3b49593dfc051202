"""One step of iterative refinement (Gleixner, Steffy and Wolter, 2016), for rows broken within HiGHS's tolerance.

That is money when a type values an item at 1e12, or at −1e12. The program is moved so that the point is its origin,
and magnified so that the breach is 1. The basis stays dual feasible, so a few pivots repair it.
"""

from dataclasses import replace

import numpy as np

from roasolver.problem.arrays import Flags, Floats
from roasolver.solvers.base import Context
from roasolver.solvers.highs.model import HighsModel, Vertex, check

_FARTHEST = 1e6
"""How far a magnified column or row may move. With more room, rounding would exceed the solver's tolerance."""


def refined(model: HighsModel, point: Floats, broken: Flags, context: Context) -> Vertex | None:
    """The optimum near `point` that meets the `broken` rows, or None if the time ran out. Lower bounds are zero."""
    slack = model.rows.slack(point)
    step = -slack[broken].min()

    def room(distances: Floats) -> Floats:
        magnified: Floats = np.clip(distances, 0, _FARTHEST * step) / step
        return magnified

    limits = room(slack)
    limits[broken] = slack[broken] / step
    _set_bounds(model, -room(point), room(model.upper - point), limits)
    vertex = model.solve(context)
    _set_bounds(model, np.zeros_like(point), model.upper, model.rows.limits)
    return vertex and replace(vertex, point=point + step * vertex.point)


def _set_bounds(model: HighsModel, lower: Floats, upper: Floats, limits: Floats) -> None:
    check(model.highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper), "the bounds")
    for row, limit in enumerate(limits.tolist()):
        check(model.highs.changeRowBounds(row, -np.inf, limit), "a right-hand side")
