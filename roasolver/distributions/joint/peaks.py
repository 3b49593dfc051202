"""Finding the peaks of a joint density, from points that may have met only their distant flanks."""

import math

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.density import Density
from roasolver.distributions.joint.proposals import Bump

_MAX_PEAKS = 16
"""So many of the highest local maxima are climbed."""

_NEIGHBOURS = (4, 64)
"""A local maximum is higher than so many nearest points. The first number only weeds out most points quickly."""

_SEARCHED_ITEMS = 4
"""With more items, neighbours are slow to find."""

_FEW_CANDIDATES = 256
"""Only so many of the highest points are then candidates."""

_COMB_SEED = 999
_COMB_POINTS = 2**22
"""So many evenly spread points look for narrow peaks. The manual says how narrow a peak they find."""

_FIRST_BATCH, _MAX_BATCH = 2**12, 2**16
"""They are evaluated in batches that double, since a density can be slow."""

_LOG_ROUNDING_OF_HEIGHTS = 1e-12
"""A point is higher than another only if their logarithms differ by more than this."""

_MAX_STEPS = 50
"""A climb has at most so many steps."""

_TRIES = 128
"""It tries so many points at each."""

_SHRINKING = 0.6
"""The reach shrinks by this factor at each step."""

_FAR_MOVE = 0.8
"""But it stays the same after a step that went this share of it."""

_LOG_NEAR_TOP = 3.0
"""A try is near the top if their logarithms differ by less than this."""

_RESOLVED_SHARE = 0.25
"""A peak is resolved once this share of the tries is near its top."""

_LOG_SMALL_GAIN = 0.1
"""But the climb goes on for as long as the top's logarithm rises by more than this."""

_MIN_REACH = 1e-10
"""The reach stays above this share of the values, so that a climb never lands on a pole."""


def local_maxima(places: Floats, logs: Floats) -> Ints:
    """The highest of the evenly spread points that are higher than their neighbours. The very highest is one."""
    from scipy.spatial import KDTree

    highest_first = np.argsort(-logs, kind="stable")
    candidates = highest_first[logs[highest_first] > -np.inf]
    if places.shape[1] > _SEARCHED_ITEMS:
        candidates = candidates[:_FEW_CANDIDATES]
    highest = candidates[:1]
    tree = KDTree(places, balanced_tree=False)
    for count in _NEIGHBOURS:
        _, nearest = tree.query(places[candidates], count + 1, eps=1)
        highest_neighbour = logs[nearest[:, 1:]].max(axis=1)
        candidates = candidates[logs[candidates] > highest_neighbour]
    return np.union1d(highest, candidates[:_MAX_PEAKS])


def higher_points(density: Density, log_top: float, clock: Clock) -> tuple[Floats, Floats]:
    """Comb the box for points above the highest that is known. Also return about how far apart the teeth were.

    A narrow peak on a broad background has no flank to give it away, but it is very high if it matters.
    """
    from scipy.stats import qmc

    lows, highs = density.box.T
    engine = qmc.Sobol(len(lows), seed=_COMB_SEED)
    found = []
    while engine.num_generated < _COMB_POINTS and clock.seconds_left():
        clock.extended(math.inf).check()
        batch = min(max(engine.num_generated, _FIRST_BATCH), _MAX_BATCH)
        points = lows + (highs - lows) * engine.random(batch)
        logs = density.log_at(points)
        if logs.max() > log_top + _LOG_ROUNDING_OF_HEIGHTS:
            found.append((logs.max(), points[logs.argmax()].copy()))
    found.sort(key=lambda each: -each[0])
    highest = np.reshape([point for _, point in found[:_MAX_PEAKS]], (-1, len(lows)))
    teeth = max(engine.num_generated, 1)
    spacing = (highs - lows) * teeth ** (-1 / len(lows))
    return highest, np.tile(spacing, (len(highest), 1))


def climbed(density: Density, starts: Floats, reaches: Floats, clock: Clock, min_steps: int = 0) -> list[Bump]:
    """From each of the (starts, items) points, move to the highest one within a shrinking reach."""
    rng = np.random.default_rng(0)
    centres = starts.copy()
    reaches = reaches.copy()
    tops = density.log_at(centres)
    climbing = np.arange(len(starts))
    for step in range(_MAX_STEPS):
        centre, reach = centres[climbing], reaches[climbing]
        lows = np.maximum(centre - reach, density.box[:, 0])
        highs = np.minimum(centre + reach, density.box[:, 1])
        tries = rng.uniform(lows, highs, (_TRIES, *centre.shape))
        logs = density.log_at(tries.reshape(-1, centre.shape[1])).reshape(_TRIES, -1)

        best = tries[logs.argmax(axis=0), np.arange(len(climbing))]
        gains = logs.max(axis=0) - tops[climbing]
        moves = np.where(gains[:, None] > 0, best - centre, 0)
        centres[climbing] += moves
        tops[climbing] += gains.clip(0)

        is_far = (np.abs(moves) > _FAR_MOVE * reach) & (gains[:, None] > _LOG_SMALL_GAIN)
        shrunk = np.maximum(_SHRINKING * reach, _MIN_REACH * np.abs(centre))
        reaches[climbing] = np.where(is_far, reach, shrunk)
        share_near_top = (logs > tops[climbing] - _LOG_NEAR_TOP).mean(axis=0)
        is_resolved = (share_near_top >= _RESOLVED_SHARE) & (gains <= _LOG_SMALL_GAIN)
        climbing = climbing[~is_resolved | (step < min_steps)]
        if not len(climbing) or not clock.seconds_left():
            break
    return [Bump(centre, np.diag(reach)) for centre, reach in zip(centres, reaches, strict=True)]
