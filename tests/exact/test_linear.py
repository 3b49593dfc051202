import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from roasolver.clock import Clock
from roasolver.exact.linear import System
from tests.samples import seeds


@pytest.mark.parametrize("seed", seeds(40, 1000))
def test_a_system_is_solved_both_ways_or_found_singular(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 12))
    cells = rng.integers(-2, 3, (size, size)) * (rng.random((size, size)) < rng.random()) + np.eye(size, dtype=int)
    matrix, right = fmpq_mat(cells.tolist()), list(map(fmpq, rng.integers(-3, 4, size).tolist()))
    rows = [{column: fmpq(each) for column, each in enumerate(row) if each} for row in cells.tolist()]
    if matrix.det() == 0:
        with pytest.raises(ZeroDivisionError):
            System(rows, Clock()).solve([fmpq(0)] * size)
    else:
        system = System(rows, Clock())
        assert (matrix * fmpq_mat(size, 1, system.solve(right))).entries() == right
        assert (fmpq_mat(1, size, system.solve_transposed(right)) * matrix).entries() == right
