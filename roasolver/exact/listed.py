"""A setting's listed types in fractions, and the sizes past which no exact answer is tried."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roasolver.errors import InputError
from roasolver.limits import Limit
from roasolver.problem.setting import Setting, Trial, item_costs, trial_name, type_classes_of, written_numbers
from roasolver.problem.type_table import CONSTANT
from roasolver.problem.written import fraction

TYPES = Limit(2_000, "listed types")
"""The checker tries every lie of every listed type, with no symmetry to help it."""

CELLS = Limit(50_000, "allocation probabilities (classes × listed types × items)")
"""Each of these is written as a fraction in the proof."""

DIGITS = Limit(20_000, "digits in its exact numbers")
"""This counts the digits of the probability that no bidder is in a set. It leaves room within the checker's limit for
the other factors of the solution.
"""

PROOF_DIGITS = Limit(20_000_000, "digits in its proof (digits × allocation probabilities)")
"""This bounds the work and the proof's size. The flow is not counted, so the file can be several times as long."""

_REMEDY = "That is too many for an exact answer; a certified decimal is not held to this limit."


@dataclass(frozen=True, eq=False)
class ListedTypes:
    """A setting's numbers as fractions, with the types in the order of `Setting.values`."""

    values: list[tuple[Fraction, ...]]
    """(types, items)"""
    probabilities: list[list[Fraction]]
    """(classes, types)"""
    costs: list[Fraction]
    """(items,)"""

    @classmethod
    def of(cls, setting: Setting, trials: Iterable[Trial]) -> "ListedTypes":
        """List the types. Raise `InputError` if the setting or one of these trials is over a limit."""
        table = type_classes_of(setting)
        types = table.count_types()
        cells = setting.classes * types * setting.items
        TYPES.check(types, setting.name, _REMEDY)
        CELLS.check(cells, setting.name, _REMEDY)
        written, written_costs = written_numbers(setting)
        weights = [exact_distribution(row, setting.name) for row in written.weights]
        drawn_rows = set(table.draws.ravel().tolist()) - {CONSTANT}
        laws = {row: exact_law(setting, row) for row in drawn_rows}

        values, shares = [], []
        for column, draws in enumerate(table.draws.T.tolist()):
            item_laws = []
            for item, draw in enumerate(draws):
                if draw == CONSTANT:
                    constant = fraction(written.constants[item][column])
                    item_laws.append([(constant, Fraction(1))])
                else:
                    item_laws.append(laws[draw])
            for outcome in itertools.product(*item_laws):
                values.append(tuple(value for value, _ in outcome))
                share = math.prod(probability for _, probability in outcome)
                shares.append((column, share))
        probabilities = [[row[column] * share for column, share in shares] for row in weights]

        digits_per_bidder = [_digits(row, setting.name) for row in probabilities]
        costs = list(map(fraction, written_costs or item_costs(setting)))
        value_digits = _digits([*itertools.chain(*values), *costs], setting.name)
        for trial in trials:
            power_digits = sum(max(count, 1) * each for count, each in zip(trial, digits_per_bidder, strict=True))
            digits = math.ceil(value_digits + power_digits)
            if digits > DIGITS.maximum or digits * cells > PROOF_DIGITS.maximum:
                DIGITS.check(digits, trial_name(setting, trial), _REMEDY)
                PROOF_DIGITS.check(digits * cells, trial_name(setting, trial), _REMEDY)
        return cls(values, probabilities, costs)


def exact_law(setting: Setting, row: int) -> list[tuple[Fraction, Fraction]]:
    """A distribution's values of positive probability, with their probabilities."""
    written, _ = written_numbers(setting)
    probabilities = exact_distribution(written.distributions[row], setting.name)
    outcomes = zip(written.support, probabilities, strict=True)
    law = [(fraction(value), probability) for value, probability in outcomes if probability]
    if len(law) != np.count_nonzero(type_classes_of(setting).distributions[row]):
        raise InputError(f"{setting.name} has a weight so small that its types are not listed, so no answer is exact")
    return law


def exact_distribution(entries: Iterable[object], name: str) -> list[Fraction]:
    weights = list(map(fraction, entries))
    if min(weights) < 0:
        raise InputError(f"{name} has a negative weight, which only rounds to zero")
    _digits(weights, name)
    total = sum(weights)
    return [weight / total for weight in weights]


def _digits(numbers: list[Fraction], name: str) -> float:
    """Roughly the digits of the largest number over the common denominator. Raise as soon as that is too long."""
    common = 1
    for each in {number.denominator for number in numbers}:
        common = math.lcm(common, each)
        DIGITS.check(int(math.log10(common)), name, _REMEDY)
    largest = math.ceil(max(map(abs, numbers)))
    return math.log10(common * max(largest, 1))
