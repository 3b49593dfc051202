"""Every name, keyword, attribute and flag that version 2 added still works. More may be added."""

import inspect
import json
import math
from fractions import Fraction

import pytest
from scipy import stats

import roasolver
from roasolver import Setting
from tests import dsic_reference, references

GRADED = {"model": "grades", "costs": [0.5, 0.5]}
SETTING = Setting.from_iid([1, 2], [1, 1], items=2, bidders=[1, 2])


@pytest.fixture(scope="module")
def solution():
    return roasolver.solve(SETTING, 1)


def test_every_name_is_exported():
    assert {"dsic", "estimate", "menu", "plot", "save"} <= set(roasolver.__all__) & set(dir(roasolver))


@pytest.mark.parametrize(
    ("function", "positional", "defaults"),
    [
        (roasolver.solve, "setting bidders", {"exact": False}),
        (roasolver.solve_all, "setting", {"exact": False}),
        (roasolver.dsic, "setting bidders", {"bidders": None, "tolerance": 1e-6, "time_limit": None}),
        (
            roasolver.estimate,
            "setting bidders",
            {"bidders": None, "tolerance": 1e-4, "time_limit": 60, "solver": "auto"},
        ),
        (roasolver.menu, "solution", {}),
        (roasolver.plot, "solutions", {"title": None}),
        (roasolver.save, "saved path", {}),
        (Setting.from_arrays, "values weights bidders", {"model": "additive", "costs": ()}),
        (Setting.from_iid, "values weights", {"model": "additive", "costs": ()}),
        (
            Setting.from_distributions,
            "distributions bidders",
            {"items": None, "points": 20, "spacing": None, "round": None},
        ),
        (Setting.from_density, "density box bidders", {"points": 20, "round": None}),
    ],
)
def test_the_order_of_arguments_and_their_defaults(function, positional, defaults):
    parameters, names = inspect.signature(function).parameters, positional.split()
    assert list(parameters)[: len(names)] == names
    assert {parameters[name].kind for name in names} == {inspect.Parameter.POSITIONAL_OR_KEYWORD}
    assert {name: parameters[name].default for name in defaults} == defaults


@pytest.mark.filterwarnings("ignore::roasolver.InputWarning")
def test_every_constructor_takes_a_model_and_costs():
    grid, types = {"points": 2, "round": "up"}, [[1, 1], [1, 2], [2, 1], [2, 2]]
    for setting in (
        Setting.from_iid([1, 2], [1, 1], items=2, bidders=1, **GRADED),
        Setting.from_arrays(types, [1] * 4, 1, **GRADED),
        Setting.from_distributions(stats.uniform(0, 2), 1, items=2, spacing="equal", **grid, **GRADED),
        Setting.from_density(lambda x, y: 1, [(0, 2), (0, 2)], 1, **grid, **GRADED),
    ):
        assert (setting.model, setting.costs, setting.values.tolist()) == ("grades", (0.5, 0.5), types)
        assert roasolver.solve(setting).revenue == pytest.approx(0.75 * (2 - 0.5))


def test_exact_and_the_interior_solver():
    assert roasolver.solve(SETTING, 2, exact=True).revenue == Fraction(51, 16)
    assert [each.revenue for each in roasolver.solve_all(SETTING, exact=True)] == [Fraction(9, 4), Fraction(51, 16)]
    assert roasolver.solve(SETTING, 2, solver="interior").revenue == pytest.approx(51 / 16, rel=1e-6)


def test_dsic():
    found = roasolver.dsic(setting=SETTING, bidders=2, tolerance=1e-7, time_limit=60)
    expected = pytest.approx(float(dsic_reference.yao_revenue(1, 2, 0.5, 2)), rel=1e-6)
    assert (found.revenue, found.upper_bound, found.certified) == (expected, expected, True)


def test_estimate():
    setting = Setting.from_distributions(distributions=stats.uniform(), bidders=[1, 2])
    found = roasolver.estimate(setting=setting, bidders=1, tolerance=1e-3, time_limit=None, solver="auto")
    assert abs(found.estimate - 1 / 4) <= found.error <= 1e-3
    assert (found.multiplicities, found.converged) == ((1,), True)
    assert 0.24 < found.lower_bound <= 1 / 4
    assert found.seconds >= 0
    assert found.grids[-1].revenue == pytest.approx(1 / 4, rel=0.1)
    assert min(found.grids[-1].points, found.grids[-1].types) > 1


def test_menu(solution):
    entry = roasolver.menu(solution=solution)[0]
    assert (entry.bidder_class, entry.allocation, entry.any_order_of) == (0, (1, 1), ())
    assert (entry.price, entry.probability) == pytest.approx((3, 0.75))


def test_grades_are_compared_and_implemented():
    graded = roasolver.solve(Setting.from_iid([1, 2], [1, 1], items=2, bidders=1, model="grades"))
    simple = roasolver.compare(graded)
    assert (simple.favourite, simple.vcg, simple.welfare) == pytest.approx((1.5, 0, 1.75))
    assert roasolver.implement(graded).grades.shape == (1, 4, 2)


def test_plot(solution):
    from matplotlib.figure import Figure

    assert isinstance(roasolver.plot(solutions=solution, title="Mine"), Figure)


def test_save(solution, folder):
    roasolver.save(saved=SETTING, path="setting.txt")
    roasolver.save(solution, folder / "full.csv")
    roasolver.save([solution], "brief.csv")
    roasolver.save(solution, "full.json")
    for name in ("setting.txt", "full.csv"):
        assert roasolver.read_setting(name).values.tolist() == SETTING.values.tolist()
    assert (folder / "brief.csv").read_text().startswith("n_1,rev,time\n")
    assert json.loads((folder / "full.json").read_text())["revenue"] == pytest.approx(9 / 4)


def test_the_new_flags_of_solving(cli, folder):
    roasolver.save(SETTING, "two.txt")
    result = cli("two.txt", "-bt", "--exact", "--dsic", "--menu", "--solver", "interior")
    assert result.code == 0
    assert "Menu for 1 bidder" in result.out
    assert [row[3:] for row in result.table] == [["2.2500", "9/4"], ["3.1250", "51/16"]]


def test_the_new_flags_of_plot(cli, folder):
    flags = "--title", "Mine", "--bidders", 2, "--solver", "highs", "--tolerance", "1e-5", "--time-limit", 60
    assert cli("plot", "input.txt", "-o", "picture.svg", *flags).code == 0
    assert b"Mine" in (folder / "picture.svg").read_bytes()


def test_the_flags_of_estimate(cli):
    assert cli("estimate", "--help").code == cli("estimate", "-h").code == 0
    setting = "--items", 1, "--bidders", 1, "--values", "exponential:1"
    ignored = "--points", 5, "--spacing", "adaptive", "--round", "up"
    result = cli(
        "estimate", *setting, *ignored, "--tolerance", "1e-3", "--time-limit", 60, "--solver", "auto", "--json"
    )
    assert json.loads(result.out)["estimate"] == pytest.approx(1 / math.e, rel=1e-3)


@pytest.mark.parametrize(
    "family",
    [
        "exponential:1",
        "normal:1,1",
        "normal:1,1,0,inf",
        "lognormal:0,1",
        "power-law:3",
        "pareto:2,1",
        "equal-revenue:1",
    ],
)
def test_generate_takes_unbounded_families(cli, family):
    result = cli("generate", "--bidders", 1, "--values", family, "--points", 4, "--spacing", "adaptive")
    assert roasolver.parse_setting(result.out).values.shape == (4, 1)


def test_generate_takes_points_for_each_item_and_rounds_up(cli):
    result = cli("generate", "--bidders", 1, "--values", "uniform:0,2", "--points", "2,1", "--round", "up")
    setting = roasolver.parse_setting(result.out)
    assert setting.values.tolist() == [[1, 2], [2, 2]]
    assert roasolver.solve(setting).revenue == pytest.approx(references.myerson_revenue([3, 4], [[0.5, 0.5]], [1]))
