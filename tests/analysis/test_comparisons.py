from dataclasses import astuple

import pytest

from roasolver import Setting, compare, solve
from tests import references, samples


def test_two_bidders_and_two_items_on_one_and_two():
    solution = solve(Setting.from_iid([1, 2], [1, 1], items=2, bidders=2))
    assert (solution.revenue, *astuple(compare(solution))) == pytest.approx((3.1875, 3, 3, 2.5, 3.5))


@pytest.mark.parametrize("make", [samples.small, samples.drawn])
@pytest.mark.parametrize("seed", samples.seeds(25, 300))
def test_comparisons_match_enumeration(make, seed):
    setting = make(seed)
    counts = [min(count, 1 + (len(setting.values) < 15)) for count in next(setting.trials())]
    expected = references.simple_auctions(setting.values, setting.probabilities, counts)
    assert astuple(compare(solve(setting, counts))) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_symmetric_types_are_not_expanded():
    found = compare(solve(Setting.from_iid([1, 2], [1, 1], items=40, bidders=2)))
    assert (found.separate, found.vcg, found.welfare) == pytest.approx((40 * 1.5, 40 * 1.25, 40 * 1.75))
