"""The simple auctions' revenues in fractions, from a setting's numbers as they were written. No solver is needed."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from roasolver.analysis.marginals import Marginal, ValueTables
from roasolver.clock import Clock
from roasolver.exact.listed import DIGITS, PROOF_DIGITS, exact_distribution, exact_law
from roasolver.problem.setting import Setting, item_costs, type_classes_of, written_numbers
from roasolver.problem.type_table import CONSTANT
from roasolver.problem.written import fraction

Points = list[tuple[Fraction, Fraction]]
"""One class's values with their probabilities, the highest first."""

_REMEDY = "That is too many for an exact comparison; one in decimals is not held to this limit."


def exact_tables(setting: Setting) -> ValueTables:
    written, written_costs = written_numbers(setting)
    draws = type_classes_of(setting).draws
    weights = np.array([exact_distribution(row, setting.name) for row in written.weights], dtype=object)
    constants = np.full(draws.shape, Fraction(0), dtype=object)
    for item, column in np.argwhere(draws == CONSTANT).tolist():
        constants[item, column] = fraction(written.constants[item][column])
    laws = {}
    for row in np.unique(draws[draws != CONSTANT]).tolist():
        laws[row] = Marginal(*np.array(exact_law(setting, row), dtype=object).T)
    costs = np.array([fraction(cost) for cost in written_costs or item_costs(setting)], dtype=object)
    return ValueTables(setting.name, weights, constants, draws, laws, costs)


def exact_figures(
    marginal: Marginal, bidders: Sequence[int], name: str, clock: Clock
) -> tuple[Fraction, Fraction, Fraction, list[Fraction | float]]:
    """For one good: Myerson's revenue, the second-price revenue, the welfare, and each class's reserve."""
    falling_values = marginal.values[::-1].tolist()
    classes = []
    for probabilities in marginal.probabilities[:, ::-1].tolist():
        classes.append([point for point in zip(falling_values, probabilities, strict=True) if point[1]])
    _check_digits(classes, bidders, name)
    virtual_values, reserves = zip(*map(_ironed, classes), strict=True)
    myerson, _ = _expected_highest_two(virtual_values, bidders, clock)
    welfare, second_price = _expected_highest_two(classes, bidders, clock)
    return myerson, second_price, welfare, list(reserves)


def _check_digits(classes: Sequence[Points], bidders: Sequence[int], name: str) -> None:
    """The probability that no bidder is above a value has about this many digits, and each value needs one."""
    digits = 0.0
    for points, count in zip(classes, bidders, strict=True):
        common_denominator = math.lcm(*{probability.denominator for _, probability in points})
        digits += count * math.log10(common_denominator)
    DIGITS.check(math.ceil(digits), name, _REMEDY)
    PROOF_DIGITS.check(math.ceil(digits) * sum(map(len, classes)), name, _REMEDY)


def _ironed(points: Points) -> tuple[Points, Fraction | float]:
    """The positive ironed virtual values with their probabilities, and the lowest value that has one.

    They are the slopes of the least concave curve above the revenues of the posted prices.
    """
    pools: list[tuple[Fraction, Fraction, Fraction]] = []  # Each has its rise in revenue, probability and lowest value.
    sold = last_revenue = Fraction(0)
    for value, probability in points:
        sold += probability
        rise, mass = value * sold - last_revenue, probability
        last_revenue += rise
        while pools and pools[-1][0] * mass <= rise * pools[-1][1]:
            earlier_rise, earlier_mass, _ = pools.pop()
            rise += earlier_rise
            mass += earlier_mass
        pools.append((rise, mass, value))
    winning = [pool for pool in pools if pool[0] > 0]
    reserve = winning[-1][2] if winning else math.inf
    return [(rise / mass, mass) for rise, mass, _ in winning], reserve


def _expected_highest_two(classes: Sequence[Points], bidders: Sequence[int], clock: Clock) -> tuple[Fraction, Fraction]:
    """The means of the highest and the second highest value, where a negative or missing one counts as 0."""
    levels = sorted({value for points in classes for value, _ in points if value > 0}, reverse=True)
    probability_at = [dict(points) for points in classes]
    below = [Fraction(1)] * len(classes)
    highest = second = Fraction(0)
    for level, next_level in itertools.pairwise([*levels, Fraction(0)]):
        clock.check()
        none_above, one_above = Fraction(1), Fraction(0)
        for number, count in enumerate(bidders):
            below[number] -= probability_at[number].get(level, 0)
            others_below = below[number] ** (count - 1)
            none_of_class = others_below * below[number]
            one_of_class = count * (1 - below[number]) * others_below
            one_above = one_above * none_of_class + none_above * one_of_class
            none_above *= none_of_class
        highest += (level - next_level) * (1 - none_above)
        second += (level - next_level) * (1 - none_above - one_above)
    return highest, second
