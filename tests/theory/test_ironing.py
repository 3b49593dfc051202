import numpy as np
import pytest

from roasolver.theory.ironing import iron


def test_pools_that_grow_an_entry_at_a_time():
    """One high last entry pools with the `k` before it, where `k` is the least whose pool lies below the next entry."""
    sequences = [np.append(np.arange(size, 0.0, -1), last) for size, last in ((100_000, 2e9), (3, 0), (500, 1e9))]
    expected = []
    for each in sequences:
        means = np.cumsum(each[::-1]) / np.arange(1, len(each) + 1)
        pooled = np.argmax(means < np.append(each[-2::-1], np.inf)) + 1
        expected += [each[:-pooled], np.full(pooled, means[pooled - 1])]
    totals = np.concatenate(sequences)
    opens = np.concatenate([np.arange(len(each)) == 0 for each in sequences])
    fitted, pools = iron(totals / 8, np.full(len(totals), 1 / 8), opens, np.ones(len(totals), dtype=bool))
    assert fitted == pytest.approx(np.concatenate(expected), rel=1e-12)
    assert pools[-1] + 1 == sum(len(np.unique(part)) for part in expected)
