"""An auction's JSON loads as the same auction, and a damaged one is refused."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from roasolver import InputError, Setting, dsic, estimate, implement, read_auction, save, solve
from tests import samples

UNIFORM = stats.uniform()
RESULTS = {
    "solution": lambda: solve(samples.drawn(3)),
    "grades": lambda: solve(replace(samples.grid(3, 2, 2), model="grades", costs=(0.25, 0))),
    "one item": lambda: estimate(Setting.from_distributions([[UNIFORM]] * 3, [1, 0, 2])),
    "one buyer": lambda: estimate(Setting.from_distributions(UNIFORM, 1, items=2), tolerance=0.05),
    "menus": lambda: estimate(Setting.from_distributions(UNIFORM, 2, items=2), tolerance=0.02),
    "dominant": lambda: estimate(Setting.from_distributions(UNIFORM, 2, items=2), dsic=True, tolerance=0.02),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_loaded_auction_sells_as_the_saved_one(tmp_path, kind):
    result = RESULTS[kind]()
    rule = implement(result)
    save(rule if hasattr(result, "prices") else result, tmp_path / "a.json")
    loaded = read_auction(tmp_path / "a.json")
    assert loaded.multiplicities == rule.multiplicities
    items = len(json.loads((tmp_path / "a.json").read_text())["costs"])
    bids = np.random.default_rng(0).random((500, sum(rule.multiplicities), items)) * (4 if kind == "solution" else 1)
    before, after = rule.sell(bids, 1), loaded.sell(bids, 1)
    assert before.payments.any()
    assert (before.winners == after.winners).all()
    assert (before.payments == after.payments).all()


def test_what_has_no_json_says_so(tmp_path):
    with pytest.raises(InputError, match="has no JSON form: pickle it"):
        save(implement(dsic(samples.grid(2, 2, 2))), tmp_path / "a.json")
    with pytest.raises(InputError, match=r"end the name in \.json"):
        save(implement(solve(samples.grid(2, 2, 2))), tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


HEAD = {"format": "roasolver-auction-1", "multiplicities": [2], "costs": [1], "item_names": []}
MENU = {"allocation": [[0], [0.75]], "prices": [0, 3], "probabilities": [0.5, 0.5]}
MYERSON = {"rule": "myerson", "items": [0], "steps": [[2, 3]], "scores": [[1, 2]], "sells_favourite": False}
MAXIMISER = {
    "rule": "affine-maximiser",
    "items": [0],
    "outcomes": [[-1], [0], [1]],
    "boosts": [[2, 0, 0]],
    "weights": [1, 1],
    "lowest": [[0], [0]],
}
MATCHING = {"rule": "matching", "items": [0], "reserves": [[2], [2]]}


def with_menu(**changes):
    return {**HEAD, "one_good": False, "group": [0], "menus": [MENU | changes]}


def with_lot(lot, **changes):
    return {**HEAD, "lots": [lot | changes]}


def loaded(folder, document):
    (folder / "a.json").write_text(document if isinstance(document, str) else json.dumps(document))
    return read_auction(folder / "a.json")


@pytest.mark.parametrize(
    ("document", "payment"), [(with_menu(), 5), *((with_lot(each), 3) for each in (MYERSON, MAXIMISER, MATCHING))]
)
def test_the_format_means_what_the_manual_says(tmp_path, document, payment):
    """Later releases must run these documents too. The cost is 1, and the price on top of it is 3 / 0.75, or 2."""
    sale = loaded(tmp_path, document).sell([[1], [9]], 0)
    assert (sale.winners.tolist(), sale.payments.tolist()) == ([1], [0, pytest.approx(payment)])


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("", "no valid JSON"),
        ("[" * 100_000, "no valid JSON"),
        ([1], "without its key `format`"),
        ({"items": []}, "found the rankings that `implement` prints"),
        (with_menu() | {"format": "roasolver-auction-2"}, "Upgrade roasolver"),
        (with_menu() | {"multiplicities": [0]}, "key multiplicities: expected at least one bidder"),
        (with_menu() | {"multiplicities": [1.5]}, "whole numbers"),
        (with_menu() | {"multiplicities": [1, 1]}, "one menu for each class"),
        (with_menu() | {"costs": []}, "key costs"),
        (with_menu() | {"costs": ["1"]}, "key costs"),
        (with_menu() | {"item_names": [1]}, "key item_names"),
        (with_menu() | {"group": [1]}, "key group"),
        (with_menu() | {"one_good": 0}, "true or false"),
        (with_menu() | {"menus": {}}, "a list of objects"),
        (with_menu() | {"reserve": 1}, "key reserve: expected no such key"),
        (HEAD, "key group: expected this key"),
        (with_menu(allocation=[[0], [0.76]]), "no oversold item"),
        (with_menu(allocation=[[-0.1], [0.75]]), r"menus\[0\]\.allocation: expected no negative"),
        (with_menu(allocation=[[0], [0.75, 1]]), "2 × 1 finite numbers"),
        (with_menu(prices=[0, float("nan")]), "finite numbers"),
        (with_menu(probabilities=[0.5, 0.4]), "sum to 1"),
        (with_menu(types=[[1]]), r"\.types"),
        (with_lot(MYERSON, rule="dutch"), "one of myerson"),
        (with_lot(MYERSON, items=[1]), "from 0 to 0"),
        (with_lot(MYERSON, steps=[[3, 2]]), "rising numbers"),
        (with_lot(MYERSON, scores=[[0, 1]]), "a positive score"),
        (with_lot(MYERSON, scores=[[1]]), "a positive score"),
        (with_lot(MAXIMISER, weights=[1, 0]), "positive numbers"),
        (with_lot(MAXIMISER, weights=[1, 1e-320]), "from 1e-100"),
        (with_lot(MAXIMISER, outcomes=[[-1], [0], [2]]), "from -1 to 1"),
        (with_lot(MAXIMISER, boosts=[[1, 2]]), r"\.boosts"),
        ({**HEAD, "lots": [MYERSON, MATCHING]}, "each item at most once"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_a_damaged_file_is_refused(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, document)
