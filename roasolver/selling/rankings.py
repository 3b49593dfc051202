"""The thesis's form of an auction: for each item, a lottery over priority rankings of (class, type) pairs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roasolver import limits
from roasolver.arrays import UNSOLD, Flags, Floats, Ints, frozen
from roasolver.errors import InputError, SolverError
from roasolver.problem.arguments import ADDITIVE, GRADES
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial
from roasolver.selling.decomposition import decompose
from roasolver.theory import border
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

RANKED_MODELS = (ADDITIVE, GRADES)
"""In these, each good can be handed out on its own."""


@dataclass(frozen=True, eq=False)
class Priority:
    """One branch of an item's lottery in an `ExPostRule`.

    Attributes
    ----------
    probability : float
        The probability that this ranking is drawn.
    ranking : ndarray of int, shape (ranked pairs, 2)
        The (class, type) pairs, counted from 0, with the best first. A pair that is not ranked never wins.
    """

    probability: float
    ranking: Ints


@dataclass(frozen=True, eq=False)
class Rankings:
    """What `ExPostRule.run` runs. Pickles name the fields, so those keep their names."""

    items: tuple[tuple[Priority, ...], ...]
    multiplicities: Trial
    prices: Floats
    """(classes, types)"""
    grades: Floats | None

    def run(self, reports: ArrayLike, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """The winners and the payments. The draws keep their order, so that a seed gives the same sale for ever."""
        pairs = self._checked(reports)
        winners = np.array([self._winner(lottery, pairs, generator) for lottery in self.items])
        if self.grades is not None:
            (winner,) = winners
            winners = np.full(self.grades.shape[-1], UNSOLD)
            if winner != UNSOLD:
                grade_probabilities = self.grades[tuple(pairs[winner])]
                grade = generator.choice(len(winners), p=grade_probabilities)
                winners[grade] = winner
        payments = self.prices[pairs[:, 0], pairs[:, 1]]
        return winners, payments

    def _winner(self, lottery: tuple[Priority, ...], pairs: Ints, generator: np.random.Generator) -> int:
        probabilities = [branch.probability for branch in lottery]
        ranking = lottery[generator.choice(len(lottery), p=probabilities)].ranking
        unranked = len(ranking)
        rank_of_pair = np.full(self.prices.shape, unranked)
        rank_of_pair[ranking[:, 0], ranking[:, 1]] = np.arange(len(ranking))
        ranks = rank_of_pair[pairs[:, 0], pairs[:, 1]]
        if ranks.min() == unranked:
            return UNSOLD
        best_ranked = np.flatnonzero(ranks == ranks.min())
        return int(generator.choice(best_ranked))

    def _checked(self, reports: ArrayLike) -> Ints:
        try:
            pairs = np.asarray(reports)
        except ValueError:  # Rows of unequal lengths.
            pairs = np.empty(0)
        classes, types = self.prices.shape
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise InputError("the reports must be one (class, type) pair of integers for each bidder")
        if (pairs < 0).any() or (pairs >= (classes, types)).any():
            raise InputError(f"classes run from 0 to {classes - 1} and types from 0 to {types - 1}")
        checked = pairs.astype(np.int64)
        found = tuple(np.bincount(checked[:, 0], minlength=classes).tolist())
        if found != self.multiplicities:
            raise InputError(f"the auction is for {self.multiplicities} bidders by class, and {found} reported")
        return checked


def rankings_of(setting: Setting, trial: Trial, allocation: Floats, prices: Floats, tolerance: float) -> Rankings:
    """The rankings that induce a (classes, types, items) allocation."""
    if setting.model not in RANKED_MODELS:
        remedy = "`roasolver sell` can, given the input instead of this file"
        raise InputError(f"{setting.name}: rankings cannot sell with the model {setting.model}; {remedy}")
    counts = np.array(trial, dtype=np.float64)
    has_bidders = counts > 0
    drawn: Flags = (setting.probabilities >= NEGLIGIBLE_PROBABILITY) & has_bidders[:, None]
    limits.RANKED_PAIRS.check(
        int(drawn.sum()), setting.name, "Selling to bids needs no rankings, and has no such limit."
    )
    pairs = np.argwhere(drawn)
    bidders = counts[has_bidders]
    market_class = np.cumsum(has_bidders) - 1
    no_values = np.zeros((len(pairs), 1))
    market = Market(market_class[pairs[:, 0]], setting.probabilities[drawn], no_values, np.zeros(1, dtype=np.int64))

    goods = {f"item {item}": shares for item, shares in enumerate(allocation[drawn].T, 1)}
    grades = None
    if setting.model == GRADES:
        if allocation[drawn].min() < -tolerance:
            raise InputError(f"{setting.name}: a grade has a negative probability, so no auction can allocate it so")
        by_grade = np.maximum(allocation, 0) * drawn[..., None]
        wins = by_grade.sum(axis=-1, keepdims=True)
        goods = {"the good": wins[drawn][:, 0]}
        grades = frozen(by_grade / np.where(wins > 0, wins, 1))
    items = []
    for name, shares in goods.items():
        lottery = _lottery(market, bidders, shares, tolerance, f"{setting.name}: {name}")
        items.append(tuple(Priority(weight, frozen(pairs[ranking])) for weight, ranking in lottery))
    return Rankings(tuple(items), trial, np.where(drawn, prices, 0), grades)


def _lottery(market: Market, bidders: Floats, shares: Floats, tolerance: float, name: str) -> list[tuple[float, Ints]]:
    """The decomposition of one item, checked against the allocation that it must induce."""
    supply = np.maximum(shares, 0) * bidders[market.owner]
    ratio = border.largest_ratio(market, bidders, supply)
    if ratio > 1 + tolerance or shares.min() < -tolerance:
        raise InputError(f"{name} is oversold or has a negative probability, so no auction can allocate it so")
    supply /= max(ratio, 1.0)
    lottery = decompose(market, bidders, supply)
    induced = np.zeros(market.pairs)
    for weight, ranking in lottery:
        scores = np.zeros(market.pairs)
        scores[ranking] = np.arange(len(ranking), 0, -1)
        vertex = border.rank(market, bidders, scores).supply()
        induced[ranking] += weight * vertex[ranking]
    relative_errors = np.abs(induced - supply) / border.ceilings(market, bidders)
    error = float(relative_errors.max())
    if not error <= DEFAULT_TOLERANCE:
        raise SolverError(f"{name}: the lottery misses the allocation by {error:.1e}")
    return lottery
