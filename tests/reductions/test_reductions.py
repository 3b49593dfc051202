"""Each reduction's inverse, held against the full, unreduced trial."""

import itertools
import math

import numpy as np
import pytest

from roasolver import InputError, Setting, parse_setting, solve
from roasolver.problem.solution import lift_of
from roasolver.reductions.orbits import Orbits, check_size
from tests import references, samples
from tests.checks import assert_bound_follows, assert_sound, optimum

SWAPPED = [[1, 2, 7], [2, 1, 7], [3, 3, 1]]
CASES = {
    "an empty class": (Setting.from_arrays([[1, 2], [3, 1]], [[1, 1], [1, 3]], [2, 0]), [0, 1], 2),
    "an undrawn type": (Setting.from_arrays([[1, 2], [3, 1], [9, 9]], [1, 1, 0], 2), [0, 1], 2),
    "equal types": (Setting.from_arrays([[1, 2], [3, 1], [1, 2]], [1, 2, 3], 2), [0, 1], 2),
    "equal classes": (Setting.from_arrays([[1, 2], [3, 1]], [[1, 2], [2, 4]], [1, 2]), [0, 1], 2),
    "equal rows": (parse_setting("1 3 1 1 2\n1 2\nD1\nD1\nD1\n1 2\n1 3"), [0, 0, 0], 4),
    "equal distributions": (parse_setting("1 2 1 2 2\n1 2\nD1\nD2\n1 2\n2 4\n1 3"), [0, 0], 3),
    "two groups": (parse_setting("1 4 1 2 2\n1 2\nD1\nD2\nD1\nD2\n1 2\n2 1\n1 3"), [0, 1, 0, 1], 9),
    "listed swaps": (Setting.from_arrays(SWAPPED, [[1, 1, 2], [3, 3, 1]], [1, 1]), [0, 0, 1], 4),
    "a class that breaks the symmetry": (Setting.from_arrays(SWAPPED, [[1, 1, 2], [3, 2, 1]], [1, 1]), [0, 1, 2], 6),
    "all orders": (Setting.from_arrays(list(itertools.permutations([1, 2, 5])), np.ones(6), 2), [0, 0, 0], 1),
    "rotations alone": (Setting.from_arrays([[1, 2, 5], [2, 5, 1], [5, 1, 2]], np.ones(3), 2), [0, 1, 2], 3),
}


@pytest.mark.parametrize("name", CASES)
def test_the_market_shrinks_and_the_solution_lifts(name):
    setting, groups, pairs = CASES[name]
    orbits, solution = Orbits.of(setting), solve(setting)
    assert orbits.group[np.argsort(orbits.item_order)].tolist() == groups
    assert lift_of(solution).reduced.market.pairs == pairs
    assert solution.revenue == optimum(setting)
    assert_sound(solution)
    assert_bound_follows(solution)


@pytest.mark.parametrize("seed", samples.seeds(40, 400))
def test_drawn_settings_lift(seed):
    setting = samples.drawn(seed)
    solution = solve(setting)
    assert_sound(solution)
    assert_bound_follows(solution)
    if len(setting.values) ** (sum(solution.multiplicities) + 1) <= 10_000:
        assert solution.revenue == optimum(setting)


def test_an_undrawn_type_takes_its_favourite_entry_or_nothing():
    solution = solve(Setting.from_arrays([2, 9, 1], [1, 0, 0], 1))
    assert solution.allocation.ravel() == pytest.approx([1, 1, 0])
    assert solution.prices.ravel() == pytest.approx([2, 2, 0])
    assert np.isnan(solution.virtual_values.ravel()).tolist() == [False, True, True]


def test_the_flow_gives_the_virtual_values():
    rng = np.random.default_rng(4)
    setting = Setting.from_arrays(rng.random((5, 2)), np.tile(rng.random((2, 5)), (2, 1)), [1, 2, 1, 0])
    solution = solve(setting)
    flow, values = solution.flow, setting.values
    source, target = ((ends[:, None] == values).all(axis=2).argmax(axis=1) for ends in (flow.source, flow.target))
    rents, surplus = np.zeros((4, 5, 2)), setting.probabilities.copy()
    np.add.at(rents, (flow.bidder_class, target), flow.amount[:, None] * (flow.source - flow.target))
    np.add.at(surplus, (flow.bidder_class, target), flow.amount)
    np.add.at(surplus, (flow.bidder_class, source), -flow.amount)
    assert surplus.min() >= -1e-12
    assert solution.virtual_values == pytest.approx(values - rents / setting.probabilities[..., None])
    assert solution.upper_bound == pytest.approx(
        references.ex_post_revenue(values, setting.probabilities, (1, 2, 1, 0))
    )


def test_forty_items_are_forty_one_orbits():
    orbits = Orbits.of(Setting.from_iid([1, 2], [1, 4], items=40, bidders=2))
    assert orbits.values.shape == (41, 40)
    assert orbits.probabilities.min() == pytest.approx(0.2**40, rel=1e-12, abs=0)
    assert orbits.probabilities.sum() == pytest.approx(1)


def test_listed_types_are_counted_after_merging():
    values = np.array(list(itertools.product([1.0, 2.0], repeat=17)))
    weights = np.where(values == 1, 0.3, 0.7).prod(axis=1)
    assert len(np.unique(weights)) > 18
    orbits = Orbits.of(Setting.from_arrays(values, weights, 2))
    chances = [math.comb(17, high) * 0.7**high * 0.3 ** (17 - high) for high in range(18)]
    assert orbits.probabilities[0] == pytest.approx(chances, rel=1e-11)
    weights *= 1 + 1e-9 * np.random.default_rng(0).random(len(weights))
    with pytest.raises(InputError, match="131,072 types after symmetry"):
        check_size(Setting.from_arrays(values, weights, 2), merge=True)


def test_type_classes_that_share_their_types_are_counted_once():
    rows = ["2 2 2 2 400", "1 0 1", "0 1 1", "D1 D2", "D1 D2", "1 " * 400, *[" ".join(map(str, range(1, 401)))] * 2]
    assert len(Orbits.of(parse_setting("\n".join(rows))).values) == 400 * 401 // 2


def test_items_of_different_costs_are_not_interchangeable():
    orbits = Orbits.of(Setting.from_iid([1, 2], [1, 1], items=4, bidders=2, costs=[0.5, 0, 0.5, 1]))
    assert orbits.group[np.argsort(orbits.item_order)].tolist() == [0, 1, 0, 2]
    assert orbits.values.max(axis=0).tolist() == [2] * 4
