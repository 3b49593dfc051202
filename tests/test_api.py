import dataclasses
import pickle

import pytest

import roasolver
from roasolver import InputError, InputWarning, parse_setting, read_setting, solve, solve_all
from tests import samples

EXAMPLE = parse_setting(samples.EXAMPLE)


def test_the_public_names_are_a_promise():
    assert set(roasolver.__all__) == {
        *("InputError", "InputWarning", "RoaSolverError", "SolverError", "Setting", "Solution", "__version__"),
        *("compare", "implement", "parse_setting", "read_setting", "solve", "solve_all"),
        *("dsic", "save"),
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
