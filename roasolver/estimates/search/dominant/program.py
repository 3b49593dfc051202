"""The linear program that suggests each menu's flow, and the splitting method that solves it. No bound relies on it.

Each menu has the columns and rows of the Bayesian program, for one bidder. Each good has an allocation for each bidder
and each combination of the bidders' pieces, and there the allocations sum to at most 1. A menu's columns are their
means over the rivals' pieces.

The iteration is that of `solvers.splitting.admm`. Its penalties stay fixed, and in proportion to each menu's
probability. So all menus of a class share one matrix and one factorisation, which solves for them all at once.
"""

import contextlib
import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.dominant.box_profiles import BoxProfiles, RivalMenus
from roasolver.estimates.bounds.dominant.ceiling import MenuFlows
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.search.dominant.smoothed import Singles
from roasolver.estimates.search.several_bidders.balancing import path_corrections
from roasolver.estimates.search.several_bidders.class_program import ClassProgram
from roasolver.estimates.search.several_bidders.jumps import diagonal_jumps
from roasolver.model.rows import Rows
from roasolver.solvers.blocked import BlockedFactors

_OVER_RELAXATION = 1.7

_ROW_PENALTY = 0.5
"""The rows' weights are those of the Bayesian program, times this."""

_MAX_FACTOR_BYTES = 500_000_000


class ProfileProgram:
    def __init__(self, profiles: BoxProfiles, pieces: int, wins_one: bool, clock: Clock) -> None:
        self.profiles = profiles
        self._classes = [_MenuPrograms(menus, pieces, wins_one, clock) for menus in profiles.menus]
        bidders, goods = profiles.goods.shape
        self._state = np.zeros((bidders, *(pieces,) * bidders, goods), np.float32)
        stiffness = np.concatenate([each.claim_stiffness for each in self._classes])
        self._softness = (stiffness.min() / stiffness[profiles.goods]).astype(np.float32)
        """(bidders, goods): a projection moves each allocation in proportion to this."""
        source = np.empty(len(stiffness), np.int64)
        source[profiles.goods.ravel()] = np.arange(profiles.goods.size)
        self._source = source[profiles.standard_claim]
        """(claims,): a bidder and a good that have this claim, as one number."""

    def run(self, steps: int, clock: Clock) -> None:
        """When the time is up, it ends early."""
        with contextlib.suppress(TimeLimitError):
            for _ in range(steps):
                clock.check()
                self._step()

    def _step(self) -> None:
        bidders = len(self._state)
        level = self._level()
        means = []
        for bidder, state in enumerate(self._state):
            dual = np.minimum(state, level * self._softness[bidder])
            rival_axes = tuple(axis for axis in range(bidders) if axis != bidder)
            means.append(state.mean(axis=rival_axes) - 2 * dual.mean(axis=rival_axes))
            dual *= _OVER_RELAXATION
            state -= dual
        reflected = np.hstack(means)[:, self._source]
        supplies = np.hstack([each.step(reflected[:, each.claims]) for each in self._classes]).astype(np.float32)
        for bidder, state in enumerate(self._state):
            shift = _OVER_RELAXATION * (supplies[:, self.profiles.goods[bidder]] - means[bidder])
            state += shift.reshape(len(shift), *(1,) * (bidders - 1 - bidder), -1)

    def _level(self) -> Singles:
        """The projection onto each simplex lowers each allocation by this times its softness, but not below 0."""
        level = np.zeros(self._state.shape[1:], np.float32)
        bidders = range(len(self._state))
        for size in bidders:
            for first, *others in itertools.combinations(bidders, size + 1):
                excess = self._state[first] - 1
                for other in others:
                    excess += self._state[other]
                excess *= 1 / self._softness[[first, *others]].sum(axis=0)
                np.maximum(level, excess, out=level)
        return level

    def value(self) -> float:
        """A good estimate of the optimal revenue, but no bound."""
        return float(self.profiles.items.bidders @ [each.value() for each in self._classes])

    def supplies(self) -> list[Floats]:
        """Each class's (variables, pieces, menus) allocations."""
        return [each.supplies() for each in self._classes]

    def flows(self) -> list[MenuFlows]:
        return [each.flows() for each in self._classes]


class _MenuPrograms:
    """All the menus of one class. Arrays have a last axis for the menus."""

    def __init__(self, menus: RivalMenus, pieces: int, wins_one: bool, clock: Clock) -> None:
        self._pieces = pieces
        self._menus = menus
        self.claims = menus.claims
        boxes = menus.boxes
        boxes.add_jumps(*diagonal_jumps(boxes))
        self._supplies = pieces * len(boxes.box)
        self._program = ClassProgram(boxes, 0, self._supplies, pieces)
        self.claim_stiffness = np.tile(self._program.stiffness[boxes.box], len(menus))

        columns = self._supplies + len(boxes)
        self._gains = np.empty(columns)
        self._weights = np.empty(columns)
        self._program.fill_columns(self._gains, self._weights)
        self._rows = Rows.none()
        self._is_equality = np.empty(0, dtype=bool)
        self.dual = np.zeros(columns)
        self._program.add_rows(self)
        if wins_one:
            self._program.add_one_item_rows(self, bidders=1)
        self._weights[columns:] *= _ROW_PENALTY

        rows = self._rows
        self._matrix = sparse.csr_array((rows.coefficients, rows.columns, rows.starts), (len(rows), columns))
        self._pull = (self._matrix.T @ sparse.diags_array(self._weights[columns:])).tocsr()
        system = self._pull @ self._matrix + sparse.diags_array(self._weights[:columns])
        # A row joins only nearby boxes, so with each box's columns side by side the factor is a band.
        box_of_column = np.append(np.tile(boxes.box, pieces), np.arange(len(boxes)))
        self._order = np.argsort(box_of_column, kind="stable")
        banded = sparse.csr_array(system)[self._order][:, self._order]
        self._factors = BlockedFactors(banded, columns, banded.diagonal(), clock, _MAX_FACTOR_BYTES)

        self._highest = rows.limits[:, None]
        self._lowest = np.where(self._is_equality, rows.limits, -np.inf)[:, None]
        self._row_state = np.zeros((len(rows), len(menus)))
        self._utility_state = np.zeros((len(boxes), len(menus)))
        self._point = np.zeros((columns, len(menus)))

    def add_rows(self, rows: Rows, weights: Floats, emphasis_range: tuple[float, float], equal: bool) -> None:
        self._rows += rows
        self._is_equality = np.append(self._is_equality, np.full(len(rows), equal))
        self._weights = np.append(self._weights, weights)
        self.dual = np.zeros(len(self._weights))

    def step(self, reflected: Singles) -> Floats:
        """From the (pieces, claims) mean allocations after reflection, the nearest ones that the rows allow."""
        menus = len(self._menus)
        utilities = self._utility_state.clip(0)
        rows = self._row_state.clip(self._lowest, self._highest)
        supplies = reflected.reshape(self._pieces, menus, -1).transpose(0, 2, 1).reshape(-1, menus)
        right = np.vstack([supplies, 2 * utilities - self._utility_state])
        right *= self._weights[: len(right), None]
        right += self._gains[:, None] + self._pull @ (2 * rows - self._row_state)
        self._point[self._order] = self._factors.solve(right[self._order])
        self._utility_state += _OVER_RELAXATION * (self._point[self._supplies :] - utilities)
        self._row_state += _OVER_RELAXATION * (self._matrix @ self._point - rows)
        return (
            self._point[: self._supplies].reshape(self._pieces, -1, menus).transpose(0, 2, 1).reshape(self._pieces, -1)
        )

    def value(self) -> float:
        return float(self._gains @ self._point @ self._menus.probabilities)

    def supplies(self) -> Floats:
        return self._point[self._program.supplies]

    def flows(self) -> MenuFlows:
        menus = len(self._menus)
        row_excess = self._row_state - self._row_state.clip(self._lowest, self._highest)
        excess = np.vstack([np.zeros((self._supplies, menus)), self._utility_state.clip(max=0), row_excess])
        dual = self._weights[:, None] * excess
        lifts = self._program.lifts(dual).transpose(2, 0, 1).reshape(-1, self._pieces)
        flow = self._balanced(self._program.unbalanced_flow(dual), sinks=-dual[self._program.utilities])
        return MenuFlows(flow, lifts)

    def _balanced(self, flow: BoxFlow, sinks: Floats) -> BoxFlow:
        """What `balanced` does to one flow, for each menu's. The result lists them menu after menu."""
        menus = len(self._menus)
        boxes = self._menus.boxes
        faces = flow.faces.clip(0)
        sinks = np.where(faces.sum(axis=0) + sinks.sum(axis=0) > 0, sinks, boxes.probabilities[:, None])
        scales = boxes.probabilities.sum() / (faces.sum(axis=0) + sinks.sum(axis=0))
        listed = BoxFlow(
            flow.paths.T.ravel(), flow.jumps.T.ravel(), (faces * scales).T.ravel(), np.transpose(flow.rents).ravel()
        )
        if not len(flow.paths):
            return listed
        imbalance, _ = listed.imbalance(boxes.repeated(menus))
        excess = imbalance.reshape(menus, -1).T + sinks * scales
        paths = flow.paths - path_corrections(boxes, excess, self._program.path_weights)
        return replace(listed, paths=paths.T.ravel())
