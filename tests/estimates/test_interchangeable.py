"""One table stands for all like items in the proofs, so they must agree in their errors too."""

from dataclasses import replace

import numpy as np
import pytest

from roasolver.distributions.table import Table
from roasolver.estimates.values.bidders import interchangeable


@pytest.mark.parametrize("change", [{"deviations": np.array([0.1])}, {"tail": 1.0}, {"doubts": np.array([0.1])}])
def test_items_with_other_errors_are_not_alike(change):
    table = Table(np.array([0.0, 1.0]), np.ones(1), np.zeros(1))
    order, group = interchangeable([[table, replace(table, **change), replace(table)]])
    assert (order.tolist(), group.tolist()) == ([0, 2, 1], [0, 0, 1])
