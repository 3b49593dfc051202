"""Border's constraints and their separation oracle (Cai, Daskalakis and Weinberg, 2012).

An allocation `π` of one good is feasible exactly when every set `S` of pairs wins no more often than it is
present, which is equation (4) of docs/method.md:

    Σ_S n_b p_bt π_bt  ≤  f(S) = 1 − Π_b (1 − p_b(S))^n_b.

The left side is the set's sales, and the right side its capacity. Rank the pairs by the shaded value of equation (5),
`π_bt · Pr_s[π_bs ≤ π_bt]`. The set with the largest ratio of sales to capacity is a prefix of that ranking.

All families are ranked at once. The hazard `−log(1 − f)` is built from non-negative terms alone, so `f` keeps its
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
        family = np.concatenate([part.family for part in parts])
        inside = np.concatenate([part.inside for part in parts])
        return cls(family, inside)

    def capacity(self, market: Market, bidders: Floats) -> Floats:
        """(sets,): `f(S)`, the probability that some member of the set is present."""
        mass = market.family_mass[self.family]
        mass_inside = (mass * self.inside).sum(axis=-1)
        mass_outside = (mass * ~self.inside).sum(axis=-1)
        class_hazards = _hazard(mass_inside, mass_outside) * bidders
        return _presence(class_hazards.sum(axis=-1))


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
        return _presence(np.cumsum(self.hazard, axis=-1))

    @cached_property
    def wins(self) -> Floats:
        """The probability that each entry is the best one present: the steps of `capacity`."""
        none_better = np.exp(-sums_before(self.hazard))
        return none_better * _presence(self.hazard)

    def ratios(self, supply: Floats) -> Floats:
        """Divide each prefix's sales by its capacity, for the (variables,) supply `x = n π`."""
        ranked_supply = gather(self.market.claimed(supply), self.claims)
        sales = np.cumsum(self.mass * ranked_supply, axis=-1)
        return self._divided(sales, self.capacity)

    def supply(self) -> Floats:
        """(claims,): `n π` when the item goes to the best-ranked bidder present."""
        ranked_supply = self._divided(self.wins, self.mass)
        return scatter(ranked_supply, self.claims, self.market.claims)

    def prefixes(self, ends: Flags) -> Sets:
        """The prefixes that end at the flagged entries."""
        family, last_place = np.nonzero(ends)
        places = np.arange(ends.shape[1], dtype=np.float64)
        place_of_claim = scatter(places, self.claims, self.market.claims)
        places_by_class = gather(place_of_claim, self.market.families, np.inf)
        inside = places_by_class[family] <= last_place[:, None, None]
        return Sets(family, inside)

    def _divided(self, numerators: Floats, denominators: Floats) -> Floats:
        """The quotients, with zeros at the padding."""
        quotients = np.zeros_like(numerators)
        np.divide(numerators, denominators, out=quotients, where=self.mass > 0)
        return quotients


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
        claims = market.families if last is None else last.claims
        mass = market.family_mass if last is None else last.mass
        table = gather(scores, claims, -np.inf)
        # Ties may fall in any order, so the kind of sort is chosen for speed alone.
        stable = last is not None or table.shape[-1] < _LONG_ROW
        places = np.argsort(-table, axis=-1, kind="stable" if stable else "quicksort")
        order = _flat_positions(places)

        sorted_mass = mass.take(order)
        mass_after = sums_after(sorted_mass)
        return cls(
            market,
            claims=claims.take(order),
            scores=table.take(order),
            mass=sorted_mass,
            hazard=bidders[:, None] * _hazard(sorted_mass, mass_after),
            tail=sorted_mass + mass_after,
        )

    def merged(self, keys: Floats) -> Ranking:
        """Merge the classes into one ranking by falling `keys`, which must not rise within a class."""
        families, classes, _ = keys.shape
        if classes == 1:
            return Ranking(self.market, self.claims[:, 0], self.mass[:, 0], self.hazard[:, 0])
        keys_by_family = keys.reshape(families, -1)
        places = np.argsort(-keys_by_family, axis=-1, kind="stable")
        return self.interleaved(places)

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
        tags = self._tags[self._market.families]
        member_tags = tags[sets.family] * sets.inside
        keys: Ints = member_tags.sum(axis=(1, 2))
        return keys

    def of_prefixes(self, ranking: Ranking) -> Ints:
        return np.cumsum(self._tags[ranking.claims], axis=-1)


def rank(market: Market, bidders: Floats, scores: Floats) -> Ranking:
    """Rank by falling (variables,) scores. A claim's score is the highest among its variables."""
    orders = ClassOrders.by(market.highest_in_claim(scores), market, bidders)
    return orders.merged(orders.scores)


def shaded_ranking(market: Market, bidders: Floats, supply: Floats) -> Ranking:
    """Rank by shaded value, equation (5) of docs/method.md. The prefixes hold each family's most oversold set."""
    allocation = market.claimed(supply) / bidders[market.claim_class]
    orders = ClassOrders.by(allocation, market, bidders)
    shaded = np.maximum(orders.scores, 0) * orders.tail
    shaded[orders.claims == PADDING] = -1.0
    return orders.merged(shaded)


def shaded_levels(market: Market, bidders: Floats, supply: Floats) -> tuple[Ranking, Flags]:
    """Rank by shaded value as the paper states it, with ties entering a set together. Also flag where each tie ends."""
    allocation = market.claimed(supply) / bidders[market.claim_class]
    orders = ClassOrders.by(_without_noise(allocation), market, bidders)

    places = np.arange(orders.scores.shape[-1])
    first_of_tie = np.maximum.accumulate(run_starts(orders.scores) * places, axis=-1)
    mass_at_or_below = np.take_along_axis(orders.tail, first_of_tie, axis=-1)
    shaded = _without_noise(np.maximum(orders.scores, 0) * mass_at_or_below)

    rising = np.sort(shaded.reshape(len(shaded), -1))
    ends_level = run_starts(rising)[:, ::-1]
    return orders.merged(shaded), ends_level


def largest_ratio(market: Market, bidders: Floats, supply: Floats) -> float:
    """Return the largest ratio of any set's sales to its capacity. The supply is feasible if this is at most 1."""
    largest = []
    for part, variables in market.parts():
        its_supply = supply[variables]
        ranking = shaded_ranking(part, bidders, its_supply)
        largest.append(ranking.ratios(its_supply).max())
    return float(np.max(largest))


def spread(ratios: Floats, threshold: float, max_cuts: int) -> Flags:
    """Split each family's prefixes with ratios over `threshold` into `max_cuts` stretches. Flag the worst of each."""
    broken = ratios > threshold
    family, _ = np.nonzero(broken)
    broken_so_far = np.cumsum(broken, axis=-1)
    broken_before = broken_so_far[broken] - 1
    broken_in_family = broken_so_far[family, -1]
    stretch_in_family = broken_before * max_cuts // broken_in_family
    return _worst_of_stretches(ratios, broken, family * max_cuts + stretch_in_family)


def peaks(ratios: Floats, broken: Flags) -> Flags:
    """Flag about √k prefixes from each run of k `broken` ones, because one row also repairs its neighbours."""
    opens_run = run_starts(broken)[broken]
    run = np.cumsum(opens_run) - 1
    lengths = np.bincount(run)
    first_place = np.cumsum(lengths) - lengths
    place_in_run = np.arange(len(run)) - first_place[run]

    stretches = np.ceil(np.sqrt(lengths)).astype(np.int64)
    first_stretch = np.cumsum(stretches) - stretches
    stretch_in_run = place_in_run * stretches[run] // lengths[run]
    return _worst_of_stretches(ratios, broken, first_stretch[run] + stretch_in_run)


def _worst_of_stretches(ratios: Floats, broken: Flags, stretch: Ints) -> Flags:
    """Flag the highest ratio in each stretch. `stretch` gives each broken prefix a label, and never decreases."""
    worst_first = np.lexsort((-ratios[broken], stretch))
    worst = worst_first[run_starts(stretch)]
    positions = np.flatnonzero(broken)
    ends = np.zeros_like(broken)
    ends.flat[positions[worst]] = True
    return ends


def ceilings(market: Market, bidders: Floats) -> Floats:
    """(variables,): the largest supply that each variable can have."""
    return claim_ceilings(market, bidders)[market.claim] / market.claim_share


def claim_ceilings(market: Market, bidders: Floats) -> Floats:
    """(claims,): the largest supply that Border's constraint on each single claim allows."""
    other_mass = np.maximum(1 - market.mass, 0)
    hazard = bidders[market.claim_class] * _hazard(market.mass, other_mass)
    return _presence(hazard) / market.mass


def whole_families(market: Market) -> Sets:
    """For each family with more than one claim, return the set of all its claims."""
    families = np.arange(len(market.families))
    sets = Sets(families, inside=market.families != PADDING)
    sizes = sets.inside.sum(axis=(1, 2))
    return sets[sizes > 1]


def expected_highest(market: Market, bidders: Floats, scores: Floats) -> float:
    """The sum over goods of the expected highest non-negative score: equation (9) of docs/method.md."""
    return sum(_expected_highest(part, bidders, scores[variables]) for part, variables in market.parts())


def _expected_highest(market: Market, bidders: Floats, scores: Floats) -> float:
    ranking = rank(market, bidders, scores)
    ranked_scores = gather(market.highest_in_claim(scores), ranking.claims)
    contributions = np.maximum(ranked_scores, 0) * ranking.wins
    per_good = contributions.sum(axis=-1)
    per_family = market.family_goods * per_good
    return float(per_family.sum())


def _hazard(mass: Floats, rest: Floats) -> Floats:
    """Return `−log(rest / (mass + rest))`, infinite when nothing else is left, and zero for no mass."""
    odds = np.zeros_like(mass)
    with np.errstate(divide="ignore", over="ignore"):
        np.divide(mass, rest, out=odds, where=mass > 0)
    hazard: Floats = np.log1p(odds)
    return hazard


def _presence(hazard: Floats) -> Floats:
    """Return `1 − exp(−hazard)`, the probability that someone is present."""
    presence: Floats = -np.expm1(-hazard)
    return presence


def _without_noise(numbers: Floats) -> Floats:
    fractions, exponents = np.frexp(numbers)
    rounded: Floats = np.ldexp(fractions.round(NOISE_DECIMALS), exponents)
    return rounded


def _flat_positions(order: Ints) -> Ints:
    """Convert positions along the last axis to positions in the flattened array."""
    row_starts = np.arange(0, order.size, order.shape[-1])
    return order + row_starts.reshape(*order.shape[:-1], 1)
