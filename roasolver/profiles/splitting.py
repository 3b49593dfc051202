"""The program over profiles by operator splitting: rounds of ADMM over a changing set of incentive rows.

The rows start from each type's lower neighbours, and then follow the lies that tempt. Each round gives a bound and a
mechanism, and the best bound and the best mechanism may come from different rounds.
"""

from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.profiles import certificate
from roasolver.profiles.admm_program import AdmmProgram
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.program import ProfileProgram
from roasolver.profiles.repricing import lying_gains, repriced
from roasolver.solvers.base import AttemptFailedError
from roasolver.solvers.splitting.cost import FactorCost
from roasolver.solvers.splitting.working_set import WorkingSet
from roasolver.theory.certificate import gap
from roasolver.theory.incentives import Arcs

# The constants below were fitted on two bidders with uniform, exponential, lognormal and equal-revenue items.
_MIN_STEPS = 40
_MAX_STEPS = 250
_ROUND_SHARE = 0.07
"""A round has this share of the steps so far, within the limits. Its factor costs as much as some 30 steps."""

_TEMPTING_SHARE = 0.05
"""A lie that gains under this share of the largest known gain gets no row yet, since fixing that may fix it too."""

_TEMPTING_WEIGHT = 6.0
"""The rows of lies that were found weigh this much more than those of neighbours, since they are known to bind."""

_IDLE_ROUNDS = 2
"""A slack row goes after so many rounds with no multiplier."""

_MAX_GAP_FOR_CUTS = 30
"""Prices are cut once the gap is within this many times the target."""

_MAX_IDLE_STEPS = 12_500
"""The method gives up when its error has not halved in this many steps. It is a judgement."""

_OVERRUN_SECONDS = 2.0
"""A factorisation is not started if it might end later than this after the time limit."""

_NO_ARCS: Arcs = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class _Tuning:
    """The constants that depend on the incentives."""

    target_share: float
    """The share of ε to aim at."""
    lie_share: float
    """The penalty balances this share of the largest lie against the gap. Price cuts remove small lies cheaply."""
    min_penalty: float
    """A penalty that falls to this starts afresh. Below it both errors grow, and the gap drives it ever lower."""


# A Bayesian solution must also pass `verify` against another bound. A dominant one needs only a margin for rounding.
_BAYESIAN = _Tuning(target_share=0.5, lie_share=1.0, min_penalty=0.1)
_DOMINANT = _Tuning(target_share=0.9, lie_share=0.1, min_penalty=0.3)


def solve_by_splitting(program: ProfileProgram, incumbent: ProfileIncumbent) -> None:
    """Hand the incumbent each bound and each truthful mechanism, until it is certified or the error stalls."""
    _Rounds(program, incumbent).run()


@dataclass(frozen=True, eq=False)
class _Reading:
    """Where a round ended, and how far that is from optimal, as far as the working set shows."""

    mechanism: Mechanism
    bound: float
    """The bound of this round's duals, which may not be the best."""
    gap: float
    scales: Floats
    """(seats,): what a gain from lying is measured against."""
    gains: Floats
    """(arcs,): what each lie gains."""
    lie: float
    """The largest gain over its liar's scale."""


class _Rounds:
    def __init__(self, program: ProfileProgram, incumbent: ProfileIncumbent) -> None:
        self._program = program
        self._incumbent = incumbent
        self._clock = incumbent.context.clock
        self._tuning = _DOMINANT if program.profiles.dominant else _BAYESIAN
        self._target = self._tuning.target_share * incumbent.context.tolerance
        self._cost = FactorCost(program.profiles.offers.seats)
        self._clock.check()
        self._admm = AdmmProgram(program)
        self._working = WorkingSet(self._admm.entry_market())

    def run(self) -> None:
        incumbent = self._incumbent
        self._add(self._program.downward_arcs(self._clock), 1.0)
        total_steps = 0
        steps_at_record = 0
        record = np.inf
        while total_steps - steps_at_record <= _MAX_IDLE_STEPS:
            steps = int(np.clip(_ROUND_SHARE * total_steps, _MIN_STEPS, _MAX_STEPS))
            total_steps += self._run_round(steps)
            reading = self._read()
            self._offer(reading)
            if incumbent.gap <= self._target:
                return

            error = min(max(reading.gap, reading.lie), incumbent.gap)
            if error < record / 2:
                record = error
                steps_at_record = total_steps
            self._clock.gap = min(self._clock.gap, error)
            self._clock.check()
            self._adapt(reading)

    def _add(self, arcs: Arcs, emphasis: float) -> None:
        """Give a row to each of the arcs that is new."""
        distinct, _ = self._program.new_rows(_NO_ARCS, arcs)
        self._clock.check()
        new, weights = self._working.add(distinct)
        self._admm.add_arcs(new, emphasis * weights)

    def _run_round(self, steps: int) -> int:
        """Return the steps taken. Raise if the factor would take too much memory or time."""
        seat = self._program.profiles.offers.seat
        sources, targets = self._working.arcs
        if self._cost.seconds((seat[sources], seat[targets])) > self._clock.seconds_left() + _OVERRUN_SECONDS:
            raise AttemptFailedError("splitting has no time left for another factorisation")
        self._clock.check()
        taken, seconds = self._admm.admm.run_round(self._admm.projection, steps, self._clock)
        self._cost.took(seconds)
        self._incumbent.context.oracle_calls += taken
        return taken

    def _read(self) -> _Reading:
        profiles = self._program.profiles
        arcs = self._working.arcs
        mechanism = self._admm.mechanism()
        bound = self._incumbent.prove(profiles, self._admm.multipliers(arcs))
        scales = certificate.allowances(mechanism, self._target) / self._target
        gains = lying_gains(mechanism, arcs)
        liars = profiles.offers.seat[arcs[0]]
        lie = float((gains / scales[liars]).max(initial=0))
        return _Reading(mechanism, bound, gap(profiles.market, mechanism.revenue, bound), scales, gains, lie)

    def _offer(self, reading: _Reading) -> None:
        """If the mechanism is near the best bound, cut its prices to remove the lies, and offer it."""
        incumbent = self._incumbent
        best_gap = gap(incumbent.market, reading.mechanism.revenue, incumbent.bound)
        if best_gap > _MAX_GAP_FOR_CUTS * self._target:
            return
        truthful = repriced(reading.mechanism, self._working.arcs, self._target, self._clock)
        if truthful is not None:
            incumbent.offer(truthful)

    def _adapt(self, reading: _Reading) -> None:
        """Change the penalties, drop the rows that are not needed, and add those of the lies that tempt most."""
        primal_error = reading.lie
        if reading.mechanism.revenue > reading.bound:  # Only lies can earn that.
            primal_error = max(primal_error, reading.gap)
        floor = self._target / 1000  # Errors far below the target are as good as equal.
        imbalance = self._tuning.lie_share * max(primal_error, floor) / max(reading.gap, floor)
        self._admm.admm.adapt(imbalance, min_penalty=self._tuning.min_penalty)

        kept = self._working.drop(self._admm.arc_duals, reading.gains < 0, _IDLE_ROUNDS)
        self._admm.admm.keep_last_rows(kept)
        allowances = reading.scales * max(self._target / 2, _TEMPTING_SHARE * reading.lie)
        self._add(certificate.tempting_arcs(reading.mechanism, allowances, self._clock), _TEMPTING_WEIGHT)
