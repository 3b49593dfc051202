"""Estimates at the limits: of time, of memory, of a tail, and of floating point."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting, compare, estimate, parse_setting
from roasolver.clock import NO_LIMIT, Clock
from roasolver.estimates.trial import estimate_trial
from roasolver.estimates.values.bidders import interchangeable, trial_classes
from roasolver.estimates.values.simple import simple_revenues
from roasolver.formats.read.any_input import read_without_grids
from roasolver.pipeline.options import Options

pytestmark = pytest.mark.filterwarnings("ignore:.*misrepresent", "error::RuntimeWarning")


def test_an_equal_revenue_tail_holds_its_supremum():
    """Three bidders pay nearly 1 each for the first item, and the second is worth 1."""
    found = estimate(Setting.from_distributions([stats.pareto(1), 1.0], 3), tolerance=0.9)
    assert 3.999 < found.estimate - found.error <= 4 <= found.estimate + found.error


@pytest.mark.parametrize(
    ("law", "items", "survival", "closeness"),
    [
        (stats.expon(), 40, stats.gamma(40).sf, 1e-5),
        (stats.norm(1, 2), 700, stats.norm(700, 2 * 700**0.5).sf, 2e-3),
        (stats.gamma(0.5), 9, stats.gamma(4.5).sf, 2e-3),
        (stats.pareto(1), 2, lambda x: 2 / x + 2 * np.log(np.maximum(x - 1, 1)) / x**2, 1e-5),
    ],
)
def test_the_bundles_floor_is_just_under_its_revenue(law, items, survival, closeness):
    """Hundreds of items, or a pole, leave few steps of the lattice where an item's density changes."""
    prices = np.linspace(2, 3 * items + 5, 2_000_001)
    truth = (prices * survival(prices)).max()
    classes = trial_classes(Setting.from_distributions(law, 1, items=items, points=1), (1,))
    assert truth * (1 - closeness) <= simple_revenues(classes, NO_LIMIT).lowest <= truth


@pytest.mark.parametrize(
    ("items", "bidders", "truth"), [(1, 2, 5 / 12), (2, 1, (12 + 2 * 2**0.5) / 27), (2, 2, 0.8938)]
)
def test_tiny_values_give_no_warning(items, bidders, truth):
    text = f'items = {items}\n[[bidders]]\ncount = {bidders}\nvalues = "uniform:0,1e-200"'
    found = estimate(parse_setting(text), tolerance=0.01)
    assert (found.certified, found.converged) == (True, True)
    assert found.lower_bound <= truth * 1e-200 <= found.upper_bound
    assert compare(found).bundle <= found.upper_bound


def test_a_distribution_between_two_floats_gives_no_warning():
    found = estimate(Setting.from_distributions(stats.norm(1, 1e-20), 2, points=1))
    assert abs(found.estimate - 1) <= found.error < 1e-9


def test_tables_take_memory_by_distinct_distributions():
    """Each of 20 classes has one of three distributions for each of 200 items. A table takes about 100 kB."""
    laws = [stats.uniform(0, high) for high in (1, 2, 3)]
    picks = np.random.default_rng(0).integers(3, size=(20, 200))
    setting = Setting.from_distributions([[laws[each] for each in row] for row in picks], [1] * 20, points=1)
    tracemalloc.start()
    tables = [each.first_tables(5e-4, NO_LIMIT, 10**6) for each in trial_classes(setting, (1,) * 20)]
    _, group = interchangeable(tables)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(set(group)) == len(np.unique(picks, axis=1).T)
    assert len({table for own in tables for table in own}) == 3
    assert peak < 20e6


def test_distributions_that_there_is_no_time_to_check(folder):
    """The revenue of exponential items is over that of separate prices, and under the welfare."""
    means = np.arange(1, 21)
    laws = ", ".join(f'"exponential:1/{mean}"' for mean in means)
    (folder / "a.toml").write_text(f"items = 20\n[[bidders]]\ncount = 1\nvalues = [{laws}]")
    found = estimate_trial(read_without_grids("a.toml"), (1,), Options("auto", 1e-4, None), Clock(-10))
    assert (found.certified, found.lower_bound) == (False, None)
    assert "before every distribution was checked" in found.reason
    assert 0.99 < (found.estimate - found.error) / (means.sum() / np.e) <= 1
    assert 1 <= (found.estimate + found.error) / means.sum() < 1.1


def test_too_many_tables_for_the_time_leave_the_simple_bounds():
    setting = Setting.from_distributions([stats.uniform(0, high) for high in range(1, 41)], 2, points=1)
    found = estimate_trial(setting, (2,), Options("auto", 1e-4, None), Clock(-10))
    assert 0.99 < found.lower_bound / (820 * 5 / 12) <= 1
    assert 1 <= (found.estimate + found.error) / (820 * 2 / 3) < 1.01
    assert found.upper_bound is None
