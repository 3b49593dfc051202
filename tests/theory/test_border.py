import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize

from roasolver.arrays import normalised
from roasolver.problem.market import Market, sorted_within_groups
from roasolver.theory import border
from roasolver.theory.myerson import separate_auction
from roasolver.theory.projection import Projector
from tests import references


def one_item(probabilities):
    return Market.of_table(np.zeros((probabilities.shape[1], 1)), probabilities)


@given(st.data(), st.integers(1, 3), st.integers(1, 3))
def test_the_oracle_agrees_with_enumerating_all_sets(data, classes, types):
    weights = data.draw(arrays(int, (classes, types), elements=st.integers(1, 20), fill=st.nothing()))
    shares = data.draw(arrays(int, (classes, types), elements=st.integers(0, 10), fill=st.nothing())) / 10
    bidders = data.draw(arrays(float, classes, elements=st.sampled_from([1, 2, 5, 100])))
    probabilities = weights / weights.sum(axis=1, keepdims=True)
    expected = pytest.approx(references.largest_border_ratio(probabilities, bidders, shares))
    market, supply = one_item(probabilities), (bidders[:, None] * shares).ravel()
    assert border.largest_ratio(market, bidders, supply) == expected
    ranking, ends = border.shaded_levels(market, bidders, supply)
    assert ranking.ratios(supply)[ends].max() == expected
    assert references.largest_threshold_ratio(probabilities, bidders, shares) == expected


def test_capacities_keep_their_digits_at_both_ends():
    market = one_item(np.array([[1e-20, 1 - 1e-12, 1e-12]]))
    rare = border.rank(market, np.array([1e9]), np.array([3.0, 2, 1])).capacity[0]
    assert rare == pytest.approx([1e-11, 1, 1], rel=1e-10, abs=0)
    last = border.rank(market, np.array([2.0]), np.array([3.0, 2, 1])).wins[0, -1]
    assert last == pytest.approx(1e-24, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_the_projection_agrees_with_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    classes, types = [(1, 7), (2, 4), (3, 2)][seed % 3]
    probabilities = rng.dirichlet(np.full(types, 3), classes)
    bidders, mass = rng.integers(1, 4, classes).astype(float), probabilities.ravel()
    masks, present = map(np.array, zip(*references.border_sets(probabilities, bidders), strict=True))
    rows = masks.reshape(len(masks), -1) * mass
    project = Projector(one_item(probabilities), bidders)
    for point in rng.normal(0.8, 1, (3, len(mass))):  # The later ones start from the prices before.
        stiffness = 10 ** rng.uniform(-1, 1, len(mass))
        nearest = minimize(
            lambda x, point, weights: (weights @ (x - point) ** 2, 2 * weights * (x - point)),
            np.zeros(len(mass)),
            args=(point, mass * stiffness),
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * len(mass),
            constraints={"type": "ineq", "fun": lambda x: present - rows @ x, "jac": lambda _: -rows},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        assert nearest.success
        assert project.exactly(point, stiffness) == pytest.approx(nearest.x, abs=1e-5)


def test_a_huge_market_is_ranked_in_parts_with_the_same_result(monkeypatch):
    rng, bidders = np.random.default_rng(0), np.array([2.0, 3.0])
    group = np.array([0, 0, 0, 1, 2, 2, 3])
    values = sorted_within_groups(rng.integers(0, 4, (12, 7)).astype(float), group)
    market = Market(np.repeat([0, 1], 6), rng.dirichlet(np.ones(6), 2).ravel(), values, group)
    supply = rng.random(market.variables)

    def results():
        revenue = separate_auction(market, bidders).revenue(market, bidders)
        return border.largest_ratio(market, bidders, supply), border.expected_highest(market, bidders, supply), revenue

    whole = results()
    monkeypatch.setattr("roasolver.problem.market._MAX_UNSPLIT_CELLS", 0)
    monkeypatch.setattr("roasolver.arrays.BLOCK_CELLS", 24)
    assert [part.items for part, _ in market.parts()] == [4, 2, 1]
    assert results() == pytest.approx(whole)


def test_the_projection_moves_stiff_claims_past_hundreds_of_blocks():
    """It is nearest if it is feasible, and no ranking does better on the prices `stiffness · (point − supply)`."""
    rng, types = np.random.default_rng(0), 1_000
    is_stiff = np.arange(types) % 10 == 0
    mass = normalised(np.where(is_stiff, 1e-4, 1.0))

    def capacities(order):
        held = np.cumsum(mass[order])
        return held * (2 - held)  # This is 1 − (1 − held)², for two bidders.

    stiffness = np.where(is_stiff, 1e6, 1.0)
    project = Projector(one_item(mass[None]), np.array([2.0]), factors=stiffness)
    for _ in range(2):
        point = np.where(is_stiff, rng.uniform(0, 2, types), np.linspace(6, 0, types))
        supply = project.exactly(point, np.ones(types))
        by_supply, prices = np.argsort(-supply), (point - supply) * stiffness
        assert (np.cumsum((mass * supply)[by_supply]) <= capacities(by_supply) * (1 + 1e-9)).all()
        by_price = np.argsort(-prices)
        assert prices[by_price] @ np.diff(capacities(by_price), prepend=0) == pytest.approx(prices @ (mass * supply))
