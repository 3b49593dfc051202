"""Several unit-demand bidders: known values, an independent LP, the files, `verify` and the refusals."""

import json
import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest

import roasolver
from roasolver import InputError, Setting, compare, dsic, solve, solve_all
from roasolver.clock import NO_LIMIT, Clock
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.solution import lift_of
from roasolver.profiles.implementable import shortfall
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.result import mechanism_of
from tests import samples
from tests.dsic_reference import unit_demand_revenue, unit_demand_vcg_and_welfare
from tests.profiles.enumeration import check_every_profile
from tests.profiles.settings import seeded, uniform

MODEL = "unit-demand"
TOML = """items = 2
model = "unit-demand"
[[bidders]]
count = {count}
values = {{ support = [2, 3], weights = [1, 1] }}
"""


@pytest.mark.parametrize("seed", samples.seeds(12, 200))
def test_seeded_settings_match_the_lp_over_matchings(seed):
    setting = seeded(seed, MODEL)
    tables = setting.values, setting.probabilities, next(setting.trials()), setting.costs
    solution, dominant = solve(setting), dsic(setting)
    assert solution.certified
    assert dominant.certified
    assert solution.revenue == pytest.approx(unit_demand_revenue(*tables), rel=1e-7, abs=1e-9)
    assert dominant.revenue == pytest.approx(unit_demand_revenue(*tables, dominant=True), rel=1e-7, abs=1e-9)
    assert astuple(compare(solution))[1:] == pytest.approx(unit_demand_vcg_and_welfare(*tables), abs=1e-12)

    check_every_profile(mechanism_of(dominant), dominant.revenue)
    mechanism = KeptMechanism.of_solution(pickle.loads(pickle.dumps(solution)))
    check_every_profile(mechanism, solution.revenue)
    for bidder, bidder_class in enumerate(np.repeat(range(setting.classes), solution.multiplicities)):
        drawn = setting.probabilities[bidder_class] > 0
        allocation, prices = mechanism.offers(bidder)
        assert allocation[drawn] == pytest.approx(solution.allocation[bidder_class, drawn])
        assert prices[drawn] == pytest.approx(solution.prices[bidder_class, drawn])
    assert shortfall(setting, solution.multiplicities, solution.allocation, NO_LIMIT)[1] <= 1e-8


@pytest.mark.parametrize("seed", samples.seeds(6, 60))
def test_the_best_matchings_of_the_virtual_values_earn_the_bound(seed):
    setting = seeded(seed, MODEL)
    solution = solve(setting)
    classes, types = setting.probabilities.shape
    virtual = np.nan_to_num(solution.virtual_values).reshape(classes * types, -1)
    own_types = (np.identity(classes)[..., None] * setting.probabilities).reshape(classes, -1)
    present = own_types.max(axis=0) > 0
    _, welfare = unit_demand_vcg_and_welfare(virtual[present], own_types[:, present], solution.multiplicities)
    assert welfare == pytest.approx(solution.upper_bound, rel=1e-7, abs=1e-9)


def test_a_sweep_starts_as_grades():
    """One buyer is asked 2, or 3 with probability 3/4. A crowd of one type pays its values for both items."""
    solutions = list(solve_all(Setting.from_iid([2, 3], [1, 1], items=2, bidders=[1, 2, 1], model=MODEL)))
    assert [each.revenue for each in solutions] == pytest.approx([9 / 4, 35 / 8, 9 / 4])
    assert len({type(compare(each)) for each in solutions}) == 1
    crowd = solve(Setting.from_arrays([[0.1, 0.7]], [1], 10**12, model=MODEL))
    assert (crowd.revenue, *astuple(compare(crowd))) == pytest.approx([0.8, 0.7, 0.8, 0.8])


@pytest.mark.parametrize(("items", "bidders"), [(3, 1), (1, 10**6)])
def test_one_buyer_or_one_item_is_grades_at_any_size_and_for_every_function(items, bidders):
    setting = uniform(4, bidders, items, model=MODEL)
    solution, as_grades = solve(setting), solve(replace(setting, model="grades"))
    assert solution.revenue == as_grades.revenue == dsic(setting).revenue
    assert compare(solution) == compare(as_grades)
    assert len(roasolver.menu(solution)) == len(roasolver.menu(as_grades))


def test_one_buyer_has_exact_answers_and_estimates():
    assert solve(uniform(2, 1, model=MODEL), exact=True).revenue == 1.5
    text = 'items = 2\nmodel = "unit-demand"\n[[bidders]]\ncount = 1\nvalues = "uniform:0,1"'
    found = roasolver.estimate(roasolver.parse_setting(text), tolerance=0.02)
    assert found.lower_bound <= 2 / 27**0.5 <= found.upper_bound


def test_pairs_that_a_cost_makes_equal():
    setting = Setting.from_arrays([[1e-30, 3], [2e-30, 3], [4, 1], [2, 2]], [1, 2, 3, 1], 2, model=MODEL, costs=[1, 0])
    solution = solve(setting)
    assert lift_of(solution).reduced.market.pairs == 4
    assert solution.revenue == pytest.approx(unit_demand_revenue(setting.values, setting.probabilities, [2], (1, 0)))
    assert solution.virtual_values[0, 0] == pytest.approx(solution.virtual_values[0, 1])


def test_out_of_time_sells_the_favourite_item():
    setting = uniform(3, 2, model=MODEL)
    stopped = solve_trial(setting, Options(), (2,), Clock(0))
    assert not stopped.certified
    assert stopped.revenue == compare(stopped).favourite < solve(setting).revenue < stopped.upper_bound
    check_every_profile(KeptMechanism.of_solution(stopped), stopped.revenue)


def test_the_flags_and_the_marks(cli, folder):
    (folder / "a.toml").write_text(TOML.format(count=2))
    assert cli("a.toml", "-ff", "-bf", "--menu").code == 0
    record = json.loads(cli("a.toml", "--json", "--dsic", "--compare").out)
    assert (record["revenue"], record["dsic"], record["model"]) == (pytest.approx(35 / 8), pytest.approx(35 / 8), MODEL)
    assert {"favourite", "vcg", "welfare"} <= set(record)
    assert (folder / "a.toml_2_solution.csv").read_text().startswith("unit-demand,1,2,4\ncosts,")
    assert (folder / "a.toml_solutions.csv").read_text().endswith(",unit-demand\n")
    assert roasolver.read_setting(folder / "a.toml_2_solution.csv").model == MODEL
    assert cli("verify", "a.toml_2_solution.csv").code == 0
    assert cli("plot", "a.toml_2_solution.csv", "-o", "a.png").code == 0


def promised(bidders, share):
    """A saved auction that gives the first of two equally likely types this share of each of two items, for nothing."""
    rows = [f"{MODEL},1,2,2", "costs,0,0", "1,2", f"0.5,0.5,{bidders}", "1,0", "1,0", "0"]
    return "\n".join([*rows, f"{share},0", f"{share},0", "0,0", "1\n"])


def test_verify_refuses_a_bidder_with_two_items(cli, folder):
    """Border's constraint for an item allows up to 3/4."""
    (folder / "a.csv").write_text(promised(2, 0.7))
    done = cli("verify", "a.csv")
    assert done.code == 3
    assert "feasible  NO: type 1 of class 1 expects 1.4 items" in done.out


def test_verify_refuses_what_only_matchings_rule_out(cli, folder):
    """Each of three bidders is promised 0.45 of each item if its type is the first of two equally likely ones.

    Border's constraint for an item allows up to (7/8) / (3/2) = 0.583. But those bidders can win only E[min(k, 2)] =
    11/8 items when k of them are present, which allows 11/24 = 0.458. So 0.45 is feasible, and 0.47 is not.
    """
    for share, verdict in (0.45, "yes"), (0.47, "NO: every lottery over matchings falls short"):
        (folder / "a.csv").write_text(promised(3, share))
        assert f"feasible  {verdict}" in cli("verify", "a.csv").out
    setting = roasolver.read_setting(folder / "a.csv")
    bounds = shortfall(setting, (3,), np.array([[[0.47, 0.47], [0, 0]]]), NO_LIMIT)
    assert bounds == pytest.approx([1 - 11 / 24 / 0.47] * 2)


@pytest.mark.parametrize(
    "flags",
    [["--exact"], ["--export-lp", "lp"], *(["--solver", name] for name in ("cplex", "thesis", "interior", "myerson"))],
)
def test_a_flag_that_cannot_serve_says_so_before_any_solving(cli, folder, flags):
    (folder / "a.toml").write_text(TOML.format(count=[1, 2]))
    done = cli("a.toml", "--json", *flags)
    assert (done.code, done.out) == (1, "")
    assert "cannot serve several unit-demand bidders" in done.err


def test_the_functions_that_cannot_serve_say_so(folder):
    setting = uniform(2, 2, model=MODEL)
    for call in (
        lambda: solve(setting, exact=True),
        lambda: solve_all(setting, solver="interior"),
        lambda: roasolver.estimate(setting),
        lambda: roasolver.save(setting, folder / "a.txt"),
    ):
        with pytest.raises(InputError, match=r"unit.demand"):
            call()
    for call in solve, solve_all, dsic:
        with pytest.raises(InputError, match="type profiles"):
            call(uniform(20, 5, model=MODEL))
