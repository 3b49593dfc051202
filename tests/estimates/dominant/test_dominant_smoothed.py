"""The smoothed revenue that tunes a maximiser tends to the true one, and its gradient is right."""

from dataclasses import replace

import numpy as np
import pytest

from roasolver.clock import NO_LIMIT
from roasolver.estimates.bounds.dominant.auction import AffineMaximiser
from roasolver.estimates.bounds.dominant.sampling import ProfileSample
from roasolver.estimates.search.dominant.maximisers import Outcomes
from roasolver.estimates.search.dominant.smoothed import SmoothedRevenue


@pytest.fixture(params=[1, 2, 3], ids=lambda tiers: f"{tiers} tiers")
def tuned(request):
    """A random maximiser for three bidders and two items, a sample, and the smoothed revenue with no reserves."""
    rng = np.random.default_rng(0)
    outcomes = Outcomes(3, 2, wins_one=False, max_winners=1).listed()
    boosts = rng.normal(0, 0.05, (request.param, len(outcomes))) - 0.6 * (outcomes >= 0).sum(axis=1)
    lot = AffineMaximiser(np.arange(2), outcomes, boosts, np.array([0.9, 1, 1.2]), np.full((3, 2), 0.1))
    sample = ProfileSample(rng.uniform(0.1, 1, (4000, 3, 2)), rng.uniform(1, 2, 4000))
    return lot, sample, SmoothedRevenue(lot, np.zeros((3, 2)), 1.0, sample, np.arange(3), np.ones(3, np.int64))


def test_at_a_low_temperature_it_is_what_the_auction_earns(tuned):
    lot, sample, smoothed = tuned
    earned = np.average(lot.sell(sample.values, (1, 1, 1))[1].sum(axis=1), weights=sample.weights)
    assert smoothed(lot.boosts, lot.weights, 1e-5, NO_LIMIT)[0] == pytest.approx(earned, rel=2e-4)


@pytest.mark.parametrize("field", ["boosts", "weights"])
def test_the_gradient_matches_differences(tuned, field):
    lot, _, smoothed = tuned
    _, gradient = smoothed(lot.boosts, lot.weights, 0.05, NO_LIMIT)
    step = np.random.default_rng(1).normal(0, 1e-3, getattr(lot, field).shape)
    moved = [replace(lot, **{field: getattr(lot, field) + sign * step}) for sign in (1, -1)]
    higher, lower = (smoothed(each.boosts, each.weights, 0.05, NO_LIMIT)[0] for each in moved)
    assert (higher - lower) / 2 == pytest.approx(np.vdot(getattr(gradient, field), step), rel=5e-3)


@pytest.mark.parametrize(("wins_one", "max_winners", "count"), [(False, 1, 4**4), (True, 3, 73), (True, 1, 13)])
def test_the_outcomes_are_counted_as_they_are_listed(wins_one, max_winners, count):
    outcomes = Outcomes(3, 4, wins_one, max_winners)
    assert outcomes.count() == len(np.unique(outcomes.listed(), axis=0)) == count
