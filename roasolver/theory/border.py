"""Border's constraints and their separation oracle (Cai, Daskalakis and Weinberg, 2012).

An allocation `π` of one good is feasible exactly when every set `S` of pairs wins no more often than it is
present:

    Σ_S n_b p_bt π_bt  ≤  f(S) = 1 − Π_b (1 − p_b(S))^n_b.

Rank the pairs by the shaded value `π_bt · Pr_s[π_bs ≤ π_bt]`. The set with the largest ratio of left side to
right side is a prefix of that ranking.

All families are ranked at once. `−log(1 − f)` is built from non-negative terms alone, so `f` keeps its
relative precision for rare types and for huge crowds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import PADDING, Flags, Floats, Ints, gather, run_starts, scatter, sums_after, sums_before
from roasolver.problem.market import Market
from roasolver.theory.tolerances import NOISE_DECIMALS

_LONG_ROW = 5_000
"""On an unsorted row of about this length or more, the stable sort is several times slower than quicksort."""


@dataclass(frozen=True, eq=False)
class Sets:
    """A list of Border sets, each within one family."""

    family: Ints
    """(sets,): the family of each set."""
    inside: Flags
    """(sets, classes, max claims): membership, laid out like `Market.families`."""

    def __len__(self) -> int:
        return len(self.family)

    def __getitem__(self, which: Flags | Ints | slice) -> "Sets":
        return Sets(self.family[which], self.inside[which])

    @classmethod
    def joined(cls, parts: list["Sets"]) -> "Sets":
        return cls(np.concatenate([part.family for part in parts]), np.concatenate([part.inside for part in parts]))

    def capacity(self, market: Market, bidders: Floats) -> Floats:
        """(sets,): `f(S)`, the chance that some member of the set is present."""
        mass = market.family_mass[self.family]
        hazards = _hazard((mass * self.inside).sum(axis=-1), (mass * ~self.inside).sum(axis=-1))
        capacity: Floats = -np.expm1(-(hazards * bidders).sum(axis=-1))
        return capacity


@dataclass(frozen=True, eq=False)
class Ranking:
    """Each family's claims in some order, best first. Arrays are (families, classes × max claims)."""

    market: Market
    claims: Ints
    mass: Floats
    hazard: Floats
    """What each entry adds to `−log(1 − f)` of the prefix before it."""

    @cached_property
    def capacity(self) -> Floats:
        """The capacity `f` of each prefix."""
        return -np.expm1(-np.cumsum(self.hazard, axis=-1))

    @cached_property
    def wins(self) -> Floats:
        """The chance that each entry is the best one present: the steps of `capacity`."""
        return np.exp(-sums_before(self.hazard)) * -np.expm1(-self.hazard)

    def ratios(self, supply: Floats) -> Floats:
        """Divide the left side of each prefix's constraint by the right side, for the (variables,) supply `x = n π`."""
        sold = np.cumsum(self.mass * gather(self.market.claimed(supply), self.claims), axis=-1)
        ratios: Floats = np.divide(sold, self.capacity, out=np.zeros_like(sold), where=self.mass > 0)
        return ratios

    def supply(self) -> Floats:
        """(claims,): `n π` when the item goes to the best-ranked bidder present."""
        rates = np.divide(self.wins, self.mass, out=np.zeros_like(self.mass), where=self.mass > 0)
        return scatter(rates, self.claims, self.market.claims)

    def prefixes(self, ends: Flags) -> Sets:
        """The prefixes that end at the flagged entries."""
        family, last = np.nonzero(ends)
        places = np.broadcast_to(np.arange(ends.shape[1], dtype=np.float64), ends.shape)
        place = gather(scatter(places, self.claims, self.market.claims), self.market.families, np.inf)
        return Sets(family, place[family] <= last[:, None, None])


@dataclass(frozen=True, eq=False)
class ClassOrders:
    """Each class's claims in falling order of a score. Arrays are laid out like `Market.families`."""

    market: Market
    claims: Ints
    scores: Floats
    mass: Floats
    hazard: Floats
    tail: Floats
    """The mass of each entry and of those after it."""

    @classmethod
    def by(cls, scores: Floats, market: Market, bidders: Floats, last: "ClassOrders | None" = None) -> "ClassOrders":
        """Sort by (claims,) scores. Starting from the `last` order is faster when they have changed little."""
        claims, mass = (market.families, market.family_mass) if last is None else (last.claims, last.mass)
        table = gather(scores, claims, -np.inf)
        # Ties may fall in any order, so the kind of sort is chosen for speed alone.
        stable = last is not None or table.shape[-1] < _LONG_ROW
        order = _flat_positions(np.argsort(-table, axis=-1, kind="stable" if stable else "quicksort"))
        mass = mass.take(order)
        after = sums_after(mass)
        hazard = bidders[:, None] * _hazard(mass, after)
        return cls(market, claims.take(order), table.take(order), mass, hazard, mass + after)

    def merged(self, keys: Floats) -> Ranking:
        """Merge the classes into one ranking by falling `keys`, which must not rise within a class."""
        families, classes, _ = keys.shape
        if classes == 1:
            return Ranking(self.market, self.claims[:, 0], self.mass[:, 0], self.hazard[:, 0])
        return self.interleaved(np.argsort(-keys.reshape(families, -1), axis=-1, kind="stable"))

    def interleaved(self, places: Ints) -> Ranking:
        """Rank the entries as (families, classes × max claims) `places` lists them, keeping each class's order."""
        order = _flat_positions(places)
        return Ranking(self.market, self.claims.take(order), self.mass.take(order), self.hazard.take(order))


class SetKeys:
    """Hashes a set as the sum of its members' random tags. A collision can lose a row, but cannot certify an error."""

    def __init__(self, market: Market) -> None:
        self._market = market
        tags = np.random.default_rng(0).integers(2**63, size=market.claims)
        self._tags = np.append(tags, 0)  # The index `PADDING` picks this zero.

    def of(self, sets: Sets) -> Ints:
        keys: Ints = (self._tags[self._market.families][sets.family] * sets.inside).sum(axis=(1, 2))
        return keys

    def of_prefixes(self, ranking: Ranking) -> Ints:
        return np.cumsum(self._tags[ranking.claims], axis=-1)


def rank(market: Market, bidders: Floats, scores: Floats) -> Ranking:
    """Rank by falling (variables,) scores. A claim's score is the highest among its variables."""
    orders = ClassOrders.by(market.highest_in_claim(scores), market, bidders)
    return orders.merged(orders.scores)


def shaded_ranking(market: Market, bidders: Floats, supply: Floats) -> Ranking:
    """The oracle: the ranking whose prefixes hold each family's most oversold set."""
    orders = ClassOrders.by(market.claimed(supply) / bidders[market.claim_class], market, bidders)
    shaded = np.maximum(orders.scores, 0) * orders.tail
    return orders.merged(np.where(orders.claims == PADDING, -1.0, shaded))


def shaded_levels(market: Market, bidders: Floats, supply: Floats) -> tuple[Ranking, Flags]:
    """Run the oracle as the paper states it, with ties entering a set together. Also flag where each tie ends."""
    orders = ClassOrders.by(_without_noise(market.claimed(supply) / bidders[market.claim_class]), market, bidders)
    firsts = np.maximum.accumulate(run_starts(orders.scores) * np.arange(orders.scores.shape[-1]), axis=-1)
    shaded = _without_noise(np.maximum(orders.scores, 0) * np.take_along_axis(orders.tail, firsts, axis=-1))
    return orders.merged(shaded), run_starts(np.sort(shaded.reshape(len(shaded), -1)))[:, ::-1]


def largest_ratio(market: Market, bidders: Floats, supply: Floats) -> float:
    """Return the largest ratio of any set's sales to its capacity. The supply is feasible if this is at most 1."""
    parts = ((part, supply[variables]) for part, variables in market.parts())
    return float(np.max([shaded_ranking(part, bidders, sold).ratios(sold).max() for part, sold in parts]))


def spread(ratios: Floats, threshold: float, max_cuts: int) -> Flags:
    """Split each family's prefixes with ratios over `threshold` into `max_cuts` stretches. Flag the worst of each."""
    broken = ratios > threshold
    family = np.nonzero(broken)[0]
    counts = np.cumsum(broken, axis=-1)
    stretch = family * max_cuts + (counts[broken] - 1) * max_cuts // counts[family, -1]
    return _worst_of_stretches(ratios, broken, stretch)


def peaks(ratios: Floats, broken: Flags) -> Flags:
    """Flag about √k prefixes from each run of k `broken` ones, because one row also repairs its neighbours."""
    run = np.cumsum(run_starts(broken)[broken]) - 1
    lengths = np.bincount(run)
    pieces = np.ceil(np.sqrt(lengths)).astype(np.int64)
    place = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
    stretch = (np.cumsum(pieces) - pieces)[run] + place * pieces[run] // lengths[run]
    return _worst_of_stretches(ratios, broken, stretch)


def _worst_of_stretches(ratios: Floats, broken: Flags, stretch: Ints) -> Flags:
    """Flag the highest ratio in each stretch. `stretch` gives each broken prefix a label, and never decreases."""
    order = np.lexsort((-ratios[broken], stretch))
    worst = order[run_starts(stretch)]
    ends = np.zeros_like(broken)
    ends.flat[np.flatnonzero(broken)[worst]] = True
    return ends


def ceilings(market: Market, bidders: Floats) -> Floats:
    """(variables,): the largest supply that each variable can have."""
    return claim_ceilings(market, bidders)[market.claim] / market.claim_share


def claim_ceilings(market: Market, bidders: Floats) -> Floats:
    """(claims,): the largest supply that Border's constraint on each single claim allows."""
    hazard = _hazard(market.mass, np.maximum(1 - market.mass, 0))
    return -np.expm1(-bidders[market.claim_class] * hazard) / market.mass


def whole_families(market: Market) -> Sets:
    """For each family with more than one claim, return the set of all its claims."""
    sets = Sets(np.arange(len(market.families)), market.families != PADDING)
    return sets[sets.inside.sum(axis=(1, 2)) > 1]


def expected_highest(market: Market, bidders: Floats, scores: Floats) -> float:
    """The sum over goods of the expected highest non-negative score among the bidders."""
    return sum(_expected_highest(part, bidders, scores[variables]) for part, variables in market.parts())


def _expected_highest(market: Market, bidders: Floats, scores: Floats) -> float:
    ranking = rank(market, bidders, scores)
    per_good = (np.maximum(gather(market.highest_in_claim(scores), ranking.claims), 0) * ranking.wins).sum(axis=-1)
    return float((market.family_goods * per_good).sum())


def _hazard(mass: Floats, rest: Floats) -> Floats:
    """Return `−log(rest / (mass + rest))`, infinite when nothing else is left, and zero for no mass."""
    with np.errstate(divide="ignore", over="ignore"):
        odds = np.divide(mass, rest, out=np.zeros_like(mass), where=mass > 0)
    hazard: Floats = np.log1p(odds)
    return hazard


def _without_noise(numbers: Floats) -> Floats:
    fractions, exponents = np.frexp(numbers)
    rounded: Floats = np.ldexp(np.round(fractions, NOISE_DECIMALS), exponents)
    return rounded


def _flat_positions(order: Ints) -> Ints:
    """Convert positions along the last axis to positions in the flattened array."""
    return order + np.arange(0, order.size, order.shape[-1]).reshape(*order.shape[:-1], 1)
