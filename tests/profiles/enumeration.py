"""Check a kept mechanism by looking up every profile of the setting's own types."""

import functools
import itertools

import numpy as np
import pytest


def check_every_profile(mechanism, revenue, slack=1e-6, strangers=True):
    """It is feasible, truthful among the types that are drawn, and earns the revenue.

    With `strangers`, its interim offers are also exact, so that the types that are never drawn do best by them.
    """
    setting = mechanism.setting
    values = setting.values
    types, items = values.shape
    probabilities = np.repeat(setting.probabilities, mechanism.multiplicities, axis=0)
    bidders = len(probabilities)
    profiles = np.array(list(itertools.product(range(types), repeat=bidders)))
    allocation, payments = mechanism.outcomes(profiles)

    assert allocation.min() >= 0
    assert allocation.sum(axis=1).max() <= 1 + slack
    if setting.model == "grades":
        assert allocation.sum(axis=(1, 2)).max() <= 1 + slack
    if setting.model == "unit-demand":
        assert allocation.sum(axis=2).max() <= 1 + slack

    weights = functools.reduce(np.multiply.outer, probabilities)
    profits = payments - allocation @ np.array(setting.costs or [0] * items)
    assert weights.ravel() @ profits.sum(axis=1) == pytest.approx(revenue, rel=2 * slack, abs=1e-12)

    for bidder, own in enumerate(probabilities):
        entries = np.column_stack([allocation[:, bidder], payments[:, bidder]]).reshape(*weights.shape, -1)
        menus = np.moveaxis(entries, bidder, -2).reshape(-1, types, items + 1)
        interim = np.tensordot(weights.sum(axis=bidder).ravel(), menus, 1)
        if strangers:
            assert np.column_stack(mechanism.offers(bidder)) == pytest.approx(interim, abs=1e-9)
            _check_truthful(interim[None], values, slack)
        if mechanism.is_dominant:
            _check_truthful(menus[:, own > 0], values[own > 0], slack)
    return allocation


def _check_truthful(menus, values, slack):
    utilities = menus[..., :-1] @ values.T - menus[..., -1:]  # (menus, reports, true types)
    truthful = np.diagonal(utilities, axis1=1, axis2=2)
    assert (np.maximum(utilities.max(axis=1), 0) - truthful).max() <= slack * np.abs(values).sum(axis=1).max()
