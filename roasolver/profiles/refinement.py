"""One step of iterative refinement (Gleixner, Steffy and Wolter, 2016), for rows broken within HiGHS's tolerance.

Such a violation matters to a type that values an item at ±1e12. The program is shifted so that the point is its origin,
and magnified so that the violation is 1. The basis stays dual feasible, so a few pivots repair it.
"""

from dataclasses import replace

import numpy as np

from roasolver.arrays import Flags, Floats
from roasolver.clock import Clock
from roasolver.solvers.highs.model import HighsModel, Vertex

_MAX_MOVE = 1e6
"""How far a magnified column or row may move. With more room, rounding would exceed the solver's tolerance."""


def refined(model: HighsModel, point: Floats, broken: Flags, clock: Clock) -> Vertex:
    """The optimum near `point` that meets the `broken` rows. Lower bounds are zero."""
    slack = model.rows.slack(point)
    step = -slack[broken].min()

    def room(distances: Floats) -> Floats:
        magnified: Floats = np.clip(distances, 0, _MAX_MOVE * step) / step
        return magnified

    limits = room(slack)
    limits[broken] = slack[broken] / step
    unbounded = np.full(len(limits), -np.inf)
    model.override_bounds(-room(point), room(model.upper - point), unbounded, limits)
    vertex = model.solve(clock)
    model.override_bounds(np.zeros_like(point), model.upper, unbounded, model.rows.limits)
    return replace(vertex, point=point + step * vertex.point)
