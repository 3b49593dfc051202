"""Hand out one good so that each claim wins with its interim probability, in space linear in the claims.

A *claim* is a class with one of its probabilities of winning. Each bidder draws a time from its claim's distribution,
and the earliest one wins. Time is measured as hazard, so that nobody has come by time `t` with probability `exp(−t)`.

Giving each claim a *slot* of time to itself would be a priority ranking. Two rounds of exchanges turn that ranking into
the wanted probabilities: the classes share out the slots, and then each class's claims share out its part of them.
"Drawing the winners" in docs/selling.md shows why Border's constraints are all that either round needs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roasolver.arrays import UNSOLD, Floats, Ints, run_starts, sums, sums_after, sums_before
from roasolver.errors import SolverError
from roasolver.theory.tolerances import DEFAULT_TOLERANCE, NEGLIGIBLE_PROBABILITY

_ABSENCE = 1e-15
"""A bidder is taken to stay away with this probability, which is rounding, so that its class's hazard is finite."""

_HARMLESS_SHORTFALL = 1e-9
"""A claim may win this share less than it should, which is far inside the certificate's tolerance."""

_GUIDE_STEPS = 16
"""Each claim's draws are cut into so many steps. A claim has about five tickets, so few steps hold two."""

_FIRST = -1.0
"""The slot of a bidder who comes before all others."""

_NEVER = np.inf
"""The slot of a bidder who does not come."""


class _Tickets(NamedTuple):
    """What a bidder can draw. All arrays are (tickets,)."""

    claim: Ints
    probability: Floats
    slot: Floats
    hazard: Floats
    """One bidder's hazard over the whole slot, which shapes its time within it."""


class _Shares(NamedTuple):
    """Each `taker` gets an `amount` of the place of a `giver`."""

    taker: Ints
    giver: Ints
    amount: Floats

    def merged(self) -> "_Shares":
        """One positive amount for each taker and giver, in rising order of both."""
        width = int(self.giver.max(initial=0)) + 1
        keys, key = np.unique(self.taker * width + self.giver, return_inverse=True)
        amounts = sums(key, self.amount, len(keys))
        takers, givers = np.divmod(keys[amounts > 0], width)
        return _Shares(takers, givers, amounts[amounts > 0])


@dataclass(frozen=True, eq=False)
class Race:
    """The lottery for one good."""

    ends: Floats
    """(tickets,), rising: the claim's number, plus the probability of this ticket and of its claim's earlier ones."""
    slots: Floats
    """(tickets,)"""
    hazards: Floats
    """(tickets,)"""
    kept: Floats
    """(claims,): the probability that a bidder who comes first gets the good. Otherwise it stays unsold."""

    @classmethod
    def of(cls, owner: Ints, masses: Floats, wanted: Floats, bidders: Floats) -> "Race":
        """From each claim's class, its probability within the class, and its probability of winning.

        The claims come class by class, with `wanted` falling. They must meet Border's constraints.
        """
        masses = np.maximum(masses, NEGLIGIBLE_PROBABILITY)
        wanted = np.minimum(wanted, 1)
        first_claims = np.flatnonzero(run_starts(owner))
        members = np.split(np.arange(len(owner)), first_claims[1:])
        later_masses = np.concatenate([sums_after(masses[claims]) for claims in members]) + _ABSENCE
        hazards = bidders[owner] * np.log1p(masses / later_masses)
        sales = bidders[owner] * masses * wanted
        shares, wins = _class_slots(owner, hazards, sales)

        parts = []
        kept = np.zeros(len(owner))
        error = 0.0
        for number, claims in enumerate(members):
            own = shares.taker == number
            slots = _Slots.of(shares.giver[own], shares.amount[own], wins[own], bidders[number])
            tickets, kept[claims], misplaced = _class_tickets(masses[claims], wanted[claims], slots)
            parts.append(tickets._replace(claim=claims[tickets.claim]))
            error += bidders[number] * misplaced
        max_error = DEFAULT_TOLERANCE * sales.sum() + _ABSENCE * bidders.sum()
        if not error <= max_error:
            raise SolverError(f"the lottery misses the allocation by {error:.1e}")
        by_field = zip(*parts, strict=True)
        all_tickets = _Tickets(*map(np.concatenate, by_field))
        return cls._of_tickets(all_tickets, kept)

    @classmethod
    def _of_tickets(cls, tickets: _Tickets, kept: Floats) -> "Race":
        possible = np.flatnonzero(tickets.probability > 0)
        order = possible[np.argsort(tickets.claim[possible], kind="stable")]
        claim = tickets.claim[order]
        totals = np.cumsum(tickets.probability[order])
        is_first = run_starts(claim)
        earlier_claims_total = np.append(0, totals)[:-1][is_first]
        within_claim = np.minimum(totals - earlier_claims_total[claim], 1)
        is_last = np.roll(is_first, -1)
        within_claim[is_last] = 1
        return cls(claim + within_claim, tickets.slot[order], tickets.hazard[order], kept)

    def winners(self, claims: Ints, generator: np.random.Generator) -> Ints:
        """(races,): the winner of each race, or `UNSOLD`, given the (races, bidders) claims."""
        runs = self.kept[claims] > 0
        running = claims[runs]
        ticket = self._draw_tickets(running, generator)
        hazards = self.hazards[ticket]
        quantiles = generator.random(len(running))
        within_slot = -np.log1p(quantiles * np.expm1(-hazards)) / hazards
        times = np.full(claims.shape, _NEVER)
        times[runs] = self.slots[ticket] + within_slot

        races = np.arange(len(claims))
        first = times.argmin(axis=1)
        has_come = times[races, first] < _NEVER
        is_kept = generator.random(len(claims)) < self.kept[claims[races, first]]
        return np.where(has_come & is_kept, first, UNSOLD)

    def _draw_tickets(self, claims: Ints, generator: np.random.Generator) -> Ints:
        # The last share of a claim's range is left out, so that no rounding can carry a draw into the next claim's.
        last_share = np.spacing(float(len(self.kept)))
        draws = claims + generator.random(len(claims)) * (1 - last_share)
        steps = (draws * _GUIDE_STEPS).astype(np.int64)
        tickets: Ints = self._guide[steps]
        is_later = np.flatnonzero(self.ends[tickets] <= draws)
        tickets[is_later] = np.searchsorted(self.ends, draws[is_later], side="right")
        return tickets

    @cached_property
    def _guide(self) -> Ints:
        """The ticket at the start of each step, which spares most draws the search."""
        starts = np.arange(len(self.kept) * _GUIDE_STEPS) / _GUIDE_STEPS
        return np.searchsorted(self.ends, starts, side="right")


def _class_slots(owner: Ints, hazards: Floats, sales: Floats) -> tuple[_Shares, Floats]:
    """The first round: each class's hazard in each slot, and the probability that the class comes first there."""
    selling = np.flatnonzero(sales > 0)
    wanted_rates = sales[selling] / hazards[selling]
    ranking = np.argsort(-wanted_rates, kind="stable")
    lengths = hazards[selling[ranking]]
    slot_wins = _first_arrivals(lengths)
    slot_rates = slot_wins / lengths
    by_claim = _exchanged(lengths, slot_rates, wanted_rates[ranking])
    class_of_taker = owner[selling[ranking]][by_claim.taker]
    by_class = by_claim._replace(taker=class_of_taker).merged()
    return by_class, by_class.amount * slot_rates[by_class.giver]


def _first_arrivals(hazards: Floats) -> Floats:
    """The probability that the first arrival falls in each of consecutive slots with these hazards."""
    none_before = np.exp(-sums_before(hazards))
    some_within = -np.expm1(-hazards)
    probabilities: Floats = none_before * some_within
    return probabilities


class _Slots(NamedTuple):
    """One class's part of the slots, as one of its bidders sees it. All arrays are (slots,)."""

    number: Ints
    hazard: Floats
    mass: Floats
    """The probability that the bidder comes in this slot."""
    rate: Floats
    """The probability that it is then the first."""

    @classmethod
    def of(cls, numbers: Ints, class_hazards: Floats, class_wins: Floats, bidders: float) -> "_Slots":
        hazards = class_hazards / bidders
        masses = _first_arrivals(hazards)
        used = masses > 0
        rates = class_wins[used] / (bidders * masses[used])
        return cls(numbers[used], hazards[used], masses[used], np.minimum(rates, 1))


def _class_tickets(masses: Floats, wanted: Floats, slots: _Slots) -> tuple[_Tickets, Floats, float]:
    """The second round: the tickets of one class's claims, what each keeps, and the wins that rounding misplaced."""
    claims = len(masses)
    shares = _claim_slots(masses[wanted > 0], wanted[wanted > 0], slots)
    placed = sums(shares.taker, shares.amount, claims)
    probabilities = shares.amount / placed[shares.taker]
    won = sums(shares.taker, probabilities * slots.rate[shares.giver], claims)
    kept = np.where(wanted > 0, 1.0, 0.0)
    np.divide(wanted, won, out=kept, where=won > wanted)

    # A claim that is rarer than rounding may fall short. It makes that up by coming first, which harms nobody.
    falls_short = won < wanted * (1 - _HARMLESS_SHORTFALL)
    comes_first = np.divide(wanted - won, 1 - won, out=np.zeros(claims), where=falls_short)
    probabilities *= 1 - comes_first[shares.taker]
    never_comes = np.where(placed > 0, 0, 1 - comes_first)

    loads = sums(shares.giver, masses[shares.taker] * probabilities, len(slots.mass))
    misplaced = np.abs(loads - slots.mass) @ slots.rate + masses @ comes_first
    every = np.arange(claims)
    tickets = _Tickets(
        claim=np.concatenate([shares.taker, every, every]),
        probability=np.concatenate([probabilities, comes_first, never_comes]),
        slot=np.concatenate([slots.number[shares.giver], np.full(claims, _FIRST), np.full(claims, _NEVER)]),
        hazard=np.concatenate([slots.hazard[shares.giver], np.ones(2 * claims)]),
    )
    return tickets, kept, float(misplaced)


def _claim_slots(masses: Floats, wanted: Floats, slots: _Slots) -> _Shares:
    """How much of each slot's mass goes to each claim. Both are laid along one line, and cut at each other's ends."""
    if not len(masses) or not len(slots.mass):
        return _Shares(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))
    claim, slot, sizes = _overlaps(masses, slots.mass)
    by_piece = _exchanged(sizes, slots.rate[slot], wanted[claim])
    return _Shares(claim[by_piece.taker], slot[by_piece.giver], by_piece.amount).merged()


def _exchanged(sizes: Floats, rates: Floats, wanted: Floats) -> _Shares:
    """Let pieces exchange parts of their places, until each has at least its wanted rate on average.

    Both kinds of rate fall along the pieces, and no prefix wants more than it has. So the first unit of surplus can
    make up the first unit of deficit, the second the second, and so on, and each comes from an earlier piece.
    """
    excess = sizes * (rates - wanted)
    surpluses = np.maximum(excess, 0)
    deficits = np.maximum(-excess, 0)
    richer, poorer, moved = _overlaps(surpluses, deficits)
    is_real = rates[richer] > rates[poorer]  # The others match only rounding errors.
    richer, poorer = richer[is_real], poorer[is_real]
    amounts = moved[is_real] / (rates[richer] - rates[poorer])

    def given_up(amounts: Floats) -> Floats:
        return sums(richer, amounts, len(sizes)) + sums(poorer, amounts, len(sizes))

    # Rounding may ask a tiny piece for more than it has.
    affordable = sizes / np.maximum(given_up(amounts), sizes)
    amounts *= np.minimum(affordable[richer], affordable[poorer])
    stays = np.maximum(sizes - given_up(amounts), 0)
    every = np.arange(len(sizes))
    return _Shares(
        taker=np.concatenate([every, richer, poorer]),
        giver=np.concatenate([every, poorer, richer]),
        amount=np.concatenate([stays, amounts, amounts]),
    )


def _overlaps(first: Floats, second: Floats) -> tuple[Ints, Ints, Floats]:
    """Lay two lists of lengths end to end, side by side. Return each overlapping pair, and its shared length."""
    first_ends = np.cumsum(first)
    second_ends = np.cumsum(second)
    shared_end = min(first_ends.max(initial=0), second_ends.max(initial=0))
    ends = np.union1d(first_ends, second_ends)
    ends = ends[(ends > 0) & (ends <= shared_end)]
    in_first = np.searchsorted(first_ends, ends)
    in_second = np.searchsorted(second_ends, ends)
    return in_first, in_second, np.diff(ends, prepend=0)
