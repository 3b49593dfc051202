"""Cuts in price that remove the last small lies from a mechanism, without changing its allocation."""

from dataclasses import replace

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.profiles import certificate
from roasolver.profiles.mechanism import Mechanism
from roasolver.solvers.splitting.working_set import price_cuts
from roasolver.theory.incentives import Arcs

_MAX_SCANS = 4
"""Cuts can make new lies pay. They are given up if the last of this many scans still finds some. It is a judgement."""

_CUT_TO = 0.9
"""The cuts leave a lie this share of its allowance, because they also change the allowances a little."""


def lying_gains(mechanism: Mechanism, arcs: Arcs) -> Floats:
    """(arcs,): what each lie gains."""
    offers = mechanism.profiles.offers
    sources, targets = arcs
    values = offers.values.take(sources, axis=0)
    allocations = mechanism.offered[offers.variable].take(targets, axis=0)
    lying_utilities = np.einsum("ij,ij->i", values, allocations) - mechanism.prices[offers.seat[targets]]
    gains: Floats = lying_utilities - mechanism.utilities[offers.seat[sources]]
    return gains


def repriced(mechanism: Mechanism, arcs: Arcs, tolerance: float, clock: Clock) -> Mechanism | None:
    """The mechanism with prices at which no lie gains more than the tolerance allows, if cuts find them.

    The search starts from the lies along the given arcs, and adds those that the cuts leave or create.
    """
    seat = mechanism.profiles.offers.seat
    allowances = certificate.allowances(mechanism, tolerance)
    for _ in range(_MAX_SCANS):
        between_seats = seat[arcs[0]], seat[arcs[1]]
        cuts = price_cuts(between_seats, lying_gains(mechanism, arcs), _CUT_TO * allowances)
        if cuts is None:
            return None
        mechanism = replace(mechanism, prices=mechanism.prices - cuts)
        sources, targets = certificate.tempting_arcs(mechanism, allowances, clock)
        if not len(sources):
            return mechanism
        arcs = np.append(arcs[0], sources), np.append(arcs[1], targets)
    return None
