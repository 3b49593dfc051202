"""What the tests of the estimates' bounds and searches share."""

import numpy as np
import pytest
from scipy import stats

from roasolver import Setting

UNIT = stats.uniform(0, 1)


def one_buyer(*laws, **keywords):
    return Setting.from_distributions(laws, 1, **keywords)


def setting_of(laws, bidders, costs=None):
    return Setting.from_distributions(laws, bidders, points=2, costs=costs)


def as_rows(entries):
    return np.array([[*entry.allocation, entry.price] for entry in entries])


def check_certified(found, tolerance):
    assert found.certified
    assert found.converged
    assert found.error <= tolerance * found.estimate
    assert found.estimate + found.error == pytest.approx(found.upper_bound, rel=1e-14)
    if found.lower_bound is not None:
        assert found.estimate - found.error == pytest.approx(found.lower_bound, rel=1e-14)
