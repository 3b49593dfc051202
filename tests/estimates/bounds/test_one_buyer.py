"""The bounds for one buyer hold whatever a search proposes."""

import numpy as np
import pytest

from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.one_buyer.best import OneBuyerBounds
from roasolver.estimates.search.one_buyer import program as point_program
from roasolver.estimates.values.bidders import trial_classes
from roasolver.estimates.values.simple import simple_revenues
from tests.brackets import UNIT, one_buyer

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")


def bounds_for(grades=False):
    classes = trial_classes(one_buyer(UNIT, items=2, model="grades" if grades else "additive"), (1,))
    return OneBuyerBounds(classes[0], simple_revenues(classes, NO_LIMIT), 1e-5, NO_LIMIT)


def halved(boxes, times):
    for _ in range(times):
        boxes = boxes.cut(boxes.can_cut())
    return boxes


@pytest.mark.parametrize(("grades", "truth"), [(False, (12 + 2 * 2**0.5) / 27), (True, 2 / 27**0.5)])
def test_any_multipliers_give_a_true_ceiling(grades, truth):
    bounds, rng = bounds_for(grades), np.random.default_rng(0)
    boxes = halved(bounds.whole_box(), 4)
    found = point_program.solved(bounds.program(boxes), bounds.scale, 1e-6, NO_LIMIT)
    best = found.multipliers
    shaken = [best * rng.normal(1, noise, len(best)) for noise in (1e-3, 0.1, 3)]
    for multipliers in (best, -best, 0 * best, best * 1.01, best * 0.99, best - 1e-3 * best.max(), *shaken):
        bounds.try_multipliers(boxes, found.program, multipliers)
    assert truth <= bounds.ceiling <= truth * 1.02


def test_boxes_that_miss_some_values_are_refused():
    bounds = bounds_for()
    boxes = halved(bounds.whole_box(), 2)
    with pytest.raises(ValueError, match="cover all values"):
        bounds.program(boxes[np.arange(1, len(boxes.lows))])


@pytest.mark.parametrize(
    ("grades", "entries", "earned"),
    [
        (False, [[1, 1, 1]], 1 / 2),
        (False, [[2, 2, 2]], 0),
        (False, [[1, 1, 1], [0, 0, -0.01]], 0),
        (True, [[0.5, 0.5, 0.5]], 1 / 4),
        (True, [[1, 1, 1]], 0),
    ],
)
def test_only_a_feasible_menu_proves_a_floor(grades, entries, earned):
    bounds = bounds_for(grades)
    floor = bounds.floor_of(bounds.menu.with_entries(np.array(entries, dtype=float)))
    assert earned * (1 - 1e-4) <= floor <= earned
