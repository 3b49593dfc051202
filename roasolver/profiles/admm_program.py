"""The program over profiles, set up for the ADMM of `solvers/splitting`.

The claims are the allocation variables, which are projected onto one simplex per good, and with unit demand the seat
rows. Under dominant strategies no other row joins two menus, so the factor falls into one block per menu.

An entry's weight is the size of its dual over that of its primal. For a seat of weight `w` and values of size `s`, that
is `w s` for an allocation and `w / s` for a utility. Money is counted in a typical value.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from roasolver.arrays import Flags, Floats
from roasolver.problem.market import Market
from roasolver.profiles.certificate import Multipliers
from roasolver.profiles.entries import Entries
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.program import ProfileProgram
from roasolver.solvers.splitting.admm import Admm
from roasolver.solvers.splitting.graph import Sparsity
from roasolver.theory.incentives import Arcs

# The constants below were fitted on two bidders with uniform, exponential, lognormal and equal-revenue items.
_ALLOCATION_EMPHASIS = (1e-1, 1e2)
_UTILITY_EMPHASIS = (1.0, 1e4)
_ROW_EMPHASIS = (1e-2, 1e2)
"""The ranges within which ADMM adapts these penalties. Wider ones take more steps."""

_TYPICAL_VALUE = 1.5
"""The unit of money is this many times the mean of a type's largest value. Smaller values count as that large."""


class AdmmProgram:
    """ADMM's entries are the program's columns, and then the seat rows, the average rows and the incentive rows."""

    def __init__(self, program: ProfileProgram) -> None:
        self._program = program
        profiles = program.profiles
        offers = profiles.offers
        ex_post = profiles.ex_post
        self._money = typical_value(offers)
        self._units = np.ones(program.columns)
        self._units[program.utilities] = self._money

        sizes = self._sizes(offers)
        self._offer_weights = offers.weights * sizes
        seat_weights = ex_post.weights * self._sizes(ex_post)
        weights = np.empty(program.columns)
        weights[program.allocation] = seat_weights[ex_post.variable_seat] * ex_post.variable_ties
        weights[program.offered] = self._offer_weights[offers.variable_seat] * offers.variable_ties
        weights[program.utilities] = offers.weights / sizes
        ranges = np.tile(_ALLOCATION_EMPHASIS, (program.columns, 1))
        ranges[program.utilities] = _UTILITY_EMPHASIS

        seat_rows = program.seat_rows()
        average_rows = program.average_rows()
        self._seat_rows = slice(program.columns, program.columns + len(seat_rows))
        self._arc_rows = slice(self._seat_rows.stop + len(average_rows), None)
        claims = np.r_[program.allocation, self._seat_rows] if len(seat_rows) else program.allocation
        blocks = ex_post.variable_seat
        if not profiles.dominant:
            blocks = np.append(blocks, len(ex_post.weights) + offers.variable_seat)
        sparsity = Sparsity(blocks, long_rows=range(len(seat_rows), len(seat_rows) + len(average_rows)))

        gains = program.objective() * self._units / self._money
        self.admm = Admm(gains, weights, ranges, claims, sparsity)
        self.projection = SupplyProjection(profiles, weights[program.allocation])
        if len(seat_rows):
            self.admm.add_rows(seat_rows, seat_weights, _ALLOCATION_EMPHASIS)
        if len(average_rows):
            self.admm.add_rows(average_rows, weights[program.offered], _ALLOCATION_EMPHASIS)

    def _sizes(self, entries: Entries) -> Floats:
        """(seats,): the size of each seat's values."""
        sizes: Floats = np.maximum(np.abs(entries.seats.values).max(axis=1) / self._money, 1)
        return sizes

    def entry_market(self) -> Market:
        """The priced entries as pairs, in ADMM's money and with their weights, from which arcs get their own."""
        offers = self._program.profiles.offers
        menu = offers.seats.owner[offers.seat]
        weights = self._offer_weights[offers.seat]
        return replace(offers.seats, owner=menu, probabilities=weights, values=offers.values / self._money)

    def add_arcs(self, arcs: Arcs, weights: Floats) -> None:
        rows = self._program.incentive_rows(arcs).in_units(self._units / self._money)
        self.admm.add_rows(rows, weights, _ROW_EMPHASIS)

    @property
    def arc_duals(self) -> Floats:
        return self.admm.dual[self._arc_rows]

    def mechanism(self) -> Mechanism:
        """The last round's point."""
        program = self._program
        point = self.admm.primal[: program.columns] * self._units
        if program.profiles.market.unit_demand:
            # Only the goods are sure to be feasible. Scaling each seat on its own loses less than scaling them all.
            ex_post = program.profiles.ex_post
            excess = np.maximum(ex_post.won(point[program.allocation]), 1)
            point[program.allocation] /= excess[ex_post.variable_seat]
        return program.mechanism(point)

    def multipliers(self, arcs: Arcs) -> Multipliers:
        """The last round's duals."""
        return self._program.multipliers(arcs, self.arc_duals, self.admm.dual[self._seat_rows] * self._money)


def typical_value(offers: Entries) -> float:
    """The unit of money. It is positive whenever anything is worth selling."""
    largest = np.maximum(offers.seats.values.max(axis=1), 0)
    return _TYPICAL_VALUE * float(np.average(largest, weights=offers.weights))


class SupplyProjection:
    """The nearest claims that sell no good more than once, and that give no seat more than one item.

    Each good has a price, which lowers each of its variables at that variable's own rate. The price is the least at
    which the good is not oversold. Michelot's iteration finds it, starting from the variables that were last in use.
    """

    def __init__(self, profiles: Profiles, weights: Floats) -> None:
        self._good = profiles.good
        self._sold = sparse.csr_array((profiles.copies, (profiles.good, np.arange(profiles.variables))))
        self._unit_rates = profiles.copies / weights
        self._in_use = np.ones(profiles.variables, dtype=bool)

    def exactly(self, point: Floats, stiffness: Floats) -> Floats:
        variables = len(self._good)
        wanted = point[:variables]
        rates = self._unit_rates / stiffness[:variables]
        # No guess gives too high a price. After the first, the prices only rise, so variables only drop out.
        guess = self._in_use
        allocation = self._cleared(wanted, rates, guess)
        in_use = allocation > 0
        while not np.array_equal(in_use, guess):
            guess = in_use
            allocation = self._cleared(wanted, rates, guess)
            in_use = guess & (allocation > 0)
        self._in_use = in_use
        return np.append(allocation * in_use, np.minimum(point[variables:], 1))

    roughly = exactly  # A single pass can leave a good with no price, which throws the iteration far off.

    def _cleared(self, wanted: Floats, rates: Floats, in_use: Flags) -> Floats:
        """The variables at the prices that would clear each good, if these were the ones in use."""
        excess = self._sold @ (wanted * in_use) - 1
        slopes = self._sold @ (rates * in_use)
        prices = np.maximum(excess, 0) / np.maximum(slopes, np.finfo(np.float64).tiny)
        cleared: Floats = wanted - prices[self._good] * rates
        return cleared
