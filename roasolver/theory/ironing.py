"""Ironing: weighted isotonic regression on many sequences at once, by pooling adjacent violators.

SciPy's regression takes one sequence per call, and a market can have a hundred thousand. So all are pooled together,
in passes. But a pool may grow by only one entry per pass, so the sequences that need many passes go to SciPy.
"""

import itertools

import numpy as np

from roasolver.arrays import Flags, Floats, Ints

_MAX_PASSES = 32
"""Sequences unfinished after this many passes go to SciPy, to avoid quadratic time. It is a judgement."""


def iron(totals: Floats, weights: Floats, opens_sequence: Flags, opens_pool: Flags) -> tuple[Floats, Ints]:
    """Fit decreasing values to `totals / weights` on sequences laid end to end. Return the fit and each entry's pool.

    `opens_pool` gives the pools to start from. Each must have a positive weight.
    """
    starts = np.flatnonzero(opens_pool | opens_sequence)
    pool_totals = np.add.reduceat(totals, starts)
    pool_weights = np.add.reduceat(weights, starts)
    for passes in itertools.count():
        means = pool_totals / pool_weights
        # A pool stays apart from the one before it if it opens a sequence, or if the means fall.
        stays = opens_sequence[starts]
        stays[1:] |= means[1:] < means[:-1]
        if stays.all():
            break
        if passes == _MAX_PASSES:
            stays = _final_pools(means, pool_weights, opens_sequence[starts], stays)
        kept = np.flatnonzero(stays)
        starts = starts[kept]
        pool_totals = np.add.reduceat(pool_totals, kept)
        pool_weights = np.add.reduceat(pool_weights, kept)
    lengths = np.diff(starts, append=len(totals))
    pools = np.repeat(np.arange(len(starts)), lengths)
    return means[pools], pools


def _final_pools(means: Floats, weights: Floats, opens_sequence: Flags, falls: Flags) -> Flags:
    """Flag the first entry of each final pool. `falls` flags entries that open a sequence or are below the previous."""
    from scipy.optimize import isotonic_regression

    starts = np.flatnonzero(opens_sequence)
    ends = np.append(starts[1:], len(means))
    is_finished = np.logical_and.reduceat(falls, starts)
    opens_pool = falls.copy()
    for sequence in np.flatnonzero(~is_finished).tolist():
        part = slice(starts[sequence], ends[sequence])
        fit = isotonic_regression(-means[part], weights=weights[part])
        opens_pool[part] = False
        opens_pool[part.start + fit.blocks[:-1]] = True
    return opens_pool
