"""Revenues in fractions, by formulas that share nothing with the package."""

import itertools
import math
from fractions import Fraction


def two_valued_revenue(low, high, chance, items, bidders):
    """The formula of testing/correctness/two_values_two_items.txt. `chance` is that of `high`."""
    weights = [math.comb(items, k) * chance**k * (1 - chance) ** (items - k) for k in range(items + 1)]
    total, before = high * (1 - (1 - chance) ** bidders), 0
    for k in range(items):
        after = before + weights[k] * (items - k) / items
        virtual = low - (high - low) * sum(weights[k + 1 :]) / ((items - k) * weights[k])
        total, before = total + max(virtual, 0) * (after**bidders - before**bidders), after
    return items * total


def one_item_revenue(values, weights, bidders):
    """Myerson's, for rising values of positive weight. An ironed virtual value is a min-max of chords' slopes."""
    classes = []
    for row in weights:
        chances = [Fraction(weight) / sum(row) for weight in reversed(row)]
        sold = [0, *itertools.accumulate(chances)]
        earned = [0, *(share * value for share, value in zip(sold[1:], reversed(values), strict=True))]
        ironed = [
            min(
                max((earned[j] - earned[i]) / (sold[j] - sold[i]) for j in range(k + 1, len(sold)))
                for i in range(k + 1)
            )
            for k in range(len(row))
        ]
        classes.append(list(zip(ironed, chances, strict=True)))
    levels = sorted({0} | {score for each in classes for score, _ in each if score > 0})

    def reached(level):
        below = [sum(chance for score, chance in each if score < level) for each in classes]
        return 1 - math.prod(map(pow, below, bidders))

    return sum((upper - lower) * reached(upper) for lower, upper in itertools.pairwise(levels))
