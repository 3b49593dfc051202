"""A race's winning probabilities, integrated from its tickets, are those that it was asked for."""

import numpy as np
import pytest

from roasolver import SolverError
from roasolver.problem.market import Market
from roasolver.selling.races import Race
from roasolver.theory import border
from tests import samples

NODES, WEIGHTS = np.polynomial.legendre.leggauss(300)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def winning_probabilities(race, owner, masses, bidders):
    """For each claim: integrate, over the time that it draws, the probability that all rivals come later."""
    claim = np.ceil(race.ends).astype(int) - 1
    probabilities = np.diff(race.ends, prepend=0)
    ticket_masses = masses[claim] * probabilities
    never = np.bincount(owner, masses * (race.kept == 0)) + np.bincount(
        owner[claim], ticket_masses * (race.slots == np.inf) * (race.kept[claim] > 0)
    )
    wins = np.zeros(len(owner))
    for slot in np.unique(race.slots[race.slots < np.inf]):
        tickets = np.flatnonzero(race.slots == slot)
        later = never + np.bincount(owner[claim], ticket_masses * (slot < race.slots) * (race.slots < np.inf))
        hazards = race.hazards[tickets, None]
        density = hazards * np.exp(-hazards * NODES) / -np.expm1(-hazards)
        survival = np.exp(-hazards * NODES) * np.expm1(-hazards * (1 - NODES)) / np.expm1(-hazards)
        not_yet = np.tile(later[:, None], len(NODES))
        np.add.at(not_yet, owner[claim[tickets]], ticket_masses[tickets, None] * survival)
        for ticket, own_density in zip(tickets, density, strict=True):
            rivals = bidders - (np.arange(len(bidders)) == owner[claim[ticket]])
            is_first = (not_yet ** rivals[:, None]).prod(axis=0)
            wins[claim[ticket]] += probabilities[ticket] * (is_first * own_density) @ WEIGHTS
    return wins * race.kept


def mixture_of_rankings(seed):
    """Some claims are very rare, and the mixture is often on the boundary of Border's constraints."""
    rng = np.random.default_rng(seed)
    classes, types = rng.integers(1, 4), rng.integers(1, 8)
    masses = rng.random((classes, types)) ** rng.choice([1, 5, 30])
    masses /= masses.sum(axis=1, keepdims=True)
    bidders = rng.choice([1, 1, 2, 3, 10], classes)
    pairs = np.argwhere(masses >= 0)
    market = Market.of_table(np.zeros((types, 1)), masses)
    supplies = [border.rank(market, bidders, rng.random(len(pairs))).supply() for _ in range(rng.integers(1, 4))]
    wanted = np.mean(supplies, axis=0).reshape(masses.shape) / bidders[:, None]
    if seed % 3 == 0:
        wanted *= rng.choice([0, 0.5, 1, 1], wanted.shape)
    falling = np.argsort(-wanted, axis=1)
    masses, wanted = (np.take_along_axis(each, falling, axis=1).ravel() for each in (masses, wanted))
    return pairs[:, 0], masses, wanted, bidders.astype(float)


@pytest.mark.parametrize("seed", samples.seeds(40, 1000))
def test_each_claim_wins_as_often_as_it_should(seed):
    owner, masses, wanted, bidders = mixture_of_rankings(seed)
    race = Race.of(owner, masses, wanted, bidders)
    assert winning_probabilities(race, owner, masses, bidders) == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("seed", samples.seeds(5, 50))
def test_the_draws_follow_the_tickets(seed):
    owner, masses, wanted, bidders = mixture_of_rankings(seed)
    rng, races = np.random.default_rng(seed), 30_000
    classes = np.repeat(np.arange(len(bidders)), bidders.astype(int))
    claims = np.transpose([rng.choice(len(owner), races, p=masses * (owner == each)) for each in classes])
    winners = Race.of(owner, masses, wanted, bidders).winners(claims, rng)
    seen = np.bincount(claims.ravel(), minlength=len(owner))
    wins = np.bincount(claims[np.arange(races), winners][winners >= 0], minlength=len(owner))
    assert (abs(wins - seen * wanted) <= 5 * np.sqrt(seen * wanted * (1 - wanted).clip(0)) + 2).all()


def test_its_size_is_linear_in_the_claims():
    """Two bidders on a line of values win with the probability of the values below, and half of their own."""
    claims = 50_000
    efficient = (np.arange(claims, 0, -1) - 0.5) / claims
    race = Race.of(np.zeros(claims, int), np.full(claims, 1 / claims), (efficient + 0.5) / 2, np.array([2.0]))
    assert len(race.ends) < 6 * claims


def test_an_oversold_good_is_noticed():
    with pytest.raises(SolverError, match="misses the allocation"):
        Race.of(np.zeros(1, int), np.ones(1), np.array([0.501]), np.array([2.0]))
