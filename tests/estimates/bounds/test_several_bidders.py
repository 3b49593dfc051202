"""The ceiling holds for any flow, and the floor's menus earn it without overselling."""

import math

import numpy as np
import pytest
from scipy import stats

from roasolver import compare, estimate
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow, ceiling
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.bounds.several_bidders.polygons import least_probabilities
from roasolver.estimates.result import details_of
from roasolver.estimates.search.several_bidders.balancing import balanced
from roasolver.estimates.search.several_bidders.cuts import Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.values.bidders import trial_classes
from roasolver.estimates.values.simple import simple_revenues
from tests import continuous_references as known
from tests.auction_references import seeded_market, simulated
from tests.brackets import UNIT, setting_of
from tests.menu_references import Buyer, seeded_laws
from tests.samples import THOROUGH, seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

GOLDEN = (1 + 5**0.5) / 2
GAP = stats.rv_histogram(([1, 0, 1], [0, 1, 3, 4]), density=False)()


def items_of(laws, bidders, costs=None, error=1e-5):
    return Items.of(trial_classes(setting_of(laws, bidders, costs), tuple(bidders)), 1, error, NO_LIMIT)


def solved(items, size):
    cuts = Cuts(items)
    program = BoxProgram(cuts.boxes(cuts.counts(size, size, gain=1)), items.bidders)
    for _ in range(3):
        program.run_round(60, NO_LIMIT)
    return program


def myersons_flow(boxes):
    """For three cells of the first item, and one of the second."""
    above = np.cumsum(boxes.mass[boxes.lines[0][0]][::-1])[::-1]
    return BoxFlow(above[1:], np.zeros(len(boxes.jumps.liar)), np.append(above[0], np.zeros(3)))


def one_buyer_answers():
    yield [UNIT] * 2, (12 + 2 * 2**0.5) / 27
    yield [stats.uniform(4, 12), stats.uniform(4, 3)], 88 / 9
    yield [stats.uniform(0.5, 1), stats.uniform(8, 1)], 8.5625
    yield [stats.uniform(1, 1)] * 2, known.rectangle([(1, 2)] * 2)
    yield [stats.expon()] * 2, GOLDEN**3 * math.exp(-GOLDEN)
    yield [stats.expon(scale=0.5), stats.expon()], known.two_exponentials(2, 1)
    yield [stats.beta(3, 3), stats.beta(3, 4)], 0.563110  # The lower end of a separate implementation's bracket.
    yield [UNIT] * 3, known.three_uniform_items()
    yield [UNIT] * 6, 1.9425  # Giannakopoulos and Koutsoupias (2014) give 1.943.


@pytest.mark.parametrize(("laws", "truth"), list(one_buyer_answers()))
def test_the_ceiling_is_just_above_each_known_revenue_from_one_buyer(laws, truth):
    items = items_of([laws], [1])
    program = solved(items, 700)
    found = ceiling(items, program.classes, program.flows(), 1e-6, NO_LIMIT)
    assert truth <= found <= truth * (1.003 if len(laws) == 2 else 1.012)


@pytest.mark.parametrize("precision", [1, 1e-2, 1e-7])
@pytest.mark.parametrize("error", [1e-1, 1e-6])
@pytest.mark.parametrize(
    ("law", "bidders", "truth"),
    [(UNIT, 3, 17 / 32), (stats.expon(), 1, 1 / math.e), (stats.pareto(1.5), 2, 1.5), (GAP, 1, 1.5)],
)
def test_myersons_own_flow_needs_the_allowances(law, bidders, truth, error, precision):
    """With this flow the exact ceiling is the revenue, so any error of the integration would show."""
    items = items_of([[law, UNIT]], [bidders], costs=[0, 1], error=error)
    (boxes,) = Cuts(items).boxes(np.array([[3, 1]]))
    found = ceiling(items, [boxes], [myersons_flow(boxes)], precision, NO_LIMIT)
    assert truth <= found
    assert found <= truth * (1 + 1e-4) or max(error, precision) > 1e-6


@pytest.mark.parametrize("seed", seeds(quick=6, thorough=60))
def test_no_feasible_menu_beats_the_ceiling_of_any_flow(seed):
    """The flows and the menus range from nearly optimal to wholly random."""
    (laws, bidders, costs), rng = seeded_market(seed), np.random.default_rng(seed)
    items = items_of(laws, bidders, costs, error=1e-3)
    program = solved(items, 2_000 if THOROUGH else 200)

    def shaken(numbers, noise):
        return numbers * rng.normal(1, noise, numbers.shape) + noise**2 * rng.normal(0, 0.1, numbers.shape)

    def parts(flow):
        return flow.paths, flow.jumps, flow.faces

    ceilings, profits = [], []
    for noise in (0, 0.003, 0.1, 1):
        flows = [BoxFlow(*(shaken(part, noise) for part in parts(flow))) for flow in program.flows()]
        evened = [
            balanced(boxes, flow, noise * rng.random(len(boxes)), np.sqrt(boxes.mass[boxes.lower]))
            for boxes, flow in zip(program.classes, flows, strict=True)
        ]
        too_strong = [BoxFlow(*(part * (1 + noise) for part in parts(flow))) for flow in program.flows()]
        ceilings += [ceiling(items, program.classes, each, 1e-4, NO_LIMIT) for each in (flows, evened, too_strong)]
        menus = [np.vstack([np.abs(shaken(each, noise)), 0 * each[0]]) for each in program.entries()]
        profit, ratio = simulated(laws, bidders, costs, [(each, items.order, items.group) for each in menus], 13, seed)
        profits.append(profit / ratio)
    assert 0.7 * min(ceilings) <= max(profits) <= min(ceilings)


@pytest.mark.parametrize("seed", seeds(quick=6, thorough=60))
def test_a_simulation_confirms_the_floor(seed):
    laws, bidders, costs = seeded_market(seed)
    tolerance = (1e-3, 5e-3, 2e-2, 2e-2) if THOROUGH else (3e-3, 3e-2, 5e-2, 5e-2)
    found = estimate(setting_of(laws, bidders, costs), tolerance=tolerance[len(costs) - 2], time_limit=60)
    assert found.certified == (len(costs) == 2)
    assert (found.estimate - found.error, found.estimate + found.error) == pytest.approx(
        (found.lower_bound, found.upper_bound), rel=1e-12
    )
    check_floor(found, laws, bidders, costs, power=16 if THOROUGH else 13)


def check_floor(found, laws, bidders, costs, power):
    details = details_of(found)
    if not details.class_menus:
        assert found.lower_bound <= max(details.comparison.separate, details.comparison.bundle) * (1 + 1e-6)
        return
    menus = [(each.entries, each.item_order, each.group) for each in details.class_menus]
    profits, ratios = np.transpose([simulated(laws, bidders, costs, menus, power, seed) for seed in range(6)])
    assert found.lower_bound <= profits.mean() + 5 * stats.sem(profits)
    assert profits.mean() - 5 * stats.sem(profits) <= found.upper_bound
    # A sample's largest ratio is too high by a few times its noise.
    assert ratios.mean() <= 1 + 4 * ratios.std(ddof=1) + 1e-5


@pytest.mark.parametrize("seed", seeds(quick=6, thorough=60))
def test_polygons_bound_each_entrys_probability_closely(seed):
    """The menu has entries that tie, nearly tie, and meet at one point."""
    laws, rng = seeded_laws(seed)[0], np.random.default_rng(seed)
    buyer, items = Buyer(laws, [0, 0], strips=20_000), items_of([laws], [1])
    allocation = np.vstack([rng.random((8, 2)), np.eye(2), np.ones(2)])
    entries = np.column_stack([allocation, allocation**2 @ np.abs(buyer.medians)])
    entries = np.vstack([entries, entries[0] + [1e-6, 0, 1e-6 * buyer.medians[0]]])
    tables = [items.tables[0][group] for group in items.group]
    least = least_probabilities(np.vstack([np.zeros(3), entries]), tables, False, NO_LIMIT)
    assert 1 - 1e-4 <= least.sum() <= 1
    assert (least[1:] <= buyer.chances(entries) + 1e-7).all()


def test_a_crowd_does_not_gain_from_the_rounding_of_the_bundle():
    """Nobody values an item above 1 + 1e-6, and some of the 100 bidders almost surely values it above 1."""
    law = stats.rv_histogram(([1, 0, 1], [0, 1e-6, 1, 1 + 1e-6]), density=False)()
    found = estimate(setting_of([[law] * 3], [100]))
    assert 3 - 1e-5 <= found.lower_bound <= found.upper_bound <= 3 + 1e-5
    assert compare(found).bundle <= 3 + 3e-6


def bounds_for(laws, bidders, costs=None, error=1e-5):
    classes = trial_classes(setting_of(laws, bidders, costs), tuple(bidders))
    return SeveralBiddersBounds(classes, simple_revenues(classes, NO_LIMIT), error, NO_LIMIT)


def test_the_reported_ceiling_counts_the_types_that_are_left_out():
    """The tables are so coarse that the types in the boxes pay less than the 1.5 that a price of 3 earns."""
    bounds = bounds_for([[GAP, UNIT]], [1], costs=[0, 1], error=0.4)
    (boxes,) = Cuts(bounds.items).boxes(np.array([[3, 1]]))
    bounds.try_flows([boxes], [myersons_flow(boxes)], 1e-7, NO_LIMIT)
    reported = bounds.interval().upper_bound
    assert reported - bounds.items.left_out < 1.5 <= reported < bounds.items.welfare


def test_cells_that_miss_some_values_are_refused():
    items = items_of([[UNIT] * 2], [2])
    slivers = len(items.tables[0][0].probabilities)
    for cuts in ([1, slivers], [0, slivers - 1], [0, 9, 5, slivers]):
        with pytest.raises(ValueError, match="cell"):
            Boxes(items.tables[0], [np.array(cuts)], items.group)


def test_boxes_from_other_tables_are_refused():
    program = solved(items_of([[UNIT] * 2], [2]), 20)
    with pytest.raises(ValueError, match="items' tables"):
        bounds_for([[GAP] * 2], [2]).try_flows(program.classes, program.flows(), 1e-3, NO_LIMIT)


@pytest.mark.parametrize(
    ("entries", "earned"),
    [([[1, 1, 1]], 1 / 2), ([[2, 2, 2]], 0), ([[1, 1, 1], [0, 0, -0.01]], 0), ([[0, 1, 0.3]], 0)],
)
def test_only_a_feasible_and_sorted_menu_proves_a_floor(entries, earned):
    bounds = bounds_for([[UNIT] * 2], [1])
    offered = ContinuousMenu.of_entries(np.array(entries, dtype=float), bounds.items.order, bounds.items.group)
    assert earned * (1 - 1e-4) <= bounds.try_menus([offered], 10, NO_LIMIT).revenue <= earned


def test_a_sampled_floor_sees_a_jump_of_the_density():
    """Just past a jump of the density, the distribution's own histogram overstates the sales."""
    law = stats.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 2.01, 3]), density=False)()
    bounds = bounds_for([[UNIT, law, UNIT]], [1], costs=[1, 0.5, 1])
    price = 1.51
    offered = ContinuousMenu.of_entries(np.array([[0, 0, 1, price]]), bounds.items.order, bounds.items.group)
    earned = price * 5 / 9
    assert earned * (1 - 1e-3) <= bounds.try_menus([offered], 17, NO_LIMIT).revenue <= earned
