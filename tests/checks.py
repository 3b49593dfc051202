"""The certificate's promises, held against a solution's full tables by code that the package does not share."""

import numpy as np
import pytest

from tests import references


def by_good(setting, table, combine):
    """A (classes, types) table for each item, or one for all the grades."""
    return [combine(table, axis=2)] if setting.model == "grades" else table.transpose(2, 0, 1)


def assert_sound(solution, tolerance=1e-6):
    assert solution.certified
    assert_valid_auction(solution, tolerance)


def assert_valid_auction(solution, tolerance=1e-6):
    """Feasible, IR and BIC for every type, the undrawn too, and earning what it says."""
    setting, counts = solution.setting, np.array(solution.multiplicities)
    assert 0 <= solution.allocation.min() <= solution.allocation.max() <= 1
    profits = solution.prices - solution.allocation @ (setting.costs or np.zeros(setting.items))
    earned = counts @ (setting.probabilities * profits).sum(axis=1)
    assert earned == pytest.approx(solution.revenue, rel=1e-9, abs=1e-12)
    for allocation, prices in zip(solution.allocation, solution.prices, strict=True):
        assert references.largest_gain(setting.values, allocation, prices) <= tolerance * max(abs(prices).max(), 1e-6)
    for shares in by_good(setting, solution.allocation, np.sum):
        assert references.largest_threshold_ratio(setting.probabilities, counts, shares) <= 1 + tolerance


def assert_bound_follows(solution):
    """The upper bound is the expected highest of the full table's virtual values."""
    probabilities = solution.setting.probabilities
    bound = 0.0
    for scores in by_good(solution.setting, solution.virtual_values, np.max):
        laws = [list(zip(np.nan_to_num(row), law, strict=True)) for row, law in zip(scores, probabilities, strict=True)]
        bound += references.expected_highest(laws, solution.multiplicities)
    assert bound == pytest.approx(solution.upper_bound, rel=1e-9, abs=1e-12)


def optimum(setting, multiplicities=None):
    """The ex-post LP's revenue, to compare with."""
    counts = multiplicities or next(setting.trials())
    model = setting.model == "grades", setting.costs
    return pytest.approx(
        references.ex_post_revenue(setting.values, setting.probabilities, counts, *model), rel=1e-6, abs=1e-9
    )
