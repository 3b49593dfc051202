"""Whether some auction that gives each bidder at most one item has a given interim allocation.

This takes the place of Border's constraints. It minimises the shortfall `s`, where each probability `π` must be met to
within `s · max(π, 1/n)` for `n` bidders. The answer is then recomputed from the point and the duals, with no solver.
"""

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.model.rows import Rows
from roasolver.problem.arguments import UNIT_DEMAND
from roasolver.problem.setting import Setting, Trial, trial_name
from roasolver.profiles.certificate import max_total
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.size import check_market
from roasolver.reductions.classes import Reducer
from roasolver.solvers.highs.model import HighsModel


def shortfall(setting: Setting, trial: Trial, allocation: Floats, clock: Clock) -> tuple[float, float]:
    """A lower and an upper bound on the least shortfall from a (classes, types, items) allocation."""
    profiles = _profiles_of_promises(setting, trial, allocation, clock)
    program = ProfileProgram(profiles)
    promised = profiles.interim.variable_value
    scales = np.maximum(promised, 1 / sum(trial))
    point, duals, tolls = _least_shortfall(program, promised, scales, clock)

    found = np.maximum(point, 0)
    found /= max(profiles.load(found), 1.0)
    at_most = ((promised - profiles.averaged(found)) / scales).max()

    # Weigh the probabilities by the duals. No auction's weighted total exceeds that of the best matchings.
    gains = duals[profiles.interim_variable] * profiles.interim_share
    excess = duals @ promised - max_total(profiles, gains, tolls)
    at_least = excess / (duals @ scales) if excess > 0 else 0.0
    return float(at_least), max(float(at_most), 0.0)


def _profiles_of_promises(setting: Setting, trial: Trial, allocation: Floats, clock: Clock) -> Profiles:
    """The profiles of a setting whose values are the allocation, so that it has exactly the allocation's symmetry."""
    classes, types, items = allocation.shape
    weights = np.zeros((classes, classes, types))
    weights[np.arange(classes), np.arange(classes)] = setting.probabilities
    promises = np.clip(allocation, 0, 1).reshape(-1, items)
    as_values = Setting.from_arrays(promises, weights.reshape(classes, -1), trial, model=UNIT_DEMAND)
    reduction, bidders = Reducer(as_values).apply(trial)
    check_market(reduction.market, bidders, trial_name(setting, trial))
    return Profiles.of(reduction.market, bidders, clock, dominant=False)


def _least_shortfall(
    program: ProfileProgram, promised: Floats, scales: Floats, clock: Clock
) -> tuple[Floats, Floats, Floats]:
    """The optimal allocation, the duals of the promises, and those of the seat rows. The last column is `s`."""
    profiles = program.profiles
    units = np.append(1 / profiles.copies, 1.0)
    objective = np.zeros(len(units))
    objective[-1] = -len(units)  # Each column may be off by the dual tolerance.
    model = HighsModel(objective, np.zeros(len(units)), np.ones(len(units)))
    model.add(program.good_rows().in_units(units))
    model.add(program.seat_rows().in_units(units))

    # −E[x] − s · scale ≤ −π, divided by the scale.
    promises = len(promised)
    row = np.append(profiles.interim_variable, np.arange(promises))
    columns = np.append(np.arange(profiles.variables), np.full(promises, profiles.variables))
    coefficients = -np.append(profiles.interim_share, scales)
    by_row = np.argsort(row, kind="stable")
    rows = Rows(np.bincount(row), columns[by_row], coefficients[by_row], -promised, np.ones(promises))
    model.add(rows.in_units(units).times(1 / scales))

    vertex = model.solve(clock)
    duals = np.maximum(vertex.multipliers * model.rows.scales, 0)
    return (vertex.point * units)[:-1], duals[-promises:], duals[profiles.goods : -promises]
