import copy
import dataclasses
import pickle

import pytest

import roasolver
from roasolver import InputError, InputWarning, parse_setting, read_setting, solve, solve_all
from tests import processes, samples

EXAMPLE = parse_setting(samples.EXAMPLE)


def test_the_public_names_are_a_promise():
    assert set(roasolver.__all__) == {
        *("InputError", "InputWarning", "RoaSolverError", "SolverError", "Setting", "Solution", "__version__"),
        *("compare", "implement", "parse_setting", "read_setting", "solve", "solve_all"),
        *("dsic", "estimate", "menu", "plot", "read_auction", "read_solution", "save"),
        *("Comparison", "DsicRevenue", "Estimate", "ExPostRule", "Flow", "GradeComparison", "MenuEntry"),
        *("OutputError", "Priority", "Residuals", "Sale", "SolvedGrid"),
    }


def test_from_a_file_to_solutions(folder):
    solutions = list(solve_all(read_setting(folder / "input.txt")))
    assert [each.revenue for each in solutions] == pytest.approx(samples.EXAMPLE_REVENUES)
    assert repr(solutions[0]) == (
        "<Solution multiplicities=(2,) revenue=7.344 upper_bound=7.344 certified=True solver='cplex'>"
    )


def test_a_solution_is_frozen():
    solution = solve(EXAMPLE, 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.revenue = 0
    for table, shape in (
        (solution.allocation, (1, 4, 2)),
        (solution.prices, (1, 4)),
        (solution.virtual_values, (1, 4, 2)),
    ):
        assert table.shape == shape
        assert not table.flags.writeable


def test_a_solution_can_be_sent_to_another_process():
    solution = solve(EXAMPLE, 2)
    assert (pickle.loads(pickle.dumps(solution)).prices == solution.prices).all()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("exact", [False, True])
def test_a_copy_is_frozen_too(duplicate, exact):
    def arrays(solution):
        tables = [solution.allocation, solution.prices, solution.virtual_values, *vars(solution.flow).values()]
        return [*tables, solution.setting.values, solution.setting.probabilities]

    solution = solve(EXAMPLE, 2, exact=exact)
    for old, new in zip(arrays(solution), arrays(duplicate(solution)), strict=True):
        assert (old == new).all()
        assert not new.flags.writeable
    assert duplicate(solution).revenue == solution.revenue


def test_a_thread_that_outlives_the_main_script_still_solves():
    result = processes.script(f"""
import threading, roasolver

def late():
    threading.main_thread().join()
    setting = roasolver.parse_setting({samples.EXAMPLE!r})
    found = [roasolver.solve(setting, 2, solver=name) for name in ("auto", "highs", "interior", "splitting")]
    found += [*roasolver.solve_all(setting), roasolver.solve(setting, 2, exact=True), roasolver.dsic(setting, 2)]
    print(*(float(each.revenue) for each in found if each.certified))

threading.Thread(target=late).start()
""")
    assert result.stderr == ""
    expected = [*[7.344] * 4, *samples.EXAMPLE_REVENUES, 7.344, 7.2576]
    assert list(map(float, result.stdout.split())) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "has 2 trials"),
        ({"bidders": [1, 2]}, "one entry for each"),
        ({"bidders": 2, "solver": "gurobi"}, "must be one of auto, cplex"),
        ({"bidders": 2, "tolerance": float("nan")}, "between 0 and 1"),
        ({"bidders": 2, "time_limit": 0}, "positive number of seconds"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(EXAMPLE, **arguments)


def test_what_is_ignored_is_a_warning():
    with pytest.warns(InputWarning, match="line 6, token 3: ignored the surplus '5'"):
        parse_setting(samples.EXAMPLE.replace("3 4", "3 4 5"))


def test_a_menu_a_picture_and_a_notebooks_table():
    """Values 1, 3 and 4: the price 3 earns 2, and the others 1 and 4/3."""
    for exact in (False, True):
        solution = solve(parse_setting("1 1 3 0 0\n1 1 1 1\n1 3 4\n", "<b>"), exact=exact)
        assert [each.price for each in roasolver.menu(solution)] == pytest.approx([3, 0])
        assert roasolver.plot(solution, title="A price").get_suptitle() == "A price"
        shown = solution._repr_html_()
        assert "<table" in shown
        assert "<b>" not in shown


def test_dominant_strategies():
    found = roasolver.dsic(EXAMPLE, 2)
    assert (found.revenue, found.certified) == (pytest.approx(7.2576), True)
    with pytest.raises(InputError, match="the limit is"):
        roasolver.dsic(EXAMPLE, 10**7)


def test_an_estimate():
    """Two bidders for one item uniform on [0, 1]: Myerson's auction, with the reserve 1/2, earns 5/12."""
    found = roasolver.estimate(
        parse_setting('items = 1\n[[bidders]]\ncount = [1, 2]\nvalues = "uniform:0,1"', "a.toml"), 2
    )
    assert abs(found.estimate - 5 / 12) <= found.error <= 1e-4


@pytest.mark.parametrize("function", [solve, solve_all, roasolver.estimate, roasolver.dsic])
def test_what_is_no_setting_is_refused_with_a_remedy(function):
    with pytest.raises(InputError, match=f"{function.__name__} expects a Setting, not str: .*read_setting"):
        function("g.toml")
    with pytest.raises(InputError, match=r"not Solution: pass solution\.setting"):
        function(solve(EXAMPLE, 2))


@pytest.mark.parametrize("function", [roasolver.compare, roasolver.implement, roasolver.menu])
@pytest.mark.parametrize("given", [EXAMPLE, "saved.csv", []])
def test_what_is_no_solution_is_refused_with_a_remedy(function, given):
    if function is roasolver.compare and given is EXAMPLE:  # It takes a setting too.
        given = None
    with pytest.raises(InputError, match=rf"{function.__name__} expects a Solution, .*solve\(setting\)"):
        function(given)


def test_swapped_arguments_of_save_are_refused():
    with pytest.raises(InputError, match="a file's name as its second argument"):
        roasolver.save("saved.txt", EXAMPLE)
