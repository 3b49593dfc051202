"""The certificate's promises, held against a solution's full tables by code that the package does not share."""

import numpy as np
import pytest

from tests import references


def assert_sound(solution, tolerance=1e-6):
    """Feasible, IR and BIC for every type, the undrawn too, and earning what it says."""
    setting, counts = solution.setting, np.array(solution.multiplicities)
    assert solution.certified
    assert 0 <= solution.allocation.min() <= solution.allocation.max() <= 1
    earned = counts @ (setting.probabilities * solution.prices).sum(axis=1)
    assert earned == pytest.approx(solution.revenue, rel=1e-9, abs=1e-12)
    for allocation, prices in zip(solution.allocation, solution.prices, strict=True):
        assert references.largest_gain(setting.values, allocation, prices) <= tolerance * max(abs(prices).max(), 1e-6)
    for shares in solution.allocation.transpose(2, 0, 1):
        assert references.largest_threshold_ratio(setting.probabilities, counts, shares) <= 1 + tolerance


def assert_bound_follows(solution):
    """The upper bound is the expected highest of the full table's virtual values."""
    probabilities = solution.setting.probabilities
    bound = 0.0
    for scores in solution.virtual_values.transpose(2, 0, 1):
        laws = [list(zip(np.nan_to_num(row), law, strict=True)) for row, law in zip(scores, probabilities, strict=True)]
        bound += references.expected_highest(laws, solution.multiplicities)
    assert bound == pytest.approx(solution.upper_bound, rel=1e-9, abs=1e-12)


def optimum(setting, multiplicities=None):
    """The ex-post LP's revenue, to compare with."""
    counts = multiplicities or next(setting.trials())
    return pytest.approx(references.ex_post_revenue(setting.values, setting.probabilities, counts), rel=1e-6, abs=1e-9)
