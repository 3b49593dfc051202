"""--time-limit T ends a trial within T + 5 s, whatever else is asked for."""

import itertools
import json
import time

import numpy as np
import pytest

from roasolver import Setting, save
from tests import samples

MARGIN = 5
FLAGS = ("--exact", "--compare", "--dsic", "--menu")


def listed(classes, types, items, bidders):
    rng = np.random.default_rng(0)
    values, weights = rng.integers(1, 1000, (types, items)), rng.integers(1, 1000, (classes, types))
    return Setting.from_arrays(values, weights, [bidders] * classes)


def lognormal_samples(count=1800, items=3):
    return Setting.from_arrays(np.random.default_rng(0).lognormal(size=(count, items)).round(4), np.ones(count), 1)


# Each input, and the flags whose size limits it is within. With no time limit, each takes far longer than the margin.
INPUTS = {
    "listed types": (lambda: listed(1, 220, 20, 2), FLAGS),
    "lone buyer": (lognormal_samples, FLAGS),
    "many items": (lambda: listed(1, 220, 200, 2), FLAGS),
    "interchangeable items": (lambda: Setting.from_iid([1, 2], [1, 1], items=10, bidders=2), FLAGS),
    "many profiles": (lambda: listed(14, 2, 20, 1), FLAGS),
    "long fractions": (lambda: listed(1, 22, 2, 4000), ("--exact", "--compare", "--menu")),
    "fine grid": (lambda: samples.grid(446, 2, 1), ("--compare", "--dsic", "--menu")),
    "many classes": (lambda: listed(20_000, 4, 2, 1), ("--compare", "--menu")),
}


def cases():
    for name, (_, allowed) in INPUTS.items():
        if samples.THOROUGH or name == "listed types":
            for count in range(len(allowed) + 1):
                for flags in itertools.combinations(allowed, count):
                    yield pytest.param(name, flags, id=" ".join([name, *flags]))


def timed_trial(cli, setting, limit, *flags):
    save(setting, "large.txt")
    start = time.perf_counter()
    result = cli("large.txt", "--json", "--time-limit", limit, *flags)
    assert time.perf_counter() - start < limit + MARGIN
    return result, json.loads(result.out)


@pytest.mark.parametrize(("name", "flags"), list(cases()))
def test_every_combination_of_flags_ends_in_time(cli, name, flags):
    result, trial = timed_trial(cli, INPUTS[name][0](), 2 if samples.THOROUGH else 0.2, *flags)
    assert result.code in (0, 3)
    keys = {"--exact": "exact", "--compare": "welfare", "--dsic": "dsic", "--menu": "menu"}
    assert {flag for flag, key in keys.items() if key in trial} == set(flags)


def test_a_trial_that_used_up_its_time_still_gets_its_comparison_and_menu(cli):
    result, trial = timed_trial(cli, samples.grid(12, 2, 1), 1e-9, "--compare", "--menu")
    assert (result.code, trial["certified"]) == (3, False)
    assert trial["revenue"] == pytest.approx(trial["bundle"])
    assert sum(each["price"] * each["probability"] for each in trial["menu"]) == pytest.approx(trial["bundle"])


def test_polishing_a_rough_menu_stops_in_time_with_the_best_menu_so_far(cli):
    """With no time limit, the polishing goes on for over 20 s."""
    setting = lognormal_samples(400, 8)
    _, trial = timed_trial(cli, setting, 2, "--menu", "--tolerance", 3e-2, "--solver", "splitting")
    allocations, prices = (np.array([each[key] for each in trial["menu"]]) for key in ("allocation", "price"))
    utilities = setting.values @ allocations.T - prices
    payments = np.where(utilities.max(axis=1) >= 0, prices[utilities.argmax(axis=1)], 0)
    assert payments.mean() == pytest.approx(sum(each["price"] * each["probability"] for each in trial["menu"]))


def test_a_menu_and_a_comparison_that_run_out_of_time_are_reported(cli, monkeypatch):
    monkeypatch.setattr("roasolver.cli.extras._EXTRAS_OVERTIME_SECONDS", 0)
    result, trial = timed_trial(cli, samples.grid(12, 2, 1), 1e-9, "--menu", "--compare")
    assert (result.code, trial["menu"], trial["welfare"]) == (3, None, None)
    assert trial["revenue"] > 0
    assert "--menu ran out of time" in result.err
    assert "--compare ran out of time" in result.err
