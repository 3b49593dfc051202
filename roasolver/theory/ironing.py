"""Ironing: weighted isotonic regression on many sequences at once, by pooling adjacent violators.

SciPy's regression takes one sequence a call, and a market can have a hundred thousand.
"""

import numpy as np

from roasolver.problem.arrays import Flags, Floats, Ints


def iron(totals: Floats, weights: Floats, opens_sequence: Flags, opens_pool: Flags) -> tuple[Floats, Ints]:
    """The falling fit to `totals / weights` on each of some sequences laid end to end, and each entry's pool.

    `opens_pool` gives the pools to start from. Each must have a positive weight.
    """
    starts = np.flatnonzero(opens_pool | opens_sequence)
    pool_totals, pool_weights = np.add.reduceat(totals, starts), np.add.reduceat(weights, starts)
    while True:
        means = pool_totals / pool_weights
        stays = opens_sequence[starts]
        stays[1:] |= means[1:] < means[:-1]
        if stays.all():
            pools = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(totals)))
            return means[pools], pools
        kept = np.flatnonzero(stays)
        starts = starts[kept]
        pool_totals, pool_weights = np.add.reduceat(pool_totals, kept), np.add.reduceat(pool_weights, kept)
