"""An auction that can be run: for each item, a lottery over priority rankings of (class, type) pairs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roasolver import limits
from roasolver.arrays import Flags, Floats, Ints, frozen
from roasolver.errors import InputError, SolverError
from roasolver.problem.arguments import GRADES
from roasolver.problem.market import Market
from roasolver.problem.setting import Setting, Trial
from roasolver.selling.decomposition import decompose
from roasolver.theory import border
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

UNSOLD = -1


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
class Sale:
    """The result of one call of `ExPostRule.run`.

    Attributes
    ----------
    winners : ndarray of int, shape (items,)
        For each item, the index of its winner among the reports, or -1 if it is unsold.
    payments : ndarray of float, shape (bidders,)
        What each bidder pays. This is the price of the reported type, whether or not the bidder wins.
    """

    winners: Ints
    payments: Floats


@dataclass(frozen=True, eq=False, repr=False)
class ExPostRule:
    """An auction that can be run on the bidders' reports.

    For each item a ranking is drawn, and the item goes to the best-ranked bidder present. Ties are broken evenly.

    Attributes
    ----------
    items : tuple of tuple of Priority
        One lottery over rankings per item. For the grades of one good, it holds only that good's lottery.
    grades : ndarray of float, shape (classes, types, items), or None
        The probability of each grade for a winner of that class and type. It is None for additive bidders.
    """

    items: tuple[tuple[Priority, ...], ...]
    _multiplicities: Trial
    _prices: Floats
    grades: Floats | None = None

    def run(self, reports: ArrayLike, rng: np.random.Generator | int) -> Sale:
        """Run the auction once.

        Parameters
        ----------
        reports : array_like of int, shape (bidders, 2)
            Each bidder's class and reported type, counted from 0. The bidders may come in any order.
        rng : numpy.random.Generator or int
            The source of randomness, or a seed for one.

        Returns
        -------
        Sale
            The winner of each item, and each bidder's payment.

        Raises
        ------
        InputError
            If the reports are not pairs of integers, a class or type does not exist, or a class has a different number
            of bidders than in the trial.
        """
        generator = np.random.default_rng(rng)
        pairs = self._checked(reports)
        winners = np.array([self._winner(lottery, pairs, generator) for lottery in self.items])
        if self.grades is not None:
            (winner,) = winners
            winners = np.full(self.grades.shape[-1], UNSOLD)
            if winner != UNSOLD:
                grade_probabilities = self.grades[tuple(pairs[winner])]
                grade = generator.choice(len(winners), p=grade_probabilities)
                winners[grade] = winner
        payments = self._prices[pairs[:, 0], pairs[:, 1]]
        return Sale(frozen(winners), frozen(payments))

    def _winner(self, lottery: tuple[Priority, ...], pairs: Ints, generator: np.random.Generator) -> int:
        probabilities = [branch.probability for branch in lottery]
        ranking = lottery[generator.choice(len(lottery), p=probabilities)].ranking
        unranked = len(ranking)
        rank_of_pair = np.full(self._prices.shape, unranked)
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
        classes, types = self._prices.shape
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise InputError("the reports must be one (class, type) pair of integers for each bidder")
        if (pairs < 0).any() or (pairs >= (classes, types)).any():
            raise InputError(f"classes run from 0 to {classes - 1} and types from 0 to {types - 1}")
        checked = pairs.astype(np.int64)
        found = tuple(np.bincount(checked[:, 0], minlength=classes).tolist())
        if found != self._multiplicities:
            raise InputError(f"the auction is for {self._multiplicities} bidders by class, and {found} reported")
        return checked

    def __repr__(self) -> str:
        return f"<ExPostRule items={len(self.items)} rankings={sum(map(len, self.items))}>"


def ex_post_rule(setting: Setting, trial: Trial, allocation: Floats, prices: Floats, tolerance: float) -> ExPostRule:
    """The rule that induces a (classes, types, items) allocation."""
    counts = np.array(trial, dtype=np.float64)
    has_bidders = counts > 0
    drawn: Flags = (setting.probabilities >= NEGLIGIBLE_PROBABILITY) & has_bidders[:, None]
    limits.RANKED_PAIRS.check(int(drawn.sum()), setting.name)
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
    return ExPostRule(tuple(items), trial, np.where(drawn, prices, 0), grades)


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
