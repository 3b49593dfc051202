"""Exact revenues against derivations, and against the LP over whole type profiles."""

import csv
import itertools
import json
import pickle
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from roasolver import InputError, Setting, SolverError, parse_setting, read_setting, solve, solve_all
from roasolver.clock import Clock, TimeLimitError
from roasolver.exact import checker, listed, refinement
from roasolver.exact.answer import check_exact, solve_exactly
from roasolver.exact.listed import ListedTypes
from roasolver.exact.market import ExactMarket
from roasolver.limits import Limit
from roasolver.problem import written
from tests import samples
from tests.exact.closed_forms import one_item_revenue, two_valued_revenue
from tests.references import ex_post_revenue
from tests.samples import THOROUGH, seeds

CORRECTNESS = Path(__file__).parents[2] / "testing" / "correctness"
TINY = Fraction(1, 10**30)

DERIVED = {
    "all_values_zero": ["0", "0"],
    "bundle_takes_all": ["4"],
    "certain_value": ["5"],
    "disjoint_interests": ["13/3"],
    "empty_class": ["2", "5/2"],
    "huge_units": ["30500000000/9"],
    "known_bidders": ["9"],
    "lottery": ["61/18"],
    "myerson_ironing": ["3", "4", "24/5"],
    "myerson_reserve": ["19/8", "93/32"],
    "myerson_two_values": ["1", "3/2", "7/4", "15/8"],
    "myerson_unequal_bidders": ["5/2"],
    "myerson_unequal_crowds": ["95/32"],
    "negative_values": ["1", "3/2"],
    "never_drawn_type": ["4/3"],
    "one_known_item": ["10/3"],
    "posted_price": ["4/3"],
    "proportional_values": ["57/8", "279/32"],
    "repeated_types": ["4/3"],
    "revenue_falls_after": ["30614162731/440673750"],
    "revenue_falls_before": ["408189937/5875650"],
    "tiny_units": ["61/18000000"],
    "two_values_two_items": ["9/4", "51/16", "231/64", "975/256", "3999/1024"],
}
"""From the comment at the head of each file."""


def revenue(setting, bidders=None):
    return solve(setting, bidders, exact=True).revenue


def profile_profit(setting):
    return ex_post_revenue(
        setting.values, setting.probabilities, next(setting.trials()), setting.model == "grades", setting.costs
    )


def proof_of(setting):
    """Once more through text and the checker, as a referee would get it."""
    proof = solve_exactly(solve(setting, solver="highs"))
    assert checker.verdict(json.dumps(proof.document))[0] == 0
    assert proof.values.astype(float) == pytest.approx(setting.values)
    assert proof.probabilities.astype(float) == pytest.approx(setting.probabilities)
    return proof


@pytest.mark.parametrize("name", DERIVED)
def test_the_small_cases_give_their_derived_fractions(name):
    solutions = solve_all(read_setting(CORRECTNESS / f"{name}.txt"), exact=True)
    assert [each.revenue for each in solutions] == list(map(Fraction, DERIVED[name]))


@pytest.mark.parametrize(
    ("low", "high", "chance", "items", "bidders"),
    [(3, 4, "3/5", 2, 3), (3, 4, "3/5", 2, 50), (3, 4, "3/5", 2, 5000), (3, 4, "3/5", 5, 7)]
    + [(2, 5, "1/4", 10, 3)] * THOROUGH,
)
def test_two_values(low, high, chance, items, bidders):
    chance = Fraction(chance)
    setting = Setting.from_iid([low, high], [1 - chance, chance], items=items, bidders=bidders)
    solution = pickle.loads(pickle.dumps(solve(setting, exact=True)))
    is_right = solution.revenue == two_valued_revenue(low, high, chance, items, bidders)
    assert is_right


@pytest.mark.parametrize("bidders", [1, 20])
def test_equal_revenue(bidders):
    setting = read_setting(CORRECTNESS / "equal_revenue.txt")
    types = ListedTypes.of(setting, [])
    values = [value for (value,) in types.values]
    assert revenue(setting, bidders) == one_item_revenue(values, types.probabilities, [bidders])


@pytest.mark.parametrize("bidders", [2, 20])
def test_the_stress_input(bidders):
    with (CORRECTNESS.parent / "stress" / "expected.csv").open() as file:
        (expected,) = (row[2] for row in csv.reader(file) if row[:2] == ["powers_of_two_12.txt", str(bidders)])
    setting = read_setting(CORRECTNESS.parent / "stress" / "powers_of_two_12.txt")
    assert float(revenue(setting, bidders)) == pytest.approx(float(expected), rel=1e-7)


@pytest.mark.parametrize("seed", seeds(40, 500))
def test_random_settings(seed):
    setting = samples.small(seed) if seed % 4 else samples.drawn(seed)
    proof = proof_of(setting)
    assert proof.document["format"] == "roasolver-proof-1"
    if seed % 4:
        assert float(proof.revenue) == pytest.approx(profile_profit(setting), abs=1e-7)


@pytest.mark.parametrize("seed", seeds(20, 300))
def test_random_settings_with_grades_or_costs(seed):
    rng, plain = np.random.default_rng(seed), samples.small(seed)
    costs = rng.choice([0.5, 1, 1, 3], plain.items) if seed % 3 else ()
    model = "additive" if seed % 3 == 1 else "grades"
    setting = Setting.from_arrays(plain.values, plain.probabilities, plain.multiplicities, model=model, costs=costs)
    proof = proof_of(setting)
    assert (proof.document["format"], proof.document["model"]) == ("roasolver-proof-2", model)
    assert float(proof.revenue) == pytest.approx(profile_profit(setting), abs=1e-7)


@pytest.mark.parametrize("seed", seeds(10, 200))
def test_one_item_with_crowds_near_ties_and_rare_types(seed):
    rng = np.random.default_rng(seed)
    values = sorted({int(a) + int(b) * TINY for a, b in rng.integers(-1, 5, (6, 2))})
    weights = [[int(k) * TINY ** int(k == 1) for k in row] for row in rng.integers(1, 5, (2, len(values)))]
    bidders = rng.choice([1, 2, 30], 2).tolist()
    assert revenue(Setting.from_arrays(values, weights, bidders)) == one_item_revenue(values, weights, bidders)


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_thin_tails_and_near_ties_that_floats_cannot_see(seed):
    rng = np.random.default_rng(seed)
    values = [value + TINY * int(rng.integers(2)) for value in range(1, 6)]
    setting = Setting.from_iid(values, [*rng.integers(1, 9, 3).tolist(), 1e-7, 1e-14], items=2, bidders=2)
    assert float(proof_of(setting).revenue) == pytest.approx(solve(setting).revenue, rel=2e-6)


@pytest.mark.parametrize("seed", seeds(8, 100))
def test_the_exact_simplex_needs_no_guide(seed, monkeypatch):
    """HiGHS is given no pivots, so it ends on a bad status."""
    setting = samples.small(seed)
    decimal = solve(setting, solver="highs")
    guided = solve_exactly(decimal).revenue
    monkeypatch.setattr("roasolver.solvers.highs.model._MAX_PIVOTS_PER_ROW_OR_COLUMN", 0)
    monkeypatch.setattr(refinement.Guide, "last_basis", lambda _: None)
    assert solve_exactly(decimal).revenue == guided


def test_only_exact_equalities_reduce():
    def market(values, weights, **variant):
        setting = Setting.from_arrays(values, weights, [1, 1], **variant)
        proof_of(setting)
        reduced = ExactMarket(ListedTypes.of(setting, []), (1, 1), grades=False, clock=Clock())
        return len(reduced.bidders), len(reduced.groups), len(reduced.pairs[0])

    square, even = list(itertools.product([1, 2], repeat=2)), [1, 1, 1, 1]
    assert market(square, [even, [2, 2, 2, 2]]) == (1, 1, 3)
    assert market(square, [even, [1 + TINY, 1, 1, 1]]) == (2, 1, 3)
    assert market(square, [even, [1, 1 + TINY, 1, 1]]) == (2, 2, 4)
    assert market([(1, 1), (1, 2), (2 + TINY, 1), (2, 2)], [even, even]) == (1, 2, 4)
    assert market([(1, 1), (1, 1), (2, 2), (2 + TINY, 2 + TINY)], [even, even]) == (1, 1, 3)
    assert market(square, [even, even], costs=[1, 1 + TINY]) == (1, 2, 4)


@pytest.mark.parametrize(
    ("token", "meaning"),
    [
        ("0.4", "2/5"),
        ("1/3", "1/3"),
        ("0,5/1,5", "1/3"),
        ("1.5E-2", "3/200"),
        ("0.10000000000000000000001", "10000000000000000000001/100000000000000000000000"),
        ("9007199254740993", "9007199254740993"),
        ("0e999999999999", "0"),
    ],
)
def test_a_value_means_what_was_typed(token, meaning):
    assert revenue(parse_setting(f"1 1 1 0 0\n1 1\n{token}")) == Fraction(meaning)
    assert revenue(parse_setting(f"1 1 1 1 1\n1 1\nD1\n1\n{token}")) == Fraction(meaning)


@pytest.mark.parametrize("weights", ["2 1", "2/3 1/3", "0.2 0.1", "40% 20%", "2e-200 1e-200"])
def test_weights_are_normalised_exactly(weights):
    assert revenue(parse_setting(f"1 1 2 0 0\n{weights} 1\n0 1")) == Fraction(1, 3)
    assert revenue(parse_setting(f"1 1 1 1 2\n1 1\nD1\n{weights}\n0 1")) == Fraction(1, 3)


@pytest.mark.parametrize(
    ("values", "meaning"),
    [
        ([0.0, 0.1], Fraction(1, 10)),
        ([0.0, Fraction(1, 3)], Fraction(1, 3)),
        ([0.0, 2**53 + 1], 2**53 + 1),
        ([0, 10**30 + 1], 10**30 + 1),
        ([0.0, Decimal("0.10000000000000000000001")], Fraction(10**22 + 1, 10**23)),
        (np.array([0, 2**62 + 1]), 2**62 + 1),
        (np.array([0, 0.1], dtype=np.float32), Fraction(1, 10)),
        (list(np.array([[0], [0.1]], dtype=np.float32)[:, 0]), Fraction(1, 10)),
        (np.array([False, True]), 1),
    ],
)
def test_a_python_number_stays_exact(values, meaning):
    assert revenue(Setting.from_arrays(values, [0.2, 0.1], 1)) == Fraction(meaning, 3)
    assert revenue(Setting.from_iid(values, [Fraction(2, 7), Fraction(1, 7)], items=1, bidders=1)) == Fraction(
        meaning, 3
    )


def test_costs_stay_exact_and_prices_are_gross():
    """A price of 3 sells half the time, and earns more than a price of 1 does."""
    solution = solve(Setting.from_arrays([1, 3], [1, 1], 1, costs=[Fraction(1, 3)]), exact=True)
    assert (solution.revenue, solution.prices.tolist()) == (Fraction(4, 3), [[0, 3]])
    assert revenue(Setting.from_arrays([3], [1], 1, costs=[TINY])) == 3 - TINY


def test_a_crowd_of_certain_bidders_needs_no_digits():
    assert revenue(Setting.from_arrays([[1, 2]], [1], 10**12)) == 3


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (Setting.from_iid([3, 4], [2, 3], items=2, bidders=10**7), "13,979,401 digits .* limit is 20,000"),
        (Setting.from_iid(range(5), [1] * 5, items=10, bidders=1), "9,765,625 listed types; the limit is 2,000"),
        (Setting.from_iid([1], [1], items=60_000, bidders=1), "60,000 allocation probabilities"),
        (Setting.from_iid([1, 2], [1, 1], items=10, bidders=1000), "digits in its proof"),
        (Setting.from_iid([1, 2], [1, TINY**20], items=1, bidders=1), "types are not listed"),
        (Setting.from_arrays([1, 2], [1, -(TINY**20)], 1), "negative weight"),
        (Setting.from_arrays([1, Decimal("1e-999999999")], [1, 1], 1), "exponent"),
        (parse_setting("1 1 1 0 0\n1 1\n0." + "1" * 5000), "5,002 digits"),
    ],
)
def test_refusals(setting, message):
    with pytest.raises(InputError, match=message):
        check_exact(setting, setting.trials())


def test_the_time_limit_and_the_listener_stop_it():
    decimal = solve(samples.grid(6, 2, 2))
    with pytest.raises(TimeLimitError):
        solve_exactly(decimal, Clock(0))

    def interrupt(_gap):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve_exactly(decimal, Clock(listener=interrupt))


def test_a_fraction_that_the_checker_does_not_pass_is_withheld(monkeypatch):
    monkeypatch.setattr("roasolver.exact.rows.tempting_lies", lambda *_: [])
    with pytest.raises(SolverError, match=r"did not pass.*BIC"):
        revenue(samples.grid(3, 2, 2))


def test_the_manual_states_every_limit():
    text = (Path(checker.__file__).parents[1] / "docs" / "exact.md").read_text(encoding="utf-8")
    limits = {each for module in (listed, written) for each in vars(module).values() if isinstance(each, Limit)}
    stated = re.findall(r"\| ([0-9,]{5,}) \|$", text, re.MULTILINE)
    assert sorted(stated) == sorted(f"{each.maximum:,}" for each in limits)
    assert f"{checker.MAX_DIGITS:,} digits" in text
