"""The jumps with which a program starts: from each box's diagonal neighbours."""

import itertools

import numpy as np

from roasolver.arrays import Ints, run_starts
from roasolver.estimates.bounds.several_bidders.boxes import Boxes


def diagonal_jumps(boxes: Boxes) -> tuple[Ints, Ints]:
    """The (jumps,) reported boxes, and the (jumps, items) steps to their liars. Of equivalent jumps, one is listed."""
    items = len(boxes.group)
    directions = _directions(items)
    moved_count = directions.shape[1]
    level_counts = boxes.counts[boxes.group]
    movable = np.flatnonzero(level_counts > 1) if items > 3 else range(items)
    combinations = list(itertools.combinations(movable, moved_count))
    item_sets = np.array(combinations, np.int64).reshape(-1, moved_count)

    # Among items with equal levels, the first ones move, and in order of their steps.
    is_first_of_equals = run_starts(boxes.variable)[:, item_sets]
    follows_a_moved_item = np.diff(item_sets, prepend=-2) == 1
    may_move = is_first_of_equals | follows_a_moved_item
    reported, chosen = np.nonzero(may_move.all(axis=2))
    moved = item_sets[chosen]
    variables = boxes.variable[reported[:, None], moved]
    are_unequal = np.diff(variables) > 0
    steps_fall = np.diff(directions) <= 0
    is_in_order = (are_unequal[:, None] | steps_fall).all(axis=2)

    reached = boxes.level[variables][:, None] + directions
    is_a_level = (reached >= 0) & (reached < level_counts[moved][:, None])
    is_inside = is_a_level.all(axis=2)
    jump, direction = np.nonzero(is_inside & is_in_order)
    steps = np.zeros((len(jump), items), dtype=np.int64)
    np.put_along_axis(steps, moved[jump], directions[direction], axis=1)
    return reported[jump], steps


def _directions(items: int) -> Ints:
    """(directions, moved items). With more items, fewer directions keep the program small."""
    moved_count = 3 if items == 3 else 2
    reach = 2 if items == 2 else 1
    steps: Ints = np.array(list(itertools.product(range(-reach, reach + 1), repeat=moved_count)))
    is_shortest = np.gcd.reduce(steps, axis=1) == 1
    is_diagonal = np.count_nonzero(steps, axis=1) > 1
    return steps[np.flatnonzero(is_shortest & is_diagonal)]
