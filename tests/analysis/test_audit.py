"""The audit of long lists, of grades and of costs."""

import itertools

import numpy as np
import pytest

from roasolver import Setting, solve
from roasolver.analysis.audit import Audit
from roasolver.theory import incentives


def listed_coins(items, bidders=2):
    """Items worth 1 or 2, with every type listed. Products in different orders leave the weights unequal."""
    values = np.array(list(itertools.product([1.0, 2.0], repeat=items)))
    return Setting.from_arrays(values, np.where(values == 1, 0.3, 0.7).prod(axis=1), bidders)


@pytest.fixture(scope="module")
def solution():
    return solve(listed_coins(13))


def test_a_symmetric_menu_needs_no_scan_of_its_types(solution, monkeypatch):
    scanned, scan = [], incentives.best_entries
    monkeypatch.setattr(
        incentives, "best_entries", lambda types, menu: scanned.append(types.shape[1]) or scan(types, menu)
    )
    assert Audit(solution.setting, (2,), solution.allocation, solution.prices, 1e-6).liar() is None
    assert scanned == [14]


@pytest.mark.parametrize("spoiled", ["cheaper", "dearer", "reordered", "noisy"])
def test_the_worst_liar_is_found_on_a_menu_that_is_not_symmetric(solution, spoiled):
    values, allocation, prices = solution.setting.values, solution.allocation[0].copy(), solution.prices[0].copy()
    prices[5_003] += {"cheaper": -1e-3, "dearer": 1e-3}.get(spoiled, 0)
    if spoiled == "reordered":
        allocation[8_183] = allocation[8_183, ::-1]
    if spoiled == "noisy":
        prices += 1e-3 * np.random.default_rng(0).random(len(prices))
    honest = (values * allocation).sum(axis=1) - prices
    gains = np.concatenate([(part @ allocation.T - prices).max(axis=1) for part in np.split(values, 64)]) - honest
    shares = gains / np.maximum(prices, solution.setting.probabilities[0] @ prices)
    liar = Audit(solution.setting, (2,), allocation[None], prices[None], 1e-6).liar()
    assert shares[liar.type] == pytest.approx(shares.max())
    assert liar.gain == pytest.approx(gains[liar.type])
    assert liar.gain == pytest.approx(
        values[liar.type] @ allocation[liar.report] - prices[liar.report] - honest[liar.type]
    )


def test_grades_share_one_good():
    """Two bidders of one type can each get half of each item, but not of each grade."""
    additive, grades = (
        Audit(Setting.from_arrays([[1, 2]], [1], 2, model=model), (2,), np.full((1, 1, 2), 0.5), np.ones((1, 1)), 1e-6)
        for model in ("additive", "grades")
    )
    assert additive.infeasibility() is None
    found = grades.infeasibility()
    assert (found.item, found.pairs.tolist(), found.wins, found.present) == (0, [[0, 0]], 2, 1)


def test_costs_come_off_the_revenue_and_leave_the_incentives():
    setting = Setting.from_arrays([[4, 2], [6, 2]], [1, 1], 1, costs=[1, 0.5])
    audit = Audit(setting, (1,), np.array([[[0.5, 1], [1, 1]]]), np.array([[4, 7.25]]), 1e-6)
    assert audit.revenue == pytest.approx((4 - 1 + 7.25 - 1.5) / 2)
    assert audit.leaver() is None
    liar = audit.liar()
    assert (liar.type, liar.report, liar.gain) == (1, 0, pytest.approx(0.25))
