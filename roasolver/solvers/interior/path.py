"""One step along the central path: Mehrotra's predictor and corrector, then Gondzio's correctors."""

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.solvers.interior.constraints import Constraints, Iterate
from roasolver.solvers.interior.newton import NewtonSystem

# The values of these constants are judgements.
_MIN_CENTRING = 0.1  # A step aims at no less than this share of the gap, because new rows need room.
_BOUNDARY_SHARE = 0.9  # A step goes this share of the way to the nearest boundary, so that the point stays inside.
_MAX_CORRECTORS = 6  # Each corrector costs one solve, which is much cheaper than a new factorisation.
_SPREAD = 4  # A corrector pulls each product `s y` to within this factor of its target.
_CORRECTOR_SHARES = (1.0, 0.7, 0.4, 0.2)  # Of these fractions of a corrector, the one with the longest step is used.
_MIN_GAIN = 0.01  # A corrector must lengthen the primal and dual steps by this much together.
_LOOKAHEAD_FACTOR = 1.3  # A corrector looks this many times as far as the step goes,
_LOOKAHEAD_LENGTH = 0.2  # and this much further.
_PROBES = 6  # The random vectors that estimate leverage. A few suffice, as successive estimates are averaged.

_SOFTNESS = 1e-10
"""While the dual residual outweighs the gap, a step may miss a sparse row by this times the change in the row's dual.

That caps the ratios of dual to slack, whose rounding causes the residual. Doing so always would let rare types lie.
"""


class NewtonStep:
    """The Newton system at one iterate. It is factored once, for both the step and the Border rows' leverage."""

    def __init__(self, constraints: Constraints, objective: Floats, at: Iterate, clock: Clock, max_bytes: int) -> None:
        self._at = at
        self._rows = constraints.rows
        self._chain = constraints.chain
        self._weights = constraints.weights
        self._transposed = self._rows.T
        self._additions = self._chain.subtraction.T
        self._sparse = slice(self._rows.shape[0])
        self._sets = slice(self._rows.shape[0], None)

        left_sides = np.append(self._rows @ at.point, self._chain.times(at.point))
        self._primal_residual = constraints.limits - left_sides - at.slacks
        row_charges = self._transposed @ at.duals[self._sparse]
        set_charges = self._chain.transposed_times(at.duals[self._sets])
        self._dual_residual = objective - (row_charges + set_charges)

        residual_gap = np.abs(self._dual_residual * at.point).sum()
        self._softness = _SOFTNESS if residual_gap > at.gap() else 0.0
        self._slacks = at.slacks.copy()
        self._slacks[self._sparse] += self._softness * at.duals[self._sparse]
        self._ratios = at.duals / self._slacks
        self._system = NewtonSystem(constraints.program.market, self._rows, self._chain, self._ratios, clock, max_bytes)
        self.work = self._system.work

    def next_iterate(self, min_gap: float) -> Iterate:
        """Take the step. It aims at a gap `s·y` of at least `min_gap`, and only centres if the gap is that small."""
        at = self._at
        products = at.slacks * at.duals
        gap = products.sum()
        predictor = self._direction(-products)
        lengths = self._lengths(predictor)
        predicted_gap = self._products(predictor, *lengths).sum()

        mehrotra_centring = (predicted_gap / gap) ** 3
        centring = min(max(mehrotra_centring, _MIN_CENTRING, min_gap / gap), 1.0)
        targets = centring * gap / self._weights.sum() * self._weights
        second_order = min(lengths) * predictor.slacks * predictor.duals
        move = self._corrected(targets - products - second_order, targets)

        primal, dual = self._lengths(move, _BOUNDARY_SHARE)
        return Iterate(
            point=at.point + primal * move.point,
            slacks=at.slacks + primal * move.slacks,
            duals=at.duals + dual * move.duals,
        )

    def leverage(self, generator: np.random.Generator) -> Floats:
        """(sets,): an estimate of how much each Border row shapes the Newton system, from 0 to 1.

        That is the diagonal of the projection onto the range of `D^½ A`, estimated by projecting random vectors.
        """
        if not len(self._chain):
            return np.empty(0)
        roots = np.sqrt(self._ratios)[:, None]
        noise = generator.standard_normal((len(roots), _PROBES))
        at_columns = self._transposed @ (noise * roots)[self._sparse]
        at_sets = self._chain.subtraction @ (noise / roots)[self._sets]
        _, moves = self._system.solve(at_columns, at_sets)
        projections = noise[self._sets] + self._additions @ moves / roots[self._sets]
        leverage: Floats = (projections**2).mean(axis=1)
        return leverage

    def _corrected(self, wanted: Floats, targets: Floats) -> Iterate:
        """Each corrector looks a little past the step, and pulls the products there nearer to their targets."""
        move = self._direction(wanted)
        lengths = self._lengths(move)
        for _ in range(_MAX_CORRECTORS):
            if min(lengths) == 1:
                break
            longer = [min(_LOOKAHEAD_FACTOR * length + _LOOKAHEAD_LENGTH, 1.0) for length in lengths]
            ahead = self._products(move, *longer)
            near_targets = np.clip(ahead, targets / _SPREAD, targets * _SPREAD)
            correction = np.maximum(near_targets - ahead, -_SPREAD * targets)

            corrected = self._direction(wanted + correction)
            blends = {share: _blend(move, corrected, share) for share in _CORRECTOR_SHARES}
            reached = {share: self._lengths(blend) for share, blend in blends.items()}
            share = max(reached, key=lambda each: sum(reached[each]))
            if sum(reached[share]) < sum(lengths) + _MIN_GAIN:
                break
            move = blends[share]
            lengths = reached[share]
            wanted = wanted + share * correction
        return move

    def _direction(self, wanted: Floats) -> Iterate:
        """Return Newton's direction, which removes both residuals and changes each row's `s y` by `wanted`."""
        at = self._at
        rows = self._sparse
        sets = self._sets
        residual = self._primal_residual

        pulls = wanted / self._slacks - self._ratios * residual
        at_columns = self._dual_residual - self._transposed @ pulls[rows]
        set_residual = residual[sets] - wanted[sets] / at.duals[sets]
        at_sets = self._chain.subtraction @ set_residual
        points, moves = self._system.solve(at_columns[:, None], at_sets[:, None])
        point = points[:, 0]

        row_slacks = residual[rows] - self._rows @ point
        row_duals = (wanted[rows] - at.duals[rows] * row_slacks) / self._slacks[rows]
        row_slacks += self._softness * row_duals
        set_duals = self._additions @ moves[:, 0]
        set_slacks = (wanted[sets] - at.slacks[sets] * set_duals) / at.duals[sets]
        return Iterate(point, np.append(row_slacks, set_slacks), np.append(row_duals, set_duals))

    def _lengths(self, move: Iterate, share: float = 1.0) -> tuple[float, float]:
        """Return the primal and dual step lengths, up to 1, that go this share of the way to the nearest boundary."""
        primal = _step_length(self._at.slacks, move.slacks, share)
        dual = _step_length(self._at.duals, move.duals, share)
        return primal, dual

    def _products(self, move: Iterate, primal: float, dual: float) -> Floats:
        """Return each row's `s y` after steps of these lengths."""
        slacks = self._at.slacks + primal * move.slacks
        duals = self._at.duals + dual * move.duals
        return slacks * duals


def _step_length(positives: Floats, changes: Floats, share: float) -> float:
    fastest_fall: float = -(changes / positives).min()
    return share / max(fastest_fall, share)


def _blend(one: Iterate, other: Iterate, share: float) -> Iterate:
    def between(start: Floats, end: Floats) -> Floats:
        return start + share * (end - start)

    return Iterate(
        point=between(one.point, other.point),
        slacks=between(one.slacks, other.slacks),
        duals=between(one.duals, other.duals),
    )
