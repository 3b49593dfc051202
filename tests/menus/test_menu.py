"""A lone buyer's menu is judged as a user would judge it: every listed type is shown it, and takes its best entry."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

from roasolver import Setting, menu, solve
from roasolver.formats.write import menus
from roasolver.menus.trial import menu_of
from roasolver.pipeline.choice import SOLVERS
from tests import samples

GENERAL = [name for name in SOLVERS if name not in ("auto", "myerson")]
LARGE = [name for name in GENERAL if name not in ("cplex", "thesis")]


def rows(entries):
    return np.array([[*each.allocation, each.price, each.probability] for each in entries])


def earned(setting, entries):
    """In floating point, with no care for ties."""
    table = np.vstack([np.zeros(setting.items + 2), rows(entries)])
    allocation, prices = table[:, :-2], table[:, -2]
    chosen = (setting.values @ allocation.T - prices).argmax(axis=1)
    return setting.probabilities[0] @ (prices - allocation @ (setting.costs or np.zeros(setting.items)))[chosen]


def earned_as_printed(setting, text):
    """In fractions, with each value as its shortest decimal and ties going to the seller."""
    printed = [list(map(Fraction, line.split()[1:])) for line in text.split("\n\n")[1].splitlines()[1:]]
    assert setting.model != "grades" or all(sum(allocation) <= 1 for _, *allocation in printed)

    def gain(values, price, allocation):
        return sum(Fraction(str(value)) * share for value, share in zip(values, allocation, strict=False)) - price

    def profit(values):
        offers = [
            (gain(values, price, allocation), -gain(setting.costs, price, allocation)) for price, *allocation in printed
        ]
        return float(max([(0, 0), *offers])[1])

    return setting.probabilities[0] @ list(map(profit, setting.values.tolist()))


def text_of(solution):
    return "".join(menus.text(menu_of(solution)))


def lone_buyer(seed):
    """Ties, thirds, rare types and symmetry, in any unit, as items or as grades, with costs or without."""
    rng = np.random.default_rng(seed)
    items, unit = int(rng.integers(1, 4)), f"e{rng.choice([0, 0, -9, 12, 60])}"

    def in_units(numbers):
        return np.vectorize(lambda number: float(f"{number}{unit}"))(numbers)

    variant = {"model": rng.choice(["additive", "grades"]), "costs": in_units(rng.choice([0, 0, 0.5], items))}
    if seed % 2:
        values = rng.integers(-1, 8, (12, items)) if seed % 4 == 1 else rng.uniform(0, 3, (12, items)).round(7)
        return Setting.from_arrays(in_units(values), rng.integers(1, 5, 12), 1, **variant)
    values = np.arange(1, rng.integers(4, 7))
    weights = np.exp(-rng.choice([0, 0.5, 3]) * values)
    return Setting.from_iid(in_units(values), weights, items=items, bidders=1, **variant)


@pytest.mark.parametrize("solver", LARGE)
@pytest.mark.parametrize("seed", samples.seeds(16, 300))
def test_a_lone_buyers_menu_earns_the_revenue_in_full_and_as_printed(seed, solver):
    setting = lone_buyer(seed)
    solution = solve(setting, solver="highs" if solver == "splitting" and setting.model == "grades" else solver)
    entries, text = menu(solution), text_of(solution)
    assert solution.certified
    assert math.fsum(each.probability for each in entries) == pytest.approx(1)
    assert earned(setting, entries) == pytest.approx(solution.revenue, rel=1e-5, abs=0)
    if "reorderings" not in text:
        assert earned_as_printed(setting, text) == pytest.approx(solution.revenue, rel=1e-4, abs=0)


@pytest.mark.parametrize("solver", ["auto", *(LARGE if samples.THOROUGH else [])])
def test_the_lottery_of_daskalakis_deckelbaum_and_tzamos(solver):
    """On U[4, 16] × U[4, 7] they offer (½, 1) for 8 and both for 12. A cell is a quarter wide."""
    middles = (np.arange(48) + 0.5) / 48
    setting = Setting.from_arrays([(4 + 12 * x, 4 + 3 * y) for x in middles for y in middles], np.ones(48**2), 1)
    solution = solve(setting, solver=solver)
    entries = menu(solution)
    assert len(entries) <= 6
    assert rows(entries)[:2, :2] == pytest.approx(np.array([[1, 1], [0.5, 1]]), abs=1e-9)
    assert rows(entries)[:2, 2] == pytest.approx([12, 8], abs=0.25)
    assert earned(setting, entries) == pytest.approx(solution.revenue, rel=1e-5)


@pytest.mark.parametrize("solver", LARGE)
def test_two_uniform_items_have_the_four_entries_of_manelli_and_vincent(solver):
    table = rows(menu(solve(samples.grid(24, 2, 1), solver=solver)))
    assert table[:, :2].tolist() == [[1, 1], [0, 0], [1, 0], [0, 1]]
    assert table[:, 2] == pytest.approx([(4 - 2**0.5) / 3, 0, 2 / 3, 2 / 3], abs=1 / 24)


@pytest.mark.parametrize("solver", [*GENERAL, "myerson"])
def test_a_blend_of_two_posted_prices_becomes_one(solver):
    """Prices of 1 and of 2 both earn 1, and so does every lottery between them."""
    table = rows(menu(solve(Setting.from_arrays([1, 2], [1, 1], 1), solver=solver)))
    assert table[table[:, 0] > 0, :2].tolist() in ([[1, pytest.approx(1)]], [[1, pytest.approx(2)]])


def test_a_long_noisy_menu_earns_the_revenue():
    setting = Setting.from_arrays(np.random.default_rng(1).random((60, 16)), np.ones(60), 1)
    solution = solve(setting, solver="splitting", tolerance=1e-5)
    assert earned(setting, menu(solution)) == pytest.approx(solution.revenue, rel=1e-4)


def test_a_price_is_not_rounded_past_the_value_that_pays_it():
    setting = Setting.from_arrays([0.00166666, 0.0001], [1, 1], 1)
    assert earned_as_printed(setting, text_of(solve(setting))) == pytest.approx(0.00166666 / 2, rel=1e-4)


@pytest.mark.parametrize("solver", GENERAL)
def test_rivals_entries_are_myersons(solver):
    """The virtual values are −2, −1.5, 2.25 and 4, so only 3 and 4 are served."""
    table = rows(menu(solve(Setting.from_arrays([1, 2, 3, 4], [3, 2, 4, 3], 2), solver=solver)))
    three, four = 5 / 12 + 2 / 12, 9 / 12 + 1.5 / 12
    expected = [[0, 0, 5 / 12], [three, 3 * three, 4 / 12], [four, 3 * three + 4 * (four - three), 3 / 12]]
    assert table == pytest.approx(np.array(expected), abs=1e-4)


def test_a_crowds_tiny_probabilities_are_not_noise():
    table = rows(menu(solve(Setting.from_arrays([1, 2], [1, 1], 10**9))))
    assert table[1] == pytest.approx([2e-9, 4e-9, 0.5], rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", samples.seeds(20, 200))
def test_with_rivals_the_entries_are_the_solutions_own(seed):
    setting = (samples.small if seed % 2 else samples.drawn)(seed)
    trial = tuple(2 * count for count in next(setting.trials()))
    solution = solve(setting, trial)
    entries = menu(solution)
    assert {each.bidder_class for each in entries} == set(np.flatnonzero(trial))
    for each in np.flatnonzero(trial):
        table = rows(entry for entry in entries if entry.bidder_class == each)
        probabilities = setting.probabilities[each]
        own = np.column_stack([solution.allocation[each], solution.prices[each]])
        same = np.abs(own[:, None] - table[:, :-1]).max(axis=-1) < 1e-6
        assert (same[probabilities > 0].sum(axis=1) == 1).all()
        assert probabilities @ same == pytest.approx(table[:, -1])
        assert (np.diff(table[:, -1]) < 1e-9).all()


def test_forty_items_are_not_expanded():
    """With k high values, an entry's best reordering is worth its probabilities' sum plus the k largest."""
    solution = solve(Setting.from_iid([1, 2], [1, 1], items=40, bidders=1))
    records = menus.records(menu_of(solution))
    assert len(records) <= 41
    assert {json.dumps(each.get("any_order_of")) for each in records} == {"null", json.dumps([list(range(1, 41))])}

    def paid(high):
        offers = [(sum(each["allocation"] + each["allocation"][:high]), each["price"]) for each in records]
        return max((worth - price, price) for worth, price in [(0, 0), *offers])[1]

    assert sum(math.comb(40, k) * paid(k) for k in range(41)) / 2**40 == pytest.approx(solution.revenue, rel=1e-5)
    assert "all its reorderings among items 1~40" in text_of(solution)


def test_prices_include_the_costs():
    """Net of cost the grades are worth (3, 0) and (0, 1), and neither type wants the other's."""
    solution = solve(Setting.from_arrays([[4, 5], [1, 6]], [2, 1], 1, model="grades", costs=[1, 5]))
    assert rows(menu(solution)) == pytest.approx(np.array([[1, 0, 4, 2 / 3], [0, 1, 6, 1 / 3]]))
    assert "a profit of 2.33333" in text_of(solution)


def test_a_long_menu_is_cut_in_text_and_whole_in_json(cli, folder):
    """Two bidders on 1 to 101: the values from 51 up are served, each with its own probability."""
    values = " ".join(map(str, range(1, 102)))
    (folder / "long.txt").write_text(f"1 1 1 1 101\n1 2\nD1\n{'1 ' * 101}\n{values}\n")
    assert f"Left out: 22 more entries, with probability {22 / 101:.4f}" in cli("long.txt", "--menu").out
    records = json.loads(cli("long.txt", "--menu", "--json").out)["menu"]
    assert len(records) == 52
    assert records[0] == {"class": 1, "allocation": [0], "price": 0, "probability": pytest.approx(50 / 101)}


def test_a_menu_that_misses_the_claimed_revenue_says_so():
    solution = solve(samples.grid(6, 2, 1))
    assert menus.shortfall(menu_of(solution)) == ""
    vars(solution)["revenue"] *= 1.01
    assert "the menu earns" in menus.shortfall(menu_of(solution))


def test_a_central_optimum_gives_no_longer_a_menu_than_a_vertex():
    setting = samples.grid(9, 2, 1)
    central, vertex = (menu(solve(setting, solver=solver)) for solver in ("interior", "highs"))
    assert len(central) <= len(vertex)
    assert {share for each in central for share in each.allocation} <= {0, 0.5, 1}
