"""The ceiling under dominant strategies holds the known answers, for good flows and for flows chosen to break it."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.dominant.box_profiles import BoxProfiles
from roasolver.estimates.bounds.dominant.ceiling import MenuFlows, ceiling
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.bounds.several_bidders.ceiling import ceiling as bayesian_ceiling
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.search.dominant.program import ProfileProgram
from roasolver.estimates.search.several_bidders.cuts import Axis, Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.values.bidders import trial_classes

UNIFORM = stats.uniform()
TWO_ITEMS = (12 + 2 * math.sqrt(2)) / 27
"""What one buyer pays for two U[0, 1] items (Manelli and Vincent)."""

UNIT_DEMAND = 2 / (3 * math.sqrt(3))
"""The same buyer with unit demand, at a price of 1 / √3 for either item (Pavlov)."""


def items_of(distributions, bidders, costs=None):
    setting = Setting.from_distributions(distributions, list(bidders), points=8, costs=costs)
    return Items.of(trial_classes(setting, bidders), revenue=0.3, error=2e-5, clock=NO_LIMIT)


def profiles_of(items, cells):
    """`cells` is a number, or one for each class and group."""
    counts = np.broadcast_to(cells, (len(items.tables), len(items.tables[0])))
    crowd = items.bidders.sum()
    cuts = [
        [Axis(*pair, crowd).cut(count) for *pair, count in zip(*own, strict=True)]
        for own in zip(items.tables, counts, strict=True)
    ]
    return BoxProfiles(items, cuts, NO_LIMIT)


def solved(items, cells, wins_one=False, steps=150):
    program = ProfileProgram(profiles_of(items, cells), 4, wins_one, NO_LIMIT)
    program.run(steps, NO_LIMIT)
    return program.profiles, program.flows()


def bound(profiles, flows, wins_one=False, precision=1e-5):
    return ceiling(profiles, flows, wins_one, precision, NO_LIMIT)


@pytest.mark.parametrize(
    ("distributions", "bidders", "costs", "cells", "wins_one", "truth", "excess"),
    [
        ([[UNIFORM]], (2,), None, 12, False, 5 / 12, 3e-4),
        ([[UNIFORM]], (3,), None, 8, False, 17 / 32, 3e-4),
        ([[UNIFORM], [stats.uniform(0, 2)]], (1, 1), None, 12, False, 31 / 48, 3e-4),
        ([[stats.expon()]], (2,), None, 12, False, 2 / math.e - 1 / (2 * math.e**2), 1e-3),
        # The second item is never worth its cost, and the first is U[0, 1] net of its own.
        ([[stats.uniform(1, 1), UNIFORM]], (2,), [1, 2], [[10, 2]], False, 5 / 12, 3e-4),
        ([[UNIFORM, UNIFORM]], (1,), None, 12, False, TWO_ITEMS, 2e-3),
        ([[UNIFORM, UNIFORM]], (1,), None, 12, True, UNIT_DEMAND, 4e-3),
        # Each of two unit-demand bidders wants only its own item.
        ([[UNIFORM, stats.uniform(-2, 1)], [stats.uniform(-2, 1), UNIFORM]], (1, 1), None, 4, True, 1 / 2, 5e-3),
    ],
)
def test_it_holds_the_known_answers_closely(distributions, bidders, costs, cells, wins_one, truth, excess):
    profiles, flows = solved(items_of(distributions, bidders, costs), cells, wins_one)
    assert truth <= bound(profiles, flows, wins_one) <= truth * (1 + excess)


def test_two_bidders_and_two_uniform_items_lie_inside_the_published_bracket():
    assert 0.876514 < bound(*solved(items_of([[UNIFORM, UNIFORM]], (2,)), cells=8)) < 0.882352


def test_the_bayesian_ceiling_takes_rents_only_for_unit_demand():
    """The bidder's two like items share their boxes, and on the diagonal their allocation too."""
    items = items_of([[UNIFORM, UNIFORM]], (1,))
    program = BoxProgram(Cuts(items).boxes(np.array([[16]])), items.bidders, wins_one=True)
    for _ in range(4):
        program.run_round(60, NO_LIMIT)
    (flow,) = program.flows()

    def bayesian(rents, wins_one):
        return bayesian_ceiling(items, program.classes, [replace(flow, rents=rents)], 1e-5, NO_LIMIT, wins_one)

    assert UNIT_DEMAND <= bayesian(flow.rents, wins_one=True) <= UNIT_DEMAND * 1.01
    assert bayesian(flow.rents, wins_one=False) >= TWO_ITEMS
    for factor in (-1, 0.5, 3):
        assert bayesian(factor * flow.rents, wins_one=True) >= UNIT_DEMAND


@pytest.fixture(scope="module")
def one_item():
    """Two bidders, for whom the optimum is 5/12, with a flow that nearly proves it."""
    profiles, (flows,) = solved(items_of([[UNIFORM]], (2,)), cells=6)
    return profiles, flows


def test_a_flow_that_sends_too_much_pays_for_it(one_item):
    profiles, flows = one_item
    doubled = BoxFlow(2 * flows.flow.paths, flows.flow.jumps, 2 * flows.flow.faces)
    assert bound(profiles, [replace(flows, flow=doubled)]) >= 5 / 12


@pytest.mark.parametrize("lift", [-1, 1])
def test_no_lift_lowers_the_ceiling_below_the_truth(one_item, lift):
    """A high lift makes every curve flat, so that only its height at the top is left."""
    profiles, flows = one_item
    assert bound(profiles, [replace(flows, lifts=np.full_like(flows.lifts, lift))]) >= 5 / 12


@pytest.mark.parametrize("rent", [-1, 0.01, 5])
def test_a_rent_is_paid_for(one_item, rent):
    profiles, flows = one_item
    assert bound(profiles, [replace(flows, flow=replace(flows.flow, rents=rent))], wins_one=True) >= 5 / 12


def test_rents_do_not_count_for_additive_bidders():
    profiles, flows = solved(items_of([[UNIFORM, UNIFORM]], (1,)), cells=6, wins_one=True)
    assert bound(profiles, flows, wins_one=True) < TWO_ITEMS <= bound(profiles, flows, wins_one=False)


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_the_roughest_integration_allows_for_what_it_misses(cells):
    assert bound(*solved(items_of([[UNIFORM]], (2,)), cells), precision=1e3) >= 5 / 12


def test_bidders_still_pay_while_a_rival_is_left_out():
    """Half of a negligible rival's types are left out. They pay nothing, but the other bidder still pays 1/4."""
    items = items_of([[UNIFORM], [stats.uniform(0, 1e-6)]], (1, 1))
    (table,) = items.tables[1]
    halved = replace(table, probabilities=table.probabilities / 2, deviations=table.deviations / 2)
    items = replace(items, tables=[items.tables[0], [halved]], left_out=items.left_out + 1e-6)
    assert bound(*solved(items, cells=4)) >= 1 / 4


def test_types_that_are_left_out_still_pay():
    """The tables keep only the lower half of one buyer's values, and the upper half pays at most 3/8."""
    items = items_of([[UNIFORM]], (1,))
    ((table,),) = items.tables
    half = np.searchsorted(table.edges, 0.5)
    lower = replace(
        table,
        edges=table.edges[: half + 1],
        probabilities=table.probabilities[:half],
        deviations=table.deviations[:half],
    )
    items = replace(items, tables=[[lower]], left_out=3 / 8 + items.left_out, welfare=0.0)
    assert bound(*solved(items, cells=4)) >= 1 / 4


@pytest.mark.parametrize("item", [0, 1])
def test_a_flow_need_not_treat_like_items_alike(item):
    """One box sends all its probability out along one item. Doing so for both items at once would prove only 1/2."""
    profiles = profiles_of(items_of([[UNIFORM, UNIFORM]], (1,)), cells=1)
    faces = np.eye(2)[item] * profiles.menus[0].boxes.probabilities
    flows = MenuFlows(BoxFlow(np.empty(0), np.empty(0), faces), lifts=np.zeros((2, 4)))
    assert bound(profiles, [flows]) >= TWO_ITEMS


@pytest.mark.parametrize("wrong", [np.nan, np.inf])
@pytest.mark.parametrize("field", ["lifts", "rents", "paths", "faces"])
def test_a_flow_that_is_no_number_proves_nothing(one_item, field, wrong):
    profiles, flows = one_item
    flows = replace(flows, flow=replace(flows.flow, rents=np.zeros(len(flows.lifts))))
    owner = flows if hasattr(flows, field) else flows.flow
    numbers = getattr(owner, field).copy()
    numbers.flat[1] = wrong
    spoilt = replace(owner, **{field: numbers})
    assert bound(profiles, [spoilt if owner is flows else replace(flows, flow=spoilt)], wins_one=True) == math.inf


@pytest.mark.parametrize("noise", [1e-3, 1e-1])
def test_noisy_flows_hold_the_known_answer(noise):
    """Two classes want the first two items, one each, and nobody wants the third. Each pays 1/4."""
    unwanted = stats.uniform(-2, 1)
    items = items_of([[UNIFORM, unwanted, unwanted], [unwanted, UNIFORM, unwanted]], (1, 1))
    profiles, flows = solved(items, cells=[[4, 2, 1], [2, 4, 1]])
    rng = np.random.default_rng(0)

    def shaken(numbers):
        return numbers + noise * np.abs(numbers).max() * rng.normal(size=numbers.shape)

    for _ in range(3):
        noisy = [
            MenuFlows(replace(each.flow, rents=shaken(np.full(len(each.lifts) // 3, 0.01))), shaken(each.lifts + 0.01))
            for each in flows
        ]
        assert bound(profiles, noisy, wins_one=True) >= 1 / 2


@pytest.mark.parametrize(
    ("kinds", "bidders", "cells"),
    [
        ([0, 0], (3,), [[3]]),
        ([0, 1, 0], (2, 1), [[2, 2], [3, 1]]),
        ([0, 0, 0], (2,), [[3]]),
        ([0, 1], (1, 1), [[2, 3], [3, 2]]),
    ],
)
def test_the_goods_stand_for_every_item_in_every_profile(kinds, bidders, cells):
    """The mean of a function that treats like bidders and like items alike is the same over both."""
    laws = [[stats.beta(1 + kind, 2 + number) for kind in kinds] for number in range(len(bidders))]
    items = items_of(laws, bidders)
    profiles = profiles_of(items, cells)
    class_of = np.repeat(np.arange(len(bidders)), bidders)

    def score(number, levels, item):
        return 1 + (number + 1) * levels[item] ** 2 + np.sin(np.exp(levels) @ (1 + items.group)) + items.group[item]

    expected = 0.0
    seats = [profiles.menus[number].boxes for number in class_of]
    for profile in itertools.product(*(range(len(boxes)) for boxes in seats)):
        probability = math.prod(boxes.probabilities[box] for boxes, box in zip(seats, profile, strict=True))
        levels = [boxes.levels[box] for boxes, box in zip(seats, profile, strict=True)]
        expected += probability * sum(
            max(map(score, class_of, levels, [item] * len(seats))) for item in range(len(kinds))
        )

    scores = []
    for number, menus in enumerate(profiles.menus):
        of_variables = np.empty(len(menus.boxes.box))
        for (box, item), variable in np.ndenumerate(menus.boxes.variable):
            of_variables[variable] = score(number, menus.boxes.levels[box], item)
        scores.append(np.tile(of_variables, len(menus)))
    highest = np.concatenate(scores)[profiles.goods].max(axis=0)
    assert profiles.good_probabilities @ highest == pytest.approx(expected, rel=1e-12)


def test_a_ceiling_does_not_depend_on_whether_the_symmetry_is_seen():
    """The second item is stretched by a hair, and the bidders are put in classes of their own."""
    stretched = stats.uniform(0, 1 + 1e-9)
    alike = bound(*solved(items_of([[UNIFORM, UNIFORM]], (3,)), cells=3))
    unlike = bound(*solved(items_of([[UNIFORM, stretched]] * 3, (1, 1, 1)), cells=3))
    assert alike == pytest.approx(unlike, rel=1e-4)
