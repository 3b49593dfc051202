"""The ceiling holds for any flow, and the floor's menus earn it without overselling."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting, compare, estimate, menu, plot
from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow, ceiling
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.bounds.several_bidders.polygons import least_probabilities
from roasolver.estimates.result import details_of
from roasolver.estimates.search.several_bidders.balancing import balanced
from roasolver.estimates.search.several_bidders.cuts import Cuts
from roasolver.estimates.search.several_bidders.program import BoxProgram
from roasolver.estimates.values.bidders import trial_classes
from tests import continuous_references as known
from tests.auction_references import choices, seeded_market, simulated
from tests.menu_references import Buyer, seeded_laws
from tests.samples import THOROUGH, seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent")

UNIT, GOLDEN = stats.uniform(0, 1), (1 + 5**0.5) / 2
GAP = stats.rv_histogram(([1, 0, 1], [0, 1, 3, 4]), density=False)()


def setting_of(laws, bidders, costs=None):
    return Setting.from_distributions(laws, bidders, points=2, costs=costs)


def items_of(laws, bidders, costs=None, error=1e-5):
    return Items.of(trial_classes(setting_of(laws, bidders, costs), tuple(bidders)), 1, error, NO_LIMIT)


def solved(items, size):
    cuts = Cuts(items)
    program = BoxProgram(cuts.boxes(cuts.counts(size, size, gain=1)), items.bidders)
    for _ in range(3):
        program.run_round(60, NO_LIMIT)
    return program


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


@pytest.mark.parametrize("seed", seeds(quick=4, thorough=40))
def test_a_worthless_second_item_leaves_myersons_revenue(seed):
    rng = np.random.default_rng(1000 + seed)
    classes, bidders = known.regular_classes(rng)
    setting = setting_of([[each.law, UNIT] for each in classes], bidders, costs=[0, 1])
    found = estimate(setting, tolerance=1e-3, time_limit=None)
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= known.myerson(classes, bidders) <= found.upper_bound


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
    above = np.cumsum(boxes.mass[boxes.lines[0][0]][::-1])[::-1]
    flow = BoxFlow(above[1:], np.zeros(len(boxes.jumps.liar)), np.append(above[0], np.zeros(3)))
    found = ceiling(items, [boxes], [flow], precision, NO_LIMIT)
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

    ceilings, profits = [], []
    for noise in (0, 0.003, 0.1, 1):
        flows = [BoxFlow(*(shaken(part, noise) for part in vars(flow).values())) for flow in program.flows()]
        evened = [
            balanced(boxes, flow, noise * rng.random(len(boxes)), np.sqrt(boxes.mass[boxes.lower]))
            for boxes, flow in zip(program.classes, flows, strict=True)
        ]
        too_strong = [BoxFlow(*(part * (1 + noise) for part in vars(flow).values())) for flow in program.flows()]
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


@pytest.mark.parametrize(
    ("laws", "bidders", "tolerance", "low", "high"),
    [
        ([[UNIT] * 2], [2], 5e-4, 0.893808, 0.893856),
        ([[stats.expon()] * 2], [2], 1e-3, 1.484432, 1.485079),
        ([[UNIT] * 2, [stats.uniform(0, 2), UNIT]], [1, 1], 2e-3, 1.131698, 1.132295),
        ([[UNIT] * 3], [2], 1e-2, 1.39970, 1.40089),
        ([[stats.norm(100, 0.001), stats.uniform(0, 100)]], [1], 1e-4, 124.96, 125.004),
    ],
)
def test_brackets_overlap_those_of_a_separate_implementation(laws, bidders, tolerance, low, high):
    found = estimate(setting_of(laws, bidders), tolerance=tolerance, time_limit=None)
    assert found.converged
    assert found.lower_bound <= high
    assert low <= found.upper_bound


def test_one_buyer_with_four_items_gets_a_short_menu():
    """Giannakopoulos and Koutsoupias (2014) give 1.220."""
    found = estimate(setting_of([[UNIT] * 4], [1]), tolerance=1e-2, time_limit=None)
    assert (found.converged, found.certified) == (True, False)
    assert found.lower_bound <= 1.2205
    assert found.upper_bound >= 1.2195
    entries = np.array([[*entry.allocation, entry.price] for entry in menu(found)])
    assert len(entries) <= 40
    values = stats.qmc.Sobol(4, seed=1).random_base2(17)
    assert found.lower_bound <= choices(values, entries, np.arange(4), np.arange(4))[1].mean()


@pytest.mark.parametrize(
    ("laws", "costs", "truth"),
    [
        ([[UNIT] * 2], [1, 2], 0),
        ([[stats.uniform(-2, 1)] * 2, [UNIT, stats.uniform(-1, 0.5)]], [0, 0], 5 / 12),
        ([[stats.uniform(0, 1e-30), stats.uniform(-1e-30, 1e-30)]], [0, 0], 5e-30 / 12),
        ([[stats.uniform(1e30, 1e30), stats.uniform(-1e30, 1e30)]], [1e30, 0], 5e30 / 12),
    ],
)
def test_worthless_items_and_classes_and_extreme_scales(laws, costs, truth):
    found = estimate(setting_of(laws, [2] * len(laws), costs), tolerance=1e-3, time_limit=None)
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= truth <= found.upper_bound


def test_a_search_that_is_stopped_at_once_is_still_true():
    found = estimate(setting_of([[UNIT] * 2], [2]), time_limit=1e-3)
    assert (found.certified, found.converged) == (True, False)
    assert 0.83 <= found.lower_bound <= 0.893808
    assert 0.893856 <= found.upper_bound <= 1.34


def test_the_output_says_which_bound_is_proved(cli):
    flags = ["estimate", "--bidders", "2", "--values", "uniform:0,1", "--tolerance", "2e-2", "--items"]
    two, three = cli(*flags, 2), cli(*flags, 3)
    assert (two.code, two.err, three.code, three.err) == (0, "", 0, "")
    assert "an auction earns at least 0.8" in two.out
    assert "  certified: no auction earns more than 0.89" in two.out
    assert "not certified: this ceiling is proved, but the floor is sampled" in three.out
    record = json.loads(cli(*flags, 3, "--json").out)
    assert not record["certified"]
    assert record["lower_bound"] <= 1.4 <= record["upper_bound"]


@pytest.mark.parametrize(("bidders", "tolerance"), [(2, 2e-3), (1000, 1e-2)])
def test_the_floors_auction_is_drawn_even_after_a_pickle(bidders, tolerance):
    """The crowd's floor comes from separate sales. Either way, the highest values nearly always win."""
    found = pickle.loads(pickle.dumps(estimate(setting_of([[UNIT] * 2], [bidders]), tolerance=tolerance)))
    first_item = plot(found).axes[0]
    assert first_item.get_title().startswith("item 1")
    allocation = first_item.collections[0].get_array()
    assert allocation[:, 0].max() < 0.5 < 0.9 < allocation[:, -1].min()


def test_a_crowd_does_not_gain_from_the_rounding_of_the_bundle():
    """Nobody values an item above 1 + 1e-6, and some of the 100 bidders almost surely values it above 1."""
    law = stats.rv_histogram(([1, 0, 1], [0, 1e-6, 1, 1 + 1e-6]), density=False)()
    found = estimate(setting_of([[law] * 3], [100]))
    assert 3 - 1e-5 <= found.lower_bound <= found.upper_bound <= 3 + 1e-5
    assert compare(found).bundle <= 3 + 3e-6


def test_more_unlike_items_than_an_array_has_axes():
    costs = np.arange(34) / 200
    found = estimate(
        Setting.from_distributions(UNIT, 2, items=34, points=1, costs=costs), tolerance=0.19, time_limit=None
    )
    assert found.grids
    assert sum(known.myerson([known.uniform(0, 1)], [2], cost) for cost in costs) <= found.upper_bound
